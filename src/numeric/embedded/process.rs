//! The moves of a chain with fixed delays, what it earns, and what one period comes to.

use std::ops::RangeInclusive;

use crate::numeric::matrix::{Csr, Operator};
use crate::numeric::rounding::Allowance;

/// Holds every rate, probability, delay and reward that is not zero, so that the product of two is a normal number.
pub const RANGE: RangeInclusive<f64> = 1e-140..=1e140;

#[derive(Default)]
pub struct Process {
    /// The rates of the moves to another state that let the clock run on.
    pub keeps: Csr,
    /// The rates of the moves that end the period. One may lead back to its own state.
    pub renews: Csr,
    /// Where the ringing of the clock leads, with what probability.
    pub fires: Csr,
    /// The clock that runs in each state.
    pub clocks: Vec<Option<usize>>,
    /// Set where a period can start: the delay, or 0 without a clock.
    pub delays: Vec<Option<f64>>,
    /// For each of these numbers. It has no absolute part.
    pub allowance: Allowance,
}

/// A reward that is not negative.
#[derive(Clone)]
pub struct Earning {
    /// For each unit of time in a state.
    pub rates: Vec<f64>,
    /// When the clock rings there.
    pub firings: Vec<f64>,
    /// It has no absolute part.
    pub allowance: Allowance,
}

impl Earning {
    pub fn of_rates(rates: Vec<f64>) -> Self {
        Self { firings: vec![0.0; rates.len()], rates, allowance: Allowance::NONE }
    }

    pub fn pays(&self, state: usize) -> bool {
        self.rates[state] > 0.0 || self.firings[state] > 0.0
    }
}

impl Process {
    pub fn states(&self) -> usize {
        self.clocks.len()
    }

    pub fn bytes(&self) -> u64 {
        self.keeps.bytes() + self.renews.bytes() + self.fires.bytes() + 32 * self.states() as u64
    }

    /// The moves that do not wait for the clock.
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        self.keeps.row(state).chain(self.renews.row(state))
    }

    /// For a sum of so many entries, each times a number.
    pub fn sum_of(&self, terms: usize) -> Allowance {
        self.allowance + Allowance::roundings(terms + 3)
    }

    /// The most entries that one state has.
    pub fn longest(&self) -> usize {
        let length = |state| [&self.keeps, &self.renews, &self.fires].map(|matrix| matrix.columns(state).len());
        (0..self.states()).map(|state| length(state).iter().sum()).max().unwrap_or(0)
    }

    /// Pays `values` on entering each state.
    pub fn entering(&self, values: &[f64]) -> Earning {
        let all = || 0..self.states();
        Earning {
            rates: all().map(|state| self.keeps.inflow(state, values) + self.renews.inflow(state, values)).collect(),
            firings: all().map(|state| self.fires.inflow(state, values)).collect(),
            allowance: self.sum_of(self.longest()),
        }
    }
}

/// The process until it leaves the `inner` states.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub process: &'a Process,
    pub inner: &'a [bool],
    pub earnings: &'a [Earning],
    /// For each earning, at least 1 and at least what any period with a clock earns.
    pub most: &'a [f64],
}

/// Stands for all states that are not inner.
pub const OUT: u32 = u32::MAX;

impl Problem<'_> {
    pub fn column(&self, state: usize) -> u32 {
        if self.inner[state] { state as u32 } else { OUT }
    }

    /// The rates at which a period ends in `state` before the clock rings, by their columns.
    pub fn endings(&self, state: usize) -> impl Iterator<Item = (u32, f64)> {
        let leaving = self.process.keeps.row(state).filter(|&(next, _)| !self.inner[next]);
        leaving.chain(self.process.renews.row(state)).map(|(next, rate)| (self.column(next), rate))
    }

    /// The probabilities with which the clock's ringing ends it.
    pub fn ringings(&self, state: usize) -> impl Iterator<Item = (u32, f64)> {
        self.process.fires.row(state).map(|(next, share)| (self.column(next), share))
    }
}

/// The periods that have the same clock and the same delay.
pub struct Group {
    pub starts: Vec<usize>,
    pub delay: f64,
    /// Those that the periods can pass through, ascending.
    pub states: Vec<usize>,
    /// The rate of uniformization times the delay.
    pub mean: f64,
    /// For a row or a column of the moves among `states`.
    pub allowance: Allowance,
}

/// One period, from one start. Without a clock the numbers are rates, which differ from these by a common factor.
///
/// Each true number is the given one times a factor within `e^±relative`, plus a rest that is not negative. The rests
/// of `next` add up to at most `missing`, and that of an earning is at most `missing` times [`Problem::most`].
#[derive(Clone, Default)]
pub struct Period {
    /// Where the next period starts, with what probability.
    pub next: Vec<(u32, f64)>,
    /// The mean of each earning.
    pub earned: Vec<f64>,
    pub missing: f64,
    pub relative: f64,
}
