//! How a value has changed since the last edit that bore on it.

use serde::Serialize;

use super::results::{Record, Results};
use super::sheet::Slot;
use crate::check::{Answer, Guarantee, Number, Value};
use crate::model::Interval;
use crate::report::figures::{self, significant};

#[derive(Debug, PartialEq, Serialize)]
pub struct Change {
    /// As `+0.38 (+97%)`, with no digit that the two enclosures do not support.
    pub text: String,
    /// The earlier value; a sweep has none.
    pub previous: Option<String>,
    /// 1 or -1, and 0 where the error could explain the difference.
    pub direction: i8,
}

/// `None` unless the slot has a current value, and had another before.
pub fn change(slot: &Slot, results: &Results, is_probability: bool) -> Option<Change> {
    let (new, old) = (results.with_value(slot.question.as_ref().ok()?.key)?, results.with_value(slot.earlier?)?);
    match (&old.rows[..], &new.rows[..]) {
        ([Some(Ok(old))], [Some(Ok(new))]) => Some(between(old, new, is_probability)),
        _ => greatest(old, new, is_probability),
    }
}

fn number(answer: &Answer) -> Option<Number> {
    match answer.value {
        Value::Number(number) => Some(number),
        Value::Verdict { measured, .. } => measured,
    }
}

/// That of the point which has moved most, if both sweeps have the same points.
fn greatest(old: &Record, new: &Record, is_probability: bool) -> Option<Change> {
    let pairs = old.rows.iter().zip(&new.rows).filter(|_| old.points == new.points);
    let pairs = pairs.filter_map(|(old, new)| old.as_ref()?.as_ref().ok().zip(new.as_ref()?.as_ref().ok()));
    let size =
        |&(old, new): &(&Answer, &Answer)| number(old).zip(number(new)).map_or(0.0, |(a, b)| (b.value - a.value).abs());
    let (old, new) = pairs.max_by(|a, b| size(a).total_cmp(&size(b)))?;
    let Change { text, direction, .. } = between(old, new, is_probability);
    Some(Change { text: if direction == 0 { text } else { format!("up to {text}") }, previous: None, direction })
}

fn between(old: &Answer, new: &Answer, is_probability: bool) -> Change {
    let previous = figures::answer(old);
    let verdict = |answer: &Answer| if let Value::Verdict { holds, .. } = answer.value { Some(holds) } else { None };
    let are_proved = [old, new].iter().all(|answer| answer.guarantee == Guarantee::Proved);
    let (text, direction) = match number(old).zip(number(new)) {
        _ if verdict(old) != verdict(new) => (format!("was {previous}"), 0),
        _ if previous == figures::answer(new) => ("no change".to_owned(), 0),
        Some((from, to)) if (to.value - from.value).is_finite() => {
            let rests = old.complement.zip(new.complement).filter(|_| is_probability);
            let difference = rests.map_or(to.enclosure - from.enclosure, |(from, to)| from - to);
            let near_one = rests
                .map(|(rest, _)| rest.middle())
                .or((is_probability && from.value > 0.99).then_some(1.0 - from.value));
            moved(difference, from.value, near_one, are_proved)
        }
        _ => (format!("was {previous}"), 0),
    };
    Change { text, previous: Some(previous), direction }
}

/// A probability near 1 moves by a share of its `complement`.
fn moved(difference: Interval, from: f64, complement: Option<f64>, is_proved: bool) -> (String, i8) {
    if difference.contains(0.0) {
        return ("no change beyond the error".to_owned(), 0);
    }
    let digits = if difference.relative_radius() < 0.005 { 2 } else { 1 };
    let signed = |value: f64| format!("{}{}", if value > 0.0 { "+" } else { "" }, significant(value, digits));
    let (step, mark) = (difference.middle(), if is_proved && difference.relative_radius() < 0.05 { "" } else { "≈ " });
    let (of, share) = complement.map_or(("", step / from.abs()), |rest| ("complement ", -step / rest));
    let share = if share.is_finite() { format!(" ({of}{}%)", signed(100.0 * share)) } else { String::new() };
    (format!("{mark}{}{share}", signed(step)), step.signum() as i8)
}
