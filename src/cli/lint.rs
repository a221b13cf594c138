//! `lint`: the editor's diagnostics on the command line, and the fixes that have one clear answer.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use serde_json::json;

use super::excerpt::{Excerpts, placeless, wants_colour};
use super::output::{complain, harmless, print};
use crate::budget::Budget;
use crate::ide::diagnostics::diagnostics;
use crate::ide::{Analysis, Findings, Workspace, fixes};
use crate::project::{Files, is_net_file};
use crate::report::figures::counted;
use crate::syntax::{Diagnostic, Edit, Severity};

/// One fix can uncover the next mistake.
const MOST_ROUNDS: usize = 10;

/// A fix can cost a pass over all declarations; so many steps may be spent on one file's.
const EFFORT: usize = 2_000_000;

/// Fails if a file cannot be read or written, or has an error.
pub fn run(files: &[PathBuf], constants: Vec<String>, fix: bool, json: bool) -> ExitCode {
    let (mut workspace, mut fixed, mut faults) = (Workspace::default(), 0, Vec::new());
    let nets: Vec<_> = files.iter().filter(|path| is_net_file(path)).collect();
    workspace.fallback_net = if let [only] = nets[..] { Some(only.clone()) } else { None };
    workspace.constants = constants;
    for path in files.iter().filter(|_| fix) {
        match mend(&mut workspace, path) {
            Ok(count) => fixed += count,
            Err(cause) => faults.push(cause),
        }
    }
    let (mut excerpts, mut listed, mut counts) = (Excerpts::default(), Vec::new(), [0; 4]);
    for path in files {
        let Ok((analysis, found)) = examine(&workspace, path).map_err(|cause| faults.push(cause)) else { continue };
        analysis.project.documents().for_each(|document| excerpts.add(document));
        let of_options = analysis.instance.files.iter().filter(|file| analysis.project.is_option(&file.document));
        for error in of_options.flat_map(|file| &file.diagnostics).map(|error| format!("--const: {}", error.message)) {
            faults.extend((!faults.contains(&error)).then_some(error));
        }
        for diagnostic in with_fixes(&workspace, &analysis, found) {
            counts[diagnostic.severity as usize] += 1;
            if json {
                let mut entry = excerpts.json(&analysis.document.path, &diagnostic);
                entry["fixes"] =
                    diagnostic.fixes.iter().map(|fix| json!({"title": fix.title, "automatic": fix.certain})).collect();
                listed.push(entry);
            } else {
                print(&excerpts.render(&analysis.document.path, &diagnostic, wants_colour(&std::io::stdout())));
            }
        }
    }
    let [errors, warnings, notes, hints] = counts;
    if json {
        listed.extend(faults.iter().map(|cause| placeless(cause)));
        print(&format!("{:#}\n", json!({"diagnostics": listed, "fixed": fixed})));
    } else {
        faults.iter().for_each(|cause| complain(format_args!("error: {}", harmless(cause))));
        let done = if fix { format!(", {fixed} fixed") } else { String::new() };
        let all =
            [counted(errors + faults.len(), "error"), counted(warnings, "warning"), counted(notes + hints, "hint")];
        complain(all.join(", ") + &done);
    }
    if counts[Severity::Error as usize] + faults.len() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn examine(workspace: &Workspace, path: &Path) -> Result<(Arc<Analysis>, Vec<Diagnostic>), String> {
    let analysis = workspace.analysis(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    if let Some(net) = analysis.intact_net() {
        analysis.findings.get_or_init(|| Arc::new(Findings::of(net, &Budget::default())));
    }
    let found = diagnostics(workspace, &analysis);
    Ok((analysis, found))
}

fn with_fixes(workspace: &Workspace, analysis: &Analysis, mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let affordable = EFFORT / analysis.instance.symbols().count().max(1);
    for diagnostic in found.iter_mut().take(affordable.max(1)) {
        diagnostic.fixes = fixes::for_diagnostic(workspace, analysis, diagnostic);
    }
    found
}

/// Writes the file once, and tells how many fixes went into it. One that cannot be read is left for the report.
fn mend(workspace: &mut Workspace, path: &Path) -> Result<usize, String> {
    let (Ok(stored), mut count) = (workspace.read(path), 0) else { return Ok(0) };
    let mut text = stored.text.clone();
    for _ in 0..MOST_ROUNDS {
        let analysis = workspace.analysis(path)?;
        let mut edits = Vec::<Edit>::new();
        for diagnostic in with_fixes(workspace, &analysis, diagnostics(workspace, &analysis)) {
            let is_free =
                |edit: &Edit| edits.iter().all(|e| e.span.end < edit.span.start || edit.span.end < e.span.start);
            let first = diagnostic.fixes.into_iter().next();
            if let Some(fix) = first.filter(|fix| fix.certain && fix.edits.iter().all(is_free)) {
                edits.extend(fix.edits);
                count += 1;
            }
        }
        if edits.is_empty() {
            break;
        }
        text = fixes::apply(&text, &edits).into();
        workspace.open(path, text.clone(), None);
    }
    let written = if count > 0 { stored.write_back(&text) } else { Ok(()) };
    workspace.close(path);
    written.map(|()| count)
}
