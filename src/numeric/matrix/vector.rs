//! Vector operations on all cores, with results that do not depend on the number of threads.

use std::ops::Range;

use super::operator::{LANES, SHARED_WORK};
use crate::model::Interval;

pub use super::simd::vectorized;

/// This many entries of a few vectors stay in the cache.
const GRAIN: usize = 8192;

/// Runs `work` on cache-sized ranges of `0..len`, with the matching parts of `outputs`.
pub fn over_chunks<const N: usize, T: Send>(
    len: usize,
    outputs: [&mut [f64]; N],
    work: impl Fn(Range<usize>, [&mut [f64]; N]) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    fn split<const N: usize, T: Send>(
        range: Range<usize>,
        mut outputs: [&mut [f64]; N],
        work: &(impl Fn(Range<usize>, [&mut [f64]; N]) -> T + Sync),
        merge: &(impl Fn(T, T) -> T + Sync),
    ) -> T {
        if range.len() <= GRAIN {
            return work(range, outputs);
        }
        let half = (range.len() / 2).next_multiple_of(LANES);
        let tails = outputs.each_mut().map(|output| output.split_off_mut(half..).unwrap_or_default());
        let left = || split(range.start..range.start + half, outputs, work, merge);
        let right = || split(range.start + half..range.end, tails, work, merge);
        let (left, right) = if range.len() > SHARED_WORK { rayon::join(left, right) } else { (left(), right()) };
        merge(left, right)
    }
    split(0..len, outputs, &work, &merge)
}

/// Sets each `y[i]` to `f(y[i], x[i])`.
pub fn update(y: &mut [f64], x: &[f64], f: impl Fn(f64, f64) -> f64 + Sync) {
    let work = |range: Range<usize>, [y]: [&mut [f64]; 1]| {
        vectorized(
            #[inline(always)]
            || y.iter_mut().zip(&x[range]).for_each(|(y, &x)| *y = f(*y, x)),
        )
    };
    over_chunks(y.len(), [y], work, |(), ()| ());
}

/// Folds `term(a[i], b[i])` in independent lanes, which lets the loop vectorize.
#[inline(always)]
pub fn fold_pairs<B: Copy>(
    a: &[f64],
    b: &[B],
    start: f64,
    term: impl Fn(f64, B) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b[..a.len()].as_chunks::<16>());
    let mut lanes = [start; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            lanes[lane] = join(lanes[lane], term(a[lane], b[lane]));
        }
    }
    let rest = a_rest.iter().zip(b_rest).fold(start, |all, (&a, &b)| join(all, term(a, b)));
    lanes.into_iter().fold(rest, join)
}

/// The inner products `a·b`, `a·a` and `b·b` in one pass, after each entry is multiplied by its weight.
#[inline(always)]
pub fn gram(a: &[f64], b: &[f64], weights: &[f64]) -> [f64; 3] {
    type Lanes = [f64; LANES];
    let times = |a: &Lanes, b: &Lanes| -> Lanes { std::array::from_fn(|lane| a[lane] * b[lane]) };
    let [(a, a_rest), (b, b_rest), (weights, weights_rest)] = [a, b, weights].map(<[f64]>::as_chunks::<LANES>);
    let mut sums = [[0.0; LANES]; 3];
    for ((a, b), weights) in a.iter().zip(b).zip(weights) {
        let (a, b) = (times(a, weights), times(b, weights));
        sums = [add(sums[0], times(&a, &b)), add(sums[1], times(&a, &a)), add(sums[2], times(&b, &b))];
    }
    // Kept apart from the final sums, the lanes stay in vector registers.
    let sums = std::hint::black_box(sums).map(|lanes| lanes.iter().sum());
    let rest = a_rest.iter().zip(b_rest).zip(weights_rest).map(|((a, b), weight)| (a * weight, b * weight));
    rest.fold(sums, |sums, (a, b)| add(sums, [a * b, a * a, b * b]))
}

#[inline(always)]
pub fn add<const K: usize>(a: [f64; K], b: [f64; K]) -> [f64; K] {
    std::array::from_fn(|k| a[k] + b[k])
}

/// The inner product, on this thread.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || fold_pairs(a, b, 0.0, |a, b| a * b, |a, b| a + b),
    )
}

#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

pub fn hull(a: Interval, b: Interval) -> Interval {
    Interval::new(a.low.min(b.low), a.high.max(b.high))
}

/// The least and the greatest value.
pub fn range(values: &[f64]) -> Interval {
    let work = |range: Range<usize>, []: [&mut [f64]; 0]| {
        let part = &values[range];
        let most = |sign: f64| sign * fold_pairs(part, part, f64::NEG_INFINITY, |a, _| sign * a, larger);
        Interval::new(most(-1.0), most(1.0))
    };
    over_chunks(values.len(), [], work, hull)
}

/// The least and the greatest value among the chosen states.
pub fn range_among(values: &[f64], chosen: &[bool]) -> Interval {
    let work = |range: Range<usize>, []: [&mut [f64]; 0]| {
        let (values, chosen) = (&values[range.clone()], &chosen[range]);
        let none = f64::NEG_INFINITY;
        let most = |sign: f64| sign * fold_pairs(values, chosen, none, |a, b| if b { sign * a } else { none }, larger);
        Interval::new(most(-1.0), most(1.0))
    };
    over_chunks(values.len(), [], work, hull)
}

pub fn count(mask: &[bool]) -> usize {
    mask.iter().map(|&member| usize::from(member)).sum()
}

/// The members of a set, in order.
pub fn members(mask: &[bool]) -> Vec<usize> {
    (0..mask.len()).filter(|&state| mask[state]).collect()
}

pub fn indicator(mask: &[bool]) -> Vec<f64> {
    mask.iter().map(|&member| f64::from(member)).collect()
}

/// `values` on the chosen states and zero elsewhere.
pub fn masked(values: &[f64], chosen: &[bool]) -> Vec<f64> {
    values.iter().zip(chosen).map(|(&value, &keep)| if keep { value } else { 0.0 }).collect()
}

pub fn both(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a & b).collect()
}

pub fn either(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

pub fn without(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a & !b).collect()
}

pub fn complement(a: &[bool]) -> Vec<bool> {
    a.iter().map(|a| !a).collect()
}

pub fn positive(values: &[f64]) -> Vec<bool> {
    values.iter().map(|&value| value > 0.0).collect()
}
