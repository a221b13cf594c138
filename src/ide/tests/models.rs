//! Seeded abuse of the files in `models/`: misspelt names, and cut and mangled texts.

use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::budget::Budget;
use crate::check::Options;
use crate::ide::diagnostics::diagnostics;
use crate::ide::results::Results;
use crate::ide::sheet::Sheet;
use crate::ide::*;
use crate::syntax::{Severity, Span, is_name};

fn models() -> Vec<(PathBuf, String)> {
    let files = Workspace::default().known_files(Some(&Path::new(env!("CARGO_MANIFEST_DIR")).join("models")));
    assert!(files.len() >= 10);
    files.into_iter().map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// With two letters swapped, the case of one changed, one doubled, one dropped, one mistyped, and the start lost.
fn misspellings(name: &str, random: &mut Random) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut changed = |change: &dyn Fn(&mut Vec<char>, usize)| {
        let mut letters = letters.clone();
        let at = random.random_range(0..letters.len());
        change(&mut letters, at);
        letters.into_iter().collect()
    };
    let mut all = vec![
        changed(&|l, at| l.swap(at, at.saturating_sub(1))),
        changed(&|l, at| {
            l[at] = if l[at].is_lowercase() { l[at].to_ascii_uppercase() } else { l[at].to_ascii_lowercase() }
        }),
        changed(&|l, at| l.insert(at, l[at])),
    ];
    // Too little is left of a shorter name for anyone to tell.
    if letters.len() > 3 {
        all.extend([
            changed(&|l, at| _ = l.remove(at)),
            changed(&|l, at| l[at] = 'q'),
            changed(&|l, _| _ = l.drain(..l.len() / 3)),
        ]);
    }
    all
}

#[test]
fn the_first_quick_fix_restores_a_misspelt_name() {
    let (mut random, mut tried, mut missed) = (Random::seed_from_u64(1), 0, Vec::new());
    for (path, text) in models() {
        let mut workspace = Workspace::default();
        workspace.open(&path, text.as_str().into(), None);
        let clean = workspace.analysis(&path).unwrap();
        for (id, symbol) in clean.instance.symbols() {
            let uses: Vec<_> = clean.uses().iter().filter(|found| found.symbol == id).collect();
            for typo in
                misspellings(&symbol.name, &mut random).into_iter().filter(|typo| is_name(typo) && !uses.is_empty())
            {
                let span = uses[random.random_range(0..uses.len())].span;
                workspace
                    .change(&path, [&text[..span.start as usize], &typo, &text[span.end as usize..]].concat().into());
                let analysis = workspace.analysis(&path).unwrap();
                let found = &analysis.file(&path).unwrap().diagnostics;
                // The slip may give another declared name.
                let Some(unknown) = found.iter().find(|found| found.code == "unknown-name") else { continue };
                let first = fixes::for_diagnostic(&workspace, &analysis, unknown).into_iter().next();
                let is_restored = first.as_ref().is_some_and(|fix| fixes::apply(analysis.text(), &fix.edits) == text);
                assert!(is_restored || first.as_ref().is_none_or(|fix| !fix.certain), "{} as {typo}", symbol.name);
                missed
                    .extend((!is_restored).then(|| {
                        format!("{} as {typo}: {:?}", symbol.name, first.map(|fix| (fix.title, fix.certain)))
                    }));
                tried += 1;
            }
        }
    }
    println!("restored {} of {tried}; not {missed:#?}", tried - missed.len());
    assert!(tried > 1000 && missed.len() * 20 <= tried);
}

#[test]
fn no_model_has_an_error() {
    for (path, _) in models() {
        let workspace = Workspace::default();
        let found = diagnostics(&workspace, &workspace.analysis(&path).unwrap());
        assert!(found.iter().all(|found| found.severity > Severity::Warning), "{path:?}: {found:#?}");
    }
}

fn mangled(text: &str, random: &mut Random) -> String {
    const PIECES: [&str; 22] = [
        "[",
        "]",
        "{",
        "}",
        "(",
        ")",
        ":",
        ";",
        "\"",
        "/*",
        "//@ const ",
        "//@ net ",
        "\r",
        "\n",
        "😀",
        "é",
        " - ",
        "0",
        "1e999",
        "`",
        "places:",
        "immediate:",
    ];
    let mut text = text.to_owned();
    for _ in 0..random.random_range(1..4) {
        let start = text.floor_char_boundary(random.random_range(0..=text.len()));
        let end = text.floor_char_boundary(start + random.random_range(0..30));
        match random.random_range(0..5) {
            0 => text.truncate(start),
            1 => text.replace_range(start..end, ""),
            2 => text = [&text[..end], &text[start..]].concat(),
            _ => text.insert_str(start, PIECES[random.random_range(0..PIECES.len())]),
        }
    }
    text
}

#[test]
fn no_feature_panics_on_mangled_text() {
    let rounds = std::env::var("MANGLE_ROUNDS").map_or(25, |rounds| rounds.parse().unwrap());
    let mut random = Random::seed_from_u64(2);
    let extra = [
        (super::path("ring.candl"), super::COLOURED.to_owned()),
        (super::path("machine.andl"), super::MACHINE.to_owned()),
    ];
    for (path, original) in models().into_iter().chain(extra) {
        let mut workspace = Workspace::default();
        workspace.open(&path, "".into(), None);
        for _ in 0..rounds {
            let text = mangled(&original, &mut random);
            workspace.change(&path, text.as_str().into());
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                call_everything(&workspace, &path, &mut random)
            }));
            assert!(outcome.is_ok(), "{path:?}:\n{text}");
        }
    }
}

/// Each span that comes back is cut out of the text, and each edit applied, which panics if it does not fit.
fn call_everything(workspace: &Workspace, path: &Path, random: &mut Random) {
    let analysis = workspace.analysis(path).unwrap();
    let (text, results) = (analysis.text(), Results::default());
    if let Some(net) = analysis.intact_net() {
        let brief = Budget::default().within(std::time::Duration::from_millis(5));
        analysis.findings.get_or_init(|| Findings::of(net, &brief).into());
        graph::Graph::new(analysis.lowered().unwrap(), graph::Colours::Folded).neighbourhood(None, 10, None);
    }
    let mut spans: Vec<Span> = highlight::roles(&analysis).into_iter().map(|(span, _)| span).collect();
    spans.extend(outline::folds(&analysis.document).into_iter().map(|(span, _)| span));
    spans.extend(
        hints::hints(&analysis, &overrides::overrides(&analysis, &[]), Span::new(0..text.len()))
            .into_iter()
            .map(|(at, _)| Span::at(at)),
    );
    let found = diagnostics(workspace, &analysis);
    spans.extend(found.iter().map(|diagnostic| diagnostic.span));
    let mut all: Vec<_> = found.iter().take(8).flat_map(|d| fixes::for_diagnostic(workspace, &analysis, d)).collect();
    if let Some(edits) = fixes::formatting(&analysis.document) {
        assert_eq!(
            fixes::apply(text, &edits).replace("\r\n", "\n").replace('\r', "\n"),
            analysis.document.formatted().unwrap()
        );
    }
    let sheet = Sheet::new(&analysis, analysis.clone(), &Options::default());
    assert!(sheet.slots.iter().all(|slot| !lens::lens(&sheet, slot, &results).title.is_empty()));
    spans.extend(
        hints::values(&analysis, &sheet, &results, Span::new(0..text.len())).into_iter().map(|(at, _)| Span::at(at)),
    );
    game::play(&analysis, None, Some("t")).ok();
    let near_errors = found.iter().take(4).flat_map(|diagnostic| [diagnostic.span.start, diagnostic.span.end]);
    let anywhere = (0..30).map(|_| text.floor_char_boundary(random.random_range(0..=text.len())) as u32);
    for (round, offset) in anywhere.chain(near_errors).chain([0, text.len() as u32]).enumerate() {
        let offered = completion::complete(workspace, &analysis, offset);
        assert!(offered.items.iter().all(|item| !item.plain_text().is_empty()));
        spans.push(offered.span);
        spans.extend(hover::hover(&analysis, &sheet, &results, &[], offset).map(|(span, _)| span));
        spans.extend(navigation::highlights(&analysis, offset).into_iter().map(|(span, _)| span));
        all.extend(fixes::refactorings(&analysis, Span::at(offset)).into_iter().flatten());
        navigation::definition(&analysis, offset);
        signature::signature(&analysis, offset);
        graph::name_at(&analysis, offset);
        if round == 0 {
            navigation::references(workspace, &analysis, offset, true);
            navigation::rename(workspace, &analysis, offset, "other").ok();
        }
    }
    spans.into_iter().for_each(|span| _ = span.of(text));
    all.iter().for_each(|fix| drop(fixes::apply(text, &fix.edits)));
}
