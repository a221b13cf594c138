//! A whole property at the initial marking, tightened until it is as precise as asked or decided.

use super::session::Session;
use super::{Answer, Guarantee, Number, Trace, Value};
use crate::model::{Formula, Interval, Op, Property, Query, Relation, StateFormula};
use crate::numeric::Accuracy;
use crate::space::Halt;

/// No enclosure is asked to be tighter than this; rounding would not allow it.
pub const FINEST: f64 = 1e-13;

/// Values below this are not told apart from zero.
const UNDERFLOW: f64 = 1e-250;

/// A value or a truth (as 0, 1 or both), with the number that a test compared.
struct Found {
    range: Interval,
    measured: Option<Interval>,
    trace: Option<Trace>,
}

impl From<Interval> for Found {
    fn from(range: Interval) -> Self {
        Self { range, measured: None, trace: None }
    }
}

fn is_truth(formula: &Formula) -> bool {
    matches!(formula, Formula::Truth(_)) || matches!(formula, Formula::Apply(op, _) if op.is_condition())
}

pub fn number(enclosure: Interval) -> Number {
    if enclosure.low == 0.0 && enclosure.high < UNDERFLOW { Number { value: 0.0, enclosure } } else { enclosure.into() }
}

impl Session<'_> {
    pub fn answer(&self, property: &Property) -> Result<Answer, Halt> {
        let (formula, precision) = (&property.formula, self.options.numerical_precision());
        // The derivatives are made from the same vectors as the value, and lose some digits on the way.
        let first = if self.options.sensitivity { precision.min(1e-7) } else { precision };
        let (mut relative, mut floor, mut best) = (first.max(FINEST / 10.0), 1e-3, None::<Found>);
        let found = loop {
            self.undecided.set(false);
            let found = match (self.formula(formula, Accuracy { relative, floor, focus: None }), best.take()) {
                (Err(Halt::Stop(crate::budget::Stop::Time)), Some(best)) => break best,
                (Ok(found), Some(best))
                    if self.stalled.get().is_some()
                        && found.range.high - found.range.low >= best.range.high - best.range.low =>
                {
                    break best;
                }
                (found, _) => found?,
            };
            let number = found.measured.unwrap_or(found.range);
            let excess = if is_truth(formula) {
                if found.range.is_point() { 0.0 } else { 1e3 }
            } else {
                number.relative_radius() / precision
            };
            let hopeless =
                self.stalled.get().is_some() || self.undecided.get() || !self.record.borrow().doubts.is_empty();
            // A value far below the floor was blurred by the absolute error that the floor allows.
            let blurred = number.low.abs() < floor && floor > UNDERFLOW;
            let underflows = !is_truth(formula) && number.low == 0.0 && number.high < UNDERFLOW;
            if excess <= 1.0 || hopeless || underflows || (relative <= FINEST && !blurred) {
                break found;
            }
            if blurred {
                floor =
                    if number.low > 0.0 { number.low / 2.0 } else { (floor * floor).min(floor * 1e-9).max(UNDERFLOW) };
            }
            relative = (relative / if blurred { 2.0 } else { (2.0 * excess).min(1e3) }).max(FINEST.min(relative));
            if blurred && number.low < 0.0 {
                relative = (relative * 1e-3).max(FINEST);
            }
            best = Some(found);
        };
        self.finish(property, found, precision)
    }

    fn finish(&self, property: &Property, found: Found, precision: f64) -> Result<Answer, Halt> {
        let Found { range, measured, trace } = found;
        let value = if is_truth(&property.formula) {
            if !range.is_point() {
                self.note("The threshold lies inside the tightest enclosure that could be had.".to_owned());
            }
            Value::Verdict {
                holds: range.truth(),
                measured: measured.filter(|m| m.is_point() || m.high.is_finite()).map(number),
            }
        } else {
            self.judge_width(range, precision)?;
            Value::Number(number(range))
        };
        let (states, (engine, reason)) = (self.states()?, self.engine());
        let sensitivity = if self.options.sensitivity { self.sensitivity(property)? } else { Vec::new() };
        let mut record = self.record.take();
        let curve = if self.options.curves { self.curve(&property.formula, record.curve.take())? } else { None };
        let guarantee = if record.doubts.is_empty() { Guarantee::Proved } else { Guarantee::Estimate };
        let method = if record.methods.is_empty() { "graph".to_owned() } else { record.methods.join(", ") };
        let notes = reason.into_iter().chain(record.doubts).chain(record.notes).collect();
        Ok(Answer { value, guarantee, engine, method, states, seconds: 0.0, notes, curve, trace, sensitivity })
    }

    /// A value that is wider than asked must not pass for one that is not.
    fn judge_width(&self, range: Interval, precision: f64) -> Result<(), Halt> {
        let (Interval { low, high }, radius) = (range, range.relative_radius());
        let estimated = !self.record.borrow().doubts.is_empty();
        let obstacle = if self.budget().poll().is_ok() { "Rounding" } else { "The time limit" };
        let doubt = match self.stalled.get() {
            _ if radius <= precision => return Ok(()),
            _ if self.undecided.get() && !(high - low).is_finite() => {
                let reason = "a nested test is undecided in some markings";
                return Err(Halt::Stalled(format!("{reason}; the value lies between {low:e} and {high:e}")));
            }
            _ if low == f64::NEG_INFINITY => {
                return Err(Halt::Invalid("the value may be undefined: a divisor cannot be told from 0".to_owned()));
            }
            _ if low == 0.0 && high < UNDERFLOW => format!("The value is below {UNDERFLOW:e}."),
            Some(solver) if radius > 0.5 => {
                return Err(Halt::Stalled(format!(
                    "{solver} did not converge; the value lies between {low:e} and {high:e}"
                )));
            }
            _ if estimated && radius > 0.5 && high - low > 0.5 => {
                return Err(Halt::Stalled(self.record.borrow().doubts.join(" ")));
            }
            _ if estimated => return Ok(()),
            Some(solver) => format!(
                "The solver ({solver}) stalled before the precision asked; the value is proved to lie between {low:e} and {high:e}."
            ),
            None if self.undecided.get() => {
                self.note(
                    "A nested test is undecided in some markings, and the enclosure covers both outcomes.".to_owned(),
                );
                return Ok(());
            }
            None if radius > 0.5 && high - low > 0.5 => {
                return Err(Halt::Stalled(format!(
                    "no more is known than that the value lies between {low:e} and {high:e}"
                )));
            }
            None => format!(
                "{obstacle} does not allow the precision asked; the value is proved to lie between {low:e} and {high:e}."
            ),
        };
        self.record.borrow_mut().doubts.push(doubt);
        Ok(())
    }

    fn formula(&self, formula: &Formula, accuracy: Accuracy) -> Result<Found, Halt> {
        match formula {
            Formula::Truth(state) => self.initially(state, accuracy),
            Formula::Query(query) => Ok(self.initial_value(query, accuracy)?.into()),
            Formula::Number(expr) => apply(Op::Sum, &[Interval::point(expr.eval(&[]))], accuracy).map(Found::from),
            Formula::Apply(op, operands) => {
                let each = accuracy
                    .tighter(1.0 / operands.iter().filter(|f| !matches!(f, Formula::Number(_))).count().max(1) as f64);
                let ranges = operands.iter().map(|operand| Ok(self.formula(operand, each)?.range)).collect::<Result<
                    Vec<_>,
                    Halt,
                >>(
                )?;
                let measured =
                    matches!((op, &operands[..]), (Op::Compare(_), [_, Formula::Number(_)])).then(|| ranges[0]);
                Ok(Found { range: apply(*op, &ranges, accuracy)?, measured, trace: None })
            }
        }
    }

    /// The value from the initial marking, or if that is vanishing, the mean over where it settles.
    pub fn initial_value(&self, query: &Query, accuracy: Accuracy) -> Result<Interval, Halt> {
        let initial = &self.markov()?.initial;
        let value = self.query(query, &Accuracy { focus: Some(initial), ..accuracy })?.at(0);
        Ok(if initial.len() > 1 { super::query::rounded(query, value, initial.len()) } else { value })
    }

    /// Only the operators that need it look beyond the initial marking.
    fn initially(&self, state: &StateFormula, accuracy: Accuracy) -> Result<Found, Halt> {
        let truth = |holds: bool| Found::from(Interval::point(f64::from(holds)));
        let combine = |op: Op, parts: &[&StateFormula]| {
            let found = parts.iter().map(|part| self.initially(part, accuracy)).collect::<Result<Vec<_>, _>>()?;
            let range = apply(op, &found.iter().map(|found| found.range).collect::<Vec<_>>(), accuracy)?;
            // A part's trace explains the whole only if that part alone decides it.
            let deciding = |part: &Found| op == Op::Not || (op == Op::And || op == Op::Or) && part.range == range;
            Ok(Found { range, measured: None, trace: found.into_iter().filter(deciding).find_map(|part| part.trace) })
        };
        match state {
            StateFormula::Condition(condition) => Ok(truth(self.model.holds(condition, &self.model.rules.initial)?)),
            StateFormula::Init => Ok(truth(true)),
            StateFormula::Not(inner) => combine(Op::Not, &[inner]),
            StateFormula::And(parts) => combine(Op::And, &Vec::from_iter(parts)),
            StateFormula::Or(parts) => combine(Op::Or, &Vec::from_iter(parts)),
            StateFormula::Iff(a, b) => combine(Op::Compare(Relation::Equal), &[a, b]),
            StateFormula::Test { query, relation, threshold } if !super::ctl::is_qualitative(query, threshold) => {
                let (value, threshold) = (self.initial_value(query, accuracy)?, Interval::point(threshold.eval(&[])));
                Ok(Found {
                    range: apply(Op::Compare(*relation), &[value, threshold], accuracy)?,
                    measured: Some(value),
                    trace: None,
                })
            }
            _ => {
                let (range, trace) = self.on_the_graph(state)?;
                Ok(Found { range, measured: None, trace })
            }
        }
    }
}

/// An operand that may still exclude the trouble once it is tighter gives the whole line.
fn apply(op: Op, operands: &[Interval], accuracy: Accuracy) -> Result<Interval, Halt> {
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
        None => Err(Halt::Invalid("the value is undefined, as when a divisor is 0".to_owned())),
    }
}
