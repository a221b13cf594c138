//! Transient values in about the square root of the steps of uniformization, where the fast moves go back and forth.
//!
//! For the uniformized matrix `P`, the vectors `F₀ = x` and `pₖ Fₖ₊₁ + qₖ Fₖ₋₁ = P Fₖ` are scaled Chebyshev polynomials
//! of `P` times `x`. Read `pₖ` and `qₖ` as a random walk on `k` that steps at the chain's rate `λ`. Then `Σ aₖ(t) Fₖ`,
//! with the walk's distribution `a(t)`, solves `y' = Q y`. The walk has the drift `γ`, so it gets about as far as
//! `γ λ t + 7 √(λ t)`. The vectors stay moderate if the spectrum of `P` lies in the ellipse with the half-axes 1 and `γ`.
//! That need not be known: the bound uses the vectors as they come, and a run that grows starts again with more drift.

use super::poisson::Span;
use super::problem::{CURVE_PARTS, History, Transient, TransientSolution};
use super::uniformization::{Uniformized, advance};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::{Block, Form, fold_pairs, larger, over_blocks, vector, vectorized};
use crate::numeric::method::Pace;
use crate::numeric::rounding::{Allowance, TINY, UNIT};

/// With fewer steps of uniformization there is nothing to gain. The argument for the rounding needs this many too.
pub const LEAST_STEPS: f64 = 400.0;
/// The weights of a longer walk are not stored.
const LONGEST: f64 = 4e6;
/// How far past its mean the walk is followed: typically, and at most. In standard deviations.
const USUAL_REACH: f64 = 6.5;
const REACH: f64 = 10.0;
/// A run is given up when a vector exceeds the values by this factor.
const GROWTH: f64 = 1e3;
/// With more drift the gain is too small. A run that was asked for goes on to the drift 1, which is uniformization.
const MOST_DRIFT: f64 = 0.4;
/// The part of the precision for the walks that go past the last vector.
const TAIL_SHARE: f64 = 0.1;

/// The walk with `q / p` near `back`.
struct Walk {
    back: f64,
    /// `[pₖ, qₖ]`
    moves: Vec<[Interval; 2]>,
}

impl Walk {
    fn new(drift: f64, mean: f64) -> Self {
        let (back, one) = ((1.0 - drift) / (1.0 + drift), Interval::point(1.0));
        let power = |k: usize| {
            one + (Allowance::roundings(8) + Allowance::absolute(TINY))
                .around(Interval::point(libm::pow(back, k as f64)))
        };
        let moves = |k: usize| {
            let whole = (one + Interval::point(back)) * power(k);
            [power(k + 1) / whole, Interval::point(back) * power(k - 1) / whole]
        };
        let length = (drift * mean + (REACH + 6.0) * mean.sqrt()) as usize + 100;
        Self { back, moves: [[one, Interval::point(0.0)]].into_iter().chain((1..length).map(moves)).collect() }
    }

    /// The weight of each vector, and the probability that the walk ends at it or beyond.
    fn weights(&self, rate: f64, span: Span) -> [Vec<Interval>; 2] {
        let (point, one) = (Interval::point, Interval::point(1.0));
        let (mean, back, drift) =
            (point(rate) * point(span.time), point(self.back), (1.0 - self.back) / (1.0 + self.back));
        let mode = (drift * mean.low) as usize;
        let (end, far) = (mode + (REACH * mean.low.sqrt()) as usize + 50, self.moves.len());
        // `aₖ₊₁ = aₖ pₖ sₖ`, where `sₖ` is a ratio of Bessel functions. Its recurrence forgets where it starts.
        let (coupling, mut ratios) =
            (back / ((one + back) * (one + back)), vec![Interval::new(0.0, mean.high); far + 1]);
        (0..far).rev().for_each(|k| ratios[k] = one / (point((k + 1) as f64) / mean + coupling * ratios[k + 1]));
        let mut weights = vec![one; end + 1];
        (mode..end).for_each(|k| weights[k + 1] = weights[k] * self.moves[k][0] * ratios[k]);
        (0..mode).rev().for_each(|k| weights[k] = weights[k + 1] / (self.moves[k][0] * ratios[k]));
        // The ratios fall, so a geometric series bounds what lies past the end.
        let fall = (ratios[end] / (one + back)).high.min(1.0);
        let mut tails = vec![Interval::new(0.0, (weights[end] / (one - point(fall))).high); end + 2];
        (0..=end).rev().for_each(|k| tails[k] = tails[k + 1] + weights[k]);
        let total = tails[0];
        weights.iter_mut().chain(&mut tails).for_each(|weight| *weight = *weight / total);
        if span.is_cumulative() {
            // What has crossed from `k` to `k + 1` is the time at each, times the rate between them.
            let mut later = point(2.0) * point(span.time) * tails[end + 1];
            for k in (0..=end).rev() {
                later = (tails[k + 1] / point(rate) + self.moves[k + 1][1] * later) / self.moves[k][0];
                weights[k] = later;
            }
        }
        [weights, tails]
    }
}

/// Overwrites `Fₖ₋₁` with `Fₖ₊₁`, and gives its range.
fn step(chain: &Uniformized, [p, q]: [f64; 2], x: &[f64], y: &mut [f64]) -> Interval {
    let (tick, forward, backward) = (1.0 / chain.rate, 1.0 / p, q / p);
    let work = |mut block: Block, y: &mut [f64]| {
        let rows = block.rows.clone();
        let (own, exit, active) = (&x[rows.clone()], &chain.chain.exit[rows.clone()], &chain.active[rows]);
        if !active.contains(&true) {
            return Interval::point(0.0);
        }
        let inflow = &*block.apply(Form::Product, x);
        vectorized(
            #[inline(always)]
            move || {
                let put = move |old: f64, new: f64| {
                    Some(forward * new - backward * old).filter(|new| new.abs() >= TINY).unwrap_or(0.0)
                };
                advance(y, [own, exit, inflow], active, tick, put);
                Interval::new(-fold_pairs(y, y, 0.0, |y, _| -y, larger), fold_pairs(y, y, 0.0, |y, _| y, larger))
            },
        )
    };
    over_blocks(chain.chain.rates, y, work, vector::hull)
}

/// The mean alone. Gives `None` if no drift is left that would gain anything.
pub async fn solve(
    problem: &Transient<'_>,
    values: &[f64],
    accuracy: &Accuracy<'_>,
    is_asked: bool,
    pace: &Pace,
    budget: &Budget,
) -> Result<Option<TransientSolution>, Interrupted> {
    let own = problem.uniformized();
    let chain = Uniformized { rate: own.rate.max(LEAST_STEPS / problem.span.time), ..own };
    let mean = chain.rate * problem.span.time;
    let is_lost = !is_asked && 3.0 * mean * (chain.allowance().relative + 40.0 * UNIT) > accuracy.relative / 2.0;
    let mut drift = 1.5 / mean.sqrt();
    while !is_lost && (drift <= MOST_DRIFT || is_asked) && drift * mean + REACH * mean.sqrt() < LONGEST {
        let steps = drift * mean + USUAL_REACH * mean.sqrt();
        // The weights and the mean are worked out on intervals.
        pace.announce(steps * (problem.chain.work() + 1000.0), budget).await?;
        budget.admit("Chebyshev steps", problem.chain.vector_bytes(2) + 300 * steps as u64)?;
        let run = Run { chain, span: problem.span, drift, steps };
        if let found @ Some(_) = run.solve(values, accuracy, pace, budget).await? {
            return Ok(found);
        } else if drift == 1.0 {
            break;
        }
        drift = (drift * if drift < 0.05 { 3.0 } else { 1.8 }).min(1.0);
    }
    Ok(None)
}

struct Run<'a> {
    chain: Uniformized<'a>,
    span: Span,
    drift: f64,
    /// As many as are expected.
    steps: f64,
}

impl Run<'_> {
    /// Gives `None` if the vectors grow.
    async fn solve(
        &self,
        values: &[f64],
        accuracy: &Accuracy<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Option<TransientSolution>, Interrupted> {
        let (Self { chain, span, drift, .. }, point) = (self, Interval::point);
        let Some(focus) = accuracy.focus else { return Ok(None) };
        let (mean, ceiling, work) = (chain.rate * span.time, vector::range(values).high, chain.chain.work());
        let (walk, mut x, mut y) = (Walk::new(*drift, mean), values.to_vec(), vec![0.0; values.len()]);
        let [weights, tails] = walk.weights(chain.rate, *span);
        pace.count(300.0 * walk.moves.len() as f64);
        // The largest size of an entry, and the sum and the largest of how far each vector goes below zero.
        let (mut size, mut dips, mut deepest, mut dip) = (ceiling, 0.0, 0.0_f64, 0.0);
        let (mut means, mut sum) = (Vec::new(), 0.0);
        // Twice as many walks reach a vector as end beyond it, at most. Each is off by twice the size.
        let beyond = |vectors: usize, size: f64| 4.1 * tails[vectors].high * size * span.unit();
        for (k, weight) in weights.iter().enumerate() {
            means.push(focus.enclose(|state| point(x[state]) + point(dip)) - point(dip));
            sum += weight.low * means[k].low;
            let range = step(chain, walk.moves[k].map(Interval::middle), &x, &mut y);
            std::mem::swap(&mut x, &mut y);
            (size, dip) = (size.max(range.abs().high), -range.low);
            (dips, deepest) = (dips + dip, deepest.max(dip));
            if size > GROWTH * ceiling {
                return Ok(None);
            } else if beyond(k + 1, size) <= TAIL_SHARE * accuracy.aim(sum) {
                break;
            }
            pace.spend(work + 100.0, (self.steps - k as f64).max(0.0) * work).await;
            if k % 16 == 0 || work > 1e5 {
                budget.report("Chebyshev steps", Some((k as f64 / self.steps).min(0.99)));
                budget.poll()?;
            }
        }
        // A step is off by `each` times `(P + I) |F|`, and `|F|` exceeds `F` by twice its dip at most. The walk is at a
        // vector `2 / γ` times at most, and each dip counts in three steps.
        let row = chain.allowance().scaled(size);
        let (each, visits) = (row.relative + 40.0 * UNIT, (6.1 / drift * dips).min(mean * deepest));
        let steady = (4.1 * each * visits + 2.0 * mean * row.absolute + 1e-60 * size) * span.unit();
        let allowance = Allowance { relative: 3.1 * mean * each, absolute: steady + beyond(means.len(), size) };
        let allowance = allowance.scaled(1.0 + allowance.excess()).times(1.01);
        let enclose = |[weights, tails]: [Vec<Interval>; 2]| {
            let unweighed = Allowance::absolute(5.0 * tails[weights.len()].high * size * span.unit());
            let sum = weights.iter().zip(&means).fold(point(0.0), |sum, (&weight, &mean)| sum + weight * mean);
            (allowance + unweighed).around(Interval::new(sum.low.max(0.0), sum.high.max(0.0)))
        };
        let at = |part: usize| match part {
            0 => focus.enclose(|state| point(if span.is_cumulative() { 0.0 } else { values[state] })),
            _ => enclose(walk.weights(chain.rate, Span { time: span.part(part), ..*span })),
        };
        let history = History::Sampled((0..=CURVE_PARTS).filter(|_| accuracy.curve).map(at).collect());
        Ok(Some(TransientSolution { value: Enclosed::Mean(enclose([weights, tails])), history }))
    }
}
