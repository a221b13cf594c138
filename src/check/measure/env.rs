//! What a routine on the chain works with.

use std::sync::Arc;

use super::reward_rate::RewardRate;
use crate::budget::{Budget, Reservation};
use crate::check::Options;
use crate::check::cache::{Bsccs, Cache, Ctmc};
use crate::model::{Expr, Reward, Tokens};
use crate::numeric::longrun::Asked;
use crate::numeric::matrix::Chain;
use crate::numeric::rounding::{Allowance, Worst};
use crate::space::common::{Direction, EngineError, Model};

/// The sets and values that describe a problem take about this much for each state.
const PROBLEM_BYTES: u64 = 12;
/// Solutions to start from may take this part of the memory.
const GUESS_SHARE: u64 = 16;

#[derive(Clone, Copy)]
pub struct Env<'a> {
    pub model: &'a Model,
    pub ctmc: &'a Ctmc,
    pub cache: &'a Cache,
    pub options: &'a Options,
    /// For all of the property, state spaces included.
    pub limits: &'a Budget,
    /// What to allow for each rate beyond the chain's own rounding.
    pub blur: Allowance,
}

impl<'a> Env<'a> {
    /// What is left beside the state spaces and a few sets.
    pub fn budget(&self) -> Budget {
        self.limits.holding(self.cache.bytes())
    }

    /// [`Env::budget`], less what describes a problem on the chain.
    pub fn solving(&self) -> Budget {
        self.budget().holding(PROBLEM_BYTES * self.ctmc.len() as u64)
    }

    /// Room for `count` vectors beside the one that describes a problem.
    pub fn vectors(&self, what: &str, count: usize) -> Result<Reservation, EngineError> {
        Ok(self.solving().reserve(what, (8 * count * self.ctmc.len()) as u64)?)
    }

    pub fn chain(&self, direction: Direction) -> Result<Chain<'a>, EngineError> {
        self.ctmc
            .chain(direction, &self.budget())
            .map(|chain| Chain { allowance: chain.allowance + self.blur, ..chain })
    }

    /// The linear solver that is asked for, with what it needs to solve on `chain`.
    pub fn asked(&self, chain: Chain) -> Result<Asked<'a>, EngineError> {
        let solver = self.options.solver.linear();
        // Any other chain is the stored copy of a small component.
        let needs_columns = solver.is_some_and(|solver| solver.reads_columns())
            && std::ptr::eq(chain.exit, self.chain(Direction::Backward)?.exit);
        let transposed = if needs_columns { Some(self.chain(Direction::Forward)?.rates) } else { None };
        Ok(Asked { solver, transposed })
    }

    /// `goal`, and the states that reach it without leaving `through`.
    pub fn reaching(&self, goal: &[bool], through: &[bool]) -> Result<Vec<bool>, EngineError> {
        self.ctmc.reaching(goal, through, &self.budget())
    }

    pub fn bsccs(&self) -> Result<&'a Bsccs, EngineError> {
        if let Some(known) = self.ctmc.bsccs.get() {
            return Ok(known);
        }
        let found = Bsccs::find(&*self.ctmc.states, self.chain(Direction::Backward)?, &self.budget())?;
        Ok(self.ctmc.bsccs.get_or_init(|| found))
    }

    /// Where a condition on the tokens holds.
    pub fn satisfying(&self, condition: &Expr) -> Result<Vec<bool>, EngineError> {
        let (model, reads, condition) = (self.model, condition.places(), &condition.folded());
        self.ctmc.states.tabulate(Some(&reads), || |marking: &[Tokens]| model.holds(condition, marking), &self.budget())
    }

    /// What each state gains, what it loses if any does, and the allowance of both.
    pub fn rates_of(&self, earning: RewardRate) -> Result<(Vec<Vec<f64>>, Allowance), EngineError> {
        let (budget, worst, states) = (&self.budget(), &Worst::default(), &self.ctmc.states);
        let sides =
            earning.sides(worst, budget, |worker| states.tabulate(earning.reads().as_deref(), worker, budget))?;
        let allowance = if worst.get() == Allowance::NONE { Allowance::NONE } else { worst.get() + self.blur };
        Ok((sides, allowance))
    }

    /// The rates of a reward that is to be bounded.
    pub fn bounded_rates(&self, reward: &Reward) -> Result<Vec<f64>, EngineError> {
        let (name, earning) = (&reward.name, RewardRate { model: self.model, reward, impulses: true });
        if !reward.impulses.is_empty() || earning.pays_immediates() {
            return Err(EngineError::Unsupported(format!(
                "reward {name} has impulses that only simulation can bound here"
            )));
        }
        let budget = self.budget();
        let rates = self.ctmc.states.tabulate(earning.reads().as_deref(), || earning.rate(&budget), &budget)?;
        let Some(state) = rates.iter().position(|&rate| rate < 0.0) else { return Ok(rates) };
        let mut marking = String::new();
        self.ctmc
            .states
            .markings(state..state + 1, None, &mut |tokens, _| marking = self.model.net.show_marking(tokens));
        Err(EngineError::Invalid(format!(
            "reward {name} is negative ({}) in the marking ({marking}), so it cannot be bounded",
            rates[state]
        )))
    }

    /// Keeps a solution to start from, when the same system comes again with other rates.
    pub fn remember(&self, key: u128, solution: Arc<Vec<f64>>) -> Arc<Vec<f64>> {
        if solution.iter().all(|value| value.is_finite()) {
            self.cache.keep_guess(key, solution.clone(), self.limits.memory_left() / GUESS_SHARE);
        }
        solution
    }
}
