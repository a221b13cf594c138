//! `--engine auto`: the exact engines where they fit, else truncation, else the disk, else an estimate or simulation.

use std::time::Instant;

use super::exact;
use super::simulate::simulate;
use super::truncate::truncate;
use crate::budget::{Budget, Interrupted, Resource};
use crate::check::cache::Cache;
use crate::check::csl::{Context, Shortage, can_stream};
use crate::check::explore::{Effort, Explorer, Refusals, known_size};
use crate::check::outcome::{Answer, Failure, Guarantee, Note, Outcome};
use crate::check::{Engine, Options, Solver, delays};
use crate::log;
use crate::model::{Property, Query};
use crate::space::common::{EngineError, Model};
use crate::space::symbolic::projected_states;

/// A place that has grown by this many tokens in a short exploration is taken to be unbounded.
const RUNAWAY: u32 = 100_000;

/// One try on the exact engines.
#[derive(Clone, Copy)]
struct Way {
    engine: Engine,
    solver: Solver,
    effort: Effort,
    shortage: Shortage,
}

/// A net that is bounded and merely large has no place to cap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Windows {
    Tried,
    Skipped,
}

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
            Engine::Truncated => self.truncated(property, Windows::Tried, budget),
            Engine::Simulation => {
                logged("simulation", "asked for", || simulate(model, property, options, budget, interim))
            }
            Engine::Auto => self.automatic(property, upcoming, budget, interim),
            Engine::Symbolic | Engine::Explicit | Engine::Kronecker | Engine::Disk => {
                self.exact(property, upcoming, self.way(Effort::Unlimited), budget).map_err(|error| self.failure(error))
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

    fn way(&self, effort: Effort) -> Way {
        Way { engine: self.options.engine, solver: self.options.solver, effort, shortage: Shortage::Estimates }
    }

    fn exact(
        &self,
        property: &Property,
        upcoming: &[Property],
        way: Way,
        budget: &Budget,
    ) -> Result<Answer, EngineError> {
        delays::admit(self.model, &property.formula, way.engine)?;
        self.in_context(upcoming, way, budget, |cx| exact::answer(cx, property))
    }

    fn in_context<T>(
        &self,
        upcoming: &[Property],
        Way { engine, solver, effort, shortage }: Way,
        budget: &Budget,
        work: impl FnOnce(&Context) -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        let explorer = &Explorer::new(self.model, self.cache, &self.refusals, engine, effort, self.options.timeout);
        let options = &Options { solver, ..self.options.clone() };
        let found = work(&Context { explorer, options, upcoming, limits: budget, shortage, beyond: None });
        explorer.was_read().and(found)
    }

    /// Follows the probable markings through time where that answers, and else solves on growing windows.
    fn truncated(&self, property: &Property, windows: Windows, budget: &Budget) -> Outcome {
        let (model, options) = (self.model, self.options);
        let why = if options.engine == Engine::Auto { "no exact engine fits" } else { "asked for" };
        let in_time = || logged("truncation in time", why, || truncate(model, property, options, budget));
        let on_windows = |effort| {
            let way = Way { engine: Engine::Truncated, ..self.way(effort) };
            logged("truncation to windows", why, || Ok(self.exact(property, &[], way, budget)?))
        };
        // The second way answers only if the first lacks something, and the first has the say on why neither did.
        let or_else = |first: Failure, second: &dyn Fn() -> Outcome| match first.lack() {
            Some(Resource::Work | Resource::Memory) => {
                second().map_err(|own| if own == Failure::Cancelled { own } else { first })
            }
            _ => Err(first),
        };
        match windows {
            Windows::Skipped => in_time(),
            // Only a window gives derivatives.
            Windows::Tried if options.sensitivity => {
                on_windows(Effort::Long).or_else(|failure| or_else(failure, &in_time))
            }
            Windows::Tried => match in_time() {
                Err(Failure::Unsupported(_)) => on_windows(Effort::Long),
                // A small window may still do, if the net is stiff, or if what leaves it does not come back.
                Err(failure) => or_else(failure, &|| on_windows(Effort::Short)),
                answer => answer,
            },
        }
    }

    /// After `error`, a lack of memory: first only the vectors go to disk, and then the matrix too.
    fn on_disk(&self, property: &Property, error: &EngineError, budget: &Budget) -> Result<Answer, EngineError> {
        let (way, mut error) = (Way { shortage: Shortage::Fails, ..self.way(Effort::Long) }, error.clone());
        let streams = property.formula.queries().into_iter().any(can_stream);
        for way in [Way { solver: Solver::Streamed, ..way }, Way { engine: Engine::Disk, ..way }] {
            let is_unexplored = self.refusals.contains(&error);
            let may_help =
                if way.engine == Engine::Disk { streams || is_unexplored } else { streams && !is_unexplored };
            if may_help && error.lack() == Some(Resource::Memory) {
                self.cache.forget_guesses();
                let run = || self.exact(property, &[], way, budget);
                match log::attempt("the disk", "memory is short", run, |answer| answer.method.clone()) {
                    Ok(answer) => return Ok(Answer { engine: Engine::Disk, ..answer }),
                    Err(next) => error = next,
                }
            }
        }
        Err(error)
    }

    /// A proof on disk, else an estimate from one vector, else what the disk has reached. `notes` learns why there is none.
    fn in_little_memory(
        &self,
        property: &Property,
        effort: Effort,
        error: &EngineError,
        notes: &mut Vec<Note>,
        budget: &Budget,
    ) -> Result<Option<Answer>, Failure> {
        let (mut stalled, known) = (None, notes.len());
        match self
            .on_disk(property, error, budget)
            .map(|answer| explained(answer, &[Note::OnDisk(self.failure(error.clone()))]))
        {
            Ok(answer) if answer.guarantee == Guarantee::Proved && !answer.notes.contains(&Note::ThresholdInside) => {
                return Ok(Some(answer));
            }
            Ok(answer) => stalled = Some(answer),
            Err(
                stop @ (EngineError::Invalid(_) | EngineError::Interrupted(Interrupted::Cancelled | Interrupted::Time)),
            ) => return Err(self.failure(stop)),
            Err(other) => notes.extend((other != *error).then(|| Note::NotOnDisk(other.into()))),
        }
        if self.refusals.contains(error) || !has_long_run(property) {
            return Ok(stalled);
        }
        match self.exact(property, &[], self.way(effort), budget) {
            Ok(answer) => Ok(Some(explained(answer, &notes[known..]))),
            Err(stop)
                if stop == EngineError::CANCELLED || stalled.is_none() && stop.lack() != Some(Resource::Memory) =>
            {
                Err(self.failure(stop))
            }
            Err(_) => Ok(stalled),
        }
    }

    /// Lets `work` build the whole chain, if the options allow an exact engine.
    pub fn on_chain<T>(
        &mut self,
        budget: &Budget,
        work: impl FnOnce(&Context) -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        self.model.refuse_clocks()?;
        let effort = match self.options.engine {
            Engine::Truncated | Engine::Simulation => {
                return Err(EngineError::Unsupported("no chain was asked for".to_owned()));
            }
            Engine::Symbolic | Engine::Explicit | Engine::Kronecker | Engine::Disk => Effort::Unlimited,
            Engine::Auto => {
                if self.may_fit(budget) {
                    Effort::Long
                } else {
                    Effort::Short
                }
            }
        };
        self.in_context(&[], self.way(effort), budget, work)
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
        let mut way = Way { shortage: Shortage::Fails, ..self.way(Effort::Short) };
        let mut exact = self.exact(property, upcoming, way, budget);
        let hopeful = match &exact {
            Err(EngineError::Growing { tokens, .. }) => *tokens < RUNAWAY,
            Err(EngineError::TooLarge { .. } | EngineError::Interrupted(Interrupted::Time)) => true,
            _ => false,
        };
        if hopeful && exact.as_ref().is_err_and(|error| self.refusals.contains(error)) && self.may_fit(budget) {
            way.effort = Effort::Long;
            exact = self.exact(property, upcoming, way, budget);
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
        let is_endless = matches!(error, EngineError::Unbounded(_) | EngineError::Growing { .. });
        match self.truncated(property, if is_endless { Windows::Tried } else { Windows::Skipped }, budget) {
            Ok(answer) => return Ok(explained(answer, &notes)),
            Err(failure @ (Failure::Invalid(_) | Failure::Cancelled)) => return Err(failure),
            Err(failure) => notes.push(Note::NotTruncated(failure)),
        }
        if error.lack() == Some(Resource::Memory) && !matches!(error, EngineError::Growing { .. }) {
            if !options.spills {
                return Err(self.failure(error));
            } else if let Some(answer) = self.in_little_memory(property, way.effort, &error, &mut notes, budget)? {
                return Ok(answer);
            }
        }
        let run = || simulate(model, property, options, budget, &|answer| interim(explained(answer, &notes)));
        let refusal = match logged("simulation", "no other engine fits", run) {
            Err(Failure::Unsupported(refusal)) => refusal,
            other => return other.map(|answer| explained(answer, &notes)),
        };
        let error = match error {
            EngineError::Unsupported(_) | EngineError::Unbounded(_) => error,
            _ if !self.refusals.contains(&error) => error,
            _ => match self.exact(property, upcoming, self.way(Effort::Unlimited), budget) {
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

fn explained(mut answer: Answer, notes: &[Note]) -> Answer {
    answer.notes.splice(..0, notes.iter().cloned());
    answer
}

fn has_long_run(property: &Property) -> bool {
    property.formula.queries().into_iter().any(Query::is_long_run)
}

fn logged(engine: &str, why: &str, work: impl FnOnce() -> Outcome) -> Outcome {
    log::attempt(engine, why, work, |answer| answer.method.clone())
}
