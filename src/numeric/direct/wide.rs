//! The numbers that elimination works in: doubles, or doubles with an exponent of their own that never runs out.

use std::ops::{Add, Div, Mul};

use ndarray::ArrayViewMut2;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, Axis, s};

use crate::numeric::matrix::vectorized;

/// Each operation rounds like one on doubles.
pub trait Real:
    Copy + Send + Sync + PartialEq + From<f64> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;
    /// The probability that underflow can take from a row.
    const UNDERFLOW: f64;
    /// The cost of an operation, relative to one on doubles.
    const COST: f64;

    /// The nearest double, which may be zero or infinite.
    fn double(self) -> f64;

    /// For each of `rows`, adds its entries in the columns `first..` times the pivot rows `panel` to its later columns.
    fn fold(rows: &mut [Self], panel: &[Self], first: usize, width: usize) {
        fold_plainly(rows, panel, first, width);
    }
}

fn fold_plainly<T: Real>(rows: &mut [T], panel: &[T], first: usize, width: usize) {
    let later = first + panel.len() / width;
    for (shares, rest) in rows.chunks_exact_mut(width).map(|row| row.split_at_mut(later)) {
        for (&share, pivot_row) in
            shares[first..].iter().zip(panel.chunks_exact(width)).filter(|pair| *pair.0 != T::ZERO)
        {
            add_multiple(rest, share, &pivot_row[later..]);
        }
    }
}

#[inline(always)]
pub fn add_multiple<T: Real>(sum: &mut [T], factor: T, terms: &[T]) {
    if terms.len() < 24 {
        return sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = *sum + factor * term);
    }
    vectorized(
        #[inline(always)]
        || sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = *sum + factor * term),
    );
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const UNDERFLOW: f64 = 1e-300;
    const COST: f64 = 1.0;

    fn double(self) -> f64 {
        self
    }

    fn fold(rows: &mut [Self], panel: &[Self], first: usize, width: usize) {
        let (count, pivots) = (rows.len() / width, panel.len() / width);
        if pivots < 4 || count < 16 {
            return fold_plainly(rows, panel, first, width);
        }
        let rows = ArrayViewMut2::from_shape((count, width), rows).expect("the rows are whole");
        let panel = ArrayView2::from_shape((pivots, width), panel).expect("the rows are whole");
        let (shares, mut rest) = rows.split_at(Axis(1), first + pivots);
        general_mat_mul(1.0, &shares.slice(s![.., first..]), &panel.slice(s![.., first + pivots..]), 1.0, &mut rest);
    }
}

/// `mantissa · 2^exponent`, never negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    /// In `1..2`, or zero.
    mantissa: f64,
    exponent: i64,
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

impl Wide {
    /// `mantissa` must not be subnormal.
    #[inline]
    fn new(mantissa: f64, exponent: i64) -> Self {
        if mantissa == 0.0 {
            return Self::ZERO;
        }
        let (bits, fraction) = (mantissa.to_bits(), (1 << 52) - 1);
        Self {
            mantissa: f64::from_bits(bits & fraction | 1f64.to_bits()),
            exponent: exponent + (bits >> 52) as i64 - 1023,
        }
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        if value < 1.0 { Self::new(value * power_of_two(100), -100) } else { Self::new(value, 0) }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        Self::new(
            large.mantissa + small.mantissa * power_of_two((small.exponent - large.exponent).max(-100)),
            large.exponent,
        )
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Real for Wide {
    const ZERO: Self = Self { mantissa: 0.0, exponent: i64::MIN / 4 };
    const UNDERFLOW: f64 = 0.0;
    const COST: f64 = 40.0;

    fn double(self) -> f64 {
        let exponent = self.exponent.clamp(-2000, 2000);
        self.mantissa * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }
}
