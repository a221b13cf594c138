//! The one account of rounding: what to allow for a number of operations, a row, a run of steps and an elimination.
//!
//! `docs/methods.md` has the arguments. All rest on one fact: a sum, product or quotient of numbers that are not
//! negative is the exact result times a factor within `e^±UNIT`, unless it underflows.

use std::ops::Add;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::model::Interval;

/// A little more than the largest relative error of one operation.
pub const UNIT: f64 = 1.111e-16;
/// Values below this may be set to zero, well before they would turn subnormal. Upper bounds make up for it.
pub const TINY: f64 = 1e-290;
/// What underflow can take from the sum of any row, of which one entry has at most the share [`ENTRY_OF_ROW`].
const ROW_UNDERFLOW: f64 = 1e-307;
const ENTRY_OF_ROW: f64 = 1e-13;

/// For a computed `v ≥ 0`, the true value is between `(v - absolute) e^-relative` and `(v + absolute) e^relative`.
/// In this form the allowances of successive steps add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Allowance {
    pub relative: f64,
    pub absolute: f64,
}

impl Add for Allowance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { relative: self.relative + other.relative, absolute: self.absolute + other.absolute }
    }
}

impl Allowance {
    pub const NONE: Self = Self::relative(0.0);

    pub const fn relative(relative: f64) -> Self {
        Self { relative, absolute: 0.0 }
    }

    pub const fn absolute(absolute: f64) -> Self {
        Self { relative: 0.0, absolute }
    }

    pub fn roundings(count: usize) -> Self {
        Self::relative(count as f64 * UNIT)
    }

    /// For a sum of `terms` products or differences, in any order.
    pub fn row(terms: usize) -> Self {
        Self::roundings(terms + 3) + Self::absolute(ROW_UNDERFLOW)
    }

    pub fn times(self, count: f64) -> Self {
        Self { relative: self.relative * count, absolute: self.absolute * count }
    }

    /// For results that are multiplied by at most `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self { absolute: if self.absolute == 0.0 { 0.0 } else { (self.absolute * factor).max(self.absolute) }, ..self }
    }

    pub fn max(self, other: Self) -> Self {
        Self { relative: self.relative.max(other.relative), absolute: self.absolute.max(other.absolute) }
    }

    /// At least `e^relative - 1`, with room for the few operations that apply it.
    #[inline]
    pub fn excess(self) -> f64 {
        let relative = self.relative + 4.0 * UNIT;
        if relative < 0.1 { relative * (1.0 + 2.0 * relative) } else { 1.01 * relative.exp_m1() }
    }

    /// Encloses the true value, given the range of the computed one.
    #[inline]
    pub fn around(self, value: Interval) -> Interval {
        if self == Self::NONE || value.low == f64::INFINITY {
            return value;
        }
        let low = (value.low - self.absolute).max(0.0) * (1.0 - self.relative - 4.0 * UNIT);
        let high =
            if value.high + self.absolute == 0.0 { 0.0 } else { (value.high + self.absolute) * (1.0 + self.excess()) };
        let is_subtle = |end: f64| end > 0.0 && end < f64::MIN_POSITIVE;
        Interval::new(
            if low >= f64::MIN_POSITIVE { low } else { 0.0 },
            if high.is_nan() {
                f64::INFINITY
            } else if is_subtle(high) {
                2.0 * f64::MIN_POSITIVE
            } else {
                high
            },
        )
    }

    /// From the allowance of a row, that of one step of a chain that is uniformized at `rate`, for values up to 1.
    pub fn step(self, rate: f64) -> Self {
        let underflow = if rate > 0.0 { 2.0 * self.absolute / rate } else { 0.0 };
        Self { relative: self.relative + 6.0 * UNIT, absolute: TINY + underflow }
    }

    /// From the allowance of a step, that of `steps` steps whose diagonal is at least `1 - 1 / HEADROOM`.
    pub fn run(self, steps: usize) -> Self {
        Self { relative: self.relative * (1.0 + HEADROOM / (HEADROOM - 1.0)), ..self }.times(steps as f64)
    }

    /// For a uniformization with `mean` steps on average that is stopped after `steps`: the allowances of the sum so far
    /// and of the bound on the rest, which reaches to step `last`. The error in the diagonal counts either against the
    /// diagonal in each step taken, or as a rate of loss over all the time, whichever is less.
    pub fn uniformization(self, steps: usize, mean: f64, last: f64) -> [Self; 2] {
        let (by_steps, steps) = (self.run(steps), steps as f64);
        let by_time =
            [steps, steps.max(last)].map(|steps| Self { relative: self.relative * (mean + steps), ..by_steps });
        if by_steps.relative <= by_time[0].relative { [by_steps; 2] } else { by_time }
    }

    /// From the allowance of a row, that of a solution by elimination. `least` is the smallest rate, and `roundings`
    /// counts those that the elimination adds to the rows that it changes.
    pub fn elimination(self, states: usize, least: f64, roundings: f64) -> Self {
        let entry = self.relative + self.absolute / least * ENTRY_OF_ROW + 8.0 * UNIT;
        Self::relative(2.0 * (states as f64 * entry + roundings * UNIT))
    }
}

/// A chain is uniformized this much above its fastest exit, so that it has no period and its diagonal keeps its digits.
pub const HEADROOM: f64 = 1.02;

/// The largest of the allowances that several threads meet.
#[derive(Debug, Default)]
pub struct Worst([AtomicU64; 2]);

impl Worst {
    #[inline]
    pub fn note(&self, allowance: Allowance) {
        // Numbers that are not negative are ordered like their bits.
        for (worst, bits) in self.0.iter().zip([allowance.relative, allowance.absolute].map(f64::to_bits)) {
            if bits > worst.load(Relaxed) {
                worst.fetch_max(bits, Relaxed);
            }
        }
    }

    pub fn get(&self) -> Allowance {
        let [relative, absolute] = self.0.each_ref().map(|worst| f64::from_bits(worst.load(Relaxed)));
        Allowance { relative, absolute }
    }
}
