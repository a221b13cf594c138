//! Every diagnostic of one file: those of parsing and lowering, and those that need a look at the net.

mod arcs;
pub mod catalog;
mod conditions;
mod dead;
mod early;
mod growth;
mod rates;
mod usage;
mod values;

use std::path::Path;
use std::sync::Arc;

pub use dead::why_dead;
pub use early::early;
pub use growth::pump_in_words;
pub use values::bearing_on_values;

use smallvec::SmallVec;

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
    let mut found = of_lowering(analysis);
    let meant = suggest(analysis, &mut found);
    usage::check(analysis, &meant, &mut found);
    found.extend(of_checks(analysis));
    found
}

fn of_lowering(analysis: &Analysis) -> Vec<Diagnostic> {
    analysis.file(&analysis.document.path).map(|file| file.diagnostics.clone()).unwrap_or_default()
}

/// Adds to the messages what unknown names may stand for, and gives those names.
fn suggest<'a>(analysis: &'a Analysis, found: &mut [Diagnostic]) -> Vec<&'a str> {
    let mut meant = Vec::new();
    for diagnostic in found.iter_mut().filter(|found| found.code == "unknown-name").take(MOST_SUGGESTIONS) {
        if let Some(&name) = fixes::meant(&analysis.instance, &analysis.document.path, diagnostic).0.first() {
            diagnostic.message += &format!("; did you mean `{name}`?");
            meant.push(name);
        }
    }
    meant
}

fn of_checks(analysis: &Analysis) -> Vec<Diagnostic> {
    let mut found = Vec::new();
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
            check.rates_under_bounds();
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
        let explained = self.transitions();
        self.unfolded_to_nothing();
        if let Some(findings) = self.findings {
            self.dead_transitions(findings, &explained);
            self.growth(findings);
            self.standstills(findings);
            self.stiffness(findings);
        }
    }

    /// Checks each transition by itself, and tells whether it was reported why it does not fire.
    fn transitions(&mut self) -> Vec<bool> {
        let (sources, faults, mut explained) = (&self.lowered.transitions, &self.faults(), Vec::new());
        for statement in sources.chunk_by(|a, b| a.statement == b.statement) {
            let members = explained.len()..explained.len() + statement.len();
            let own: SmallVec<[_; 1]>;
            let outlines = match self.findings {
                Some(findings) => &findings.structure.outlines[members.clone()],
                None => {
                    own = self.net.transitions[members.clone()].iter().map(|one| Outline::new(self.net, one)).collect();
                    &own
                }
            };
            let group: SmallVec<[_; 1]> = members.map(TransitionId::new).zip(outlines).collect();
            let is_silent = statement[0].whole && (self.contradiction(&group) || self.rate(&group, faults));
            explained.extend(group.iter().map(|_| is_silent));
            if statement[0].whole {
                self.duplicate_arcs(&group);
                self.hidden_dependencies(&group);
                self.idle_modifiers(&group);
            }
        }
        explained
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
