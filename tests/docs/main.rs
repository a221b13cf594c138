//! Runs the commands that the README and the manual show.

mod page;
mod shell;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use page::Step;
use shell::Shell;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// How each command starts that cannot run here, and why. The files that it names must exist.
const NOT_RUN: &[(&str, &str)] = &[
    ("tests/run.sh", "it runs this test"),
    ("cargo install", "it makes a release build, and installs it"),
    ("cargo fuzz run", "it needs cargo-fuzz, and runs for minutes"),
    ("editors/vscode/package.sh", "it makes a release build, and fetches npm packages"),
    ("code --install-extension", "it needs VS Code, and changes the user's extensions"),
    ("dot -Tsvg", "it needs Graphviz"),
    ("pip install", "it installs packages"),
    ("snakemake", "it needs Snakemake, which workflow/test.sh has"),
];

/// The paths into the repository among the words of a command.
fn paths(command: &str) -> impl Iterator<Item = &str> {
    let is_elsewhere = |word: &str| word.starts_with("target/") || word.starts_with(['~', '/']) || word.contains(':');
    command.split([' ', '=']).filter(move |word| word.contains('/') && !is_elsewhere(word))
}

/// Each line by its words, without times.
fn stable(output: &str) -> Vec<Vec<&str>> {
    let words = |line| {
        let mut words = Vec::<&str>::new();
        for word in str::split_whitespace(line) {
            if !matches!(word, "ms" | "s") || words.pop_if(|last| last.parse::<f64>().is_ok()).is_none() {
                words.push(word);
            }
        }
        words
    };
    output.trim().lines().map(words).collect()
}

/// Follows a page from top to bottom, and gives the entries of [`NOT_RUN`] that it met.
fn follow(page: &str) -> Result<Vec<&'static str>, String> {
    let (shell, mut met, mut named) = (Shell::new(&Path::new(ROOT).join("models")), Vec::new(), Vec::new());
    let steps = page::steps(page)?;
    for step in &steps {
        let (commands, output) = match step {
            Step::Run { commands, output } => (commands, output),
            Step::Save { name, text } => {
                shell.save(name, text);
                continue;
            }
        };
        let mut script = String::new();
        for command in commands {
            // What stands before such a command in a line still runs.
            let mut line = &command[..];
            for &(start, _) in NOT_RUN {
                let after = |sign: &str| Some((command.find(&format!("{sign}{start}"))?, sign.len()));
                let found = command.starts_with(start).then_some((0, 0)).or(after(" | ")).or(after(" && "));
                if let Some((at, gap)) = found {
                    met.push(start);
                    named.extend(paths(&command[at + gap..]));
                    line = &line[..at.min(line.len())];
                }
            }
            script += &format!("{line}\n");
        }
        let printed = shell.run(&script)?;
        if let Some(shown) = output.as_ref().filter(|shown| stable(shown) != stable(&printed)) {
            return Err(format!("{script}prints\n{printed}and not\n{shown}"));
        }
    }
    let lost = named.into_iter().chain(page::scripts(page)).find(|path| !Path::new(ROOT).join(path).exists());
    lost.map_or(Ok(met), |path| Err(format!("{path} does not exist")))
}

#[test]
fn the_commands_of_every_page_work() {
    let mut pages: Vec<PathBuf> =
        fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.push(Path::new(ROOT).join("README.md"));
    let (mut met, mut faults) = (BTreeSet::new(), Vec::new());
    for path in pages {
        match follow(&fs::read_to_string(&path).unwrap()) {
            Ok(entries) => met.extend(entries),
            Err(fault) => faults.push(format!("{}: {fault}", path.display())),
        }
    }
    assert!(faults.is_empty(), "mend the page, or add the command to NOT_RUN:\n{}", faults.join("\n\n"));
    let stale: Vec<_> = NOT_RUN.iter().filter(|(start, _)| !met.contains(start)).collect();
    assert!(stale.is_empty(), "no page shows these: {stale:?}");
}

#[test]
fn a_wrong_page_is_found_out() {
    for (page, fault) in [
        ("```sh\npetrilens lint models/lost.andl\npetrilens --version\n```", "cannot read models/lost.andl"),
        ("```sh\ncargo run --release -- lint lost.andl | dot -Tsvg\n```", "cannot read lost.andl"),
        ("```sh\nls models\n```", "ls: command not found"),
        ("```sh\nsnakemake --snakefile workflow/Lost\n```", "workflow/Lost does not exist"),
        ("Run `benches/lost.py --fast`.", "benches/lost.py does not exist"),
        ("```sh\necho 0.5 in 3 ms\n```\n\n```text\n0.6 in 3 ms\n```", "and not\n0.6"),
        ("Run:\n\n    petrilens --version", "fenced block"),
        ("```\npetrilens --version\n```", "mark this block"),
    ] {
        let found = follow(page);
        assert!(found.as_ref().is_err_and(|message| message.contains(fault)), "{page}\n{found:?}");
    }
    assert_eq!(follow("```sh\necho 0.5 in 3 ms  # a comment\n```\n\n```text\n0.5  in  1.2 s\n```"), Ok(Vec::new()));
}
