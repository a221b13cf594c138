//! The joint distribution of the state and the accumulated reward at a time, by Sericola's recursion.
//!
//! Between two neighbouring reward rates, the distribution after `n` uniformization steps is a polynomial of degree
//! `n`. Its Bernstein coefficients follow from those of step `n - 1` by convex combinations. The only errors are the
//! Poisson tail and rounding: each share and its complement come from one subtraction of exact numbers, so none cancels.
//!
//! For the gap between the rates `l < u`, and the amount `y = (l + s (u - l)) t`, the value is
//! `Σ Poisson(n) Σ binomial(n, k) s^k (1 - s)^(n - k) b(n, k)`. A state that earns `r` has
//!
//! ```text
//! r ≥ u:  b(n, k) = (1 - c) b(n, k - 1) + c (P b(n - 1, k - 1))    with c = (u - l) / (r - l)
//! r ≤ l:  b(n, k) = (1 - c) b(n, k + 1) + c (P b(n - 1, k))        with c = (u - l) / (u - r)
//! ```
//!
//! The first runs upward from `b(n, 0)`, which is `b(n, n)` of the gap below; the second downward from `b(n, n)`, which
//! is `b(n, 0)` of the gap above. Outside all gaps stand 0 and `Pⁿ target`, on the sides that the question gives them.

use rayon::prelude::*;

use super::snap::Snap;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed, mean};
use crate::numeric::matrix::{Chain, vector, vectorized};
use crate::numeric::rounding::{Allowance, TINY};
use crate::numeric::transient::{Span, Uniformized, Weights};

/// A shorter tail costs only a few more steps, and leaves the rest to the sum of several windows.
const TAIL_SHARE: f64 = 0.1;

/// Divides the amounts of reward into those below and those above.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub amount: f64,
    /// Whether the amount itself counts as below.
    pub inclusive: bool,
}

/// The amounts above `from` and below `to`. All windows of one run have a `to`, or none has.
#[derive(Clone, Copy, Debug)]
pub struct Between {
    pub from: Option<Cut>,
    pub to: Option<Cut>,
}

pub struct Sericola<'a> {
    chain: Uniformized<'a>,
    reward: &'a [f64],
    time: f64,
    /// The distinct reward rates, ascending.
    rates: Vec<f64>,
    snap: Snap,
}

/// Where a cut falls: in which gap between rates, with the Bernstein weights of its place there.
enum Place {
    BelowAll,
    Within { gap: usize, shares: [f64; 2], weights: Vec<f64> },
    AboveAll,
}

impl<'a> Sericola<'a> {
    pub fn new(chain: Chain<'a>, active: &'a [bool], reward: &'a [f64], time: f64, snap: Snap) -> Self {
        let mut rates = reward.to_vec();
        rates.par_sort_unstable_by(f64::total_cmp);
        rates.dedup();
        rates.shrink_to_fit();
        Self { chain: Uniformized::new(chain, active), reward, time, rates, snap }
    }

    /// The work and the memory that a run takes, roughly.
    pub fn cost(&self) -> (f64, u64) {
        let steps = Weights::new(self.chain.rate, Span::instant(self.time)).steps(1e-9) as f64;
        let (vectors, chain) = (steps * (self.rates.len() - 1) as f64, self.chain.chain);
        (
            (vectors / 2.0 + 1.0) * steps * (chain.work() + chain.states() as f64),
            chain.vector_bytes((vectors + 8.0) as usize),
        )
    }

    fn place(&self, cut: Cut) -> Place {
        let passed = |&rate: &f64| match self.snap.excess(rate, self.time, cut.amount) {
            0.0 => cut.inclusive,
            excess => excess < 0.0,
        };
        match self.rates.partition_point(passed) {
            0 => Place::BelowAll,
            above if above == self.rates.len() => Place::AboveAll,
            above => {
                let (low, high) = (self.rates[above - 1], self.rates[above]);
                let distances = [low, high].map(|rate| self.snap.excess(rate, self.time, cut.amount).abs());
                let whole = distances[0] + distances[1];
                let shares = if whole > 0.0 { distances.map(|distance| distance / whole) } else { [0.0, 1.0] };
                Place::Within { gap: above - 1, shares, weights: vec![1.0] }
            }
        }
    }

    /// For each window, the probability of being in `target` with a reward inside it. The first decides the accuracy,
    /// relative to its value plus `beside`.
    pub fn solve(
        &self,
        target: &[bool],
        windows: &[Between],
        beside: f64,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Vec<Enclosed>, Interrupted> {
        let n = target.len();
        let below = windows[0].to.is_some();
        let poisson = Weights::new(self.chain.rate, Span::instant(self.time));
        let width = if accuracy.focus.is_some() { 1 } else { n };
        // Each window is the sum over its first cut, less that over its second.
        let sum_over = |cut: Option<Cut>| cut.map(|cut| (self.place(cut), vec![0.0; width]));
        let mut sums: Vec<_> =
            windows.iter().map(|w| [sum_over(w.to.or(w.from)), sum_over(w.to.and(w.from))]).collect();
        let (mut total, mut spare) = (vector::indicator(target), vec![0.0; n]);
        let mut coefficients = vec![Vec::<Vec<f64>>::new(); self.rates.len() - 1];
        let expected = poisson.steps(TAIL_SHARE * accuracy.relative) as f64;
        let mut step = 0;
        loop {
            budget.report("Sericola's recursion", Some((step as f64 / expected).powi(2).min(0.99)));
            budget.admit("Sericola's recursion", self.chain.chain.vector_bytes(coefficients.len() * (step + 1) + 8))?;
            coefficients.iter_mut().for_each(|gap| gap.push(vec![0.0; n]));
            self.combine(&mut coefficients, &total, below);

            for (place, sum) in sums.iter_mut().flatten().flatten() {
                let mut add = |weight: f64, values: &[f64]| match accuracy.focus {
                    _ if weight == 0.0 => {}
                    Some(focus) => sum[0] += weight * mean(focus, values),
                    None => vector::update(sum, values, |sum, value| sum + weight * value),
                };
                match place {
                    Place::BelowAll => add(if below { 0.0 } else { poisson.at(step) }, &total),
                    Place::AboveAll => add(if below { poisson.at(step) } else { 0.0 }, &total),
                    Place::Within { gap, shares: [share, rest], weights } => {
                        weights
                            .iter()
                            .zip(&coefficients[*gap])
                            .for_each(|(w, values)| add(poisson.at(step) * w, values));
                        weights.push(0.0);
                        for k in (0..weights.len()).rev() {
                            let next = *rest * weights[k] + if k > 0 { *share * weights[k - 1] } else { 0.0 };
                            weights[k] = if next < TINY { 0.0 } else { next };
                        }
                    }
                }
            }
            let tail = poisson.from(step + 1);
            let part = |cuts: &[Option<(Place, Vec<f64>)>; 2], i: usize| {
                cuts.each_ref().map(|c| c.as_ref().map_or(0.0, |c| c.1[i]))
            };
            let [whole, less] = part(&sums[0], 0);
            let size =
                if accuracy.focus.is_some() { (beside + whole - less).max(1e-14 * less) } else { accuracy.floor };
            if tail <= TAIL_SHARE * accuracy.relative * size {
                // A coefficient has passed through the whole row of each earlier degree at most, in every gap.
                let blends = (step + 1) * (step + 2) / 2 * coefficients.len();
                let [taken, _] = self.chain.allowance().uniformization(step, poisson.mean, poisson.last());
                let focus = accuracy.focus.map_or(Allowance::NONE, |focus| focus.allowance);
                let own = Allowance::roundings(6 * blends + (step + 8) * (step + 2))
                    + Allowance::absolute(2.0 * TINY * (blends + 1) as f64);
                let allowance = taken + poisson.allowance + focus + own;
                let unknown = Interval::new(0.0, (poisson.allowance + taken).around(Interval::point(tail)).high);
                let enclose = |sums: [f64; 2]| {
                    let [whole, less] = sums.map(|sum| allowance.around(Interval::point(sum)));
                    (whole - less + unknown).meet(Interval::UNIT)
                };
                let enclosed = |cuts| match accuracy.focus {
                    Some(_) => Enclosed::Mean(enclose(part(cuts, 0))),
                    None => Enclosed::Each((0..width).map(|i| enclose(part(cuts, i))).collect()),
                };
                return Ok(sums.iter().map(enclosed).collect());
            }

            let mut all: Vec<_> = coefficients.iter_mut().flatten().collect();
            for batch in all.chunks_mut((1 << 24) / (n + 200) + 4) {
                budget.poll()?;
                let advance = |spare: &mut Vec<f64>, values: &mut &mut Vec<f64>| {
                    self.chain.step(values, spare);
                    std::mem::swap(*values, spare);
                };
                let per_task = batch.len().div_ceil(2 * rayon::current_num_threads()).max(20_000 / (n + 200));
                batch.par_iter_mut().with_min_len(per_task).for_each_init(|| vec![0.0; n], advance);
            }
            budget.poll()?;
            self.chain.step(&total, &mut spare);
            std::mem::swap(&mut total, &mut spare);
            step += 1;
        }
    }

    /// Turns the stepped coefficients, each gap with one free vector at its end, into those of the next degree.
    fn combine(&self, coefficients: &mut [Vec<Vec<f64>>], total: &[f64], below: bool) {
        const CHUNK: usize = 512;
        let degree = coefficients.first().map_or(0, Vec::len);
        let mut parts: Vec<Vec<&mut [f64]>> = total.chunks(CHUNK).map(|_| Vec::new()).collect();
        for values in coefficients.iter_mut().flatten() {
            parts.iter_mut().zip(values.chunks_mut(CHUNK)).for_each(|(part, chunk)| part.push(chunk));
        }
        let work = |mut part: Vec<&mut [f64]>, reward: &[f64], total: &[f64]| {
            let mut gaps: Vec<_> = part.chunks_mut(degree.max(1)).zip(self.rates.windows(2)).collect();
            let edge = |filled: bool| if filled { total.to_vec() } else { vec![0.0; total.len()] };
            // States that earn more than a gap's rates work upward through it, and the others downward.
            let mut carry = edge(!below);
            for (slots, gap) in &mut gaps {
                let shares: Vec<_> = reward
                    .iter()
                    .map(|&r| {
                        if r >= gap[1] {
                            [gap[1] - gap[0], r - gap[1]].map(|part| part / (r - gap[0]))
                        } else {
                            [0.0, 1.0]
                        }
                    })
                    .collect();
                let (last, slots) = slots.split_last_mut().map_or((&mut [][..], &mut [][..]), |(l, s)| (&mut **l, s));
                slots.iter_mut().for_each(|slot| blend::<true>(slot, &mut carry, &shares));
                last.copy_from_slice(&carry);
            }
            carry = edge(below);
            for (slots, gap) in gaps.iter_mut().rev() {
                let shares: Vec<_> = reward
                    .iter()
                    .map(|&r| {
                        if r <= gap[0] {
                            [gap[1] - gap[0], gap[0] - r].map(|part| part / (gap[1] - r))
                        } else {
                            [0.0, 1.0]
                        }
                    })
                    .collect();
                let (last, slots) = slots.split_last_mut().map_or((&mut [][..], &mut [][..]), |(l, s)| (&mut **l, s));
                last.iter_mut()
                    .zip(&carry)
                    .zip(&shares)
                    .filter(|(_, shares)| shares[0] > 0.0)
                    .for_each(|((to, from), _)| *to = *from);
                slots.iter_mut().rev().for_each(|slot| blend::<false>(slot, &mut carry, &shares));
            }
        };
        let chunks = parts.into_par_iter().zip(self.reward.par_chunks(CHUNK)).zip(total.par_chunks(CHUNK));
        chunks.for_each(|((part, reward), total)| work(part, reward, total));
    }
}

/// Moves `carry` towards `slot` by each state's share. Where that is not zero, `slot` receives the carry: the old one
/// going upward, the new one going downward.
fn blend<const UPWARD: bool>(slot: &mut [f64], carry: &mut [f64], shares: &[[f64; 2]]) {
    vectorized(
        #[inline(always)]
        || {
            for ((slot, carry), &[share, rest]) in slot.iter_mut().zip(carry).zip(shares) {
                let (old, new) = (*carry, rest * *carry + share * *slot);
                *carry = if new < TINY { 0.0 } else { new };
                *slot = if share > 0.0 { if UPWARD { old } else { *carry } } else { *slot };
            }
        },
    );
}
