//! Passes a value's dependence on the rates and rewards of the chain back to the constants that they are made from.

use rayon::prelude::*;

use crate::budget::Budget;
use crate::check::cache::Ctmc;
use crate::check::measure::RewardRate;
use crate::model::{Expr, Timing, Tokens, TransitionId};
use crate::space::common::{CHUNK, EngineError, Hop, Model, Successors, VanishingResolver};

/// How a value changes with the chain.
#[derive(Clone, Copy)]
pub struct Pull<'a> {
    /// Where the value depends on a state's rates at all.
    pub matters: &'a (dyn Fn(usize) -> bool + Sync),
    /// The derivative by the rate from one state to another.
    pub rate: &'a (dyn Fn(usize, usize) -> f64 + Sync),
    /// The derivative by each state's reward rate.
    pub reward: Option<(RewardRate<'a>, &'a [f64])>,
}

pub struct Gradient<'a> {
    pub model: &'a Model,
    pub ctmc: &'a Ctmc,
    pub constants: usize,
    pub budget: &'a Budget,
}

/// The worth of arriving in each tangible state, and of each unit of reward earned on the way.
#[derive(Clone, Copy)]
struct Worth<'a> {
    arrival: &'a dyn Fn(usize) -> f64,
    reward: Option<(RewardRate<'a>, f64)>,
}

impl Gradient<'_> {
    fn intensity(&self, transition: TransitionId) -> &Expr {
        match &self.model.net.transitions[transition.index()].timing {
            Timing::Stochastic { rate: expr } | Timing::Immediate { weight: expr, .. } => expr,
            _ => &Expr::ONE,
        }
    }

    fn worth_of(&self, settled: &VanishingResolver, worth: Worth) -> Result<f64, EngineError> {
        let earned = worth.reward.map_or(0.0, |(earning, unit)| unit * earning.on_the_way(settled));
        settled
            .outcomes()
            .try_fold(earned, |sum, (marking, share)| Ok(sum + share * (worth.arrival)(self.ctmc.index_of(marking)?)))
    }

    /// What one firing pays; the constants in that payment get `times` their derivative.
    fn payment(&self, transition: TransitionId, marking: &[Tokens], times: f64, worth: Worth, sum: &mut [f64]) -> f64 {
        let Some((earning, unit)) = worth.reward else { return 0.0 };
        for (_, item) in earning.reward.impulses.iter().filter(|impulse| earning.impulses && impulse.0 == transition) {
            if item.condition.eval(marking) != 0.0 {
                item.value.add_gradient(marking, times * unit, sum);
            }
        }
        unit * earning.payment(transition, marking)
    }

    /// A rate or weight of 0 that a constant could raise would add new firings, so that derivative is not known.
    fn mark_closed(&self, transitions: &[TransitionId], marking: &[Tokens], sum: &mut [f64]) {
        for &id in transitions {
            let rule = self.model.rules.rule(id);
            if rule.enabled(marking) == Ok(true) && rule.intensity(marking) == Ok(0.0) {
                self.intensity(id).add_gradient(marking, f64::NAN, sum);
            }
        }
    }

    /// The weights of the immediate transitions on the way, when that is taken `times` times.
    fn through(
        &self,
        settled: &VanishingResolver,
        times: f64,
        worth: Worth,
        spare: &mut VanishingResolver,
        sum: &mut [f64],
    ) -> Result<(), EngineError> {
        for (visits, hops) in settled.choices() {
            let marking = settled.marking(hops[0].from);
            self.mark_closed(&self.model.rules.immediate, marking, sum);
            let payments: Vec<_> = hops
                .iter()
                .map(|hop| self.payment(hop.transition, marking, times * visits * hop.probability, worth, sum))
                .collect();
            if hops.len() == 1 || !hops.iter().any(|hop| self.intensity(hop.transition).names_a_constant()) {
                continue;
            }
            let outcome =
                |(hop, paid): (&Hop, f64)| Ok(paid + self.worth_of(spare.resolve(settled.marking(hop.to))?, worth)?);
            let outcomes = hops.iter().zip(payments).map(outcome).collect::<Result<Vec<_>, EngineError>>()?;
            let mean: f64 = hops.iter().zip(&outcomes).map(|(hop, outcome)| hop.probability * outcome).sum();
            let total: f64 = hops.iter().map(|hop| self.intensity(hop.transition).eval(marking)).sum();
            for (hop, outcome) in hops.iter().zip(outcomes) {
                self.intensity(hop.transition).add_gradient(marking, times * visits * (outcome - mean) / total, sum);
            }
        }
        Ok(())
    }

    /// The part that comes from how a vanishing initial marking settles.
    pub fn at_the_start(&self, values: &[f64]) -> Result<Vec<f64>, EngineError> {
        let (mut sum, [mut resolver, mut spare]) =
            (vec![0.0; self.constants], [(); 2].map(|()| VanishingResolver::new(self.model, self.budget)));
        let worth = Worth { arrival: &|state| values[state], reward: None };
        self.through(resolver.resolve(&self.model.rules.initial)?, 1.0, worth, &mut spare, &mut sum)?;
        Ok(sum)
    }

    /// One pass over the states gives the derivatives by all constants.
    pub fn over_the_chain(&self, pull: Pull) -> Result<Vec<f64>, EngineError> {
        let (rules, n) = (&self.model.rules, self.ctmc.len());
        let named = |id: &TransitionId| self.intensity(*id).names_a_constant();
        let paid = |id: &TransitionId| {
            pull.reward.is_some_and(|(earning, _)| earning.reward.impulses.iter().any(|impulse| impulse.0 == *id))
        };
        let all_matter = rules.immediate.iter().any(|id| named(id) || paid(id));
        let timed: Vec<_> = rules.timed.iter().copied().filter(|id| all_matter || named(id) || paid(id)).collect();
        let part = |start: usize| {
            self.budget.poll()?;
            let (mut sum, mut next) = (vec![0.0; self.constants], start);
            let (mut successors, mut spare) =
                (Successors::new(self.model, self.budget), VanishingResolver::new(self.model, self.budget));
            self.ctmc.states.try_markings(start..n.min(start + CHUNK), None, |marking, _| {
                let state = next;
                next += 1;
                if !(pull.matters)(state) {
                    return Ok(());
                }
                let reward = pull.reward.map(|(earning, units)| (earning, units[state]));
                let worth = Worth { arrival: &|to| (pull.rate)(state, to), reward };
                for (item, unit) in
                    reward.iter().flat_map(|(earning, unit)| earning.reward.rates.iter().map(move |item| (item, unit)))
                {
                    if item.value.names_a_constant() && item.condition.eval(marking) != 0.0 {
                        item.value.add_gradient(marking, *unit, &mut sum);
                    }
                }
                for &id in &timed {
                    let rate = rules.rule(id).intensity(marking).map_err(|fault| self.model.fault(fault))?;
                    if rate == 0.0 {
                        self.mark_closed(&[id], marking, &mut sum);
                        continue;
                    }
                    let settled = successors.after(id, marking)?;
                    let seed = self.payment(id, marking, rate, worth, &mut sum) + self.worth_of(settled, worth)?;
                    self.intensity(id).add_gradient(marking, seed, &mut sum);
                    self.through(settled, rate, worth, &mut spare, &mut sum)?;
                }
                Ok(())
            })?;
            Ok(sum)
        };
        let parts =
            Vec::from_iter((0..n).step_by(CHUNK)).into_par_iter().map(part).collect::<Result<Vec<_>, EngineError>>()?;
        Ok((0..self.constants).map(|constant| parts.iter().map(|part| part[constant]).sum()).collect())
    }
}
