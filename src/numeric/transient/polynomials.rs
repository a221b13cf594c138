//! The Laguerre polynomials, and the constants that a step needs of them.

use std::sync::LazyLock;

use crate::model::Interval;
use crate::numeric::matrix::vector;

/// The highest degree of a step.
pub const DEGREE: usize = 24;
/// The length of a step in units of `h`. It is next to a root of the polynomial of that degree, which damps what is stiff.
pub const LENGTH: f64 = 4.665;

/// The points at which the polynomials are looked at. Their second derivatives are below `k² e^(LENGTH / 2) / 2`, so
/// between two points each is within [`GAP`] of the straight line.
const POINTS: usize = 1024;
const GAP: f64 = 0.01;

pub struct Constants {
    /// The range of `L(k) - L(k - 1)` over a step.
    pub coefficients: [Interval; DEGREE + 2],
    /// For all degrees: the greatest size of `L(k)`, plus 1, plus the total variation of `L(k + 1)`.
    pub amplification: f64,
    /// Whether a step may end at this degree without amplifying what is stiff.
    pub damps: [bool; DEGREE + 2],
}

pub static CONSTANTS: LazyLock<Constants> = LazyLock::new(|| {
    let mut coefficients = [Interval::point(0.0); DEGREE + 2];
    let (mut last, mut greatest, mut variation) = ([1.0; DEGREE + 2], [1.0_f64; DEGREE + 2], [0.0; DEGREE + 2]);
    for point in 1..=POINTS {
        let (at, mut before, mut value) = (1.000_001 * LENGTH * point as f64 / POINTS as f64, 0.0, 1.0);
        for k in 1..DEGREE + 2 {
            (before, value) = (value, ((2.0 * k as f64 - 1.0 - at) * value - (k - 1) as f64 * before) / k as f64);
            coefficients[k] =
                vector::hull(coefficients[k], Interval::new(value - before - 2.0 * GAP, value - before + 2.0 * GAP));
            greatest[k] = greatest[k].max(value.abs());
            variation[k] += (value - std::mem::replace(&mut last[k], value)).abs();
        }
    }
    // A polynomial of degree `k` turns fewer than `k` times, and each turn hides at most twice the gap.
    let amplification =
        (0..=DEGREE).map(|k| greatest[k] + 1.0 + variation[k + 1] + (2 * k + 3) as f64 * GAP).fold(0.0, f64::max);
    Constants { coefficients, amplification, damps: last.map(|value| value.abs() < 0.6) }
});

/// Encloses `L(k) - L(k - 1)` at a point in `at`, for `k` from 0 to `degree`.
pub fn coefficients(at: Interval, degree: usize) -> Vec<Interval> {
    let (mut value, mut all) = (Interval::point(1.0), vec![Interval::point(1.0)]);
    for k in 1..=degree {
        let step = (Interval::point((k - 1) as f64) * all[k - 1] - at * value) / Interval::point(k as f64);
        value = value + step;
        all.push(step);
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_are_those_of_the_laguerre_polynomials() {
        // L1 = 1 - z, L2 = 1 - 2z + z²/2, L3 = 1 - 3z + 3z²/2 - z³/6
        assert!(
            coefficients(Interval::point(3.0), 3)
                .iter()
                .zip([1.0, -3.0, 1.5, 1.5])
                .all(|(found, truth)| found.contains(truth))
        );
        let at_the_end: f64 = coefficients(Interval::point(LENGTH), DEGREE).iter().map(|step| step.middle()).sum();
        assert!(at_the_end.abs() < 0.1 && CONSTANTS.damps[DEGREE], "{at_the_end}");
    }
}
