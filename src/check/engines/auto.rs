//! `--engine auto`: the exact engines where they fit, else truncation, else simulation.

use std::time::Instant;

use super::exact;
use super::simulate::simulate;
use super::truncate::truncate;
use crate::budget::{Budget, Interrupted};
use crate::check::cache::Cache;
use crate::check::csl::Context;
use crate::check::explore::{Effort, Explorer, Refusals, known_size};
use crate::check::outcome::{Answer, Failure, Note, Outcome};
use crate::check::{Engine, Options};
use crate::log;
use crate::model::Property;
use crate::space::common::{EngineError, Model};
use crate::space::symbolic::projected_states;

/// A place that has grown by this many tokens in a short exploration is taken to be unbounded.
const RUNAWAY: u32 = 100_000;

/// The properties of one call, one after the other.
pub struct Run<'a> {
    model: &'a Model,
    cache: &'a Cache,
    refusals: Refusals,
    options: &'a Options,
    /// The guess at the size, once it has been needed.
    projected: Option<Option<f64>>,
}

impl<'a> Run<'a> {
    pub fn new(model: &'a Model, cache: &'a Cache, options: &'a Options) -> Self {
        Self { model, cache, refusals: Refusals::default(), options, projected: None }
    }

    pub fn answer(
        &mut self,
        property: &Property,
        upcoming: &[Property],
        budget: &Budget,
        interim: &(dyn Fn(Answer) + Sync),
    ) -> Result<Answer, Failure> {
        let (started, Self { model, options, .. }) = (Instant::now(), &*self);
        let (model, options) = (*model, *options);
        let budget = &options.timeout.map_or_else(|| budget.clone(), |timeout| budget.within(timeout));
        budget.poll()?;
        let answer = match options.engine {
            Engine::Truncated => logged("truncation", "asked for", || truncate(model, property, options, budget)),
            Engine::Simulation => {
                logged("simulation", "asked for", || simulate(model, property, options, budget, interim))
            }
            Engine::Auto => self.automatic(property, upcoming, budget, interim),
            Engine::Symbolic | Engine::Explicit | Engine::Kronecker => {
                self.exact(property, upcoming, Effort::Unlimited, budget).map_err(|error| self.failure(error))
            }
        };
        answer.map(|answer| Answer { seconds: started.elapsed().as_secs_f64(), ..answer })
    }

    fn failure(&self, error: EngineError) -> Failure {
        match (Failure::from(error), known_size(self.model, self.cache)) {
            (Failure::TooLarge { message, lack, .. }, Some(states)) => {
                Failure::TooLarge { message: format!("{message} ({states} states)"), states: Some(states), lack }
            }
            (failure, _) => failure,
        }
    }

    fn exact(
        &self,
        property: &Property,
        upcoming: &[Property],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Answer, EngineError> {
        self.in_context(upcoming, effort, budget, |cx| exact::answer(cx, property))
    }

    fn in_context<T>(
        &self,
        upcoming: &[Property],
        effort: Effort,
        budget: &Budget,
        work: impl FnOnce(&Context) -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        self.model.refuse_clocks()?;
        let explorer =
            &Explorer::new(self.model, self.cache, &self.refusals, self.options.engine, effort, self.options.timeout);
        work(&Context { explorer, options: self.options, upcoming, limits: budget })
    }

    /// Lets `work` build the whole chain, if the options allow an exact engine.
    pub fn on_chain<T>(
        &mut self,
        budget: &Budget,
        work: impl FnOnce(&Context) -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        let effort = match self.options.engine {
            Engine::Truncated | Engine::Simulation => {
                return Err(EngineError::Unsupported("no chain was asked for".to_owned()));
            }
            Engine::Symbolic | Engine::Explicit | Engine::Kronecker => Effort::Unlimited,
            Engine::Auto => {
                if self.may_fit(budget) {
                    Effort::Long
                } else {
                    Effort::Short
                }
            }
        };
        self.in_context(&[], effort, budget, work)
    }

    fn may_fit(&mut self, budget: &Budget) -> bool {
        let projected = self.projected.get_or_insert_with(|| projected_states(self.model, budget));
        projected.is_none_or(|states| 24.0 * states <= budget.memory_left() as f64)
    }

    fn automatic(
        &mut self,
        property: &Property,
        upcoming: &[Property],
        budget: &Budget,
        interim: &(dyn Fn(Answer) + Sync),
    ) -> Result<Answer, Failure> {
        let (model, options) = (self.model, self.options);
        let mut exact = self.exact(property, upcoming, Effort::Short, budget);
        let hopeful = match &exact {
            Err(EngineError::Growing { tokens, .. }) => *tokens < RUNAWAY,
            Err(EngineError::TooLarge { .. } | EngineError::Interrupted(Interrupted::Time)) => true,
            _ => false,
        };
        if hopeful && exact.as_ref().is_err_and(|error| self.refusals.contains(error)) && self.may_fit(budget) {
            exact = self.exact(property, upcoming, Effort::Long, budget);
        }
        let error = match exact {
            Ok(answer) => return Ok(answer),
            Err(
                error @ (EngineError::Invalid(_)
                | EngineError::Stalled(_)
                | EngineError::Interrupted(Interrupted::Cancelled)),
            ) => {
                return Err(self.failure(error));
            }
            // The chain fits and only the time ran out, so there is none left for another engine.
            Err(error) if budget.poll().is_err() => return Err(self.failure(error)),
            Err(error) => error,
        };
        let mut notes = vec![Note::NotExact(self.failure(error.clone()))];
        let explained = |mut answer: Answer, notes: &[Note]| {
            answer.notes.splice(..0, notes.iter().cloned());
            answer
        };
        match logged("truncation", "no exact engine fits", || truncate(model, property, options, budget)) {
            Ok(answer) => return Ok(explained(answer, &notes)),
            Err(failure @ (Failure::Invalid(_) | Failure::Cancelled)) => return Err(failure),
            Err(failure) => notes.push(Note::NotTruncated(failure)),
        }
        let run = || simulate(model, property, options, budget, &|answer| interim(explained(answer, &notes)));
        let refusal = match logged("simulation", "no other engine fits", run) {
            Err(Failure::Unsupported(refusal)) => refusal,
            other => return other.map(|answer| explained(answer, &notes)),
        };
        let error = match error {
            EngineError::Unsupported(_) | EngineError::Unbounded(_) => error,
            _ if !self.refusals.contains(&error) => error,
            _ => match self.exact(property, upcoming, Effort::Unlimited, budget) {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            },
        };
        Err(match self.failure(error) {
            Failure::TooLarge { message, states, lack } => {
                Failure::TooLarge { message: format!("{message}; {refusal}"), states, lack }
            }
            Failure::Unsupported(message) => Failure::Unsupported(format!("{message}; {refusal}")),
            failure => failure,
        })
    }
}

fn logged(engine: &str, why: &str, work: impl FnOnce() -> Outcome) -> Outcome {
    log::attempt(engine, why, work, |answer| answer.method.clone())
}
