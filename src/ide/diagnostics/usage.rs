//! Constants and places that nothing uses.

use std::collections::{HashMap, HashSet};

use crate::ide::{Analysis, Workspace};
use crate::project::{Document, Files, is_property_file};
use crate::syntax::{Diagnostic, Severity, SymbolKind, TokenKind};

/// How many property files beside a net are searched for uses.
const MOST_NEIGHBOURS: usize = 50;

/// `meant` holds the names that misspelt ones probably stand for.
pub fn check(analysis: &Analysis, meant: &[&str], found: &mut Vec<Diagnostic>) {
    let mut used = vec![false; analysis.instance.symbols().count()];
    analysis.instance.files.iter().flat_map(|file| &file.uses).for_each(|found| used[found.symbol.index()] = true);
    let mut idle: HashMap<_, _> = analysis
        .declarations()
        .filter(|(id, symbol)| !used[id.index()] && matches!(symbol.kind, SymbolKind::Constant | SymbolKind::Place))
        .filter(|(id, symbol)| {
            !meant.contains(&&*symbol.name) && analysis.instance.find(symbol.kind, &symbol.name) == Some(*id)
        })
        .map(|(_, symbol)| (&*symbol.name, symbol))
        .collect();
    if idle.is_empty() || analysis.document.is_imported() {
        return;
    }
    // The parser may have skipped a use in a statement with an error.
    let source = analysis.document.source();
    for token in source.tokens.iter().filter(|_| !source.errors.is_empty()) {
        let name = token.span.of(&source.text);
        if idle.get(name).is_some_and(|symbol| symbol.name_span != token.span) {
            idle.remove(name);
        }
    }
    found.extend(idle.into_values().map(|symbol| {
        let (code, problem) = match symbol.kind {
            SymbolKind::Place => ("unused-place", "has no arc, and nothing reads it"),
            _ => ("unused-constant", "is never used"),
        };
        Diagnostic::new(
            Severity::Hint,
            code,
            symbol.name_span,
            format!("`{}` {problem}; use it or remove it", symbol.name),
        )
    }));
}

/// Takes back what [`check`] says of the names that a property file in the same folder has.
pub fn drop_used_beside(workspace: &Workspace, analysis: &Analysis, found: &mut Vec<Diagnostic>) {
    let name = |hint: &Diagnostic| {
        matches!(hint.code, "unused-place" | "unused-constant").then(|| hint.span.of(analysis.text()))
    };
    let mut idle: HashSet<_> = found.iter().filter_map(name).collect();
    if idle.is_empty() {
        return;
    }
    let is_shared = analysis.property_tree().is_none_or(|tree| tree.properties.is_empty());
    let beside =
        analysis.document.path.parent().filter(|_| is_shared).map(|folder| workspace.list(folder)).unwrap_or_default();
    let beside =
        beside.iter().filter(|path| is_property_file(path) && ***path != *analysis.document.path).take(MOST_NEIGHBOURS);
    for other in beside
        .filter(|path| path.is_file() || !path.exists())
        .filter_map(|path| workspace.read(path).ok())
        .filter(|other| may_read(other, analysis))
    {
        let names =
            other.source().tokens.iter().filter(|token| matches!(token.kind, TokenKind::Name | TokenKind::String));
        names.for_each(|token| _ = idle.remove(token.span.of(&other.text).trim_matches('"')));
    }
    found.retain(|diagnostic| name(diagnostic).is_none_or(|name| idle.contains(name)));
}

/// False if the property file is about another net.
fn may_read(other: &Document, analysis: &Analysis) -> bool {
    let name = analysis.document.path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut nets = other.source().net_paths();
    analysis.net_tree().is_none() || nets.next().is_none_or(|path| path.of(&other.text).to_lowercase().ends_with(&name))
}
