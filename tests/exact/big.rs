//! Numbers of 320 bits with an exponent that never runs out.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

const BITS: usize = 320;

/// A series ends when its terms are this many bits below its sum.
pub const SERIES_BITS: isize = 256;

#[derive(Clone, PartialEq, PartialOrd)]
pub struct Big(FBig<HalfEven>);

/// The double, exactly.
pub fn big(x: f64) -> Big {
    Big(FBig::try_from(x + 0.0).unwrap().with_precision(BITS).value())
}

impl Big {
    pub fn is_zero(&self) -> bool {
        self.0.repr().significand().is_zero()
    }

    pub fn abs(&self) -> Big {
        if *self < big(0.0) { big(0.0) - self } else { self.clone() }
    }

    /// The least `n` with `|self| < 2^n`, for a number other than 0.
    pub fn magnitude(&self) -> isize {
        self.0.repr().exponent() + self.0.repr().digits() as isize
    }

    /// `self * 2^bits`.
    pub fn shifted(&self, bits: isize) -> Big {
        if self.is_zero() { self.clone() } else { Big(self.0.clone() << bits) }
    }

    pub fn is_negligible_beside(&self, sum: &Big) -> bool {
        self.is_zero() || !sum.is_zero() && self.magnitude() < sum.magnitude() - SERIES_BITS
    }

    pub fn nearest(&self) -> f64 {
        // Numbers far outside the range of a double are moved to just outside it.
        let magnitude = self.magnitude();
        self.shifted(magnitude.clamp(-1100, 1100) - magnitude).0.to_f64().value()
    }
}

/// `[1 - e^-x, e^-x]` for `x >= 0`, each to full relative accuracy.
pub fn decay(x: &Big) -> [Big; 2] {
    let halvings = (x.magnitude() + 8).max(0);
    let small = x.shifted(-halvings);
    let (mut term, mut grown, mut k) = (small.clone(), big(0.0), 1.0);
    while !term.is_negligible_beside(&grown) {
        grown += &term;
        k += 1.0;
        term = term * &small / big(k);
    }
    let mut left = big(1.0) / (big(1.0) + &grown);
    let mut gone = grown * &left;
    for _ in 0..halvings {
        gone = gone * (big(1.0) + &left);
        left = &left * &left;
    }
    [gone, left]
}

pub fn dot(a: &[Big], b: &[Big]) -> Big {
    a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        operator!($name, $method, Big, Big);
        operator!($name, $method, Big, &Big);
        operator!($name, $method, &Big, Big);
        operator!($name, $method, &Big, &Big);
    };
    ($name:ident, $method:ident, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Big;

            fn $method(self, other: $right) -> Big {
                Big((&self.0).$method(&other.0))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl AddAssign<&Big> for Big {
    fn add_assign(&mut self, other: &Big) {
        self.0 += &other.0;
    }
}

impl Sum for Big {
    fn sum<I: Iterator<Item = Big>>(terms: I) -> Big {
        terms.reduce(|sum, term| Big(sum.0 + term.0)).unwrap_or_else(|| big(0.0))
    }
}

impl fmt::Display for Big {
    /// As a sum of two doubles, or as a double times a power of two.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (nearest, magnitude) = (self.nearest(), self.magnitude());
        if self.is_zero() {
            write!(f, "0")
        } else if nearest.is_normal() {
            write!(f, "{nearest:e} + {:e}", (self - big(nearest)).nearest())
        } else {
            write!(f, "{} * 2^{magnitude}", self.shifted(-magnitude).nearest())
        }
    }
}
