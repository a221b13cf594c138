//! Interval arithmetic over the reals. Each end is rounded outward, unless it is exact.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Interval, Op};

/// Below this, the error of a product or quotient need not be a number itself.
const SUBTLE: f64 = 1e-290;
/// The last digits by which the system's elementary functions are taken to be off at most.
const LIBRARY_ULPS: f64 = 4.0;

/// `result` is the nearest number to a value that exceeds it by `error`. An overflow has the error NaN or an infinite one.
fn below(result: f64, operands: [f64; 2], error: f64) -> f64 {
    match result {
        _ if operands.iter().any(|operand| operand.is_infinite()) => result,
        f64::INFINITY => f64::MAX,
        _ if error >= 0.0 => result,
        _ => result.next_down(),
    }
}

/// For a product or quotient of two numbers that are not zero. It keeps its sign through an underflow.
fn scaled_below(result: f64, [a, b]: [f64; 2], error: f64) -> f64 {
    let low = below(result, [a, b], if result.abs().min(a.abs()) < SUBTLE { -1.0 } else { error });
    if (a > 0.0) == (b > 0.0) { low.max(0.0) } else { low }
}

/// The error of a sum is itself a number (Knuth's two-sum).
fn sum_below(a: f64, b: f64) -> f64 {
    let (sum, part) = (a + b, (a + b) - a);
    below(sum, [a, b], (a - (sum - part)) + (b - part))
}

/// An infinite end stands for large finite values, whose product with zero is zero.
fn product_below(a: f64, b: f64) -> f64 {
    match [a.abs(), b.abs()] {
        [0.0, _] | [_, 0.0] => 0.0,
        [1.0, _] | [_, 1.0] => a * b,
        _ => scaled_below(a * b, [a, b], a.mul_add(b, -(a * b))),
    }
}

fn quotient_below(a: f64, b: f64) -> f64 {
    if a == 0.0 || b.is_infinite() { 0.0 } else { scaled_below(a / b, [a, b], (-(a / b)).mul_add(b, a) * b.signum()) }
}

/// For an operation that is monotone in each argument, and odd in the first.
fn corners(a: Interval, b: Interval, below: fn(f64, f64) -> f64) -> Interval {
    let least = |a: Interval| {
        [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
            .map(|(a, b)| below(a, b))
            .into_iter()
            .fold(f64::INFINITY, f64::min)
    };
    Interval::new(least(a), 0.0 - least(-a))
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(0.0 - self.high, 0.0 - self.low)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(sum_below(self.low, other.low), 0.0 - sum_below(-self.high, -other.high))
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.low >= 0.0 && other.low >= 0.0 {
            return Self::new(product_below(self.low, other.low), 0.0 - product_below(-self.high, other.high));
        }
        corners(self, other, product_below)
    }
}

/// The divisor must not be negative anywhere if it may be zero.
impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.low == 0.0 {
            return self * Self::new(quotient_below(1.0, other.high).min(f64::MAX), f64::INFINITY);
        }
        corners(self, other, quotient_below)
    }
}

impl Interval {
    /// For ends that are off by at most `ulps` last digits, or have underflowed or overflowed.
    fn loosened(self, ulps: f64) -> Self {
        let below = |end: f64| {
            let end = end.min(f64::MAX);
            (end - ulps * (end.abs() * f64::EPSILON).max(f64::from_bits(1))).next_down()
        };
        Self::new(below(self.low), -below(-self.high))
    }

    fn power(self, exponent: u32) -> Self {
        match exponent {
            0 => Self::point(1.0),
            _ if exponent % 2 == 1 => self * self.power(exponent - 1),
            _ => (self.abs() * self.abs()).power(exponent / 2),
        }
    }
}

impl Op {
    /// A range that holds the real result for all real arguments in these ranges, or `None` if one may be undefined.
    pub fn enclose_outward(self, arguments: &[Interval]) -> Option<Interval> {
        let (range, all) = (self.enclose(arguments)?, arguments.iter().copied());
        let (Some(&a), Some(&b)) = (arguments.first(), arguments.last()) else { return Some(range) };
        let are_points = arguments.iter().all(|argument| argument.is_point());
        let not_negative = |range: Interval| Interval::new(range.low.max(0.0), range.high);
        Some(match self {
            Self::And | Self::Or | Self::Not | Self::Compare(_) => range,
            Self::Min | Self::Max | Self::If | Self::Abs | Self::Negate | Self::Floor | Self::Ceil => range,
            _ if range.is_point() && arguments.iter().any(|a| a.is_point() && a.low.is_infinite()) => range,
            Self::Sum => all.fold(Interval::point(0.0), Add::add),
            Self::Product => all.fold(Interval::point(1.0), Mul::mul),
            Self::Divide => a / b,
            Self::Remainder => match a / b {
                times if times.low.floor() == times.high.floor() => a - b * Interval::point(times.low.floor()),
                _ => Interval::new(b.low.min(0.0), b.high.max(0.0)),
            },
            Self::Power if b.is_point() && b.low.fract() == 0.0 && b.low.abs() <= 1024.0 => {
                if b.low < 0.0 { Interval::point(1.0) / a } else { a }.power(b.low.abs() as u32)
            }
            Self::Binomial if are_points && range.high * a.low < 1e15 => range,
            // Its loop rounds twice in each of about a thousand steps at most.
            Self::Binomial => not_negative(range.loosened(2200.0)),
            Self::Sqrt if are_points && range * range == a => range,
            // Each elementary function is exact where it maps 0 or 1 to 0 or 1.
            _ if are_points && [a.low, range.low].iter().all(|end| [0.0, 1.0].contains(end)) => range,
            Self::Sin | Self::Cos if !are_points => {
                range + Interval::new(-1.0, 1.0) * Interval::point(LIBRARY_ULPS * f64::EPSILON * (1.0 + a.abs().high))
            }
            Self::Sqrt | Self::Exp | Self::Acos => not_negative(range.loosened(LIBRARY_ULPS)),
            Self::Power if a.low >= 0.0 => not_negative(range.loosened(LIBRARY_ULPS)),
            Self::Power | Self::Log | Self::Log10 | Self::Sin | Self::Cos | Self::Tan | Self::Asin | Self::Atan => {
                range.loosened(LIBRARY_ULPS)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_inexact_ends_move() {
        let at = Interval::point;
        assert_eq!([at(0.5) + at(0.25), at(1.5) * at(0.5), at(3.0) / at(4.0)], [at(0.75); 3]);
        // A third is 0.010101… in binary, so the nearest double lies below it.
        assert_eq!(at(1.0) / at(3.0), Interval::new(1.0 / 3.0, (1.0f64 / 3.0).next_up()));
        assert_eq!(at(1.0) - at(1e-30), Interval::new(1f64.next_down(), 1.0));
        assert_eq!(at(1e-200) * at(1e-200), Interval::new(0.0, f64::from_bits(1)));
        assert_eq!(at(-1e200) * at(1e200), Interval::new(f64::NEG_INFINITY, f64::MIN));
        assert!(Op::Exp.enclose_outward(&[at(-800.0)]).is_some_and(|range| range.low == 0.0 && range.high > 0.0));
    }
}
