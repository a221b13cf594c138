//! A period by uniformization from its start, on the states that have a probability worth following.
//!
//! After `k` steps the distribution is `xₖ`. With the Poisson weights `aₖ` and their integrals `bₖ`, the clock rings in
//! `Σ aₖ xₖ`, and `Σ bₖ xₖ` is the time in each state. Nothing is subtracted but in the diagonal.

use super::process::{Group, OUT, Period, Problem};
use crate::budget::{Budget, Interrupted};
use crate::numeric::rounding::{Allowance, TINY};
use crate::numeric::transient::{Span, Weights};

/// A probability is dropped this far below the cut, since many of them add up.
const DROPPED_SHARE: f64 = 1e-6;

/// A vector of positive numbers and zeros that knows where the former are.
struct Sparse {
    values: Vec<f64>,
    support: Vec<u32>,
}

impl Sparse {
    fn new(length: usize) -> Self {
        Self { values: vec![0.0; length], support: Vec::new() }
    }

    #[inline]
    fn add(&mut self, index: usize, amount: f64) {
        if self.values[index] == 0.0 && amount > 0.0 {
            self.support.push(index as u32);
        }
        self.values[index] += amount;
    }

    /// Leaves it zero, once all is read.
    fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        self.support.drain(..).map(|index| (index as usize, std::mem::take(&mut self.values[index as usize])))
    }
}

/// One thread's vectors, which are zero between periods.
pub struct Scratch([Sparse; 4]);

impl Scratch {
    pub const BYTES_PER_STATE: u64 = 48;

    pub fn new(states: usize) -> Self {
        Self(std::array::from_fn(|_| Sparse::new(states + 1)))
    }
}

/// What the periods of a group share. The delay is the unit of time.
pub struct Forward<'a> {
    problem: Problem<'a>,
    group: &'a Group,
    at_end: Weights,
    until_end: Weights,
    steps: usize,
    cut: f64,
}

impl<'a> Forward<'a> {
    pub fn new(problem: Problem<'a>, group: &'a Group, cut: f64) -> Self {
        let [at_end, until_end] =
            [Span::instant(1.0), Span::cumulative(1.0)].map(|span| Weights::new(group.mean, span));
        Self { problem, group, steps: at_end.steps(cut).max(until_end.steps(cut)), at_end, until_end, cut }
    }

    /// About the relative allowance of a period.
    pub fn rounding(group: &Group) -> f64 {
        2.2 * group.mean * group.allowance.step(1.0).relative
    }

    /// With the work that it took, or `None` if that would pass `limit`.
    pub fn period(
        &self,
        start: usize,
        Scratch([x, y, rung, time]): &mut Scratch,
        limit: f64,
        budget: &Budget,
    ) -> Result<Option<(Period, f64)>, Interrupted> {
        let (Problem { process, inner, earnings, most }, &Group { delay, mean, .. }) = (self.problem, self.group);
        let (tick, least) = (delay / mean, (self.cut * DROPPED_SHARE).max(TINY));
        let (mut dropped, mut work, mut polled, mut steps) = (0.0, 0, 0, 0);
        x.add(start, 1.0);
        while steps < self.steps && !x.support.is_empty() {
            let (at_end, until_end) = (self.at_end.at(steps), self.until_end.at(steps));
            for (state, mass) in x.drain() {
                if mass < least {
                    dropped += least;
                    continue;
                }
                rung.add(state, at_end * mass);
                time.add(state, until_end * mass);
                let mut exit = 0.0;
                for (next, rate) in process.keeps.row(state) {
                    exit += rate;
                    if inner[next] {
                        y.add(next, rate * tick * mass);
                    }
                }
                let exit = process.renews.row(state).fold(exit, |sum, (_, rate)| sum + rate);
                y.add(state, (1.0 - exit * tick) * mass);
                work += 8 + 3 * process.keeps.columns(state).len();
            }
            std::mem::swap(x, y);
            steps += 1;
            if work > polled + 100_000 {
                polled = work;
                if work as f64 > limit || budget.poll().is_err() {
                    [x, rung, time].into_iter().for_each(|vector| vector.drain().for_each(drop));
                    return budget.poll().map(|()| None);
                }
            }
        }
        let tail = if x.drain().count() == 0 { 0.0 } else { self.at_end.from(steps).max(self.until_end.from(steps)) };

        let (out, visited) = (process.states(), rung.support.len() + time.support.len());
        let (mut earned, mut terms) = (vec![0.0; earnings.len()], visited);
        let mut end = |(column, amount): (u32, f64), weight: f64| {
            y.add(if column == OUT { out } else { column as usize }, amount * weight);
            terms += 1;
        };
        for (state, share) in rung.drain() {
            self.problem.ringings(state).for_each(|entry| end(entry, share));
            earned.iter_mut().zip(earnings).for_each(|(sum, earning)| *sum += share * earning.firings[state]);
        }
        for (state, share) in time.drain() {
            self.problem.endings(state).for_each(|(column, rate)| end((column, rate * delay), share));
            earned.iter_mut().zip(earnings).for_each(|(sum, earning)| *sum += share * (earning.rates[state] * delay));
        }
        let mut next = Vec::from_iter(y.drain().map(|(to, share)| (if to == out { OUT } else { to as u32 }, share)));
        let small = next.extract_if(.., |entry| entry.1 < least).count();
        earned.iter_mut().zip(most).filter(|(sum, most)| **sum < least * **most).for_each(|(sum, _)| *sum = 0.0);

        // The rounding of the step's length acts as one of all rates. What underflows is far below `least`.
        let step = (self.group.allowance + Allowance::roundings(2)).step(1.0);
        let [taken, _] = step.uniformization(steps, mean, self.at_end.last());
        let weights = self.at_end.allowance.max(self.until_end.allowance);
        // An error in the delay is one in the rates, and in the time that is earned.
        let relative = (taken + weights + process.sum_of(steps + terms + 4) + process.allowance).relative;
        // Mass that is left out would have ended the period at no more than the rate of uniformization.
        let missing = (tail + dropped + least) * (1.0 + mean) + least * (small + 1) as f64;
        let missing = (2.0 * missing * (1.0 + Allowance::relative(2.0 * relative).excess())).min(1.0);
        Ok(Some((Period { next, earned, missing, relative }, (work + 8 * terms) as f64)))
    }
}
