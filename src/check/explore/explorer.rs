//! The state spaces of one net, each made when it is first needed.

use std::cell::{OnceCell, RefCell};
use std::sync::{Arc, Mutex, MutexGuard};

use num_traits::ToPrimitive;

use super::choose::choose;
use super::effort::Effort;
use crate::budget::Budget;
use crate::check::Engine;
use crate::check::cache::{Cache, Choice, Ctmc};
use crate::space::common::{Direction, EngineError, Graph, Model, SharedGraph, Tangible, lock};
use crate::space::explicit::{Explicit, ExplicitGraph};
use crate::space::symbolic::{Reachable, Scope, Symbolic};

/// What a stored marking takes with its row, roughly.
const BYTES_PER_MARKING: u64 = 120;

/// The explorations that have failed under the present limits, and would fail again for the next property.
#[derive(Default)]
pub struct Refusals(RefCell<Vec<(Scope, Effort, EngineError)>>);

impl Refusals {
    /// Whether `error` ended an exploration, and not the work that came after one.
    pub fn contains(&self, error: &EngineError) -> bool {
        self.0.borrow().iter().any(|refusal| refusal.2 == *error)
    }

    fn once<T>(
        &self,
        scope: Scope,
        effort: Effort,
        work: impl FnOnce() -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        if let Some(refusal) = self.0.borrow().iter().find(|refusal| refusal.0 == scope && refusal.1 == effort) {
            return Err(refusal.2.clone());
        }
        work().inspect_err(|error| self.0.borrow_mut().push((scope, effort, error.clone())))
    }
}

pub struct Explorer<'a> {
    pub model: &'a Model,
    pub cache: &'a Cache,
    refusals: &'a Refusals,
    asked: Engine,
    effort: Effort,
    ctmc: OnceCell<Arc<Ctmc>>,
    graph: OnceCell<(SharedGraph, Choice)>,
}

fn scope_for(model: &Model, scope: Scope) -> Scope {
    if model.rules.immediate.is_empty() { Scope::All } else { scope }
}

/// The number of tangible markings, if some engine has found it.
pub fn known_size(model: &Model, cache: &Cache) -> Option<String> {
    let counted = cache.diagram(scope_for(model, Scope::Tangible)).map(|diagram| lock(&diagram).count.to_string());
    counted.or(cache.markings().map(|markings| markings.len().to_string()))
}

impl<'a> Explorer<'a> {
    pub fn new(model: &'a Model, cache: &'a Cache, refusals: &'a Refusals, asked: Engine, effort: Effort) -> Self {
        Self { model, cache, refusals, asked, effort, ctmc: OnceCell::new(), graph: OnceCell::new() }
    }

    fn diagram(&self, scope: Scope, effort: Effort, budget: &Budget) -> Result<Arc<Mutex<Reachable>>, EngineError> {
        let scope = scope_for(self.model, scope);
        let explore = || Reachable::explore(self.model, scope, effort.work(), &effort.slice(budget));
        self.cache.diagram(scope).map_or_else(|| Ok(self.cache.keep_diagram(explore()?)), Ok)
    }

    /// The graph of all markings, with each of them stored.
    pub fn stored_graph(&self, effort: Effort, budget: &Budget) -> Result<SharedGraph, EngineError> {
        let explore = || ExplicitGraph::explore(self.model, effort.states(), &effort.slice(budget));
        self.cache.stored_graph().map_or_else(|| Ok(self.cache.keep_stored_graph(explore()?)), Ok)
    }

    /// The graph of all markings, locked and ready for work under `budget`. It may have a timeless trap.
    pub fn raw_graph(&self, budget: &Budget) -> Result<MutexGuard<'_, dyn Graph + 'static>, EngineError> {
        let beside = &budget.holding(self.cache.bytes());
        let make = |engine, effort| match engine {
            Engine::Symbolic => Ok(self.diagram(Scope::All, effort, beside)? as SharedGraph),
            _ => self.stored_graph(effort, beside),
        };
        let chosen = self.refusals.once(Scope::All, self.effort, || choose(self.asked, self.effort, make))?;
        let budget = budget.holding(self.cache.bytes());
        let mut graph = lock(&self.graph.get_or_init(|| chosen).0);
        graph.begin(&budget);
        Ok(graph)
    }

    /// The graph of all markings, locked; a timeless trap in it is an error.
    pub fn graph(&self, budget: &Budget) -> Result<MutexGuard<'_, dyn Graph + 'static>, EngineError> {
        if let Some((graph, _)) = self.graph.get() {
            return Ok(lock(graph));
        }
        let mut graph = self.raw_graph(budget)?;
        graph.refuse_traps(self.model, budget)?;
        Ok(graph)
    }

    pub fn ctmc(&self, budget: &Budget) -> Result<&Ctmc, EngineError> {
        if let Some(ctmc) = self.ctmc.get() {
            return Ok(ctmc);
        }
        let ctmc = self.cache.ctmc(self.model.rates, self.asked).map_or_else(|| self.build_ctmc(budget), Ok)?;
        Ok(self.ctmc.get_or_init(|| ctmc))
    }

    fn build_ctmc(&self, budget: &Budget) -> Result<Arc<Ctmc>, EngineError> {
        let (model, budget, mut count) = (self.model, &budget.holding(self.cache.bytes()), None);
        let make = |engine, effort| -> Result<Box<dyn Tangible>, EngineError> {
            if engine == Engine::Explicit {
                // Where the diagram has told the size, a search that cannot end well is not begun.
                if let Some(count) = count {
                    budget.admit("storing the markings", u64::saturating_mul(count, BYTES_PER_MARKING))?;
                }
                let limit = if count.is_some() { Effort::Unlimited } else { effort };
                let explicit = Explicit::explore(model, self.cache.markings(), limit.states(), &limit.slice(budget))?;
                self.cache.keep_markings(explicit.store.clone());
                return Ok(Box::new(explicit));
            }
            let diagram = self.diagram(Scope::Tangible, effort, budget)?;
            let states = *count.insert(lock(&diagram).count.to_u64().unwrap_or(u64::MAX));
            budget.with_memory(1 << 60).admit("one vector", states.saturating_mul(8))?;
            let symbolic = Symbolic::new(model, &diagram)?;
            symbolic.rates(Direction::Backward, budget)?;
            Ok(Box::new(symbolic))
        };
        let (states, choice) =
            self.refusals.once(Scope::Tangible, self.effort, || choose(self.asked, self.effort, make))?;
        tracing::info!("the chain has {} states", states.states());
        Ok(self.cache.keep_ctmc(Ctmc::new(model, states, choice, self.asked, budget)?))
    }

    /// The engine that has done the work.
    pub fn choice(&self) -> Choice {
        let engine = if self.asked == Engine::Explicit { Engine::Explicit } else { Engine::Symbolic };
        let made = self.ctmc.get().map(|ctmc| &ctmc.choice).or(self.graph.get().map(|graph| &graph.1));
        made.cloned().unwrap_or(Choice { engine, reason: None })
    }

    /// The number of tangible markings, if a state space was needed.
    pub fn states(&self) -> Result<Option<String>, EngineError> {
        if let Some(ctmc) = self.ctmc.get() {
            return Ok(Some(ctmc.len().to_string()));
        }
        let Some(mut graph) = self.graph.get().map(|graph| lock(&graph.0)) else { return Ok(None) };
        let vanishing = graph.vanishing(self.model)?;
        let tangible = graph.not(vanishing)?;
        Ok(Some(graph.count(tangible).to_string()))
    }
}
