//! Uniformization on vectors that lie on disk. No later step leaves the range of the current vector, which bounds the rest.

use super::paged::Paged;
use super::streams::Streams;
use crate::budget::Interrupted;
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution};
use crate::numeric::matrix::Form;
use crate::numeric::rounding::{Allowance, HEADROOM, TINY};
use crate::numeric::transient::{MAX_STEPS, Span, Weights, flushed};

/// The most vectors on disk, with the caller's and the operand.
pub const STEP_VECTORS: usize = 5;
/// The tail is cheap to shorten.
const TAIL_SHARE: f64 = 0.1;

/// A stretch of time, in which the states with a positive `exit` move.
pub struct Steps<'a, 'b> {
    streams: &'a mut Streams<'b>,
    exit: &'a Paged,
    rate: f64,
    weights: Weights,
}

/// What a run adds to its weighted sum of steps.
struct Outlook {
    /// What the steps not taken come to.
    rest: Interval,
    allowance: Allowance,
}

impl<'a, 'b> Steps<'a, 'b> {
    /// `fastest` is the greatest exit.
    pub fn new(streams: &'a mut Streams<'b>, exit: &'a Paged, fastest: f64, span: Span) -> Self {
        let rate = if fastest > 0.0 { HEADROOM * fastest.max(TINY) } else { 0.0 };
        Self { streams, exit, rate, weights: Weights::new(rate, span) }
    }

    /// Steps on from `values`. `take` gets each vector with its weight, and the least that later steps add. It says how
    /// much they may leave open.
    fn run(
        &mut self,
        values: &Paged,
        mut take: impl FnMut(&mut Streams, &Paged, f64, f64) -> Result<f64, Interrupted>,
    ) -> Result<Outlook, Interrupted> {
        let Self { streams, exit, rate, weights } = self;
        let (next, tick, mut range) = (&Paged::zeros(streams.states())?, 1.0 / *rate, streams.load(values)?.1);
        let (ceiling, expected) = (range.high, weights.steps(1e-7).max(1));
        for step in 0.. {
            let ahead = weights.from(step + 1);
            let rest = Interval::new(ahead * range.low, ahead * range.high);
            let open = take(streams, if step == 0 { values } else { next }, weights.at(step), rest.low)?;
            if rest.high - rest.low <= open || step >= MAX_STEPS || streams.budget.poll().is_err() {
                let own =
                    streams.allowance.step(*rate).scaled(ceiling).uniformization(step, weights.mean, weights.last());
                let common = (weights.allowance + Allowance::row(step + 2)).scaled(ceiling);
                return Ok(Outlook { rest, allowance: own[1].scaled(weights.total) + common });
            }
            streams.budget.report("uniformization on disk", Some((step as f64 / expected as f64).min(0.99)));
            streams.product([Form::Product], [exit], [next], |_, own, [inflow], [exit], [next]| {
                for (((next, &own), inflow), &exit) in next.iter_mut().zip(own).zip(inflow).zip(exit) {
                    *next = if exit > 0.0 { flushed((1.0 - exit * tick) * own + inflow * tick) } else { own };
                }
            })?;
            range = streams.load(next)?.1;
        }
        unreachable!("the steps are limited")
    }

    /// The expected value from `focus`.
    pub fn mean(mut self, values: &Paged, focus: &Distribution, accuracy: &Accuracy) -> Result<Interval, Interrupted> {
        let (mut sum, range) = (0.0, self.streams.load(values)?.1);
        if range.is_point() {
            return Ok(range * Interval::point(self.weights.total));
        } else if self.weights.is_certain() || self.exit.among(focus)?.values().all(|&exit| exit == 0.0) {
            let own = values.among(focus)?;
            return Ok(focus.enclose(|state| Interval::point(own[&state])) * Interval::point(self.weights.total));
        }
        let Outlook { rest, allowance } = self.run(values, |_, latest, weight, later| {
            sum += weight * latest.mean(focus)?;
            Ok(TAIL_SHARE * accuracy.aim(sum + later))
        })?;
        let start = focus.allowance.scaled(range.high).scaled(self.weights.total);
        Ok((allowance + start).around(Interval::new(sum + rest.low, sum + rest.high)))
    }

    /// Replaces `values` by the expected value from each state. Gives their allowance.
    pub fn everywhere(mut self, values: &Paged, accuracy: &Accuracy) -> Result<Allowance, Interrupted> {
        if self.weights.is_certain() {
            return Ok(Allowance::NONE);
        }
        let mut kept = 0.0;
        let Outlook { rest, allowance } = self.run(values, |streams, _, weight, _| {
            streams.update([values], [values], |_, latest, [old], [sum]| {
                sum.iter_mut()
                    .zip(old)
                    .zip(latest)
                    .for_each(|((sum, old), latest)| *sum = kept * old + weight * *latest);
            })?;
            kept = 1.0;
            Ok(TAIL_SHARE * accuracy.relative * accuracy.floor)
        })?;
        self.streams.update([values], [values], |_, _, [old], [sum]| {
            sum.iter_mut().zip(old).for_each(|(sum, old)| *sum = old + rest.low);
        })?;
        Ok(allowance + Allowance::absolute((rest.high - rest.low).next_up()))
    }
}
