//! The state of a slot, and the short title that shows it.

use serde::Serialize;

use super::markdown::clipped;
use super::results::{Activity, Record, Results};
use super::sheet::{Sheet, Slot, Topic};
use crate::check::{Answer, Failure, Sensitivity, Summary, Value};
use crate::model::phases::why_no_state_space;
use crate::report::figures::{self, counted};

const LONGEST_CAUSE: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Status {
    /// The text has an error or lacks a value.
    Blocked,
    NotRun,
    Queued,
    Running,
    Done,
    Failed,
}

pub struct Lens<'a> {
    pub status: Status,
    pub title: String,
    /// What the title shows.
    pub record: Option<&'a Record>,
    /// Whether the record answers an earlier version of the text.
    pub stale: bool,
}

impl Lens<'_> {
    /// The record, unless it is stale.
    pub fn current(&self) -> Option<&Record> {
        self.record.filter(|_| !self.stale)
    }

    /// For a yes-or-no property with a current value. A sweep is true only if every point is.
    pub fn verdict(&self) -> Option<&'static str> {
        let record = self.current()?;
        let holds = |answer: &Answer| if let Value::Verdict { holds, .. } = answer.value { Some(holds) } else { None };
        let all: Vec<_> = record.answers().filter_map(holds).collect();
        match all.iter().filter(|&&holds| holds == Some(true)).count() {
            _ if all.is_empty() => None,
            _ if all.contains(&Some(false)) => Some("false"),
            count if count == record.rows.len() => Some("true"),
            _ => Some("undecided"),
        }
    }
}

impl Status {
    pub fn is_active(self) -> bool {
        matches!(self, Self::Queued | Self::Running)
    }
}

pub fn lens<'a>(sheet: &Sheet, slot: &Slot, results: &'a Results) -> Lens<'a> {
    let current = slot.question.as_ref().ok().and_then(|question| results.current(question));
    let failure = current.and_then(|record| record.failures().next());
    let needs_time = matches!(failure, Some(Failure::TooLarge { .. })) && current.is_some_and(|r| r.limit.is_some());
    let fresh = current.filter(|record| record.has_value() || failure.is_some() && !needs_time);
    let (is_header, value) = (slot.topic == Topic::Header, |record| value(slot.topic, record));
    // A header goes with the counts of the present text, so an old one would mix two nets.
    let old = slot
        .history()
        .find_map(|key| results.with_value(key))
        .filter(|_| fresh.is_none() && matches!(slot.topic, Topic::Value | Topic::Overview));
    let (status, title) = match (slot.asked.and_then(|key| results.activity.get(&key)), &slot.question) {
        (Some(Activity::Queued), _) => (Status::Queued, "queued · cancel".to_owned()),
        (Some(Activity::Running(progress)), _) => {
            let so_far =
                fresh.filter(|record| record.has_value()).map(|record| value(record) + " · ").unwrap_or_default();
            let part = progress.as_ref().and_then(|progress| progress.fraction);
            let percent = part.map(|part| format!(" {:.0}%", (100.0 * part).clamp(0.0, 99.0))).unwrap_or_default();
            (Status::Running, format!("{so_far}running{percent} · cancel"))
        }
        (None, Err(cause)) => {
            let title = old.map_or_else(|| blocked(sheet, cause), |record| value(record) + " (stale)");
            (Status::Blocked, title)
        }
        _ if let Some(record) = fresh.filter(|record| record.has_value()) => (Status::Done, value(record)),
        // A net with clocks or continuous parts has no markings to count, and is not at fault for that.
        _ if is_header && let Some(reason) = sheet.subject.lowered().and_then(|net| why_no_state_space(&net.net)) => {
            (Status::Failed, format!("no state space: {}", clipped(&reason, LONGEST_CAUSE)))
        }
        _ if is_header && sheet.subject.is_unbounded() => (Status::Done, "infinitely many states".to_owned()),
        _ if let Some(failure) = failure.filter(|_| !needs_time) => (Status::Failed, failed(&failure.to_string())),
        _ => {
            let run = match failure {
                _ if slot.topic == Topic::Overview => "▶ overview".to_owned(),
                _ if slot.topic == Topic::Slopes => "▶ sensitivities".to_owned(),
                Some(Failure::TooLarge { states: Some(states), .. }) => format!("▶ run ({})", counted(states, "state")),
                _ if is_header => "▶ count states".to_owned(),
                _ if sheet.subject.is_sweep() => {
                    format!("▶ run ({})", counted(sheet.subject.project.points.len(), "point"))
                }
                _ => "▶ run".to_owned(),
            };
            match old {
                Some(record) if needs_time => (Status::NotRun, format!("{} (stale) · {run}", value(record))),
                Some(record) => (Status::NotRun, value(record) + " (stale)"),
                None => (Status::NotRun, run),
            }
        }
    };
    let title = if is_header { header(sheet, &title) } else { title };
    Lens { status, title, record: fresh.or(old).or(current), stale: old.is_some() }
}

fn header(sheet: &Sheet, title: &str) -> String {
    let subject = &sheet.subject;
    let Some(net) = subject.intact_net() else { return title.to_owned() };
    let given = subject.property_tree().zip(subject.document.path.file_name());
    let source = given.map(|(_, name)| format!(" (values of {})", name.to_string_lossy())).unwrap_or_default();
    format!(
        "{} · {} · {title}{source}",
        counted(net.places.len(), "place"),
        counted(net.transitions.len(), "transition")
    )
}

fn blocked(sheet: &Sheet, cause: &str) -> String {
    let errors =
        sheet.subject.instance.files.iter().flat_map(|file| &file.diagnostics).filter(|found| found.is_error());
    let only_values = errors.clone().all(|error| error.code == "missing-value");
    match sheet.subject.lowered().and_then(|net| net.missing.first()).filter(|_| only_values) {
        Some(&parameter) => format!("{} has no value", sheet.subject.instance.symbol(parameter).name),
        None if sheet.is_net => "✗ has errors".to_owned(),
        None => failed(cause),
    }
}

/// The first clause of the cause; hover has the rest.
fn failed(cause: &str) -> String {
    let start = [" in the marking", " (", "; "].iter().fold(cause, |text, end| text.split(end).next().unwrap_or(text));
    format!("✗ {}", clipped(&start.replace('`', ""), LONGEST_CAUSE))
}

/// The constants by the size of their elasticity.
pub fn ranked(slopes: &[Sensitivity]) -> Vec<&Sensitivity> {
    let size = |slope: &Sensitivity| if slope.elasticity.is_finite() { slope.elasticity.abs() } else { 0.0 };
    let mut slopes: Vec<_> = slopes.iter().collect();
    slopes.sort_by(|a, b| size(b).total_cmp(&size(a)));
    slopes
}

fn value(topic: Topic, record: &Record) -> String {
    match (&record.summary, &record.rows[..]) {
        _ if topic == Topic::Overview => "overview".to_owned(),
        _ if topic == Topic::Slopes => {
            match record.answers().find_map(|answer| ranked(&answer.sensitivity).first().copied()) {
                Some(first) if record.rows.len() == 1 && first.derivative != 0.0 => {
                    format!("most sensitive to {}", first.constant)
                }
                Some(_) => "sensitivities".to_owned(),
                None => "no sensitivities".to_owned(),
            }
        }
        (Some(summary), _) => size(summary),
        (_, [Some(Ok(answer))]) => figures::answer(answer),
        _ => sweep(record),
    }
}

fn size(summary: &Summary) -> String {
    let verdict = match summary.deadlocks.as_deref() {
        None => String::new(),
        Some("0") => " · no deadlock".to_owned(),
        Some(count) => format!(" · {}", counted(count, "deadlock")),
    };
    counted(summary.states.as_deref().unwrap_or("0"), "state") + &verdict
}

fn sweep(record: &Record) -> String {
    let (all, answered, failed) = (record.rows.len(), record.answers().count(), record.failures().count());
    let number = |answer: &Answer| if let Value::Number(number) = answer.value { Some(number.value) } else { None };
    let numbers = || record.answers().filter_map(|answer| Some((number(answer)?, answer)));
    let order = |a: &(f64, &Answer), b: &(f64, &Answer)| a.0.total_cmp(&b.0);
    let range = match numbers().min_by(order).zip(numbers().max_by(order)) {
        Some((least, most)) => format!("{} … {}", figures::answer(least.1), figures::answer(most.1)),
        None => {
            let with = |verdict| {
                record.answers().filter(|a| matches!(a.value, Value::Verdict { holds, .. } if holds == verdict)).count()
            };
            let counts = [(Some(true), "true"), (Some(false), "false"), (None, "undecided")]
                .map(|(holds, word)| (with(holds), word));
            let parts: Vec<_> =
                counts.iter().filter(|part| part.0 > 0).map(|(count, word)| format!("{count} {word}")).collect();
            parts.join(", ")
        }
    };
    match answered {
        _ if answered == all => format!("{range} ({all} points)"),
        _ if failed == 0 || record.limit.is_some() && answered + failed < all => {
            format!("{range} ({answered} of {all} points)")
        }
        _ => format!("{range} ({answered} of {all} points, {failed} failed)"),
    }
}
