//! Interval arithmetic: the range of an operation when each argument is only known to lie in a range.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Expr, Op, PlaceId, Relation};

/// A closed range of reals; its ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const UNIT: Self = Self::new(0.0, 1.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn middle(self) -> f64 {
        if self.is_point() { self.low } else { self.low / 2.0 + self.high / 2.0 }
    }

    /// Half the width, relative to the end that is nearer to zero.
    pub fn relative_radius(self) -> f64 {
        match self {
            _ if self.is_point() => 0.0,
            _ if self.contains(0.0) => f64::INFINITY,
            Self { low, high } => (high - low) / 2.0 / low.abs().min(high.abs()),
        }
    }

    /// Whether `relation` holds between all values of the two ranges, or between none.
    pub fn compare(self, relation: Relation, other: Self) -> Option<bool> {
        let decide = |always: bool, never: bool| (always || never).then_some(always);
        match relation {
            Relation::Less => decide(self.high < other.low, self.low >= other.high),
            Relation::LessEqual => decide(self.high <= other.low, self.low > other.high),
            Relation::Equal => decide(self.is_point() && self == other, self.high < other.low || self.low > other.high),
            Relation::NotEqual => self.compare(Relation::Equal, other).map(|equal| !equal),
            Relation::GreaterEqual => other.compare(Relation::LessEqual, self),
            Relation::Greater => other.compare(Relation::Less, self),
        }
    }

    /// The range as a condition: true without zero, false at zero alone.
    pub fn truth(self) -> Option<bool> {
        self.compare(Relation::NotEqual, Self::point(0.0))
    }

    /// What two enclosures of one value have in common.
    pub fn meet(self, other: Self) -> Self {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        Self::new(low.min(high), high.max(low))
    }

    fn of_truth(truth: Option<bool>) -> Self {
        truth.map_or(Self::UNIT, |truth| Self::point(f64::from(truth)))
    }

    fn hull(values: &[f64]) -> Option<Self> {
        let all = || values.iter().copied();
        let hull = Self::new(Op::Min.apply(all()), Op::Max.apply(all()));
        (!hull.low.is_nan()).then_some(hull)
    }

    /// For an operation that is monotone in each argument on these ranges.
    fn corners(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Option<Self> {
        Self::hull(&[
            f(self.low, other.low),
            f(self.low, other.high),
            f(self.high, other.low),
            f(self.high, other.high),
        ])
    }

    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }
}

impl Op {
    /// A range that holds every result of [`Op::apply`], or `None` if one may be undefined.
    pub fn enclose(self, arguments: &[Interval]) -> Option<Interval> {
        let at = |end: fn(&Interval) -> f64| self.apply(arguments.iter().map(end));
        if arguments.iter().all(|a| a.is_point()) {
            return Interval::hull(&[at(|a| a.low)]);
        }
        let (a, b) = (arguments[0], arguments[arguments.len() - 1]);
        let pair = |x: f64, y: f64| self.apply([x, y].into_iter());
        match self {
            Self::Sum | Self::Min | Self::Max | Self::Negate | Self::Floor | Self::Ceil | Self::Sqrt | Self::Exp => {
                Interval::hull(&[at(|a| a.low), at(|a| a.high)])
            }
            Self::Asin | Self::Acos | Self::Atan => Interval::hull(&[at(|a| a.low), at(|a| a.high)]),
            Self::Log | Self::Log10 => Interval::hull(&[at(|a| a.low), at(|a| a.high)]).filter(|_| a.low > 0.0),
            // An infinite end stands for large finite values, whose product with zero is zero.
            Self::Product => arguments.iter().try_fold(Interval::point(1.0), |product, &factor| {
                product.corners(factor, |x, y| if x == 0.0 || y == 0.0 { 0.0 } else { x * y })
            }),
            Self::Divide if b.contains(0.0) => None,
            Self::Divide => a.corners(b, |x, y| if y.is_infinite() { 0.0 } else { x / y }),
            Self::Remainder if b.contains(0.0) => None,
            Self::Remainder if b.is_point() && (a.low / b.low).floor() == (a.high / b.low).floor() => {
                a.corners(b, pair)
            }
            Self::Remainder => Some(Interval::new(b.low.min(0.0), b.high.max(0.0))),
            Self::Power if a.contains(0.0) && b.low < 0.0 => None,
            Self::Power if a.low >= 0.0 => a.corners(b, pair),
            Self::Power if b.is_point() && b.low % 2.0 == 0.0 => a.abs().corners(b, pair),
            Self::Power if b.is_point() && b.low.fract() == 0.0 => a.corners(b, pair),
            Self::Power => None,
            Self::Binomial if a.low < 0.0 => None,
            Self::Binomial if b.is_point() => a.corners(b, |n, k| if n.is_infinite() { n } else { pair(n, k) }),
            Self::Binomial => Some(Interval::new(0.0, a.high.exp2())),
            Self::Compare(relation) => Some(Interval::of_truth(a.compare(relation, b))),
            Self::Not => Some(Interval::of_truth(a.truth().map(|truth| !truth))),
            Self::And | Self::Or => {
                let deciding = self == Self::Or;
                Some(Interval::of_truth(if arguments.iter().any(|a| a.truth() == Some(deciding)) {
                    Some(deciding)
                } else {
                    arguments.iter().all(|a| a.truth().is_some()).then_some(!deciding)
                }))
            }
            Self::If => match (a.truth(), arguments[1]) {
                (Some(holds), then) => Some(if holds { then } else { b }),
                (None, then) => Interval::hull(&[then.low, then.high, b.low, b.high]),
            },
            Self::Abs => Some(a.abs()),
            Self::Sin | Self::Cos => {
                // Both have a slope of at most 1.
                let (middle, radius) = (at(|a| a.middle()), (a.high - a.low) / 2.0);
                Some(Interval::new((middle - radius).max(-1.0), (middle + radius).min(1.0)))
            }
            Self::Tan => {
                let (low, high) = (a.low.tan(), a.high.tan());
                (a.high - a.low < 1.0 && low <= high).then_some(Interval::new(low, high))
            }
        }
    }
}

impl Expr {
    /// A range that holds every value while each place stays in its range; `None` if one may be undefined.
    pub fn enclose(&self, tokens: &impl Fn(PlaceId) -> Interval) -> Option<Interval> {
        match self {
            Self::Number(value) | Self::Constant(_, value) => Interval::hull(&[*value]),
            Self::Place(place) => Some(tokens(*place)),
            Self::Apply(Op::If, arguments) if let Some(holds) = arguments[0].enclose(tokens)?.truth() => {
                arguments[if holds { 1 } else { 2 }].enclose(tokens)
            }
            Self::Apply(op, arguments) => {
                let ranges: Option<SmallVec<[Interval; 4]>> = arguments.iter().map(|a| a.enclose(tokens)).collect();
                op.enclose(&ranges?)
            }
        }
    }
}
