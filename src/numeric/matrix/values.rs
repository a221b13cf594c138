//! A value for each state.

use super::simd::vectorized;
use super::vector;
use super::vector::fold_pairs;
use crate::model::Interval;

/// A set stands for 1 on its members, in an eighth of the memory.
#[derive(Clone, Debug)]
pub enum Values {
    Set(Vec<bool>),
    Real(Vec<f64>),
}

impl Values {
    pub fn to_vec(&self) -> Vec<f64> {
        match self {
            Self::Set(mask) => vector::indicator(mask),
            Self::Real(values) => values.clone(),
        }
    }

    #[inline]
    pub fn at(&self, state: usize) -> f64 {
        match self {
            Self::Set(mask) => f64::from(mask[state]),
            Self::Real(values) => values[state],
        }
    }

    pub fn masked(&self, chosen: &[bool]) -> Self {
        match self {
            Self::Set(mask) => Self::Set(vector::both(mask, chosen)),
            Self::Real(values) => Self::Real(vector::masked(values, chosen)),
        }
    }

    pub fn support(&self) -> Vec<bool> {
        match self {
            Self::Set(mask) => mask.clone(),
            Self::Real(values) => vector::positive(values),
        }
    }

    pub fn range(&self) -> Interval {
        match self {
            Self::Set(mask) => Interval::new(f64::from(!mask.contains(&false)), f64::from(mask.contains(&true))),
            Self::Real(values) => vector::range(values),
        }
    }

    /// The inner product of `mass` with the values from state `first` on.
    pub fn weigh(&self, first: usize, mass: &[f64]) -> f64 {
        match self {
            Self::Set(mask) => vectorized(
                #[inline(always)]
                || fold_pairs(mass, &mask[first..], 0.0, |mass, member| if member { mass } else { 0.0 }, |a, b| a + b),
            ),
            Self::Real(values) => vector::dot(mass, &values[first..]),
        }
    }
}
