//! States with their probabilities.

use std::ops::Deref;

use crate::model::Interval;
use crate::numeric::matrix::vector;
use crate::numeric::rounding::Allowance;

/// The true probabilities add up to 1, and none is zero.
#[derive(Clone, Debug, Default)]
pub struct Distribution {
    pub shares: Vec<(usize, f64)>,
    /// For a mean of values up to 1, with the rounding of its sum.
    pub allowance: Allowance,
}

impl Deref for Distribution {
    type Target = [(usize, f64)];

    fn deref(&self) -> &Self::Target {
        &self.shares
    }
}

/// A weighted sum, without any bound.
pub fn mean(weights: &[(usize, f64)], values: &[f64]) -> f64 {
    weights.iter().map(|&(state, weight)| weight * values[state]).sum()
}

impl Distribution {
    /// `allowance` is that of the shares.
    pub fn new(shares: Vec<(usize, f64)>, allowance: Allowance) -> Self {
        Self { allowance: allowance + Allowance::row(shares.len()), shares }
    }

    /// The mean of values that are not negative. It is exact if they are all the same.
    pub fn enclose(&self, value: impl Fn(usize) -> Interval) -> Interval {
        if let [(only, _)] = self[..] {
            return value(only);
        }
        let (mut sum, mut range) = (Interval::point(0.0), Interval::new(f64::INFINITY, 0.0));
        for (value, share) in self.iter().map(|&(state, share)| (value(state), share.max(f64::from_bits(1)))) {
            (sum, range) =
                (Interval::new(sum.low + share * value.low, sum.high + share * value.high), vector::hull(range, value));
        }
        self.allowance.scaled(range.high).around(sum).meet(range)
    }
}
