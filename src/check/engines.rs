//! `--engine auto`: the exact engines where they fit, else truncation, else simulation.

use std::time::Instant;

use super::limits::{Patience, share};
use super::session::Session;
use super::simulate::simulate;
use super::spaces::Space;
use super::truncate::truncate;
use super::{Answer, Engine, Failure, Options};
use crate::budget::{Budget, Stop};
use crate::model::Property;
use crate::space::{Halt, Model, projected_states};

/// A place that has grown by this many tokens in a short exploration is taken to be unbounded.
const RUNAWAY: u32 = 100_000;

/// The properties of one call, one after the other.
pub struct Run<'a> {
    model: &'a Model,
    space: &'a mut Space,
    options: &'a Options,
    /// The guess at the size, once it has been needed.
    projected: Option<Option<f64>>,
}

impl<'a> Run<'a> {
    pub fn new(model: &'a Model, space: &'a mut Space, options: &'a Options) -> Self {
        Self { model, space, options, projected: None }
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
            Engine::Truncated => truncate(&model.net, &model.rules, property, options, budget),
            Engine::Simulation => simulate(&model.net, &model.rules, property, options, budget, interim),
            Engine::Auto => self.automatic(property, upcoming, budget, interim),
            _ => self.exact(property, upcoming, Patience::Unlimited, budget).map_err(|halt| self.failure(halt)),
        };
        answer.map(|answer| Answer { seconds: started.elapsed().as_secs_f64(), ..answer })
    }

    fn failure(&self, halt: Halt) -> Failure {
        match (Failure::from(halt), self.space.states(self.model)) {
            (Failure::TooLarge { message, .. }, Some(states)) => {
                let message = if message.contains(&states) { message } else { format!("{message} ({states} states)") };
                Failure::TooLarge { message, states: Some(states) }
            }
            (failure, _) => failure,
        }
    }

    fn exact(
        &mut self,
        property: &Property,
        upcoming: &[Property],
        patience: Patience,
        budget: &Budget,
    ) -> Result<Answer, Halt> {
        if let Some(clocked) = self.model.net.transitions.iter().find(|transition| transition.timing.is_clocked()) {
            return Err(Halt::Unsupported(format!("{} fires by the clock, which needs simulation", clocked.name)));
        }
        Session::new(self.model, self.space, self.options, upcoming, patience, budget).answer(property)
    }

    fn may_fit(&mut self, budget: &Budget) -> bool {
        let projected =
            self.projected.get_or_insert_with(|| projected_states(self.model, &Patience::Short.slice(budget)));
        projected.is_none_or(|states| 24.0 * states <= budget.memory_left() as f64)
    }

    fn automatic(
        &mut self,
        property: &Property,
        upcoming: &[Property],
        budget: &Budget,
        interim: &(dyn Fn(Answer) + Sync),
    ) -> Result<Answer, Failure> {
        let (Model { net, rules, .. }, options) = (self.model, self.options);
        let mut exact = self.exact(property, upcoming, Patience::Short, budget);
        let hopeful = match &exact {
            Err(Halt::Growing { tokens, .. }) => *tokens < RUNAWAY,
            Err(Halt::TooLarge(_) | Halt::Stop(Stop::Time)) => true,
            _ => false,
        };
        if hopeful && exact.as_ref().is_err_and(|halt| self.space.has_refused(halt)) && self.may_fit(budget) {
            exact = self.exact(property, upcoming, Patience::Long, budget);
        }
        let halt = match exact {
            Ok(answer) => return Ok(answer),
            Err(halt @ (Halt::Invalid(_) | Halt::Stalled(_) | Halt::Stop(Stop::Cancelled))) => {
                return Err(self.failure(halt));
            }
            // The chain fits and only the time ran out, so there is none left for another engine.
            Err(halt) if budget.poll().is_err() => return Err(self.failure(halt)),
            Err(halt) => halt,
        };
        let mut notes = vec![format!("The exact engines were not used: {}.", self.failure(halt.clone()))];
        let explained = |mut answer: Answer, notes: &[String]| {
            answer.notes.splice(..0, notes.iter().cloned());
            answer
        };
        match truncate(net, rules, property, options, &share(budget, 0.5)) {
            Ok(answer) => return Ok(explained(answer, &notes)),
            Err(failure @ (Failure::Invalid(_) | Failure::Cancelled)) => return Err(failure),
            Err(failure) => notes.push(format!("Truncation was not used: {failure}.")),
        }
        let refusal =
            match simulate(net, rules, property, options, budget, &|answer| interim(explained(answer, &notes))) {
                Err(Failure::Unsupported(refusal)) => refusal,
                other => return other.map(|answer| explained(answer, &notes)),
            };
        let halt = match halt {
            Halt::Unsupported(_) | Halt::Unbounded(_) => halt,
            _ if !self.space.has_refused(&halt) => halt,
            _ => match self.exact(property, upcoming, Patience::Unlimited, budget) {
                Ok(answer) => return Ok(answer),
                Err(halt) => halt,
            },
        };
        Err(match self.failure(halt) {
            Failure::TooLarge { message, states } => {
                Failure::TooLarge { message: format!("{message}; {refusal}"), states }
            }
            Failure::Unsupported(message) => Failure::Unsupported(format!("{message}; {refusal}")),
            failure => failure,
        })
    }
}
