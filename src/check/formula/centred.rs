//! Numbers as an exact centre and a small rest, so that `1 - P` keeps the digits that `P` itself cannot hold.

use super::scaled::Scaled;
use crate::model::{Interval, Op};
use crate::numeric::enclosure::NINES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Centred {
    pub range: Interval,
    centre: f64,
    rest: Interval,
    /// The same number, where a double may not hold it.
    beyond: Option<Scaled>,
}

impl From<Interval> for Centred {
    fn from(range: Interval) -> Self {
        match range.is_point() && range.low.is_finite() {
            true => Self { range, centre: range.low, rest: Interval::point(0.0), beyond: None },
            false => Self { range, centre: 0.0, rest: range, beyond: None },
        }
    }
}

impl Centred {
    /// A probability of which the complement is known too.
    pub fn near_one(range: Interval, complement: Interval) -> Self {
        Self { range: range.meet(Interval::point(1.0) - complement), centre: 1.0, rest: -complement, beyond: None }
    }

    /// The distance from 1 of a number that is just below it.
    pub fn complement(self) -> Option<Interval> {
        Some(-self.rest).filter(|rest| self.centre == 1.0 && rest.low >= 0.0 && rest.high > 0.0 && rest.high < NINES)
    }

    /// What rounding has done to the new centre goes to the rest.
    fn of(centre: Interval, rest: Interval) -> Self {
        let moved = centre - Interval::point(centre.low);
        Self { range: centre + rest, centre: centre.low, rest: rest + moved, beyond: None }
    }

    fn plus(self, other: Self) -> Self {
        Self::of(Interval::point(self.centre) + Interval::point(other.centre), self.rest + other.rest)
    }

    fn times(self, other: Self) -> Self {
        let (a, b) = (Interval::point(self.centre), Interval::point(other.centre));
        Self::of(a * b, a * other.rest + b * self.rest + self.rest * other.rest)
    }

    fn power(self, exponent: u32) -> Self {
        match exponent {
            1 => self,
            _ if exponent % 2 == 1 => self.times(self.power(exponent - 1)),
            _ => self.times(self).power(exponent / 2),
        }
    }

    fn negated(self) -> Self {
        Self { range: -self.range, centre: -self.centre, rest: -self.rest, beyond: None }
    }

    /// `None` if the result may be undefined.
    pub fn apply(op: Op, operands: &[Self]) -> Option<Self> {
        let is_extreme = |range: Interval| !(1e-280..1e280).contains(&range.abs().high);
        let near = Self::apply_within_range(op, operands);
        let is_settled = near.is_some_and(|near| near.range.is_point() || !is_extreme(near.range));
        if is_settled && operands.iter().all(|operand| operand.beyond.is_none()) {
            return near;
        }
        let scaled = operands.iter().map(|operand| operand.beyond.or_else(|| Scaled::new(operand.range, 0)));
        let Some(far) = scaled.collect::<Option<Vec<_>>>().and_then(|all| Scaled::apply(op, &all)) else { return near };
        let range = near.map_or(far.range(), |near| near.range.meet(far.range()));
        Some(Self { beyond: Some(far).filter(|_| is_extreme(range)), ..range.into() })
    }

    fn apply_within_range(op: Op, operands: &[Self]) -> Option<Self> {
        let (plain, all) = (
            op.enclose_outward(&Vec::from_iter(operands.iter().map(|operand| operand.range)))?,
            operands.iter().copied(),
        );
        let is_moderate = |operand: &Self| operand.range.abs().high < 1e100 && operand.rest.abs().high < 1e100;
        let finer = match (op, operands) {
            _ if plain.is_point() || plain.abs().high > 1e100 || !operands.iter().all(is_moderate) => None,
            (Op::Sum, _) => all.reduce(Self::plus),
            (Op::Product, _) => all.reduce(Self::times),
            (Op::Negate, [only]) => Some(only.negated()),
            (Op::Power, [base, Self { range: power, .. }])
                if power.is_point() && power.low.fract() == 0.0 && (1.0..1e6).contains(&power.low) =>
            {
                Some(base.power(power.low as u32))
            }
            (Op::Compare(_), [a, b]) => {
                return op.enclose(&[a.plus(b.negated()).range, Interval::point(0.0)]).map(Self::from);
            }
            _ => None,
        };
        Some(match finer.filter(is_moderate) {
            Some(finer) if finer.centre != 0.0 => Self { range: finer.range.meet(plain), ..finer },
            finer => finer.map_or(plain, |finer| finer.range.meet(plain)).into(),
        })
    }
}
