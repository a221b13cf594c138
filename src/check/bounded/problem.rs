//! An until with its two intervals, on sets of states.

use crate::check::outcome::Computed;
use crate::model::{Expr, Interval, Window};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::reward::{Between, Cut, Snap};
use crate::space::common::EngineError;

pub const ALWAYS: Interval = Interval::new(0.0, f64::INFINITY);

/// `allowed U[time][earned] goal`, or if `negated`, its complement.
pub struct Bounded<'a> {
    pub name: &'a str,
    pub rates: Vec<f64>,
    pub allowed: Vec<bool>,
    pub goal: Vec<bool>,
    pub time: Interval,
    pub earned: Interval,
    pub negated: bool,
    pub snap: Snap,
}

pub fn window(time: Interval) -> Window {
    Window { low: Expr::Number(time.low), high: Expr::Number(time.high) }
}

fn complement(value: Interval) -> Interval {
    (Interval::point(1.0) - value).meet(Interval::UNIT)
}

impl Bounded<'_> {
    pub fn is_from_the_start(&self) -> bool {
        self.time.low == 0.0 && self.earned.low == 0.0
    }

    /// Whether the reward counts at one instant: that of the first goal, or a given one.
    pub fn has_one_instant(&self) -> bool {
        self.is_from_the_start() || self.time.is_point()
    }

    /// The methods take differences of amounts, which must be numbers.
    pub fn refuse_overflow(&self) -> Result<(), EngineError> {
        let fits = self.time.high.is_infinite()
            || vector::range_among(&self.rates, &self.allowed).high * self.time.high < f64::MAX / 4.0;
        let message = format!("reward {} times the time is more than a number can hold; scale it down", self.name);
        if fits { Ok(()) } else { Err(EngineError::Invalid(message)) }
    }

    pub fn has_rates(&self) -> bool {
        self.rates.iter().any(|&rate| rate > 0.0)
    }

    /// Lets `solve` see only the states from which the goal is `possible`, and puts in the values that the graph knows.
    pub fn within_reach(
        mut self,
        possible: &[bool],
        accuracy: &Accuracy,
        solve: impl FnOnce(&Self) -> Computed<Enclosed>,
    ) -> Computed<Enclosed> {
        self.allowed = vector::both(&self.allowed, possible);
        self.refuse_overflow()?;
        let known = |state: usize| match possible[state] {
            false => Some(f64::from(self.negated)),
            true => (self.is_from_the_start() && self.goal[state]).then_some(f64::from(!self.negated)),
        };
        Ok(solve(&self)?.refine(|all| all.with_known(accuracy.focus, known)))
    }

    /// The reward from its lower bound up to `amount`.
    pub fn up_to(&self, amount: f64) -> Between {
        let from = (self.earned.low > 0.0).then_some(Cut { amount: self.earned.low, inclusive: false });
        Between { from, to: amount.is_finite().then_some(Cut { amount, inclusive: true }) }
    }

    /// The states that move and those that count at the end, if a path stops at its first goal, and else for one instant.
    pub fn stopping(&self, at_the_goal: bool) -> [Vec<bool>; 2] {
        match at_the_goal {
            true => [vector::without(&self.allowed, &self.goal), self.goal.clone()],
            false => [self.allowed.clone(), vector::both(&self.allowed, &self.goal)],
        }
    }

    /// The rates, with `spare` for the states that do not move.
    pub fn rates_within(&self, active: &[bool], spare: f64) -> Vec<f64> {
        self.rates.iter().zip(active).map(|(&rate, &active)| if active { rate } else { spare }).collect()
    }

    /// From the probability of the until, that of the formula.
    pub fn signed(&self, reached: Enclosed) -> Enclosed {
        if self.negated { reached.map(complement) } else { reached }
    }

    /// Drops the bounds that cannot bind. Returns false if the bounds cannot be met.
    /// `possible` holds the states from which the goal is within reach.
    pub fn simplify(&mut self, possible: &[bool]) -> bool {
        let mut on_the_way = vector::both(&self.allowed, possible);
        if self.is_from_the_start() {
            on_the_way = vector::without(&on_the_way, &self.goal);
        }
        let Interval { low: slowest, high: fastest } = vector::range_among(&self.rates, &on_the_way);
        let (slowest, fastest) = if slowest <= fastest { (slowest, fastest) } else { (0.0, 0.0) };
        let (time, earned) = (&mut self.time, &mut self.earned);

        let excess = |rate, time, amount| self.snap.excess(rate, time, amount);
        let divides = |amount: f64| amount == 0.0 || amount.is_infinite() || (amount / fastest).is_normal();
        if excess(fastest, time.high, earned.low) < 0.0 || excess(slowest, time.low, earned.high) > 0.0 {
            return false;
        }
        if excess(fastest, time.high, earned.high) <= 0.0 {
            earned.high = f64::INFINITY;
        }
        if excess(slowest, time.low, earned.low) >= 0.0 {
            earned.low = 0.0;
        }
        if earned.high == 0.0 {
            self.allowed = vector::without(&self.allowed, &vector::positive(&self.rates));
            *earned = ALWAYS;
        } else if slowest == fastest && fastest > 0.0 && [earned.low, earned.high].into_iter().all(divides) {
            let when = |amount: f64| {
                let tied = [time.low, time.high].into_iter().find(|&end| excess(fastest, end, amount) == 0.0);
                tied.unwrap_or(amount / fastest)
            };
            let low = time.low.max(when(earned.low));
            (*time, *earned) = (Interval::new(low, time.high.min(when(earned.high)).max(low)), ALWAYS);
        } else if time.low == 0.0 && earned.high.is_finite() && excess(slowest, time.high, earned.high) >= 0.0 {
            time.high = f64::INFINITY;
        }
        true
    }
}
