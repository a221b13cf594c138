//! Transient values by uniformization.
//!
//! The value is a weighted sum over the steps of a discrete chain, and has no subtraction. Going backward, no later
//! value leaves the range of the current vector. That bounds the steps not taken, and lets a chain that has settled
//! end the sum early, with proof. So does the *envelope*: if `a x ≤ P x ≤ c x` in every state, then
//! `aʲ x ≤ Pʲ x ≤ cʲ x` for all `j`, and `a` and `c` meet once the chain has mixed, however slowly it drains.

use std::ops::Range;

use super::poisson::{MAX_STEPS, Span, Weights};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures};
use crate::numeric::matrix::{Block, Chain, Form, fold_pairs, larger, over_blocks, over_chunks, vector, vectorized};
use crate::numeric::method::Pace;
use crate::numeric::rounding::{Allowance, HEADROOM, TINY};

/// The tail is cheap to shorten, so the enclosure is made this much tighter than asked, for steadier last digits.
pub const MARGIN: f64 = 0.05;

/// Waiting for a chain to settle costs more, so that needs only this share.
const SETTLED_SHARE: f64 = 0.5;
/// The part of the precision that the envelope gives up, so that it can ignore states with hardly any value.
const SLACK_SHARE: f64 = 1e-3;

/// The steps before the first look at whether the chain has settled. Later looks are a sixteenth of the run apart.
const LOOK_EVERY: usize = 32;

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

/// Sets each `y` to `put(y, value)`, for the value of one step of length `tick`.
#[inline(always)]
pub fn advance(
    y: &mut [f64],
    [own, exit, inflow]: [&[f64]; 3],
    active: &[bool],
    tick: f64,
    put: impl Fn(f64, f64) -> f64,
) {
    let (own, exit, inflow, active) = (&own[..y.len()], &exit[..y.len()], &inflow[..y.len()], &active[..y.len()]);
    for (state, y) in y.iter_mut().enumerate() {
        // Arithmetic in place of a branch lets the loop vectorize.
        let tick = f64::from_bits(tick.to_bits() & u64::from(active[state]).wrapping_neg());
        *y = put(*y, (1.0 - exit[state] * tick) * own[state] + inflow[state] * tick);
    }
}

impl<'a> Uniformized<'a> {
    pub fn new(chain: Chain<'a>, active: &'a [bool]) -> Self {
        let fastest = vector::range_among(chain.exit, active).high;
        Self { chain, active, rate: if fastest > 0.0 { HEADROOM * fastest.max(TINY) } else { 0.0 } }
    }

    pub fn allowance(&self) -> Allowance {
        self.chain.allowance.step(self.rate)
    }

    /// `y = P x`
    pub fn step(&self, x: &[f64], y: &mut [f64]) {
        self.step_with(x, y, flushed);
    }

    /// The same for a vector that may be negative.
    pub fn step_signed(&self, x: &[f64], y: &mut [f64]) {
        self.step_with(x, y, |value| value);
    }

    fn step_with(&self, x: &[f64], y: &mut [f64], finish: impl Fn(f64) -> f64 + Sync) {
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
                || advance(y, [own, exit, inflow], active, tick, |_, new| finish(new)),
            );
        };
        over_blocks(self.chain.rates, y, work, |(), ()| ());
    }
}

/// For the last vector `x`: `ratio.low x - slack ≤ P x ≤ ratio.high x + slack`.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    ratio: Interval,
    slack: f64,
}

impl Envelope {
    /// `y` is the computed step from `x`. States that matter less than `slack` do not bind the ratio.
    fn new(x: &[f64], y: &[f64], slack: f64, step: Allowance) -> Self {
        let part = |rows: Range<usize>, []: [&mut [f64]; 0]| {
            let (x, y) = (&x[rows.clone()], &y[rows]);
            // A state without a value gives NaN or an infinity of the side that is ignored, unless it gains one.
            let most = |sign: f64| sign * fold_pairs(x, y, f64::NEG_INFINITY, |x, y| (sign * y - slack) / x, larger);
            vectorized(
                #[inline(always)]
                || Interval::new(most(-1.0), most(1.0)),
            )
        };
        let Interval { low, high } = over_chunks(x.len(), [], part, vector::hull);
        let (high, margin) = (high.max(0.0), 3.0 * step.excess() * (1.0 + high.max(0.0)));
        Self {
            ratio: Interval::new((low.min(high) - margin).max(0.0), high + margin),
            slack: 2.0 * (slack + step.absolute),
        }
    }
}

/// What is known of the steps that a run has not taken, and of the rounding in those that it has.
#[derive(Clone, Debug)]
pub struct Outlook {
    /// Holds the values after all further steps.
    pub rest: Interval,
    pub envelope: Option<Envelope>,
    /// The greatest value of any state.
    pub ceiling: f64,
    /// For each step, and for the values as a whole.
    pub each_step: Allowance,
    pub once: Allowance,
}

impl Outlook {
    /// A function from the weighted sum of `steps` values, and the last of them, to the enclosure.
    fn finish(&self, weights: &Weights, steps: usize) -> impl Fn(Interval, Interval) -> Interval {
        let (point, last) = (Interval::point, weights.last());
        let by_range = point(weights.from(steps)) * self.rest;
        let by_envelope = self.envelope.map(|Envelope { ratio, slack }| {
            let growth = if ratio.high > 1.0 { 2.0 * (last * (ratio.high - 1.0)).exp() } else { 2.0 };
            (weights.geometric(steps, ratio), Allowance::absolute(slack * last * growth * weights.total))
        });
        let common = (weights.allowance + Allowance::roundings(steps + 2)).scaled(self.ceiling);
        let [taken, ahead] = self
            .each_step
            .scaled(self.ceiling)
            .uniformization(steps, weights.mean, last)
            .map(|own| (own + self.once).scaled(weights.total) + common);
        let (total, rest, once) = (point(weights.total), self.rest, self.once);
        let (is_constant, is_certain) = (steps <= 1 && rest.is_point(), weights.is_certain());
        move |sum, latest| match by_envelope {
            _ if is_constant => once.around(rest * total),
            _ if is_certain && steps == 1 => once.around(latest * total),
            Some((factor, slack)) if factor.high.is_finite() => {
                let tail = slack.around(Interval::new(factor.low * latest.low, factor.high * latest.high));
                taken.around(sum) + ahead.around(tail).meet(ahead.around(by_range))
            }
            _ => taken.around(sum) + ahead.around(by_range),
        }
    }
}

/// The value after each step taken, from which any time that they cover can be read without another product.
#[derive(Clone, Debug)]
pub struct Series {
    pub rate: f64,
    pub values: Vec<Interval>,
    pub outlook: Outlook,
    /// If set, the values are the rates at which an instant value grows.
    pub is_derivative: bool,
    /// What the absorbing states of the focus add.
    pub resting: Interval,
}

impl Series {
    pub fn new(rate: f64, values: Vec<Interval>, outlook: Outlook) -> Self {
        Self { rate, values, outlook, is_derivative: false, resting: Interval::point(0.0) }
    }

    /// For a goal that is out of reach.
    pub fn zero() -> Self {
        let (each_step, once) = (Allowance::NONE, Allowance::NONE);
        Self::new(
            0.0,
            Vec::new(),
            Outlook { rest: Interval::point(0.0), envelope: None, ceiling: 0.0, each_step, once },
        )
    }

    pub fn enclose(&self, span: Span) -> Interval {
        let weights = Weights::new(self.rate, if self.is_derivative { Span::cumulative(span.time) } else { span });
        let count = if weights.is_certain() { self.values.len().min(1) } else { self.values.len() };
        let sum = |end: fn(&Interval) -> f64| {
            self.values.iter().enumerate().map(|(step, value)| weights.at(step) * end(value)).sum()
        };
        let (sum, latest) =
            (Interval::new(sum(|value| value.low), sum(|value| value.high)), self.values[..count].last());
        // The outlook holds only past the last of the values, and without a step the first is all that counts.
        let rest = if count < self.values.len() { self.values[0] } else { self.outlook.rest };
        Outlook { rest, ..self.outlook.clone() }.finish(&weights, count)(
            sum,
            latest.copied().unwrap_or(self.outlook.rest),
        ) + self.resting * Interval::point(span.unit())
    }

    pub fn bytes(&self) -> u64 {
        16 * self.values.capacity() as u64
    }
}

/// Takes one step of a discrete chain, from the first vector into the second.
pub type Step<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<(), Interrupted>;

/// A run of backward steps.
pub struct Backward<'a> {
    pub rate: f64,
    pub step: Step<'a>,
    /// The rounding and the cost of a step.
    pub allowance: Allowance,
    pub work: f64,
    pub span: Span,
    /// False if a step has errors beyond its allowance, which the envelope would multiply.
    pub has_envelope: bool,
}

/// What a run has found: a series for the focus, or else the value of every state.
pub enum Course {
    Series(Series),
    Each(Enclosures),
}

impl Backward<'_> {
    /// Starts from the values `x`. At the time limit the enclosure is as wide as the steps not taken make it.
    pub async fn run(
        self,
        mut x: Vec<f64>,
        accuracy: &Accuracy<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Course, Interrupted> {
        let (weights, rest, n) = (Weights::new(self.rate, self.span), vector::range(&x), x.len());
        let mut outlook =
            Outlook { rest, envelope: None, ceiling: rest.high, each_step: self.allowance, once: Allowance::NONE };
        let expected = weights.steps(accuracy.relative * MARGIN) as f64;
        let (mut y, mut values, mut sum) = (vec![0.0; n], Vec::new(), Interval::point(0.0));
        let mut sums = vec![0.0; if accuracy.focus.is_some() { 0 } else { n }];
        let (mut steps, mut next_look, mut size, mut gap, mut forecast) =
            (0, LOOK_EVERY, f64::INFINITY, f64::INFINITY, f64::INFINITY);
        let each = |outlook: &Outlook, steps, sums: &[f64], x: &[f64]| -> Enclosures {
            let finish = outlook.finish(&weights, steps);
            sums.iter().zip(x).map(|(&sum, &x)| finish(Interval::point(sum), Interval::point(x))).collect()
        };
        loop {
            let (weight, value) =
                (weights.at(steps), accuracy.focus.map(|focus| focus.enclose(|state| Interval::point(x[state]))));
            if let Some(value) = value {
                values.push(value);
                sum = Interval::new(sum.low + weight * value.low, sum.high + weight * value.high);
            } else if weight > 0.0 {
                vector::update(&mut sums, &x, |sum, x| sum + weight * x);
            }
            steps += 1;
            let (tail, Interval { low, high }) = (weights.from(steps), outlook.rest);
            if tail * (high - low) <= 2.0 * MARGIN * accuracy.aim(sum.low + tail * low) || steps >= MAX_STEPS {
                break;
            }
            if n > 4096 || steps.is_multiple_of(64) {
                let left = (expected - steps as f64).max(0.0) * self.work;
                // A run that rounding will leave too wide goes on only if all else is far more costly.
                let [rounding, _] = self.allowance.uniformization(steps, weights.mean, weights.mean);
                let is_lost = rounding.relative > accuracy.relative.max(FINEST_PROOF);
                let claim = if is_lost { (20.0 * left).max(1e9) } else { left.min(2.0 * pace.hedged(forecast / 2.0)) };
                pace.spend(self.work * if n > 4096 { 1.0 } else { 64.0 }, claim).await;
                budget.report("uniformization", Some((steps as f64 / expected).min(0.99)));
                budget.admit("the values of all steps", 48 * values.len() as u64)?;
                match budget.poll() {
                    Err(Interrupted::Time) => break,
                    polled => polled?,
                }
            }
            (self.step)(&x, &mut y)?;
            if steps == next_look {
                let stride = LOOK_EVERY.max(steps / 16);
                (outlook.rest, next_look) = (outlook.rest.meet(vector::range(&x)), steps + stride);
                if self.has_envelope && expected > next_look as f64 {
                    size = size.min(value.map_or(accuracy.floor, |value| sum.low + tail * value.low));
                    let slack = SLACK_SHARE * accuracy.relative * size / (weights.total * weights.last());
                    let envelope = Envelope::new(&x, &y, slack.max(TINY), self.allowance.scaled(outlook.ceiling));
                    let settled = Outlook { envelope: Some(envelope), ..outlook.clone() };
                    let (excess, high) = match value {
                        Some(value) => {
                            let found = settled.finish(&weights, steps)(sum, value);
                            ((found.high - found.low) / 2.0 / accuracy.aim(found.low).max(TINY), found.high)
                        }
                        None => (accuracy.excess(&each(&settled, steps, &sums, &x)), size),
                    };
                    if excess <= SETTLED_SHARE {
                        outlook = settled;
                        break;
                    }
                    // The gap closes geometrically, and the part of it that rounding leaves does not.
                    let before = std::mem::replace(&mut gap, excess);
                    forecast = if excess < before {
                        stride as f64 * self.work * (excess / SETTLED_SHARE).ln() / (before / excess).ln()
                    } else {
                        f64::INFINITY
                    };
                    size = if excess.is_finite() && size > 0.0 { high } else { f64::INFINITY };
                }
            }
            std::mem::swap(&mut x, &mut y);
        }
        Ok(match accuracy.focus {
            Some(_) => Course::Series(Series::new(self.rate, values, outlook)),
            None => Course::Each(each(&outlook, steps, &sums, &x)),
        })
    }
}

/// No other method is tried for a precision finer than this, since rounding would stop it too.
pub const FINEST_PROOF: f64 = 2e-11;
