//! The joint distribution of the state and the accumulated reward at a time, from its characteristic function.
//!
//! Given the path of the uniformized chain, the times between its steps are independent exponentials `E`, scaled to add up to
//! `t`. So the reward exceeds `y` just when `S = Σ E d` is positive, where `d = r t - y` for each state on the path, and
//!
//! ```text
//! ψ(u) = E[target · exp(i u S)] = Σ Poisson(λt; n) (D P)ⁿ D target,      D = diag(1 / (1 - i u d)),
//! E[target · sign S] = (2 / π) ∫ Im ψ(u) / u du  over u > 0.
//! ```
//!
//! With `u = a sinh x` the integrand is analytic in a strip, and the midpoint rule converges geometrically. Each node is one
//! uniformization of one complex vector, so the memory does not grow with the steps, nor the work with the reward rates.
//! The error is absolute. `docs/methods.md` derives its bound.

use std::f64::consts::{FRAC_2_PI, PI};
use std::ops::Range;

use super::sericola::Occupation;
use super::snap::Snap;
use super::window::{Between, Cut};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed, mean};
use crate::numeric::matrix::{over_chunks, vector, vectorized};
use crate::numeric::rounding::{Allowance, UNIT};
use crate::numeric::transient::{Span, Uniformized, Weights};

/// The first try is tight enough for a value of this size.
const LIKELY_VALUE: f64 = 0.05;
/// Rounding leaves about so much, so no try aims at less.
const LEAST_ERROR: f64 = 1e-13;
/// The shares of the error for the rule, for the nodes not taken, and for the steps not taken in each node.
const SHARES: [f64; 3] = [0.4, 0.3, 0.01];
/// The bound on the nodes not taken costs half a node, and is looked at this often.
const LOOK_EVERY: usize = 4;
/// Excesses further apart than this would take too many nodes, and their squares could leave the range of a double.
const WIDEST: f64 = 1e30;
/// The excesses, two for the complex vector and two for its step, and the sums for each state.
const VECTORS: [usize; 2] = [5, 9];

pub struct Fourier<'a> {
    problem: Occupation<'a>,
    steps: Uniformized<'a>,
    window: Between,
}

/// The midpoint rule for `u = sin(angle) sinh(x)`, where no `|d|` exceeds 1.
#[derive(Clone, Copy)]
struct Rule {
    angle: f64,
    step: f64,
}

/// One cut's excesses `d`, divided by the largest.
struct Excesses {
    each: Vec<f64>,
    /// The least size of those that are not 0.
    least: f64,
}

impl Rule {
    /// The integral of the integrand's size along the edge of the strip is at most `π exp(this)`.
    fn growth(angle: f64, steps: f64, least: f64) -> f64 {
        let length = 2.0 * (1.0 + (4.0 / (least * angle.sin())).ln());
        steps * angle.tan().powi(2) + (length / (PI * angle.tan() * angle.cos().powi(2))).ln()
    }

    /// The one with the longest step for this error, on a chain that takes so many `steps` on average.
    fn best(steps: f64, least: f64, error: f64) -> Self {
        let rule = |angle: f64| Self {
            angle,
            step: 2.0 * PI * angle / (Self::growth(angle, steps, least) + (2.1 / error).ln()),
        };
        let angles = (0..200).map(|index| 0.78 * 0.95f64.powi(index));
        angles.map(rule).max_by(|a, b| a.step.total_cmp(&b.step)).expect("some angles are tried")
    }

    fn error(self, steps: f64, least: f64) -> f64 {
        let decay = 2.0 * PI * self.angle / self.step;
        2.02 * (Self::growth(self.angle, steps, least) - decay).exp() / -(-decay).exp_m1()
    }

    /// A node's `x`, `u` and weight.
    fn node(self, index: usize) -> [f64; 3] {
        let x = (index as f64 + 0.5) * self.step;
        [x, self.angle.sin() * x.sinh(), FRAC_2_PI * self.step / x.tanh()]
    }

    /// What the nodes after this one can add, for each unit of `E[target · |exp(i u S)|]` on the paths with `S ≠ 0`.
    fn rest(self, index: usize, least: f64) -> f64 {
        let [x, u, _] = self.node(index);
        1.01 * FRAC_2_PI / x.tanh() * (1.0 + (1.0 / (u * least)).hypot(1.0).ln())
    }
}

impl<'a> Fourier<'a> {
    /// `None` if the chain changes once the amount is earned, or the excesses are out of range.
    pub fn new(problem: Occupation<'a>, window: Between) -> Option<Self> {
        let this = Self { problem, steps: Uniformized::new(problem.chain, problem.active), window };
        let is_in_range = |cut: Cut| {
            let Interval { low, high } = this.sizes(cut);
            high == 0.0 || low >= high / WIDEST && low > 1e-200 && high.is_finite()
        };
        let takes = problem.active == problem.active_after && this.mean_steps() < 1e8;
        (takes && this.cuts().all(is_in_range)).then_some(this)
    }

    fn cuts(&self) -> impl Iterator<Item = Cut> {
        [self.window.from, self.window.to].into_iter().flatten()
    }

    fn mean_steps(&self) -> f64 {
        self.steps.rate * self.problem.time
    }

    fn excesses(&self, cut: Cut) -> impl Iterator<Item = f64> {
        let Occupation { reward, time, snap, .. } = self.problem;
        let excess = move |rate: f64| snap.excess(rate, time, cut.amount);
        let tied = reward.iter().copied().find(|&rate| time > 0.0 && excess(rate) == 0.0);
        reward.iter().map(move |&rate| tied.map_or_else(|| excess(rate), |tied| Snap::beside(rate, tied, time)))
    }

    /// The range of the sizes of the excesses that are not 0.
    fn sizes(&self, cut: Cut) -> Interval {
        let sizes = self.excesses(cut).filter(|&excess| excess != 0.0).map(|excess| Interval::point(excess.abs()));
        sizes.fold(Interval::new(f64::INFINITY, 0.0), vector::hull)
    }

    /// The work and the memory that a run takes, roughly.
    pub fn cost(&self, accuracy: &Accuracy) -> (f64, u64) {
        let (error, steps, chain) = (accuracy.relative * LIKELY_VALUE, self.mean_steps(), self.problem.chain);
        let nodes = |cut: Cut| {
            let (Interval { low, high }, digits) = (self.sizes(cut), -error.ln());
            let (least, rule) = ((low / high).min(1.0), Rule::best(steps, (low / high).min(1.0), error));
            // Every step damps by `1 / |1 - i u d|`, unless too few are taken for that to tell.
            let far = if steps > 2.0 * digits { 3.0 * (digits / steps).sqrt() } else { (digits - steps / 2.0).exp() };
            (far / least.sqrt() / rule.angle.sin()).asinh() / rule.step + 2.0
        };
        let each = Weights::new(self.steps.rate, Span::instant(self.problem.time)).steps(SHARES[2] * error) as f64;
        let products = 2.2 * each * self.cuts().map(nodes).sum::<f64>();
        (
            products * (chain.work() + chain.states() as f64),
            chain.vector_bytes(VECTORS[usize::from(accuracy.focus.is_none())]),
        )
    }

    /// A probability below about 1e-7 is wider than asked.
    pub fn solve(&self, accuracy: &Accuracy, budget: &Budget) -> Result<Enclosed, Interrupted> {
        budget.admit("Fourier inversion", self.cost(accuracy).1)?;
        let mut error = accuracy.relative * if accuracy.focus.is_some() { LIKELY_VALUE } else { accuracy.floor };
        loop {
            let found = self.within(error.clamp(LEAST_ERROR, 0.01), accuracy, budget)?;
            let Interval { low, high } = found.range();
            // The next try must be worth its cost, and have a chance against rounding.
            let wanted = 0.9 * accuracy.aim(low);
            if accuracy.is_met_by(&found) || wanted < LEAST_ERROR || wanted >= error || high - low > 4.0 * error {
                return Ok(found);
            }
            error = wanted;
        }
    }

    /// With a half-width of about `error`.
    fn within(&self, error: f64, accuracy: &Accuracy, budget: &Budget) -> Result<Enclosed, Interrupted> {
        let error = error / self.cuts().count().max(1) as f64;
        let run = Run::new(self, error, accuracy, budget);
        // Twice the chance of the window is the sum of the signed chances at its ends, where no end counts as all.
        let all = run.sum(&vec![0.0; self.problem.target.len()], |_| [1.0])?;
        let (mut twice, mut radius) = (vec![0.0; all[0].len()], 0.0);
        for (cut, side) in [(self.window.from, 1.0), (self.window.to, -1.0)] {
            let signed = cut.map(|cut| run.signed(cut)).transpose()?;
            let (part, factor, own) =
                signed.as_ref().map_or((&all[0], 1.0, run.slack), |(part, own)| (part, side, *own));
            vector::update(&mut twice, part, |sum, part| sum + factor * part);
            radius += own;
        }
        let radius = radius / 2.0 * 1.001 + 8.0 * UNIT;
        let around = |twice: &f64| Interval::new(twice / 2.0 - radius, twice / 2.0 + radius).meet(Interval::UNIT);
        Ok(match accuracy.focus {
            Some(_) => Enclosed::Mean(around(&twice[0])),
            None => Enclosed::Each(twice.iter().map(around).collect()),
        })
    }
}

/// One try, with a value for the focus or for each state.
struct Run<'a> {
    of: &'a Fourier<'a>,
    error: f64,
    poisson: Weights,
    /// The steps of each sum.
    length: usize,
    /// How far either part of one sum is from its exact value.
    slack: f64,
    accuracy: &'a Accuracy<'a>,
    budget: &'a Budget,
}

impl<'a> Run<'a> {
    fn new(of: &'a Fourier, error: f64, accuracy: &'a Accuracy, budget: &'a Budget) -> Self {
        let poisson = Weights::new(of.steps.rate, Span::instant(of.problem.time));
        let length = poisson.steps(SHARES[2] * error).max(1);
        // No vector exceeds 1 in size, and no step enlarges an error. A factor is off by some roundings of its own, and by
        // half of the relative error of `u d`, which grows with `x`, up to 200.
        let (step, focus) = (of.steps.allowance(), accuracy.focus.map_or(Allowance::NONE, |focus| focus.allowance));
        let each_step = 3.0 * (step.excess() + step.absolute) + 130.0 * UNIT;
        let once = poisson.allowance + focus + Allowance::row(length);
        let rounding = (each_step * length as f64).exp_m1() + once.excess() + once.absolute;
        Self { of, error, slack: 1.01 * (rounding + poisson.from(length)), poisson, length, accuracy, budget }
    }

    /// `Σ Poisson(n) (D P)ⁿ D target` for `D = factor(d)`, whose size is at most 1. It is real or complex, with `N` parts.
    fn sum<const N: usize>(
        &self,
        excesses: &[f64],
        factor: impl Fn(f64) -> [f64; N] + Sync,
    ) -> Result<[Vec<f64>; N], Interrupted> {
        let (n, focus) = (excesses.len(), self.accuracy.focus);
        let zeros = |len: usize| std::array::from_fn::<_, N, _>(|_| vec![0.0; len]);
        let (mut values, mut stepped, mut sums) = (zeros(n), zeros(n), zeros(if focus.is_some() { 1 } else { n }));
        stepped[0].iter_mut().zip(self.of.problem.target).for_each(|(value, &member)| *value = f64::from(member));
        for step in 0..self.length {
            self.budget.poll()?;
            if step > 0 {
                values.iter().zip(&mut stepped).for_each(|(from, to)| self.of.steps.step_signed(from, to));
            }
            let turn = |rows: Range<usize>, parts: [&mut [f64]; N]| {
                vectorized(
                    #[inline(always)]
                    || {
                        multiply(
                            parts,
                            stepped.each_ref().map(|part| &part[rows.clone()]),
                            &excesses[rows.clone()],
                            &factor,
                        )
                    },
                )
            };
            over_chunks(n, values.each_mut().map(Vec::as_mut_slice), turn, |(), ()| ());
            let weight = self.poisson.at(step);
            for (sum, values) in sums.iter_mut().zip(&values).filter(|_| weight > 0.0) {
                match focus {
                    Some(focus) => sum[0] += weight * mean(focus, values),
                    None => vector::update(sum, values, |sum, value| sum + weight * value),
                }
            }
        }
        Ok(sums)
    }

    /// The chance of the target above the cut, less that below it, and how far that is from the truth.
    fn signed(&self, cut: Cut) -> Result<(Vec<f64>, f64), Interrupted> {
        let Excesses { each, least } = &self.excesses(cut);
        let [ties] = self.sum(each, |d| [f64::from(d == 0.0)])?;
        let mut signed = Vec::from_iter(ties.iter().map(|tie| if cut.inclusive { -tie } else { *tie }));
        if least.is_infinite() {
            return Ok((signed, self.slack));
        }
        let steps = self.poisson.mean * (1.0 + 4.0 * UNIT);
        let (rule, mut weights) = (Rule::best(steps, *least, 2.0 * SHARES[0] * self.error), 1.0);
        let apart =
            |values: &[f64]| values.iter().zip(&ties).map(|(value, tie)| (value - tie).abs()).fold(0.0, f64::max);
        for index in 0.. {
            let [x, u, weight] = rule.node(index);
            let [real, imaginary] = self.sum(each, |d| {
                let real = 1.0 / (1.0 + (u * d) * (u * d));
                [real, u * d * real]
            })?;
            vector::update(&mut signed, &imaginary, |sum, part| sum + weight * part);
            weights += weight;
            let allowed = (2.0 * SHARES[1] * self.error / rule.rest(index, *least)).max(2.0 * self.slack);
            self.budget.report("Fourier inversion", Some((x / (x + 2.0)).min(0.99)));
            // Past this, one factor alone is small enough.
            let is_last = u * least * self.error > 10.0;
            if is_last || index % LOOK_EVERY == 0 && apart(&real) <= allowed {
                let [size] = self.sum(each, |d| [1.0 / (1.0 + (u * d) * (u * d)).sqrt()])?;
                if is_last || apart(&size) <= allowed {
                    let rest = rule.rest(index, *least) * (apart(&size) + 2.0 * self.slack);
                    let rounding = weights * (self.slack + (index + 240) as f64 * UNIT);
                    return Ok((signed, rule.error(steps, *least) + rest + rounding));
                }
            }
        }
        unreachable!("the nodes grow without end")
    }

    fn excesses(&self, cut: Cut) -> Excesses {
        let Interval { low, high } = self.of.sizes(cut);
        let each = self.of.excesses(cut).map(|excess| if excess == 0.0 { 0.0 } else { excess / high }).collect();
        Excesses { each, least: low / high * (1.0 - 8.0 * UNIT) }
    }
}

/// Sets `to` to `from` times the factors, as real or as complex numbers. What is about to turn subnormal becomes 0.
#[inline(always)]
fn multiply<const N: usize>(
    to: [&mut [f64]; N],
    from: [&[f64]; N],
    excesses: &[f64],
    factor: impl Fn(f64) -> [f64; N],
) {
    let (to, from) = (to.map(|part| &mut part[..excesses.len()]), from.map(|part| &part[..excesses.len()]));
    let flushed = |value: f64| if value.abs() < 1e-100 { 0.0 } else { value };
    for (state, &excess) in excesses.iter().enumerate() {
        let (factor, last) = (factor(excess), N - 1);
        if N == 1 {
            to[0][state] = flushed(factor[0] * from[0][state]);
        } else {
            to[0][state] = flushed(factor[0] * from[0][state] - factor[last] * from[last][state]);
            to[last][state] = flushed(factor[0] * from[last][state] + factor[last] * from[0][state]);
        }
    }
}
