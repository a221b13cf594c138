//! The time by which the means of a net have come close to their limits.

use super::ask::Asker;
use crate::budget::Budget;
use crate::check::outcome::{Answer, Number, Outcome, Value};
use crate::model::{Reward, RewardItem, TransitionId};
use crate::space::common::Model;

/// So many places are watched: those whose means move most.
const WATCHED: usize = 4;
/// A mean has settled within this part of its greatest distance from its limit.
const CLOSE: f64 = 0.02;
const GROWTH: f64 = 4.0;
const MOST_ROUNDS: usize = 24;

fn number(outcome: &Outcome) -> Option<Number> {
    match outcome.as_ref().ok()?.value {
        Value::Number(number) if number.value.is_finite() => Some(number),
        _ => None,
    }
}

/// The next of 1, 2, 5, 10 and so on.
fn round_up(time: f64) -> f64 {
    let decade = time.log10().floor();
    let mut steps = [1, 2, 5, 10].into_iter().filter_map(|step| format!("{step}e{decade}").parse().ok());
    steps.find(|&step| step >= time).unwrap_or(time)
}

/// The first time from which the course stays close to `limit`.
fn settled(course: &Answer, start: f64, end: (f64, Number), limit: Number) -> Option<f64> {
    let points = course.curve.as_ref().map_or_else(|| vec![end], |curve| curve.points.clone());
    let distance = |at: Number| (at.enclosure.low - limit.enclosure.high).max(limit.enclosure.low - at.enclosure.high);
    let greatest = points.iter().map(|point| distance(point.1)).fold((start - limit.value).abs(), f64::max);
    points.iter().rev().take_while(|point| distance(point.1) <= CLOSE * greatest).last().map(|point| point.0)
}

/// `limits` are the long-run means of `places`. Without any, it is ten times the longest mean delay at the start.
pub fn find(asker: &mut Asker, model: &Model, places: &[Reward], limits: &[Outcome], budget: &Budget) -> f64 {
    let Model { net, rules, .. } = model.written();
    let initial = &rules.initial;
    let wait = |id: &TransitionId| {
        let intensity = rules.rule(*id).intensity(initial).ok()?;
        Some(if net.transitions[id.index()].timing.is_clocked() { intensity } else { intensity.recip() })
    };
    let delays: Vec<_> = rules.timed.iter().filter_map(wait).filter(|delay| (1e-200..1e200).contains(delay)).collect();

    let known = places
        .iter()
        .zip(limits)
        .filter_map(|(place, limit)| Some((place, RewardItem::total(&place.rates, initial).0, number(limit)?)));
    let mut watched: Vec<_> = known.filter(|(_, start, limit)| !limit.enclosure.contains(*start)).collect();
    let moves = |(_, start, limit): &(_, f64, Number)| (limit.value - start).abs() / limit.value.max(*start).sqrt();
    watched.sort_by(|a, b| moves(b).total_cmp(&moves(a)));
    watched.truncate(WATCHED);
    if watched.is_empty() {
        return round_up(10.0 * delays.into_iter().reduce(f64::max).unwrap_or(1.0));
    }

    let mut reached = delays.into_iter().reduce(f64::min).unwrap_or(1.0);
    for _ in 0..MOST_ROUNDS {
        let time = GROWTH * reached;
        let courses = asker.at(watched.iter().map(|place| place.0), time, budget);
        if courses.iter().any(Result::is_err) {
            break;
        }
        let each = courses
            .iter()
            .zip(&watched)
            .map(|(course, &(_, start, limit))| settled(course.as_ref().ok()?, start, (time, number(course)?), limit));
        if let Some(all) = each.collect::<Option<Vec<_>>>() {
            return round_up(all.into_iter().fold(time / GROWTH.powi(2), f64::max));
        }
        reached = time;
    }
    round_up(reached)
}
