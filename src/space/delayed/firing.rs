//! What can fire in a tangible marking, where that settles, and whether the clock survives it.
//!
//! The rules are those of the simulator: a clock starts in a tangible marking and takes its delay from there. It is
//! dropped after any firing that disables its transition, and after its own.

use crate::budget::Budget;
use crate::model::rules::Rule;
use crate::model::{Timing, Tokens, TransitionId};
use crate::numeric::embedded::RANGE;
use crate::space::common::{EngineError, Model, VanishingResolver};

/// The rule of a transition that has one clock, whose intensity is a fixed delay.
pub fn fixed_delay(model: &Model, id: TransitionId) -> Option<&Rule> {
    matches!(model.net.transitions[id.index()].timing, Timing::Deterministic { .. }).then(|| model.rules.rule(id))
}

#[derive(Clone, Copy)]
pub struct Firing {
    pub transition: TransitionId,
    /// `None` for the ringing of the clock.
    pub rate: Option<f64>,
}

pub struct Firer<'a> {
    model: &'a Model,
    delayed: Vec<&'a Rule>,
    stochastic: Vec<&'a Rule>,
    resolver: VanishingResolver<'a>,
    next: Vec<Tokens>,
}

impl<'a> Firer<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Result<Self, EngineError> {
        let (mut delayed, mut stochastic) = (Vec::new(), Vec::new());
        for &id in &model.rules.timed {
            let transition = &model.net.transitions[id.index()];
            match fixed_delay(model, id) {
                Some(rule) => delayed.push(rule),
                None if matches!(transition.timing, Timing::Stochastic { .. }) => stochastic.push(model.rules.rule(id)),
                None => {
                    let message = format!("{} fires by the clock and has no single fixed delay", transition.name);
                    return Err(EngineError::Unsupported(format!("{message}, which needs simulation")));
                }
            }
        }
        Ok(Self {
            model,
            delayed,
            stochastic,
            resolver: VanishingResolver::with_clock(model, budget),
            next: Vec::new(),
        })
    }

    fn name(&self, id: TransitionId) -> &str {
        &self.model.net.transitions[id.index()].name
    }

    fn refusal(&self, what: String, marking: &[Tokens]) -> EngineError {
        let marking = self.model.net.show_marking(marking);
        EngineError::Unsupported(format!("{what} in the marking ({marking}), which needs simulation"))
    }

    /// Refuses a number that products could take out of the range of a double.
    pub fn in_range(&self, value: f64, what: &str, marking: &[Tokens]) -> Result<f64, EngineError> {
        let refusal = || self.refusal(format!("beside a fixed delay, {what} is as extreme as {value:e}"), marking);
        if RANGE.contains(&value) { Ok(value) } else { Err(refusal()) }
    }

    /// The enabled transitions with a fixed delay.
    pub fn running(&self, marking: &[Tokens]) -> Result<Vec<TransitionId>, EngineError> {
        let mut running = Vec::new();
        for rule in &self.delayed {
            running.extend(rule.enabled(marking).map_err(|fault| self.model.fault(fault))?.then_some(rule.id));
        }
        Ok(running)
    }

    /// The one clock among those that are `running`.
    pub fn only(&self, running: &[TransitionId], marking: &[Tokens]) -> Result<Option<TransitionId>, EngineError> {
        let [first, second, ..] = *running else { return Ok(running.first().copied()) };
        let what = format!("the fixed delays of {} and {} run at once", self.name(first), self.name(second));
        Err(self.refusal(what, marking))
    }

    /// For a clock that starts in `marking`.
    pub fn delay(&self, id: TransitionId, marking: &[Tokens]) -> Result<f64, EngineError> {
        match self.model.rules.rule(id).intensity(marking).map_err(|fault| self.model.fault(fault))? {
            0.0 => Err(self.refusal(format!("the delay of {} is 0", self.name(id)), marking)),
            delay => self.in_range(delay, "a delay", marking),
        }
    }

    /// Replaces `found` by what can fire while `clock` runs.
    pub fn firings(
        &self,
        marking: &[Tokens],
        clock: Option<TransitionId>,
        found: &mut Vec<Firing>,
    ) -> Result<(), EngineError> {
        found.clear();
        for rule in &self.stochastic {
            let rate = rule.intensity(marking).map_err(|fault| self.model.fault(fault))?;
            found.extend((rate > 0.0).then_some(Firing { transition: rule.id, rate: Some(rate) }));
        }
        found.extend(clock.map(|transition| Firing { transition, rate: None }));
        Ok(())
    }

    /// Where `marking` settles, after a firing if one is given. [`Firer::split`] reads the markings on the way.
    pub fn settle(
        &mut self,
        marking: &[Tokens],
        firing: Option<Firing>,
        clock: Option<TransitionId>,
    ) -> Result<&VanishingResolver<'a>, EngineError> {
        let model = self.model;
        marking.clone_into(&mut self.next);
        if let Some(Firing { transition, .. }) = firing {
            model.rules.rule(transition).fire(&mut self.next).map_err(|fault| model.fault(fault))?;
        }
        let running = clock.filter(|_| firing.is_some_and(|firing| firing.rate.is_some()));
        self.next.push(running.map_or(0, |id| id.index() as Tokens + 1));
        VanishingResolver::drop_clock(model, &mut self.next);
        self.resolver.resolve(&self.next)
    }

    /// What [`Firer::settle`] has found last.
    pub fn settled(&self) -> &VanishingResolver<'a> {
        &self.resolver
    }

    /// The tokens, and whether the clock is still running.
    pub fn split(row: &[Tokens]) -> (&[Tokens], bool) {
        row.split_last().map_or((row, false), |(&clock, marking)| (marking, clock != 0))
    }
}
