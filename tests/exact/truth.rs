//! A value of the reference, with the little doubt that is left about it.

use std::cmp::Ordering;
use std::fmt;

use crate::big::{Big, big};

/// What is computed without subtraction is right to a relative 2^-180, or 7e-55. The series are cut off at 2^-256,
/// and some 50 squarings double that each time.
const TRUSTED_BITS: isize = 180;

#[derive(Clone)]
pub enum Truth {
    /// A probability and its complement, each computed by itself. So 0 and 1 are exact, and 1 - 1e-400 is not 1.
    Probability([Big; 2]),
    /// Within `scale * 2^-TRUSTED_BITS` of `value`.
    Number {
        value: Big,
        scale: Big,
    },
    Infinite,
}

impl Truth {
    pub fn double(x: f64) -> Truth {
        Truth::Number { value: big(x), scale: big(0.0) }
    }

    pub fn net([gain, loss]: [Big; 2]) -> Truth {
        Truth::Number { value: &gain - &loss, scale: gain + loss }
    }

    fn parts(&self) -> Option<(&Big, &Big)> {
        match self {
            Truth::Probability([yes, _]) => Some((yes, yes)),
            Truth::Number { value, scale } => Some((value, scale)),
            Truth::Infinite => None,
        }
    }

    pub fn nearest(&self) -> f64 {
        self.parts().map_or(f64::INFINITY, |(value, _)| value.nearest())
    }

    /// Whether at least twenty digits are left after all cancellation.
    pub fn is_sharp(&self) -> bool {
        self.parts().is_none_or(|(value, scale)| value.abs() >= scale.shifted(70 - TRUSTED_BITS))
    }

    /// How the truth stands to `x`, unless they are too close to tell.
    pub fn compare(&self, x: f64) -> Option<Ordering> {
        let (above, scale) = match self {
            Truth::Infinite => return f64::INFINITY.partial_cmp(&x),
            _ if x.is_infinite() => return 0.0.partial_cmp(&x),
            Truth::Probability([_, no]) if x > 0.5 => (big(1.0) - big(x) - no, no),
            Truth::Probability([yes, _]) => (yes - big(x), yes),
            Truth::Number { value, scale } => (value - big(x), scale),
        };
        if above.is_zero() {
            return scale.is_zero().then_some(Ordering::Equal);
        }
        above.partial_cmp(&big(0.0)).filter(|_| above.abs() > scale.shifted(-TRUSTED_BITS))
    }

    pub fn complement(&self) -> Option<Truth> {
        let Truth::Probability([yes, no]) = self else { return None };
        Some(Truth::Probability([no.clone(), yes.clone()]))
    }

    /// The result of `+`, `-`, `*` or `/`, if both sides are finite and sharp and it is defined.
    pub fn combine(&self, operator: char, other: &Truth) -> Option<Truth> {
        let ((a, a_scale), (b, b_scale)) = (self.parts()?, other.parts()?);
        if !self.is_sharp() || !other.is_sharp() {
            return None;
        }
        let cross = a_scale * b.abs() + b_scale * a.abs();
        let (value, scale) = match operator {
            '+' => (a + b, a_scale + b_scale),
            '-' => (a - b, a_scale + b_scale),
            '*' => (a * b, cross),
            '/' if !b.is_zero() => (a / b, cross / (b * b)),
            _ => return None,
        };
        Some(Truth::Number { scale: scale + value.abs(), value })
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Truth::Probability([yes, no]) if no < yes => write!(f, "{yes}, which is 1 - ({no})"),
            Truth::Probability([value, _]) | Truth::Number { value, .. } => write!(f, "{value}"),
            Truth::Infinite => write!(f, "inf"),
        }
    }
}

/// A comparison with a threshold.
#[derive(Clone, Copy)]
pub struct Test {
    pub relation: &'static str,
    pub threshold: f64,
}

impl Test {
    pub fn holds(&self, truth: &Truth) -> Option<bool> {
        let order = truth.compare(self.threshold)?;
        Some(self.relation.contains(match order {
            Ordering::Less => '<',
            Ordering::Equal => '=',
            Ordering::Greater => '>',
        }))
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{:e}", self.relation, self.threshold)
    }
}
