//! Transient values by uniformization.
//!
//! The value is a weighted sum over the steps of a discrete chain, and has no subtraction. Going backward, no later
//! value leaves the range of the current vector. That bounds the steps not taken, and lets a chain that has settled
//! end the sum early, with proof.

use super::poisson::{Span, Weights};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosures, TINY, mean, widened};
use crate::numeric::matrix::{Block, Chain, Form, over_blocks, vector, vectorized};

/// The tail is cheap to shorten, so the enclosure is made this much tighter than asked, for steadier last digits.
pub const MARGIN: f64 = 0.05;

/// How often the range of the vector is looked at.
const RANGE_EVERY: usize = 32;

/// The discrete chain, in which the states outside `active` are absorbing.
#[derive(Clone, Copy)]
pub struct Uniformized<'a> {
    pub chain: Chain<'a>,
    pub active: &'a [bool],
    pub rate: f64,
}

#[inline(always)]
pub fn flushed(value: f64) -> f64 {
    if value < TINY { 0.0 } else { value }
}

impl<'a> Uniformized<'a> {
    pub fn new(chain: Chain<'a>, active: &'a [bool]) -> Self {
        // A little above the fastest exit, so that the discrete chain has no period.
        let fastest = vector::range_among(chain.exit, active).high;
        Self { chain, active, rate: if fastest > 0.0 { 1.02 * fastest.max(TINY) } else { 0.0 } }
    }

    /// `y = P x`
    pub fn step(&self, x: &[f64], y: &mut [f64]) {
        let tick = 1.0 / self.rate;
        let work = |mut block: Block, y: &mut [f64]| {
            let rows = block.rows.clone();
            let (own, exit, active) = (&x[rows.clone()], &self.chain.exit[rows.clone()], &self.active[rows]);
            if !active.contains(&true) {
                return y.copy_from_slice(own);
            }
            let inflow = &*block.apply(Form::Product, x);
            vectorized(
                #[inline(always)]
                || {
                    for ((((y, &own), &exit), &active), &inflow) in
                        y.iter_mut().zip(own).zip(exit).zip(active).zip(inflow)
                    {
                        // Arithmetic in place of a branch keeps the loads plain, so the processor fetches them ahead.
                        let tick = if active { tick } else { 0.0 };
                        *y = flushed((1.0 - exit * tick) * own + inflow * tick);
                    }
                },
            );
        };
        over_blocks(self.chain.rates, y, work, |(), ()| ());
    }
}

/// The value after each step taken, from which any time that they cover can be read without another product.
#[derive(Clone, Debug)]
pub struct Series {
    pub rate: f64,
    pub values: Vec<Interval>,
    /// Holds the values after all further steps.
    pub rest: Interval,
    /// The greatest value of any state.
    pub ceiling: f64,
}

/// Adds the tail, the rounding of `steps` steps and the flushed mass to a partial sum.
fn enclose(sum: Interval, weights: &Weights, steps: usize, rest: Interval, ceiling: f64) -> Interval {
    let tail = weights.from(steps);
    let value = Interval::new(sum.low + tail * rest.low, sum.high + tail * rest.high);
    if steps <= 1 && rest.is_point() {
        return Interval::point(rest.low * weights.total);
    } else if steps <= 1 && weights.is_certain() {
        return value;
    }
    let lost = (steps as f64 + 1e9) * TINY * ceiling.max(1.0) * weights.from(0).max(1.0);
    widened(value, (steps + weights.stored() / 64 + 16) as f64 * f64::EPSILON, lost)
}

impl Series {
    /// For a goal that is out of reach.
    pub const ZERO: Self = Self { rate: 0.0, values: Vec::new(), rest: Interval::point(0.0), ceiling: 0.0 };

    pub fn enclose(&self, span: Span) -> Interval {
        let weights = Weights::new(self.rate, span);
        let sum = |end: fn(&Interval) -> f64| {
            self.values.iter().enumerate().map(|(step, value)| weights.at(step) * end(value)).sum()
        };
        enclose(
            Interval::new(sum(|value| value.low), sum(|value| value.high)),
            &weights,
            self.values.len(),
            self.rest,
            self.ceiling,
        )
    }

    pub fn bytes(&self) -> u64 {
        16 * self.values.capacity() as u64
    }
}

fn pace(budget: &Budget, step: usize, expected: usize, states: usize) -> Result<(), Interrupted> {
    if states > 4096 || step.is_multiple_of(256) {
        budget.report("uniformization", Some((step as f64 / expected as f64).min(0.99)));
        budget.admit("the values of all steps", 48 * step as u64)?;
        budget.poll()?;
    }
    Ok(())
}

/// Takes one step of a discrete chain, from the first vector into the second.
pub type Step<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<(), Interrupted>;

/// A run of backward steps from the values `x`.
pub struct Backward<'a> {
    pub rate: f64,
    pub step: Step<'a>,
    pub span: Span,
    /// The run ends here even if the enclosure is still wide.
    pub max_steps: usize,
}

impl Backward<'_> {
    /// The mean over `focus` after each step. `limit` may hold a value that they are known to approach monotonically.
    pub fn series(
        self,
        mut x: Vec<f64>,
        focus: &Distribution,
        relative: f64,
        limit: Option<Interval>,
        budget: &Budget,
    ) -> Result<Series, Interrupted> {
        let (weights, mut rest) = (Weights::new(self.rate, self.span), vector::range(&x));
        let (ceiling, expected) = (rest.high, weights.steps(relative * MARGIN));
        let (mut y, mut values, mut sum) = (vec![0.0; x.len()], Vec::new(), 0.0);
        for step in 0..self.max_steps {
            let value = mean(focus, &x);
            let seen = (step % RANGE_EVERY == RANGE_EVERY - 1).then(|| vector::range(&x));
            for range in [seen, limit.map(|limit| vector::hull(limit, Interval::point(value)))].into_iter().flatten() {
                let (low, high) = (rest.low.max(range.low), rest.high.min(range.high));
                rest = Interval::new(low.min(high), high.max(low));
            }
            values.push(Interval::point(value));
            sum += weights.at(step) * value;
            let tail = weights.from(step + 1);
            if tail * (rest.high - rest.low) <= 2.0 * MARGIN * relative * (sum + tail * rest.low) {
                break;
            }
            pace(budget, step, expected, x.len())?;
            (self.step)(&x, &mut y)?;
            std::mem::swap(&mut x, &mut y);
        }
        Ok(Series { rate: self.rate, values, rest, ceiling })
    }

    /// The value of every state.
    pub fn everywhere(self, mut x: Vec<f64>, accuracy: &Accuracy, budget: &Budget) -> Result<Enclosures, Interrupted> {
        let (weights, mut rest) = (Weights::new(self.rate, self.span), vector::range(&x));
        let (ceiling, width) = (rest.high, 2.0 * MARGIN * accuracy.relative);
        let expected = weights.steps(width * accuracy.floor.min(1.0));
        let (mut sum, mut y, mut steps) = (vec![0.0; x.len()], vec![0.0; x.len()], 0);
        loop {
            let weight = weights.at(steps);
            if weight > 0.0 {
                vector::update(&mut sum, &x, |sum, x| sum + weight * x);
            }
            steps += 1;
            if steps % RANGE_EVERY == 0 {
                rest = vector::range(&x);
            }
            let tail = weights.from(steps);
            if tail * (rest.high - rest.low) <= width * accuracy.floor.max(tail * rest.low) || steps >= self.max_steps {
                return Ok(sum
                    .into_iter()
                    .map(|sum| enclose(Interval::point(sum), &weights, steps, rest, ceiling))
                    .collect());
            }
            pace(budget, steps, expected, x.len())?;
            (self.step)(&x, &mut y)?;
            std::mem::swap(&mut x, &mut y);
        }
    }
}
