//! What is kept of one net's state space, and the choice between the symbolic and the explicit engine.

use std::sync::{Arc, Mutex};

use num_traits::ToPrimitive;

use super::Engine;
use super::limits::Patience;
use super::markov::Markov;
use crate::budget::{Budget, Stop};
use crate::space::{
    Direction, Explicit, ExplicitGraph, Graph, Halt, Model, Reachable, Scope, Store, Symbolic, Tangible, lock,
};

pub type SharedGraph = Arc<Mutex<dyn Graph>>;

/// Serves every net of one [`Model::shape`].
#[derive(Default)]
pub struct Space {
    pub shape: u128,
    diagrams: Vec<Arc<Mutex<Reachable>>>,
    store: Option<Arc<Store>>,
    explicit_graph: Option<SharedGraph>,
    /// The chain for the latest rates.
    markov: Option<Arc<Markov>>,
    /// Earlier solutions of linear systems, to start from; the oldest comes first.
    guesses: Vec<(u128, Arc<Vec<f64>>)>,
    /// The explorations that have failed under the present limits, and would fail again for the next property.
    pub refusals: Vec<(Scope, Patience, Halt)>,
}

/// Something that one of the two engines made, and why it was not the symbolic one.
pub struct Chosen<T> {
    pub value: T,
    pub engine: Engine,
    pub reason: Option<String>,
}

impl Space {
    pub fn new(shape: u128) -> Self {
        Self { shape, ..Self::default() }
    }

    pub fn bytes(&self) -> u64 {
        let graphs =
            self.diagrams.iter().map(|d| lock(d).bytes()).chain(self.explicit_graph.iter().map(|g| lock(g).bytes()));
        let stores =
            self.store.iter().map(|store| store.bytes()).chain(self.markov.iter().map(|markov| markov.bytes()));
        graphs.chain(stores).sum::<u64>() + self.guess_bytes()
    }

    fn guess_bytes(&self) -> u64 {
        self.guesses.iter().map(|guess| 8 * guess.1.len() as u64).sum()
    }

    pub fn forget_solutions(&mut self) {
        (self.markov, self.guesses) = (None, Vec::new());
    }

    pub fn guess(&self, key: u128) -> Option<Arc<Vec<f64>>> {
        self.guesses.iter().find(|guess| guess.0 == key).map(|guess| guess.1.clone())
    }

    pub fn remember(&mut self, key: u128, solution: Arc<Vec<f64>>, max_bytes: u64) {
        self.guesses.retain(|guess| guess.0 != key);
        self.guesses.push((key, solution));
        while self.guesses.len() > 32 || self.guess_bytes() > max_bytes {
            self.guesses.remove(0);
        }
    }

    /// The number of tangible markings, if some engine has found it.
    pub fn states(&self, model: &Model) -> Option<String> {
        let tangible =
            self.diagrams.iter().map(|diagram| lock(diagram)).find(|d| d.scope == scope_for(model, Scope::Tangible));
        tangible.map(|diagram| diagram.count.to_string()).or(self.store.as_ref().map(|store| store.len().to_string()))
    }

    fn diagram(
        &mut self,
        model: &Model,
        scope: Scope,
        patience: Patience,
        budget: &Budget,
    ) -> Result<Arc<Mutex<Reachable>>, Halt> {
        let scope = scope_for(model, scope);
        if let Some(known) = self.diagrams.iter().find(|diagram| lock(diagram).scope == scope) {
            return Ok(known.clone());
        }
        let diagram = Arc::new(Mutex::new(Reachable::explore(model, scope, patience.work(), &patience.slice(budget))?));
        self.diagrams.push(diagram.clone());
        Ok(diagram)
    }

    /// Whether `halt` ended an exploration, and not the work that came after one.
    pub fn has_refused(&self, halt: &Halt) -> bool {
        self.refusals.iter().any(|refusal| refusal.2 == *halt)
    }

    /// Like [`choose`], but does not repeat a failure.
    fn choose_once<T>(
        &mut self,
        scope: Scope,
        asked: Engine,
        patience: Patience,
        mut make: impl FnMut(&mut Self, Engine, Patience) -> Result<T, Halt>,
    ) -> Result<Chosen<T>, Halt> {
        if let Some(refusal) = self.refusals.iter().find(|refusal| refusal.0 == scope && refusal.1 == patience) {
            return Err(refusal.2.clone());
        }
        let chosen = choose(asked, patience, |engine, patience| make(self, engine, patience));
        chosen.inspect_err(|halt| self.refusals.push((scope, patience, halt.clone())))
    }

    pub fn graph(
        &mut self,
        model: &Model,
        engine: Engine,
        patience: Patience,
        budget: &Budget,
    ) -> Result<Chosen<SharedGraph>, Halt> {
        let budget = &budget.holding(self.bytes());
        self.choose_once(Scope::All, engine, patience, |space, engine, patience| {
            if engine == Engine::Symbolic {
                return Ok(space.diagram(model, Scope::All, patience, budget)? as SharedGraph);
            }
            if let Some(known) = &space.explicit_graph {
                return Ok(known.clone());
            }
            let graph = ExplicitGraph::explore(model, patience.states(), &patience.slice(budget))?;
            Ok(space.explicit_graph.insert(Arc::new(Mutex::new(graph))).clone())
        })
    }

    pub fn markov(
        &mut self,
        model: &Model,
        engine: Engine,
        patience: Patience,
        budget: &Budget,
    ) -> Result<Arc<Markov>, Halt> {
        if let Some(known) = self.markov.take().filter(|markov| markov.rates == model.rates && markov.asked == engine) {
            return Ok(self.markov.insert(known).clone());
        }
        let budget = &budget.holding(self.bytes());
        let mut count = None;
        let chosen = self.choose_once(
            Scope::Tangible,
            engine,
            patience,
            |space, engine, patience| -> Result<Box<dyn Tangible>, Halt> {
                if engine == Engine::Explicit {
                    // Where the diagram has told the size, a search that cannot end well is not begun.
                    if let Some(count) = count {
                        budget.admit(&format!("storing {count} markings"), u64::saturating_mul(count, 120))?;
                    }
                    let limit = if count.is_some() { Patience::Unlimited } else { patience };
                    let explicit = Explicit::explore(model, space.store.clone(), limit.states(), &limit.slice(budget))?;
                    space.store = Some(explicit.store.clone());
                    return Ok(Box::new(explicit));
                }
                let diagram = space.diagram(model, Scope::Tangible, patience, budget)?;
                let exact = lock(&diagram).count.clone();
                let states = *count.insert(exact.to_u64().unwrap_or(u64::MAX));
                budget
                    .with_memory(1 << 60)
                    .admit(&format!("one vector for {exact} markings"), states.saturating_mul(8))?;
                let symbolic = Symbolic::new(model, &diagram)?;
                symbolic.rates(Direction::Backward, budget)?;
                Ok(Box::new(symbolic))
            },
        )?;
        Ok(self.markov.insert(Arc::new(Markov::new(model, chosen, engine, budget)?)).clone())
    }
}

fn scope_for(model: &Model, scope: Scope) -> Scope {
    if model.rules.immediate.is_empty() { Scope::All } else { scope }
}

/// Under `Auto`, tries the symbolic engine and then the explicit one, first briefly and then as long as allowed.
fn choose<T>(
    asked: Engine,
    patience: Patience,
    mut make: impl FnMut(Engine, Patience) -> Result<T, Halt>,
) -> Result<Chosen<T>, Halt> {
    if asked != Engine::Auto {
        return Ok(Chosen { value: make(asked, Patience::Unlimited)?, engine: asked, reason: None });
    }
    let (mut reason, mut last) = (None::<Halt>, None);
    for round in [Patience::Short, patience].into_iter().take(if patience == Patience::Short { 1 } else { 2 }) {
        for engine in [Engine::Symbolic, Engine::Explicit] {
            // A long search marking by marking is for nets that the diagram does not take, not for those it finds large.
            let large = matches!(reason, Some(Halt::TooLarge(_) | Halt::Growing { .. } | Halt::Stop(Stop::Time)));
            let hopeless = engine == Engine::Explicit && large && round == Patience::Long;
            match make(engine, if hopeless { Patience::Medium } else { round }) {
                Ok(value) if engine == Engine::Symbolic => return Ok(Chosen { value, engine, reason: None }),
                Ok(value) => {
                    let reason = reason.map(|reason| format!("The symbolic engine was not used: {reason}."));
                    return Ok(Chosen { value, engine, reason });
                }
                Err(halt @ (Halt::Invalid(_) | Halt::Unbounded(_) | Halt::Stop(Stop::Cancelled))) => return Err(halt),
                Err(halt) if engine == Engine::Symbolic => reason = Some(halt),
                Err(halt) => last = Some(halt),
            }
        }
    }
    // The symbolic engine knows more of the size, unless it did not take the net at all.
    let telling = reason.filter(|reason| {
        !matches!(reason, Halt::Unsupported(_))
            && !matches!((reason, &last), (Halt::TooLarge(_) | Halt::Stop(Stop::Time), Some(Halt::Growing { .. })))
    });
    Err(telling.or(last).unwrap_or(Halt::Stop(Stop::Time)))
}
