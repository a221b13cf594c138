//! The coefficients of Sericola's recursion, and how those of the next degree are made of them.
//!
//! For the gap between the levels `l < u`, a state that earns `r` and is uniformized at `λr` has
//!
//! ```text
//! r ≥ u:  b(n, k) = (1 - c) b(n, k - 1) + c (P b(n - 1, k - 1))    with c = (u - l) λr / ((r - l) λu)
//! r ≤ l:  b(n, k) = (1 - c) b(n, k + 1) + c (P b(n - 1, k))        with c = (u - l) λr / ((u - r) λl)
//! ```
//!
//! The first runs upward from `b(n, 0)`, which is `b(n, n)` of the gap below; the second downward from `b(n, n)`, which
//! is `b(n, 0)` of the gap above. As `λ` is affine, `1 - c` is a like quotient, so nothing cancels. All of it holds just
//! as well with the levels in descending order.

use rayon::prelude::*;

use crate::numeric::matrix::vectorized;
use crate::numeric::rounding::TINY;

const CHUNK: usize = 512;

/// The rate and the speed of each level, in the order in which the gaps lie, and the level of each state.
pub struct Ladder {
    pub rungs: Vec<[f64; 2]>,
    pub of_state: Vec<u32>,
}

impl Ladder {
    /// `c` and `1 - c` for a state at `own`, which lies at or beyond the side `near` of the gap whose other side is `far`.
    fn shares(&self, own: u32, near: usize, far: usize) -> [f64; 2] {
        let [[rate, speed], near, far] = [own as usize, near, far].map(|level| self.rungs[level]);
        let whole = rate - far[0];
        let share = (near[0] - far[0]) / whole * (speed / near[1]);
        // A share of zero would mark a state of the other direction.
        [share.max(f64::MIN_POSITIVE), ((rate - near[0]) / whole).abs() * (far[1] / near[1])]
    }

    /// Turns the stepped coefficients of the first gaps, each with one free vector at its end, into those of the next
    /// degree. `edges` stand before the first gap and after the last; a missing one is zero.
    pub fn combine(&self, coefficients: &mut [Vec<Vec<f64>>], edges: [Option<&[f64]>; 2]) {
        let degree = coefficients.first().map_or(0, Vec::len);
        let mut parts: Vec<Vec<&mut [f64]>> = self.of_state.chunks(CHUNK).map(|_| Vec::new()).collect();
        for values in coefficients.iter_mut().flatten() {
            parts.iter_mut().zip(values.chunks_mut(CHUNK)).for_each(|(part, chunk)| part.push(chunk));
        }
        let work = |(index, (mut part, levels)): (usize, (Vec<&mut [f64]>, &[u32]))| {
            let rows = index * CHUNK..index * CHUNK + levels.len();
            let [mut rising, mut falling] =
                edges.map(|edge| edge.map_or_else(|| vec![0.0; rows.len()], |edge| edge[rows.clone()].to_vec()));
            let shares = |gap: usize, upward: bool| {
                let (near, far) = if upward { (gap + 1, gap) } else { (gap, gap + 1) };
                let of =
                    |&own: &u32| if (own as usize > gap) == upward { self.shares(own, near, far) } else { [0.0, 1.0] };
                Vec::from_iter(levels.iter().map(of))
            };
            for (gap, slots) in part.chunks_mut(degree.max(1)).enumerate() {
                let (shares, (slots, last)) = (shares(gap, true), slots.split_at_mut(degree - 1));
                slots.iter_mut().for_each(|slot| blend::<true>(slot, &mut rising, &shares));
                last[0].copy_from_slice(&rising);
            }
            for (gap, slots) in part.chunks_mut(degree.max(1)).enumerate().rev() {
                let (shares, (slots, last)) = (shares(gap, false), slots.split_at_mut(degree - 1));
                let own = last[0].iter_mut().zip(&falling).zip(&shares).filter(|(_, shares)| shares[0] > 0.0);
                own.for_each(|((to, from), _)| *to = *from);
                slots.iter_mut().rev().for_each(|slot| blend::<false>(slot, &mut falling, &shares));
            }
        };
        parts.into_par_iter().zip(self.of_state.par_chunks(CHUNK)).enumerate().for_each(work);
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
