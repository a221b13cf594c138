//! Encloses an expression by a polynomial, on a set of markings that may be infinite.

use std::collections::BTreeMap;

use super::poly::{CONSTANT, Poly, Powers, VARIABLES};
use crate::model::{Expr, Interval, Op, PlaceId};
use crate::numeric::matrix::vector::hull;

/// The enclosure holds for the exact value of a step, and for the double that it gives.
const ROUNDING: Interval = Interval::new(1.0 - 1e-14, 1.0 + 1e-14);
const MOST_DEGREE: usize = 32;
const MOST_TERMS: usize = 2000;

pub type Tokens<'a> = &'a dyn Fn(PlaceId) -> Poly;

/// `None` if the expression may be undefined, or grows faster than any polynomial that is tried.
pub fn shape(expr: &Expr, tokens: Tokens) -> Option<Poly> {
    let (op, arguments) = match expr {
        Expr::Number(value) | Expr::Constant(_, value) => return value.is_finite().then(|| Poly::from(*value)),
        Expr::Place(place) => return Some(tokens(*place)),
        Expr::Apply(op, arguments) => (*op, arguments),
    };
    if let (Op::If, [condition, then, otherwise]) = (op, &arguments[..]) {
        return match shape(condition, tokens)?.range().truth() {
            Some(holds) => shape(if holds { then } else { otherwise }, tokens),
            None => Some(shape(then, tokens)?.hull(&shape(otherwise, tokens)?)),
        };
    }
    let parts: Vec<_> = arguments.iter().map(|argument| shape(argument, tokens)).collect::<Option<_>>()?;
    let ranges = Vec::from_iter(parts.iter().map(Poly::range));
    let by_ranges = || op.enclose_outward(&ranges).filter(|range| range.abs().high.is_finite()).map(Poly::from);
    let exact = match (op, &parts[..]) {
        (Op::Compare(relation), [a, b]) => {
            let truth =
                ranges[0].compare(relation, ranges[1]).or((a - b).range().compare(relation, Interval::point(0.0)));
            return Some(truth.map_or(Interval::UNIT, |truth| Interval::point(f64::from(truth))).into());
        }
        _ if parts.iter().all(|part| part.degree() == 0) || op.is_condition() => return by_ranges(),
        (Op::Negate, [a]) => return Some(a.map(|value| -value)),
        (Op::Min | Op::Max, _) => return by_ranges().or_else(|| parts.into_iter().reduce(|a, b| extreme(op, a, b))),
        (Op::Abs, [a]) => return Some(if ranges[0].low >= 0.0 { a.clone() } else { a.abs() }),
        (Op::Sum, _) => parts.iter().fold(Poly::default(), |sum, part| &sum + part),
        (Op::Product, _) => parts.iter().try_fold(Poly::from(1.0), |so_far, part| product(&so_far, part))?,
        (Op::Divide, [a, b]) => saturating(&arguments[0], &arguments[1], tokens).or_else(|| quotient(a, b))?,
        (Op::Floor | Op::Ceil, [a]) => a + &Interval::new(-1.0, 1.0).into(),
        (Op::Binomial, [a, _]) if let Some(k) = small_whole(ranges[1]) => {
            let factor =
                |i: usize| (a - &(i as f64).into()).times(Interval::point(1.0) / Interval::point(i as f64 + 1.0));
            (0..k).try_fold(Poly::from(1.0), |so_far, i| product(&so_far, &factor(i)))?
        }
        (Op::Power, [a, _]) if let Some(k) = small_whole(ranges[1]) => power(a, k)?,
        _ if let Some(range) = by_ranges() => range,
        (Op::Sin | Op::Cos, _) => Interval::new(-1.0, 1.0).into(),
        // A power lies between the whole ones around it, once its base is 1 or more.
        (Op::Power, [a, _]) if ranges[0].low >= 1.0 && ranges[1].low >= 0.0 => {
            let [low, high] =
                [ranges[1].low.floor(), ranges[1].high.ceil()].map(|k| power(a, small_whole(Interval::point(k))?));
            low?.hull(&high?)
        }
        (Op::Sqrt | Op::Log | Op::Log10, [a]) => {
            let least = op.enclose_outward(&ranges)?.low;
            Poly::from(least).hull(&(a + &1.0.into()))
        }
        _ => return None,
    };
    Some(exact.times(ROUNDING))
}

fn small_whole(range: Interval) -> Option<usize> {
    (range.is_point() && range.low.fract() == 0.0 && (0.0..=MOST_DEGREE as f64).contains(&range.low))
        .then_some(range.low as usize)
}

pub fn product(a: &Poly, b: &Poly) -> Option<Poly> {
    (a.degree() + b.degree() <= MOST_DEGREE && a.size() * b.size() <= MOST_TERMS).then(|| a * b)
}

fn power(base: &Poly, exponent: usize) -> Option<Poly> {
    (0..exponent).try_fold(Poly::from(1.0), |so_far, _| product(&so_far, base))
}

fn extreme(op: Op, a: Poly, b: Poly) -> Poly {
    match (&a - &b).range() {
        lead if lead.low >= 0.0 => {
            if op == Op::Max {
                a
            } else {
                b
            }
        }
        lead if lead.high <= 0.0 => {
            if op == Op::Max {
                b
            } else {
                a
            }
        }
        _ => a.hull(&b),
    }
}

/// `rest * term / (term + others)`, as in the laws of Hill and of Michaelis and Menten. The share is at most 1, however
/// the term grows.
fn saturating(numerator: &Expr, denominator: &Expr, tokens: Tokens) -> Option<Poly> {
    let (mut factors, Expr::Apply(Op::Sum, terms)) = (numerator.factors(), denominator) else { return None };
    let shared = factors.iter().position(|factor| terms.contains(factor) && factor.value().is_none())?;
    let term = factors.remove(shared);
    let own = terms.iter().position(|other| other == term)?;
    let range = |expr: &Expr| expr.enclose(&|place| tokens(place).range()).map(|range| range * ROUNDING);
    let mut others = terms.iter().enumerate().filter(|other| other.0 != own).map(|other| range(other.1));
    let (others, term) = (others.try_fold(Interval::point(0.0), |sum, other| Some(sum + other?))?, range(term)?);
    (others.low >= 0.0 && term.low > 0.0).then_some(())?;
    let share = Interval::point(1.0) / (Interval::point(1.0) + others / term);
    factors.into_iter().try_fold(Poly::from(share), |so_far, factor| product(&so_far, &shape(factor, tokens)?))
}

/// Takes `a` as a polynomial in the variables that `b` does not have, and divides each of its coefficients.
fn quotient(a: &Poly, b: &Poly) -> Option<Poly> {
    let least = b.at(&CONSTANT).low;
    if b.degree() == 0 {
        return (!b.range().contains(0.0)).then(|| a.map(|value| value / b.range()));
    } else if least <= 0.0 || b.terms().any(|term| term.1.low < 0.0) {
        return None;
    }
    let is_shared: [bool; VARIABLES] = std::array::from_fn(|variable| b.terms().any(|term| term.0[variable] > 0));
    let mut groups = BTreeMap::<Powers, Vec<_>>::new();
    for (powers, value) in a.terms() {
        let [shared, other] =
            [true, false].map(|side| std::array::from_fn(|i| if is_shared[i] == side { powers[i] } else { 0 }));
        groups.entry(other).or_default().push((shared, value));
    }
    let divided = |(other, terms): (Powers, Vec<_>)| {
        let own = Poly::from_iter(terms);
        // A quotient of two sums lies among the quotients of their terms.
        let ratios = b.terms().map(|(powers, value)| own.at(&powers) / value).reduce(hull).map(Poly::from);
        let ratios = ratios.filter(|_| own.terms().all(|term| b.at(&term.0).low > 0.0));
        let bound = ratios.unwrap_or_else(|| own.times(Interval::point(1.0) / Interval::new(least, f64::INFINITY)));
        &bound * &Poly::monomial(other)
    };
    Some(groups.into_iter().map(divided).fold(Poly::default(), |sum, part| &sum + &part))
}
