//! A whole property at the initial marking, at one accuracy.

use super::context::Context;
use super::reduce::is_qualitative;
use super::states::{FINEST, ctl, initial_value};
use crate::check::outcome::{Computed, Derived, Trace};
use crate::model::{Formula, Interval, Op, Relation, StateFormula};
use crate::numeric::enclosure::Accuracy;
use crate::space::common::EngineError;

/// A value or a truth (as 0, 1 or both), with the number that a test compared.
pub struct Found {
    pub range: Interval,
    pub measured: Option<Interval>,
    pub trace: Option<Trace>,
}

impl From<Interval> for Found {
    fn from(range: Interval) -> Self {
        Self { range, measured: None, trace: None }
    }
}

pub fn is_truth(formula: &Formula) -> bool {
    matches!(formula, Formula::Truth(_)) || matches!(formula, Formula::Apply(op, _) if op.is_condition())
}

pub fn evaluate_formula(cx: &Context, formula: &Formula, accuracy: Accuracy) -> Computed<Found> {
    match formula {
        Formula::Truth(state) => initially(cx, state, accuracy),
        Formula::Query(query) => Ok(initial_value(cx, query, accuracy)?.refine(Found::from)),
        Formula::Number(expr) => {
            Ok(Derived::exact(apply(Op::Sum, &[Interval::point(expr.eval(&[]))], accuracy)?.into()))
        }
        Formula::Apply(op, operands) => {
            let each = accuracy
                .share(1.0 / operands.iter().filter(|f| !matches!(f, Formula::Number(_))).count().max(1) as f64);
            let ranges =
                operands.iter().map(|operand| Ok(evaluate_formula(cx, operand, each)?.map(|found| found.range)));
            ranges.collect::<Computed<Vec<_>>>()?.try_refine(|ranges| {
                let measured =
                    matches!((op, &operands[..]), (Op::Compare(_), [_, Formula::Number(_)])).then(|| ranges[0]);
                Ok(Found { range: apply(*op, &ranges, accuracy)?, measured, trace: None })
            })
        }
    }
}

/// Only the operators that need it look beyond the initial marking.
fn initially(cx: &Context, state: &StateFormula, accuracy: Accuracy) -> Computed<Found> {
    let truth = |holds: bool| Derived::exact(Found::from(Interval::point(f64::from(holds))));
    let combine = |op: Op, parts: &[&StateFormula]| {
        parts.iter().map(|part| initially(cx, part, accuracy)).collect::<Computed<Vec<_>>>()?.try_refine(|found| {
            let range = apply(op, &found.iter().map(|found| found.range).collect::<Vec<_>>(), accuracy)?;
            // A part's trace explains the whole only if that part alone decides it.
            let deciding = |part: &Found| op == Op::Not || (op == Op::And || op == Op::Or) && part.range == range;
            Ok(Found { range, measured: None, trace: found.into_iter().filter(deciding).find_map(|part| part.trace) })
        })
    };
    let model = cx.explorer.model;
    match state {
        StateFormula::Condition(condition) => Ok(truth(model.holds(condition, &model.rules.initial)?)),
        StateFormula::Init => Ok(truth(true)),
        StateFormula::Not(inner) => combine(Op::Not, &[inner]),
        StateFormula::And(parts) => combine(Op::And, &Vec::from_iter(parts)),
        StateFormula::Or(parts) => combine(Op::Or, &Vec::from_iter(parts)),
        StateFormula::Iff(a, b) => combine(Op::Compare(Relation::Equal), &[a, b]),
        StateFormula::Test { query, relation, threshold } if !is_qualitative(query, threshold) => {
            initial_value(cx, query, accuracy)?.try_refine(|value| {
                let range = apply(Op::Compare(*relation), &[value, Interval::point(threshold.eval(&[]))], accuracy)?;
                Ok(Found { range, measured: Some(value), trace: None })
            })
        }
        _ => Ok(ctl(cx).initially(state)?.map(|(range, trace)| Found { range, measured: None, trace })),
    }
}

/// An operand that may still exclude the trouble once it is tighter gives the whole line.
fn apply(op: Op, operands: &[Interval], accuracy: Accuracy) -> Result<Interval, EngineError> {
    if operands.iter().any(|operand| operand.low == f64::NEG_INFINITY && operand.high == f64::INFINITY)
        && !op.is_condition()
    {
        return Ok(Interval::new(f64::NEG_INFINITY, f64::INFINITY));
    }
    match op.enclose_outward(operands) {
        Some(range) => Ok(range),
        None if accuracy.relative > FINEST
            && operands.iter().any(|operand| !operand.is_point() && operand.contains(0.0)) =>
        {
            Ok(Interval::new(f64::NEG_INFINITY, f64::INFINITY))
        }
        None => Err(EngineError::Invalid("the value is undefined, as when a divisor is 0".to_owned())),
    }
}
