//! One file with all that it is linked to, at one moment.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Key;
use crate::budget::Budget;
use crate::model::lower::{LoweredNet, Symbol, SymbolId, Use};
use crate::model::rules::Rules;
use crate::model::{Net, PlaceId};
use crate::project::{Document, FileReport, Files, Instance, Project, Tree};
use crate::structure::{Probe, Structure};
use crate::syntax::Span;
use crate::syntax::tree::{NetTree, PropertyTree};

const STRUCTURE_TIME: Duration = Duration::from_millis(1000);
const PROBE_TIME: Duration = Duration::from_millis(400);

pub struct Analysis {
    pub document: Arc<Document>,
    pub project: Project,
    /// At the first point, if there is a sweep.
    pub instance: Instance,
    /// Filled in the background, for a net that [`Analysis::intact_net`] gives.
    pub findings: OnceLock<Arc<Findings>>,
    net_key: OnceLock<Key>,
    rules: OnceLock<Result<Rules, String>>,
}

/// What takes too long to find between two keystrokes.
pub struct Findings {
    pub structure: Structure,
    pub probe: Option<Probe>,
}

impl Findings {
    pub fn of(net: &Net, budget: &Budget) -> Self {
        let structure = Structure::of(net, &budget.within(STRUCTURE_TIME));
        let unbounded = (0..net.places.len()).filter(|&place| structure.bounds[place].is_none()).map(PlaceId::new);
        let probe = Probe::of(net, &unbounded.collect::<Vec<_>>(), &budget.within(PROBE_TIME));
        Self { structure, probe }
    }

    /// The probe, if it saw every reachable marking.
    pub fn whole_space(&self) -> Option<&Probe> {
        self.probe.as_ref().filter(|probe| probe.complete)
    }
}

pub fn holds(span: Span, offset: u32) -> bool {
    span.start <= offset && offset <= span.end
}

pub fn covers(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

impl Analysis {
    pub(super) fn new(files: &dyn Files, document: Arc<Document>, project: Project) -> Self {
        let instance = project.instance(files, &project.points[0]);
        Self {
            document,
            project,
            instance,
            findings: OnceLock::new(),
            net_key: OnceLock::new(),
            rules: OnceLock::new(),
        }
    }

    pub fn text(&self) -> &str {
        &self.document.text
    }

    pub fn file(&self, path: &Path) -> Option<&FileReport> {
        self.instance.file(path)
    }

    /// The uses in this file.
    pub fn uses(&self) -> &[Use] {
        self.file(&self.document.path).map_or(&[], |file| &file.uses)
    }

    pub fn uses_in(&self, span: Span) -> impl Iterator<Item = &Use> {
        self.file(&self.document.path).into_iter().flat_map(move |file| file.uses_in(span))
    }

    /// The declarations in this file.
    pub fn declarations(&self) -> impl Iterator<Item = (SymbolId, &Symbol)> {
        let here =
            |symbol: &Symbol| Arc::ptr_eq(&symbol.file, &self.document.path) || symbol.file == self.document.path;
        self.instance.symbols().filter(move |(_, symbol)| here(symbol) && !symbol.name.is_empty())
    }

    /// The declared or used name that touches `offset`.
    pub fn symbol_at(&self, offset: u32) -> Option<(Span, SymbolId)> {
        let used = self.uses().get(self.uses().partition_point(|found| found.span.end < offset));
        let used = used.filter(|found| holds(found.span, offset)).map(|found| (found.span, found.symbol));
        used.or_else(|| {
            self.declarations().map(|(id, symbol)| (symbol.name_span, id)).find(|found| holds(found.0, offset))
        })
    }

    /// Whether some place is already proved to have no bound.
    pub fn is_unbounded(&self) -> bool {
        self.findings.get().and_then(|findings| findings.probe.as_ref()).is_some_and(|probe| !probe.pumps.is_empty())
    }

    pub fn is_sweep(&self) -> bool {
        !self.project.points[0].is_empty()
    }

    /// This file's tree, if it is a net that can be edited.
    pub fn net_tree(&self) -> Option<&NetTree> {
        self.document.net_tree()
    }

    pub fn property_tree(&self) -> Option<&PropertyTree> {
        self.document.property_tree()
    }

    pub fn lowered(&self) -> Option<&LoweredNet> {
        self.instance.lowered.as_deref()
    }

    /// The net, if it has all its places and arcs. It may still lack values, or have errors in its numbers.
    pub fn intact_net(&self) -> Option<&Arc<Net>> {
        let (lowered, document) = (self.lowered()?, self.project.net.as_ref()?);
        let Tree::Net(tree) = &document.tree else { return None };
        let in_numbers = |span: Span| {
            let rate = tree.transitions.get(tree.transitions.partition_point(|t| t.span.end < span.end));
            rate.is_some_and(|t| t.node.timing.first().is_some_and(|rate| covers(rate.span, span)))
                || tree.constants.iter().any(|constant| covers(constant.span, span))
                || tree.rewards.iter().any(|rewards| covers(rewards.span, span))
        };
        let mut errors = lowered.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        // Unfolding and priorities shape the net by its numbers.
        let is_shaped = tree.coloured || lowered.priority_waits;
        let intact = document.syntax_errors().is_empty() && errors.all(|error| in_numbers(error.span));
        (intact && (!is_shaped || lowered.is_whole())).then_some(&lowered.net)
    }

    /// The fingerprint of the net with its names and constants.
    pub fn net_key(&self) -> Key {
        *self.net_key.get_or_init(|| Key::of(&self.lowered().map(|lowered| &lowered.net)))
    }

    pub fn rules(&self) -> Result<&Rules, String> {
        self.rules.get_or_init(|| Rules::new(self.instance.net()?)).as_ref().map_err(String::clone)
    }
}
