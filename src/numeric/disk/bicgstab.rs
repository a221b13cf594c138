//! BiCGSTAB on vectors that lie on disk. It only proposes a solution; `proofs` checks it.
//!
//! The system is `A x = b` with `A x = x - D⁻¹ (R x - level(x))`, where `D` holds the exit rates. A state whose exit is 0 takes
//! no part. On a closed set, `level(x)` is a multiple of the sum of `x`, which makes `A` regular; otherwise it is 0.
//! An iteration reads eight vectors and writes five. The shadow vector is never stored.

use super::paged::Paged;
use super::streams::Streams;
use crate::budget::Interrupted;
use crate::numeric::linear::smoothing;
use crate::numeric::matrix::{Form, add, fold_pairs, larger, vector};

/// The method gives up when this many iterations have not halved the residual.
const PATIENCE: usize = 500;
/// One run cannot gain more digits than this.
const REACH: f64 = 1e-13;

pub struct Bicgstab<'a, 'b> {
    pub streams: &'a mut Streams<'b>,
    pub exit: &'a Paged,
    /// `level(x)` over the sum of `x`. If it is not 0, residuals are measured as rates, before the division by `D`.
    pub anchor: f64,
    /// `b - A x` when a run starts.
    pub residual: Paged,
    direction: Paged,
    images: [Paged; 2],
    runs: u64,
}

#[inline(always)]
pub fn inverse(exit: f64) -> f64 {
    if exit > 0.0 { 1.0 / exit } else { 0.0 }
}

/// The product with a fixed vector of pseudo-random signs, from the state `first` on.
fn shadowed(run: u64, first: usize, values: &[f64]) -> f64 {
    let part = |(index, values): (usize, &[f64])| {
        let signs = xxhash_rust::xxh3::xxh3_64_with_seed(&(first + index).to_le_bytes(), run);
        values
            .iter()
            .enumerate()
            .map(|(bit, value)| f64::from_bits(value.to_bits() ^ (signs >> bit << 63)))
            .sum::<f64>()
    };
    (0..).step_by(64).zip(values.chunks(64)).map(part).sum()
}

fn total<const K: usize>(parts: Vec<[f64; K]>) -> [f64; K] {
    parts.into_iter().fold([0.0; K], add)
}

fn sum(values: &[f64]) -> f64 {
    fold_pairs(values, values, 0.0, |value, _| value, |a, b| a + b)
}

impl<'a, 'b> Bicgstab<'a, 'b> {
    pub fn new(streams: &'a mut Streams<'b>, exit: &'a Paged, anchor: f64) -> Result<Self, Interrupted> {
        let zeros = || Paged::zeros(streams.states());
        let (residual, direction, images) = (zeros()?, zeros()?, [zeros()?, zeros()?]);
        Ok(Self { streams, exit, anchor, residual, direction, images, runs: 0 })
    }

    /// Sets `image` to `A` times the operand, whose sum is given. `observe` sees the operand, the image and the exits.
    fn apply<T: Send>(
        &self,
        sum: f64,
        image: &Paged,
        observe: impl Fn(usize, [&[f64]; 3]) -> T + Sync,
    ) -> Result<Vec<T>, Interrupted> {
        let level = self.anchor * sum;
        self.streams.product([Form::Product], [self.exit], [image], |first, own, [inflow], [exit], [image]| {
            for (((image, own), inflow), &exit) in image.iter_mut().zip(own).zip(inflow).zip(exit) {
                *image = own - inverse(exit) * (inflow - level);
            }
            observe(first, [own, image, exit])
        })
    }

    /// Adds to `x` until the residual is at most the `tolerance` for the sum of `x`, or the method fails, or time is up.
    pub fn improve(
        &mut self,
        x: &Paged,
        tolerance: impl Fn(f64) -> Result<f64, Interrupted>,
    ) -> Result<(), Interrupted> {
        self.runs += 1;
        let (run, as_rates, [v, t]) = (self.runs, self.anchor != 0.0, &self.images);
        let [mut rho, mut own_sum, mut x_sum] =
            total(self.streams.update([&self.residual, x], [], |first, p, [r, x], []| {
                p.copy_from_slice(r);
                [shadowed(run, first, r), sum(r), sum(x)]
            })?);
        let (mut first_norm, mut best, mut idle) = (None, f64::INFINITY, 0);
        while idle < PATIENCE && self.streams.budget.poll().is_ok() {
            let alpha = rho / total(self.apply(own_sum, v, |first, [_, v, _]| [shadowed(run, first, v)])?)[0];
            if !alpha.is_finite() {
                break;
            }
            // The operand turns from the direction `p` into the halfway residual `s`.
            [own_sum] = total(self.streams.update([&self.residual, v], [&self.direction], |_, own, [r, v], [p]| {
                p.copy_from_slice(own);
                own.iter_mut().zip(r).zip(v).for_each(|((s, r), v)| *s = r - alpha * v);
                [sum(own)]
            })?);
            let parts = self.apply(own_sum, t, |first, [s, t, exit]| {
                let norm = fold_pairs(s, exit, 0.0, |s, exit| if as_rates { s * exit } else { s }.abs(), larger);
                let (dot, shadowed) = (vector::dot, |values| shadowed(run, first, values));
                ([dot(t, s), dot(t, t), dot(s, s), shadowed(s), shadowed(t)], norm)
            })?;
            let norm = parts.iter().map(|part| part.1).fold(0.0, f64::max);
            let [ts, tt, ss, shadow_s, shadow_t] = total(parts.into_iter().map(|part| part.0).collect());
            let start = *first_norm.get_or_insert(norm);
            let wanted = tolerance(x_sum)?.max(REACH * start);
            let omega = if norm <= wanted { 0.0 } else { smoothing([ts, tt, ss]) };
            if !omega.is_finite() || norm > start / REACH {
                break;
            }
            let next = shadow_s - omega * shadow_t;
            let beta = next / std::mem::replace(&mut rho, next) * alpha / omega;
            let (inputs, outputs) = ([x, &self.direction, v, t], [x, &self.residual]);
            [own_sum, x_sum] = total(self.streams.update(inputs, outputs, |_, own, [old, p, v, t], [x, r]| {
                for (state, own) in own.iter_mut().enumerate() {
                    x[state] = old[state] + alpha * p[state] + omega * *own;
                    r[state] = *own - omega * t[state];
                    *own = r[state] + beta * (p[state] - omega * v[state]);
                }
                [sum(own), sum(x)]
            })?);
            if !beta.is_finite() {
                break;
            }
            (best, idle) = if norm < best / 2.0 { (norm, 0) } else { (best, idle + 1) };
            let done = (start / best).ln() / (start / wanted).ln();
            self.streams.budget.report("bicgstab on disk", Some(done.clamp(0.0, 0.99)).filter(|done| done.is_finite()));
        }
        Ok(())
    }
}
