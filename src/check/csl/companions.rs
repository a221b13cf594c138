//! Finds the later properties that can share a transient pass with this one.

use super::plain::Plain;
use super::reduce::{Sought, measured_query, measures};
use crate::check::measure::{Env, Measure};
use crate::model::{Expr, Formula, Horizon, Interval, Path, Property, Query, Temporal};

/// A later property joins a pass if that makes it at most this much longer.
const LONGER: f64 = 4.0;
const MAX_COMPANIONS: usize = 16;

/// For a query that is a single transient run over plain conditions: what must hold on the way, the goal if that
/// absorbs, and the time.
fn absorbing(query: &Query) -> Option<(Expr, Option<Expr>, f64)> {
    let Plain { left, right, .. } = Plain::of(query)?;
    match query {
        Query::Reward(_, Horizon::Instant(time) | Horizon::Cumulative(time)) => Some((left, None, time.eval(&[]))),
        Query::Probability(Path { temporal, time, reward: None }) => match (temporal, time.interval()) {
            (Temporal::Next(_), _) | (_, Interval { high: f64::INFINITY, .. }) => None,
            (Temporal::Until(..), Interval { low: 0.0, high }) => Some((left, Some(right), high)),
            (Temporal::Globally(_), Interval { low: 0.0, high }) => Some((right, None, high)),
            (_, time) => time.is_point().then_some((left, None, time.high)),
        },
        _ => None,
    }
}

/// The queries that are asked of the initial marking.
fn top_queries<'a>(formula: &'a Formula, found: &mut Vec<&'a Query>) {
    match formula {
        Formula::Apply(_, operands) => operands.iter().for_each(|operand| top_queries(operand, found)),
        _ => found.extend(measured_query(formula)),
    }
}

/// The measures of at most `room` `upcoming` queries that have the same absorbing states as `query`.
pub fn companions(env: &Env, query: &Query, upcoming: &[Property], room: usize) -> Vec<Measure> {
    let Some((allowed, goal, time)) = absorbing(query) else { return Vec::new() };
    let mut queries = Vec::new();
    upcoming.iter().for_each(|property| top_queries(&property.formula, &mut queries));
    queries.retain(|other| {
        absorbing(other).is_some_and(|other| other.0 == allowed && other.1 == goal && other.2 <= LONGER * time)
    });
    // A property that has an error will report it in its own turn.
    let reduce = |query| {
        let Plain { left, right, .. } = Plain::of(query)?;
        measures(env, query, Sought::Value, &env.satisfying(&left).ok()?, &env.satisfying(&right).ok()?)
            .ok()?
            .map(|found| found.0)
    };
    queries.into_iter().take(room.min(MAX_COMPANIONS)).filter_map(reduce).flatten().collect()
}
