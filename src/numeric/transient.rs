//! Values at a time or summed up to it: chooses between uniformization, squaring and TR-BDF2.

use std::sync::Arc;

use super::uniformization::{Backward, Series, Span, Uniformized};
use super::{Accuracy, Bounds, Chain, Solved, Solver, squaring, trbdf2, vector};
use crate::budget::{Budget, Stop};
use crate::model::Interval;

/// The number of equal parts into which a curve cuts the span.
pub const CURVE_PARTS: usize = 64;

/// Up to this many steps, a chain does not count as stiff, however long they take.
pub(super) const MILD_STEPS: f64 = 2e5;
/// A stiff chain is still uniformized, for the proof, if that takes about this long at most.
const PATIENCE_SECONDS: f64 = 100.0;
/// Otherwise it gets about this long to settle.
const TRIAL_SECONDS: f64 = 3.0;

/// The expected value of the state at the end of the span, or its integral over the span.
#[derive(Clone, Copy)]
pub struct Transient<'a> {
    pub chain: Chain<'a>,
    /// The other states are absorbing.
    pub active: &'a [bool],
    pub span: Span,
}

/// The bounds, with one entry under a focus, and then also the course of that entry over time.
pub struct Course {
    pub bounds: Bounds,
    pub history: History,
}

pub enum History {
    Series(Arc<Series>),
    /// At `0..=CURVE_PARTS` parts of the span; empty without a focus.
    Sampled(Vec<Interval>),
}

impl Transient<'_> {
    /// The number of uniformization steps, roughly.
    pub fn steps(&self) -> f64 {
        Uniformized::new(self.chain, self.active).rate * self.span.time
    }

    /// The method that `solver` comes to.
    pub fn method(&self, solver: Solver, budget: &Budget) -> Solver {
        let steps = self.steps();
        let seconds = steps * self.chain.product_seconds();
        let active = vector::count(self.active);
        match solver {
            _ if steps == 0.0 => Solver::Uniformization,
            Solver::Uniformization | Solver::Squaring | Solver::TrBdf2 => solver,
            _ if seconds > 0.02
                && squaring::seconds(active, steps) < seconds.min(10.0 * PATIENCE_SECONDS)
                && squaring::bytes(active) <= budget.memory_left() =>
            {
                Solver::Squaring
            }
            _ if steps <= MILD_STEPS || seconds <= PATIENCE_SECONDS => Solver::Uniformization,
            _ => Solver::TrBdf2,
        }
    }

    /// `limit` may enclose a value that the focus is known to approach monotonically.
    pub fn solve(
        &self,
        values: Vec<f64>,
        limit: Option<Interval>,
        accuracy: &Accuracy,
        solver: Solver,
        budget: &Budget,
    ) -> Result<Solved<Course>, Stop> {
        match self.method(solver, budget) {
            Solver::Squaring => Ok(Solved::proved(squaring::solve(self, &values, accuracy, budget)?, Solver::Squaring)),
            Solver::TrBdf2 if solver == Solver::TrBdf2 => trbdf2::solve(self, &values, accuracy, budget),
            Solver::TrBdf2 => {
                let max_steps = (TRIAL_SECONDS / self.chain.product_seconds()).clamp(100.0, 1e7) as usize;
                let trial = self.uniformize(values.clone(), limit, accuracy, max_steps, budget)?;
                let whole = Accuracy { focus: accuracy.focus.map(|_| &[(0, 1.0)][..]), ..*accuracy };
                if whole.excess(&trial.value.bounds) <= 1.0 {
                    return Ok(trial);
                }
                trbdf2::solve(self, &values, accuracy, budget)
            }
            _ => self.uniformize(values, limit, accuracy, usize::MAX, budget),
        }
    }

    fn uniformize(
        &self,
        values: Vec<f64>,
        limit: Option<Interval>,
        accuracy: &Accuracy,
        max_steps: usize,
        budget: &Budget,
    ) -> Result<Solved<Course>, Stop> {
        budget.admit("uniformization", self.chain.vector_bytes(if accuracy.focus.is_some() { 2 } else { 5 }))?;
        let chain = Uniformized::new(self.chain, self.active);
        let step = &mut |x: &[f64], y: &mut [f64]| {
            chain.step(x, y);
            Ok(())
        };
        let run = Backward { rate: chain.rate, step, span: self.span, max_steps };
        let course = match accuracy.focus {
            Some(focus) => {
                let series = run.series(values, focus, accuracy.relative, limit, budget)?;
                Course {
                    bounds: [series.enclose(self.span)].into_iter().collect(),
                    history: History::Series(series.into()),
                }
            }
            None => Course { bounds: run.everywhere(values, accuracy, budget)?, history: History::Sampled(Vec::new()) },
        };
        Ok(Solved::proved(course, Solver::Uniformization))
    }

    /// The rate at which each active state gains value, from the absorbing states or, if cumulative, from `values`.
    /// A cumulative problem has no values on absorbing states that an active one leads to.
    pub(super) fn gain(&self, values: &[f64]) -> Vec<f64> {
        if self.span.cumulative {
            return vector::masked(values, self.active);
        }
        let (outside, mut gain) = (vector::masked(values, &vector::complement(self.active)), vec![0.0; values.len()]);
        super::multiply(self.chain.rates, super::Form::Product, &outside, &mut gain);
        vector::masked(&gain, self.active)
    }

    /// The value of an absorbing state after the share `part` of the span.
    pub(super) fn resting(&self, value: f64, part: f64) -> f64 {
        if self.span.cumulative { value * self.span.time * part } else { value }
    }
}
