//! Transient values by uniformization.
//!
//! The value is a weighted sum over the steps of a discrete chain, and has no subtraction. The steps not taken are
//! bounded: going backward, no later value leaves the range of the current vector; going forward, only the mass that
//! is not yet absorbed can still change anything. So a chain that has settled ends the sum early, with proof.

use super::bounds::TINY;
use super::poisson::Weights;
use super::vector::{self, fold_pairs, vectorized};
use super::{Accuracy, Bounds, Chain, Distribution, Form, mean, over_blocks, widened};
use crate::budget::{Budget, Stop};
use crate::model::Interval;

/// The tail is cheap to shorten, so the enclosure is made this much tighter than asked, for steadier last digits.
const MARGIN: f64 = 0.05;

/// How often the range of the vector is looked at.
const RANGE_EVERY: usize = 32;

/// A stretch of time, and whether the value is taken at its end or summed over it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub time: f64,
    pub cumulative: bool,
}

impl Span {
    pub(super) fn weights(self, rate: f64) -> Weights {
        Weights::new(rate, self.time, self.cumulative)
    }
}

/// The discrete chain, in which the states outside `active` are absorbing.
#[derive(Clone, Copy)]
pub struct Uniformized<'a> {
    pub chain: Chain<'a>,
    pub active: &'a [bool],
    pub rate: f64,
}

#[inline(always)]
fn flushed(value: f64) -> f64 {
    if value < TINY { 0.0 } else { value }
}

impl<'a> Uniformized<'a> {
    pub fn new(chain: Chain<'a>, active: &'a [bool]) -> Self {
        // A little above the fastest exit, so that the discrete chain has no period.
        Self { chain, active, rate: 1.02 * vector::range_among(chain.exit, active).high.max(0.0) }
    }

    /// `y = P x`
    pub fn step(&self, x: &[f64], y: &mut [f64]) {
        let tick = 1.0 / self.rate;
        let work = |mut block: super::operator::Block, y: &mut [f64]| {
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

    /// `y = x P` over a transposed chain. `x` must be zero on the absorbing states, and `y` is left so; `observe` sees
    /// each block of `y` before that, with its rows.
    pub fn push<T: Send>(
        &self,
        x: &[f64],
        y: &mut [f64],
        observe: impl Fn(std::ops::Range<usize>, &[f64], &[f64]) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> T {
        let tick = 1.0 / self.rate;
        let work = |mut block: super::operator::Block, y: &mut [f64]| {
            let rows = block.rows.clone();
            let (own, exit, active) = (&x[rows.clone()], &self.chain.exit[rows.clone()], &self.active[rows.clone()]);
            let absorbed = block.apply(Form::Product, x);
            vectorized(
                #[inline(always)]
                || {
                    let states = y.iter_mut().zip(own).zip(exit).zip(active).zip(absorbed.iter_mut());
                    for ((((y, &own), &exit), &active), inflow) in states {
                        let mass = flushed((1.0 - exit * tick) * own + *inflow * tick);
                        (*y, *inflow) = if active { (mass, 0.0) } else { (0.0, mass) };
                    }
                },
            );
            observe(rows, y, if active.contains(&false) { absorbed } else { &[] })
        };
        over_blocks(self.chain.rates, y, work, merge)
    }
}

/// The value after each step taken, from which any time that they cover can be read without another product.
#[derive(Clone, Debug)]
pub struct Series {
    rate: f64,
    values: Vec<f64>,
    /// Holds the values after all further steps.
    rest: Interval,
    /// The greatest value of any state.
    ceiling: f64,
}

/// Adds the tail, the rounding of `steps` steps and the flushed mass to a partial sum.
fn enclose(sum: f64, weights: &Weights, steps: usize, rest: Interval, ceiling: f64) -> Interval {
    let tail = weights.from(steps);
    let value = Interval::new(sum + tail * rest.low, sum + tail * rest.high);
    if steps <= 1 && value.is_point() {
        return value;
    }
    let lost = (steps as f64 + 1e9) * TINY * ceiling.max(1.0) * weights.from(0);
    widened(value, (steps + 16) as f64 * f64::EPSILON, lost)
}

impl Series {
    pub fn enclose(&self, span: Span) -> Interval {
        let weights = span.weights(self.rate);
        let sum = self.values.iter().enumerate().map(|(step, value)| weights.at(step) * value).sum();
        enclose(sum, &weights, self.values.len(), self.rest, self.ceiling)
    }

    pub fn bytes(&self) -> u64 {
        8 * self.values.capacity() as u64
    }
}

/// A series while it grows towards a span.
struct Growing {
    series: Series,
    weights: Weights,
    sum: f64,
}

impl Growing {
    fn new(rate: f64, span: Span, rest: Interval) -> Self {
        Self {
            series: Series { rate, values: Vec::new(), rest, ceiling: rest.high },
            weights: span.weights(rate),
            sum: 0.0,
        }
    }

    /// Takes the next value, and tells whether that is enough.
    fn push(&mut self, value: f64, relative: f64) -> bool {
        let Series { values, rest, .. } = &mut self.series;
        self.sum += self.weights.at(values.len()) * value;
        values.push(value);
        let tail = self.weights.from(values.len());
        tail * (rest.high - rest.low) <= 2.0 * MARGIN * relative * (self.sum + tail * rest.low)
    }
}

fn pace(budget: &Budget, step: usize, expected: usize, states: usize) -> Result<(), Stop> {
    if states > 4096 || step % 256 == 0 {
        budget.report("uniformization", Some((step as f64 / expected as f64).min(0.99)));
        budget.admit("the values of all steps", 16 * step as u64)?;
        budget.poll()?;
    }
    Ok(())
}

/// Takes one step of a discrete chain, from the first vector into the second.
pub(super) type Step<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<(), Stop>;

/// A run of backward steps from the values `x`.
pub(super) struct Backward<'a> {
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
    ) -> Result<Series, Stop> {
        let mut growing = Growing::new(self.rate, self.span, vector::range(&x));
        let (expected, mut y) = (growing.weights.steps(relative * MARGIN), vec![0.0; x.len()]);
        for step in 0..self.max_steps {
            let (value, rest) = (mean(focus, &x), &mut growing.series.rest);
            let mut narrow =
                |range: Interval| *rest = Interval::new(rest.low.max(range.low), rest.high.min(range.high));
            if step % RANGE_EVERY == RANGE_EVERY - 1 {
                narrow(vector::range(&x));
            }
            if let Some(limit) = limit {
                narrow(vector::hull(limit, Interval::point(value)));
            }
            *rest = Interval::new(rest.low.min(rest.high), rest.high.max(rest.low));
            if growing.push(value, relative) {
                break;
            }
            pace(budget, step, expected, x.len())?;
            (self.step)(&x, &mut y)?;
            std::mem::swap(&mut x, &mut y);
        }
        Ok(growing.series)
    }

    /// The value of every state.
    pub fn everywhere(self, mut x: Vec<f64>, accuracy: &Accuracy, budget: &Budget) -> Result<Bounds, Stop> {
        let (weights, mut rest) = (self.span.weights(self.rate), vector::range(&x));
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
                return Ok(sum.into_iter().map(|sum| enclose(sum, &weights, steps, rest, ceiling)).collect());
            }
            pace(budget, steps, expected, x.len())?;
            (self.step)(&x, &mut y)?;
            std::mem::swap(&mut x, &mut y);
        }
    }
}

/// A value for each state. A set stands for 1 on its members, in an eighth of the memory.
#[derive(Clone, Debug)]
pub enum Values {
    Set(Vec<bool>),
    Real(Vec<f64>),
}

impl Values {
    pub fn to_vec(&self) -> Vec<f64> {
        match self {
            Self::Set(mask) => vector::indicator(mask),
            Self::Real(values) => values.clone(),
        }
    }

    pub fn support(&self) -> Vec<bool> {
        match self {
            Self::Set(mask) => mask.clone(),
            Self::Real(values) => vector::positive(values),
        }
    }

    fn range(&self) -> Interval {
        match self {
            Self::Set(mask) => Interval::new(f64::from(!mask.contains(&false)), f64::from(mask.contains(&true))),
            Self::Real(values) => vector::range(values),
        }
    }

    /// The inner product of `mass` with the values from state `first` on.
    fn weigh(&self, first: usize, mass: &[f64]) -> f64 {
        match self {
            Self::Set(mask) => vectorized(
                #[inline(always)]
                || fold_pairs(mass, &mask[first..], 0.0, |mass, member| if member { mass } else { 0.0 }, |a, b| a + b),
            ),
            Self::Real(values) => vector::dot(mass, &values[first..]),
        }
    }
}

/// One forward pass that serves several questions about the same chain, which must be transposed.
pub fn forward(
    chain: Uniformized,
    initial: &Distribution,
    questions: &[(&Values, Span)],
    relative: f64,
    budget: &Budget,
) -> Result<Vec<Series>, Stop> {
    let n = chain.chain.states();
    budget.admit("uniformization", chain.chain.vector_bytes(2))?;
    let ranges: Vec<_> = questions.iter().map(|(values, _)| values.range()).collect();
    let mut all: Vec<_> =
        questions.iter().zip(&ranges).map(|(q, &range)| Growing::new(chain.rate, q.1, range)).collect();
    let expected = all.iter().map(|growing| growing.weights.steps(relative * MARGIN)).max().unwrap_or(0);
    // For each question the value of the moving mass and of the newly absorbed mass, then the moving mass itself.
    let observe = |open: &[usize], first: usize, moving: &[f64], absorbed: &[f64]| {
        let weigh = |&index: &usize| [moving, absorbed].map(|mass| questions[index].0.weigh(first, mass));
        let mass = fold_pairs(moving, moving, 0.0, |mass, _| mass, |a, b| a + b);
        open.iter().map(weigh).chain([[mass, 0.0]]).collect::<Vec<_>>()
    };
    let (mut x, mut y, mut open) = (vec![0.0; n], vec![0.0; n], Vec::from_iter(0..questions.len()));
    for &(state, mass) in initial {
        (if chain.active[state] { &mut x } else { &mut y })[state] += mass;
    }
    let (mut seen, mut absorbed) = (observe(&open, 0, &x, &y), vec![0.0; questions.len()]);
    for step in 0.. {
        let (moving, mut seen_by) = (seen[open.len()][0], seen.iter());
        open.retain(|&index| {
            let [current, new] = seen_by.next().copied().unwrap_or_default();
            absorbed[index] += new;
            let (settled, range) = (absorbed[index], ranges[index]);
            all[index].series.rest = Interval::new(settled + moving * range.low, settled + moving * range.high);
            !all[index].push(settled + current, relative)
        });
        if open.is_empty() {
            break;
        }
        pace(budget, step, expected, n)?;
        let add =
            |a: Vec<[f64; 2]>, b: Vec<[f64; 2]>| a.iter().zip(b).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect();
        seen = chain.push(&x, &mut y, |rows, moving, absorbed| observe(&open, rows.start, moving, absorbed), add);
        std::mem::swap(&mut x, &mut y);
    }
    Ok(all.into_iter().map(|growing| growing.series).collect())
}
