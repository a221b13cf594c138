//! Every diagnostic of one file: those of parsing and lowering, and those that need a look at the net.

mod arcs;
pub mod catalog;
mod conditions;
mod dead;
mod growth;
mod rates;
mod usage;

use std::path::Path;
use std::sync::Arc;

pub use dead::why_dead;
pub use growth::pump_in_words;

use super::{Analysis, Findings, Workspace, fixes};
use crate::model::lower::{LoweredNet, Symbol, SymbolId};
use crate::model::{Net, TransitionId};
use crate::structure::Outline;
use crate::syntax::{Diagnostic, Severity, Span};

/// No editor shows more.
const MOST: usize = 1_000;
/// Only so many messages get a suggestion, since each costs a pass over all names.
const MOST_SUGGESTIONS: usize = 10;
const MOST_FIRINGS: usize = 12;

/// In the order of the text. Quick fixes are added by [`fixes::for_diagnostic`]. Call again when the findings are in.
pub fn diagnostics(workspace: &Workspace, analysis: &Analysis) -> Vec<Diagnostic> {
    select(workspace, analysis, &candidates(analysis))
}

/// The cheap step of [`diagnostics`], and the only one that an edit of a file outside the analysis can change.
pub fn select(workspace: &Workspace, analysis: &Analysis, candidates: &[Diagnostic]) -> Vec<Diagnostic> {
    let mut found = candidates.to_vec();
    usage::drop_used_beside(workspace, analysis, &mut found);
    found.sort_by_key(|diagnostic| diagnostic.severity);
    found.truncate(MOST);
    found.sort_by_key(|diagnostic| diagnostic.span);
    found
}

/// All that follows from the analysis alone, to be passed through [`select`].
pub fn candidates(analysis: &Analysis) -> Vec<Diagnostic> {
    let mut found = analysis.file(&analysis.document.path).map(|file| file.diagnostics.clone()).unwrap_or_default();
    let mut meant = Vec::new();
    for diagnostic in found.iter_mut().filter(|found| found.code == "unknown-name").take(MOST_SUGGESTIONS) {
        if let Some(&name) = fixes::meant(&analysis.instance, &analysis.document.path, diagnostic).0.first() {
            diagnostic.message += &format!("; did you mean `{name}`?");
            meant.push(name);
        }
    }
    usage::check(analysis, &meant, &mut found);
    if let Some(lowered) = analysis.lowered() {
        let mut check = Check {
            analysis,
            lowered,
            net: &lowered.net,
            findings: analysis.findings.get().map(|f| &**f),
            found: Vec::new(),
        };
        if analysis.property_tree().is_some() {
            check.conditions();
            found.extend(check.trouble_in_net());
        } else {
            check.whole_net();
            check.qualify();
        }
        found.append(&mut check.found);
    }
    found
}

/// The checks of a lowered net. What they find lies in the net's file, but for the conditions of properties.
struct Check<'a> {
    analysis: &'a Analysis,
    lowered: &'a LoweredNet,
    net: &'a Net,
    findings: Option<&'a Findings>,
    found: Vec<Diagnostic>,
}

/// What one transition in the text unfolds to. An error in any of them counts; a warning must hold for all.
type Group<'a> = [(TransitionId, &'a Outline)];

impl<'a> Check<'a> {
    fn whole_net(&mut self) {
        let own: Vec<_>;
        let outlines = match self.findings {
            Some(findings) => &findings.structure.outlines,
            None => {
                own = self.net.transitions.iter().map(|transition| Outline::new(self.net, transition)).collect();
                &own
            }
        };
        let sources = &self.lowered.transitions;
        let all = outlines.iter().enumerate().map(|(index, outline)| (TransitionId::new(index), outline));
        let whole: Vec<_> = all.filter(|(id, _)| sources[id.index()].whole).collect();
        let (faults, mut explained) = (self.faults(), vec![false; outlines.len()]);
        for group in whole.chunk_by(|a, b| sources[a.0.index()].statement == sources[b.0.index()].statement) {
            let is_silent = self.contradiction(group) || self.rate(group, &faults);
            group.iter().for_each(|(id, _)| explained[id.index()] = is_silent);
            self.duplicate_arcs(group);
            self.hidden_dependencies(group);
        }
        self.unfolded_to_nothing();
        if let Some(findings) = self.findings {
            self.dead_transitions(findings, &explained);
            self.growth(findings);
            self.standstills(findings);
            self.stiffness(findings);
        }
    }

    /// The net is checked under one of its settings, so a warning need not hold under the others.
    fn qualify(&mut self) {
        let analysis = self.analysis;
        let setting = match self.lowered.value_set {
            _ if analysis.is_sweep() => "at the first point of the sweep".to_owned(),
            Some(set) => format!("in the value set `{}`", self.symbol(set).name),
            None => return,
        };
        for found in self.found.iter_mut().filter(|found| {
            matches!(found.code, "dead-transition" | "zero-rate" | "contradictory-guard" | "unbounded-place")
        }) {
            found.message = format!("{setting}, {}", found.message);
            if analysis.is_sweep() {
                found.severity = Severity::Hint;
            }
        }
    }

    /// A property file shows the first error of its net, which may arise only from the values that it gives.
    fn trouble_in_net(&mut self) -> Option<Diagnostic> {
        let net = self.analysis.instance.files.first()?;
        let mut inner = Check { found: Vec::new(), ..*self };
        if self
            .findings
            .is_some_and(|findings| findings.probe.as_ref().is_some_and(|p| !p.faults.is_empty() || p.trap.is_some()))
        {
            inner.whole_net();
        }
        let error = net.diagnostics.iter().chain(&inner.found).find(|found| found.is_error())?;
        let source = self.analysis.document.source();
        let span = source.net_paths().next().or(source.tokens.first().map(|token| token.span))?;
        let diagnostic = Diagnostic::error("error-in-net", span, format!("the net has an error: {}", error.message));
        Some(diagnostic.with_related(Some(net.document.path.clone()), error.span, error.message.clone()))
    }

    fn symbol(&self, id: SymbolId) -> &'a Symbol {
        self.analysis.instance.symbol(id)
    }

    fn transition_symbol(&self, id: TransitionId) -> &'a Symbol {
        self.symbol(self.lowered.transitions[id.index()].symbol)
    }

    /// As a related location in a diagnostic of the analysed file.
    fn file_of(&self, symbol: &Symbol) -> Option<Arc<Path>> {
        Some(symbol.file.clone()).filter(|file| *file != self.analysis.document.path)
    }

    /// Adds the first firings as related locations.
    fn with_firings(&self, diagnostic: Diagnostic, firings: &[TransitionId]) -> Diagnostic {
        firings.iter().take(MOST_FIRINGS).zip(1..).fold(diagnostic, |diagnostic, (&id, step)| {
            let message = format!("{step}. `{}` fires", self.net.transitions[id.index()].name);
            diagnostic.with_related(None, self.transition_symbol(id).name_span, message)
        })
    }

    /// The rate as it is written, or the transition's name.
    fn rate_span(&self, id: TransitionId, field: usize) -> Span {
        self.lowered.transitions[id.index()].timing.get(field).copied().unwrap_or(self.transition_symbol(id).name_span)
    }
}

/// As "`a`, `b` (3 times)", cut short if it is long.
fn sequence(net: &Net, firings: &[TransitionId]) -> String {
    let mut runs = firings.chunk_by(|a, b| a == b);
    let run = |run: &[TransitionId]| match (&net.transitions[run[0].index()].name, run.len()) {
        (name, 1) => format!("`{name}`"),
        (name, times) => format!("`{name}` ({times} times)"),
    };
    let shown = runs.by_ref().take(MOST_FIRINGS).map(run).collect::<Vec<_>>().join(", ");
    if runs.next().is_some() { format!("{shown}, … ({} firings)", firings.len()) } else { shown }
}

/// As "after `a`, `b`".
fn after(net: &Net, firings: &[TransitionId]) -> String {
    if firings.is_empty() { "at the start".to_owned() } else { format!("after {}", sequence(net, firings)) }
}
