//! A query's value as its time or reward bound varies.

use std::time::Duration;

use super::Curve;
use super::formula::number;
use super::limits::share;
use super::session::Session;
use crate::budget::Stop;
use crate::model::{Expr, Formula, Horizon, Interval, Query, StateFormula, Window};
use crate::numeric::Accuracy;
use crate::numeric::transient::{CURVE_PARTS, History};
use crate::numeric::uniformization::Span;
use crate::space::Halt;

/// A curve that needs a run for each point gets this long, and has as many points as were done by then.
const CURVE_TIME: Duration = Duration::from_secs(1);
const RERUN_PARTS: usize = 32;

/// The axis of a query's curve, its range, and the query at one point of it.
fn varied(query: &Query, at: f64) -> Option<(&str, Interval, Query)> {
    let (mut moved, end) = (query.clone(), Expr::Number(at));
    let axis = match query {
        Query::Probability(path) => path.reward.as_ref().map_or("time", |bound| &bound.0.name),
        _ => "time",
    };
    let range = match &mut moved {
        Query::Reward(_, Horizon::Instant(time) | Horizon::Cumulative(time)) => {
            Interval::new(0.0, std::mem::replace(time, end).eval(&[]))
        }
        Query::Probability(path) => {
            let window = path.reward.as_mut().map_or(&mut path.time, |bound| &mut bound.1);
            let Interval { low, high } = window.interval();
            if high.is_finite() && low < high {
                window.high = end;
                Interval::new(low, high)
            } else {
                *window = Window { high: if high.is_finite() { end.clone() } else { window.high.clone() }, low: end };
                Interval::new(0.0, low)
            }
        }
        _ => return None,
    };
    (!range.is_point()).then_some((axis, range, moved))
}

impl Session<'_> {
    /// Notes the curve that a run has left as a by-product.
    pub fn offer_curve(&self, axis: &str, span: Span, history: &History) {
        let at = |part: usize| span.time * part as f64 / CURVE_PARTS as f64;
        let values: Vec<_> = match history {
            _ if !self.options.curves => Vec::new(),
            History::Series(series) => {
                (0..=CURVE_PARTS).map(|part| series.enclose(Span { time: at(part), ..span })).collect()
            }
            History::Sampled(values) => values.clone(),
        };
        let points: Vec<_> = values.into_iter().enumerate().map(|(part, value)| (at(part), number(value))).collect();
        self.record.borrow_mut().curve = (!points.is_empty()).then(|| Curve { axis: axis.to_owned(), points });
    }

    pub fn curve(&self, formula: &Formula, offered: Option<Curve>) -> Result<Option<Curve>, Halt> {
        let query = match formula {
            Formula::Query(query) => query,
            Formula::Truth(StateFormula::Test { query, threshold, .. })
                if !super::ctl::is_qualitative(query, threshold) =>
            {
                query
            }
            _ => return Ok(None),
        };
        let Some((axis, range, _)) = varied(query, 0.0) else { return Ok(None) };
        if let Some(curve) = offered.filter(|curve| curve.axis == axis && curve.points[0].0 == range.low) {
            return Ok(Some(curve));
        }
        let whole = self.outer_budget.replace_with(|budget| share(budget, 0.5).within(CURVE_TIME));
        // The ends come first and then ever finer middles, so that the points are evenly spread whenever time runs out.
        let mut parts = Vec::from_iter(0..=RERUN_PARTS);
        parts.sort_by_key(|part| std::cmp::Reverse((part % RERUN_PARTS).trailing_zeros()));
        let (mut points, mut outcome) = (Vec::new(), Ok(()));
        for at in parts.into_iter().map(|part| range.low + (range.high - range.low) * part as f64 / RERUN_PARTS as f64)
        {
            let Some((_, _, moved)) = varied(query, at) else { continue };
            match self.initial_value(&moved, Accuracy { relative: 1e-4, floor: 1e-3, focus: None }) {
                Ok(value) => points.push((at, number(value))),
                Err(halt) => {
                    outcome = if matches!(halt, Halt::Stop(Stop::Cancelled)) { Err(halt) } else { Ok(()) };
                    break;
                }
            }
        }
        self.outer_budget.replace(whole);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        outcome.map(|()| (points.len() > 2).then(|| Curve { axis: axis.to_owned(), points }))
    }
}
