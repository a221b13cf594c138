//! Formula in, answer out: picks the engine and the method, and keeps state spaces between runs.

mod answer;
mod bottoms;
mod ctl;
mod curve;
mod earning;
mod engines;
mod formula;
mod gradient;
mod limits;
mod markov;
mod measure;
mod next;
mod options;
mod outline;
mod query;
mod reward_bound;
mod sensitivity;
mod session;
pub mod simulate;
mod spaces;
mod states;
mod summary;
#[cfg(test)]
mod tests;
mod transient;
pub mod truncate;

use std::sync::Arc;

pub use answer::{Answer, Curve, Depth, Failure, Guarantee, Number, Outcome, Slope, Summary, Trace, Value};
pub use options::{Engine, Options, Solver};

use crate::budget::Budget;
use crate::model::{Net, Property};
use crate::space::Model;
use spaces::Space;

/// What a run tells its caller about one property.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Event {
    Started,
    /// A first value, which later events narrow.
    Interim(Answer),
    Finished(Result<Answer, Failure>),
}

/// Receives each event with the index of its property.
pub type Listener<'a> = &'a (dyn Fn(usize, Event) + Sync);

/// The state spaces of other nets are kept while they take at most this share of the memory limit.
const KEPT_SHARE: u64 = 8;
const KEPT_SPACES: usize = 16;

/// Answers questions, and reuses what earlier ones left within the memory limit.
#[derive(Default)]
pub struct Checker {
    /// The most recently used comes last.
    spaces: Vec<Space>,
    /// With its stack size.
    pool: Option<(rayon::ThreadPool, usize)>,
}

impl Checker {
    /// Every property gets exactly one [`Event::Finished`]. The limits in `options` are added to `budget`.
    pub fn check(
        &mut self,
        net: &Arc<Net>,
        properties: &[Property],
        options: &Options,
        budget: &Budget,
        listener: Listener,
    ) {
        let run = self.with_space(net, options, budget, |model, space, budget| {
            let mut run = engines::Run::new(model, space, options);
            for (index, property) in properties.iter().enumerate() {
                listener(index, Event::Started);
                let interim = |answer| listener(index, Event::Interim(answer));
                listener(index, Event::Finished(run.answer(property, &properties[index + 1..], budget, &interim)));
            }
        });
        if let Err(failure) = run {
            (0..properties.len()).for_each(|index| listener(index, Event::Finished(Err(failure.clone()))));
        }
    }

    pub fn describe(&mut self, net: &Arc<Net>, depth: Depth, options: &Options, budget: &Budget) -> Summary {
        let summary = self.with_space(net, options, budget, |model, space, budget| {
            summary::describe(model, space, depth, options, budget)
        });
        summary.unwrap_or_else(|failure| Summary { failure: Some(failure), ..Summary::default() })
    }

    /// Keeps only the state spaces, so that later answers are those of a fresh checker to the last bit.
    pub fn forget_solutions(&mut self) {
        self.spaces.iter_mut().for_each(Space::forget_solutions);
    }

    /// Runs `work` on the threads that `options` ask for.
    fn with_space<T: Send>(
        &mut self,
        net: &Arc<Net>,
        options: &Options,
        budget: &Budget,
        work: impl FnOnce(&Model, &mut Space, &Budget) -> T + Send,
    ) -> Result<T, Failure> {
        let (model, memory) = (Model::new(net)?, options.memory());
        let known = self.spaces.iter().position(|space| space.shape == model.shape);
        let mut space = known.map_or_else(|| Space::new(model.shape), |index| self.spaces.remove(index));
        space.refusals.clear();
        let kept = |spaces: &[Space]| spaces.iter().map(Space::bytes).sum::<u64>();
        while self.spaces.len() >= KEPT_SPACES || kept(&self.spaces) > memory / KEPT_SHARE {
            self.spaces.remove(0);
        }
        let budget = budget.with_memory(memory).holding(kept(&self.spaces));

        // Work on a decision diagram recurses once for each place.
        let stack = (8 << 20) + 2048 * net.places.len();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = options.threads.unwrap_or(cores).clamp(1, 8 * cores);
        let pool = match self.pool.take() {
            Some(pool) if pool.0.current_num_threads() == threads && pool.1 >= stack => pool,
            _ => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(stack).build();
                let message = |error| format!("{threads} threads could not be started: {error}");
                (pool.map_err(|error| Failure::TooLarge { message: message(error), states: None })?, stack)
            }
        };
        let result = pool.0.install(|| work(&model, &mut space, &budget));
        self.spaces.push(space);
        self.pool = Some(pool);
        Ok(result)
    }
}
