//! Enclosures with an exponent of their own, for arithmetic on queries whose steps leave the range of a double.

use crate::model::{Interval, Op};

/// `digits · 2^exponent`, where the larger end of `digits` is near 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled {
    digits: Interval,
    exponent: i32,
}

/// The exponent of zero, and the bound on all others.
const FARTHEST: i32 = 1 << 28;

fn shifted(mut range: Interval, exponent: i32) -> Interval {
    let mut left = exponent.clamp(-2700, 2700);
    while left != 0 {
        let step = left.clamp(-900, 900);
        (range, left) = (range * Interval::point(libm::scalbn(1.0, step)), left - step);
    }
    range
}

impl Scaled {
    /// `None` if it is not finite.
    pub fn new(range: Interval, exponent: i32) -> Option<Self> {
        let size = Some(range.abs().high).filter(|size| size.is_finite() && exponent.abs() < FARTHEST)?;
        Some(match size {
            0.0 => Self { digits: range, exponent: 1 - FARTHEST },
            _ => Self { digits: shifted(range, -libm::ilogb(size)), exponent: exponent + libm::ilogb(size) },
        })
    }

    pub fn range(self) -> Interval {
        shifted(self.digits, self.exponent)
    }

    fn times(self, other: Self) -> Option<Self> {
        Self::new(self.digits * other.digits, self.exponent + other.exponent)
    }

    fn inverse(self) -> Option<Self> {
        Self::new(Interval::point(1.0) / Some(self.digits).filter(|digits| !digits.contains(0.0))?, -self.exponent)
    }

    fn power(self, exponent: i32) -> Option<Self> {
        match exponent {
            ..0 => self.inverse()?.power(-exponent),
            0 => None,
            1 => Some(self),
            _ if exponent % 2 == 1 => self.times(self.power(exponent - 1)?),
            _ => self.times(self)?.power(exponent / 2),
        }
    }

    /// `None` for the operators that it does not help with.
    pub fn apply(op: Op, operands: &[Self]) -> Option<Self> {
        let top = operands.iter().map(|operand| operand.exponent).max()?;
        let aligned = || {
            op.enclose_outward(&Vec::from_iter(operands.iter().map(|each| shifted(each.digits, each.exponent - top))))
        };
        match (op, operands) {
            (Op::Product, [first, rest @ ..]) => rest.iter().try_fold(*first, |product, &next| product.times(next)),
            (Op::Divide, [a, b]) => a.times(b.inverse()?),
            (Op::Power, [base, power]) => {
                let power = power.range();
                base.power(
                    (power.is_point() && power.low.fract() == 0.0 && power.low.abs() < 1e6)
                        .then_some(power.low as i32)?,
                )
            }
            (Op::Sum | Op::Negate | Op::Abs | Op::Min | Op::Max, _) => Self::new(aligned()?, top),
            (Op::Compare(_), _) => Self::new(aligned()?, 0),
            _ => None,
        }
    }
}
