//! Polynomials in a few variables that are never negative. Each coefficient is a range, and arithmetic rounds outward.
//!
//! Such a polynomial stands for any function that lies, at each point, between the polynomials of its lower and its upper ends.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Mul, Sub};

use crate::model::Interval;
use crate::numeric::matrix::vector::hull;

pub const VARIABLES: usize = 12;

/// The exponent of each variable.
pub type Powers = [u8; VARIABLES];

pub const CONSTANT: Powers = [0; VARIABLES];
const ZERO: Interval = Interval::point(0.0);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Poly(BTreeMap<Powers, Interval>);

pub fn degree(powers: &Powers) -> usize {
    powers.iter().map(|&power| usize::from(power)).sum()
}

/// The powers of one variable alone.
pub fn linear(variable: usize) -> Powers {
    std::array::from_fn(|index| u8::from(index == variable))
}

/// All powers of `variables` up to the degree `most`, by rising degree.
pub fn monomials(variables: usize, most: usize) -> Vec<Powers> {
    let mut all = vec![CONSTANT];
    for variable in 0..variables {
        let raised = |&powers: &Powers| {
            (0..=most - degree(&powers)).map(move |power| {
                let mut powers = powers;
                powers[variable] = power as u8;
                powers
            })
        };
        all = all.iter().flat_map(raised).collect();
    }
    all.sort_by_key(degree);
    all
}

impl From<Interval> for Poly {
    fn from(value: Interval) -> Self {
        Self::from_iter([(CONSTANT, value)])
    }
}

impl From<f64> for Poly {
    fn from(value: f64) -> Self {
        Interval::point(value).into()
    }
}

/// Terms with the same powers add up.
impl FromIterator<(Powers, Interval)> for Poly {
    fn from_iter<I: IntoIterator<Item = (Powers, Interval)>>(terms: I) -> Self {
        let mut sum = BTreeMap::new();
        for (powers, value) in terms {
            sum.entry(powers).and_modify(|old| *old = *old + value).or_insert(value);
        }
        sum.retain(|_, value| *value != ZERO);
        Self(sum)
    }
}

impl Add for &Poly {
    type Output = Poly;

    fn add(self, other: Self) -> Poly {
        self.terms().chain(other.terms()).collect()
    }
}

impl Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: Self) -> Poly {
        self.terms().chain(other.terms().map(|(powers, value)| (powers, -value))).collect()
    }
}

/// The degrees must add up to less than 256.
impl Mul for &Poly {
    type Output = Poly;

    fn mul(self, other: Self) -> Poly {
        let product = |(a, x): (Powers, Interval)| {
            other.terms().map(move |(b, y)| (std::array::from_fn(|index| a[index] + b[index]), x * y))
        };
        self.terms().flat_map(product).collect()
    }
}

impl Poly {
    pub fn monomial(powers: Powers) -> Self {
        Self::from_iter([(powers, Interval::point(1.0))])
    }

    pub fn terms(&self) -> impl Iterator<Item = (Powers, Interval)> + Clone + '_ {
        self.0.iter().map(|(powers, value)| (*powers, *value))
    }

    pub fn at(&self, powers: &Powers) -> Interval {
        self.0.get(powers).copied().unwrap_or(ZERO)
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn degree(&self) -> usize {
        self.0.keys().map(degree).max().unwrap_or(0)
    }

    pub fn map(&self, f: impl Fn(Interval) -> Interval) -> Self {
        self.terms().map(|(powers, value)| (powers, f(value))).collect()
    }

    pub fn times(&self, factor: Interval) -> Self {
        self.map(|value| value * factor)
    }

    pub fn power(&self, exponent: usize) -> Self {
        (0..exponent).fold(Self::from(1.0), |product, _| &product * self)
    }

    /// Stands for whichever of the two at each point.
    pub fn hull(&self, other: &Self) -> Self {
        let powers = BTreeSet::from_iter(self.0.keys().chain(other.0.keys()));
        powers.into_iter().map(|powers| (*powers, hull(self.at(powers), other.at(powers)))).collect()
    }

    /// Stands for the size.
    pub fn abs(&self) -> Self {
        self.map(|value| Interval::new(0.0, value.abs().high))
    }

    /// Over all points.
    pub fn range(&self) -> Interval {
        let anything = Interval::new(0.0, f64::INFINITY);
        self.terms()
            .map(|(powers, value)| if powers == CONSTANT { value } else { value * anything })
            .fold(ZERO, Add::add)
    }

    pub fn value(&self, point: &[f64]) -> Interval {
        let term = |(powers, value): (Powers, Interval)| {
            let factors = point.iter().zip(powers).flat_map(|(&x, power)| std::iter::repeat_n(x, power.into()));
            factors.map(Interval::point).fold(value, Mul::mul)
        };
        self.terms().map(term).fold(ZERO, Add::add)
    }

    /// With each variable replaced by a polynomial.
    pub fn of(&self, arguments: &[Self]) -> Self {
        let term = |(powers, value): (Powers, Interval)| {
            let factors = arguments.iter().zip(powers).filter(|factor| factor.1 > 0);
            factors.fold(Self::from(value), |product, (argument, power)| &product * &argument.power(power.into()))
        };
        self.terms().map(term).flat_map(|term| term.0).collect()
    }
}
