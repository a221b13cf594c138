//! Reduces a query to measures on the chain.

use super::earning::Earning;
use super::measure::{Measure, Phase};
use super::session::Session;
use super::states::States;
use crate::model::{Expr, Horizon, Interval, Op, Path, Query, StateFormula, Temporal, Window};
use crate::numeric::{Accuracy, Bounds, Values, vector};
use crate::space::Halt;

/// Allows for the rounding of a mean over `terms` values.
pub fn rounded(query: &Query, value: Interval, terms: usize) -> Interval {
    let error = |end: f64| if end.is_finite() { end.abs() * (16 + 4 * terms) as f64 * f64::EPSILON } else { 0.0 };
    within_range(query, Interval::new(value.low - error(value.low), value.high + error(value.high)))
}

fn within_range(query: &Query, value: Interval) -> Interval {
    if matches!(query, Query::Reward(..)) { value } else { Interval::new(value.low.min(1.0), value.high.min(1.0)) }
}

/// The formula that must hold on the way, and the one that is asked for.
pub fn operands(query: &Query) -> (Option<&StateFormula>, Option<&StateFormula>) {
    match query {
        Query::Probability(Path { temporal: Temporal::Until(left, right), .. }) => (Some(left), Some(right)),
        Query::Probability(Path { temporal: Temporal::Next(only) | Temporal::Globally(only), .. }) => {
            (None, Some(only))
        }
        Query::LongRun(only) | Query::Reward(_, Horizon::Reach(only)) => (None, Some(only)),
        Query::Reward(..) => (None, None),
    }
}

/// `allowed U[time] goal`
pub fn until(allowed: &[bool], goal: &[bool], time: &Window) -> Measure {
    let Interval { low, high } = time.interval();
    if low > 0.0 && low == high {
        return phase(allowed.to_vec(), time.low.clone(), Measure::Values(Values::Set(vector::both(allowed, goal))));
    }
    let waiting = vector::without(allowed, goal);
    let from_then = match high {
        f64::INFINITY => Measure::Reach { through: waiting, goal: goal.to_vec() },
        _ => phase(waiting, length(time), Measure::Values(Values::Set(goal.to_vec()))),
    };
    if low > 0.0 {
        phase(allowed.to_vec(), time.low.clone(), Measure::Within(allowed.to_vec(), from_then.into()))
    } else {
        from_then
    }
}

fn phase(active: Vec<bool>, time: Expr, then: Measure) -> Measure {
    Measure::Transient(Phase { active, time, cumulative: false }, then.into())
}

fn length(time: &Window) -> Expr {
    Expr::Apply(Op::Sum, vec![time.high.clone(), Expr::Apply(Op::Negate, vec![time.low.clone()])])
}

impl<'a> Session<'a> {
    pub fn earning<'q>(&self, query: &'q Query) -> Option<Earning<'q>>
    where
        'a: 'q,
    {
        let Query::Reward(reward, horizon) = query else { return None };
        Some(Earning { model: self.model, reward, impulses: !matches!(horizon, Horizon::Instant(_)) })
    }

    pub fn rates_of(&self, earning: Earning) -> Result<Vec<f64>, Halt> {
        let budget = self.budget();
        self.markov()?.states.tabulate(earning.reads().as_deref(), || earning.rate(&budget), &budget)
    }

    /// `G[time] holds`, without a subtraction from 1.
    pub fn globally(&self, holds: &[bool], time: &Window) -> Result<Measure, Halt> {
        let (Interval { low, high }, all) = (time.interval(), vec![true; holds.len()]);
        let from_then = if high == f64::INFINITY {
            let safe = vector::complement(&self.reaching(&vector::complement(holds), &all)?);
            Measure::Reach { through: vector::without(holds, &safe), goal: safe }
        } else if low == high {
            Measure::Values(Values::Set(holds.to_vec()))
        } else {
            phase(holds.to_vec(), length(time), Measure::Values(Values::Set(holds.to_vec())))
        };
        Ok(if low > 0.0 { phase(all, time.low.clone(), from_then) } else { from_then })
    }

    pub fn operand_states(&self, query: &Query) -> Result<[States; 2], Halt> {
        let (left, right) = operands(query);
        let states = |operand: Option<&StateFormula>| self.satisfying(operand.unwrap_or(&StateFormula::TRUE));
        Ok([states(left)?, states(right)?])
    }

    /// The query as one measure, less a second one if a reward is negative somewhere. `None` for `X` and for reward
    /// bounds, which have methods of their own.
    pub fn measures(&self, query: &Query, left: &[bool], right: &[bool]) -> Result<Option<Vec<Measure>>, Halt> {
        let horizon = match query {
            Query::Probability(Path { reward: Some(_), .. } | Path { temporal: Temporal::Next(_), .. }) => {
                return Ok(None);
            }
            Query::Probability(Path { temporal: Temporal::Until(..), time, .. }) => {
                return Ok(Some(vec![until(left, right, time)]));
            }
            Query::Probability(Path { time, .. }) => return Ok(Some(vec![self.globally(right, time)?])),
            Query::LongRun(_) => return Ok(Some(vec![Measure::LongRun(Values::Set(right.to_vec()))])),
            Query::Reward(_, horizon) => horizon,
        };
        let mut gains = self.earning(query).map_or(Ok(Vec::new()), |earning| self.rates_of(earning))?;
        let losses = gains.iter().any(|&rate| rate < 0.0).then(|| gains.iter().map(|rate| (-rate).max(0.0)).collect());
        gains.iter_mut().for_each(|rate| *rate = rate.max(0.0));
        let measure = |rates: Vec<f64>| match horizon {
            Horizon::LongRun => Measure::LongRun(Values::Real(rates)),
            Horizon::Reach(_) => Measure::Earned { goal: right.to_vec(), rates },
            Horizon::Instant(time) | Horizon::Cumulative(time) => {
                let phase = Phase {
                    active: left.to_vec(),
                    time: time.clone(),
                    cumulative: matches!(horizon, Horizon::Cumulative(_)),
                };
                Measure::Transient(phase, Measure::Values(Values::Real(rates)).into())
            }
        };
        Ok(Some([Some(gains), losses].into_iter().flatten().map(measure).collect()))
    }

    /// Bounds for all states, or one for the focus.
    pub fn query(&self, query: &Query, accuracy: &Accuracy) -> Result<Bounds, Halt> {
        let times = match query {
            Query::Probability(path) => vec![&path.time.low],
            Query::Reward(_, Horizon::Instant(time) | Horizon::Cumulative(time)) => vec![time],
            _ => Vec::new(),
        };
        if times.iter().any(|time| !(0.0..f64::INFINITY).contains(&time.eval(&[]))) {
            return Err(Halt::Invalid("the time at which a value is asked must be finite and not negative".to_owned()));
        }
        if let Some(estimate) = self.long_run_in_little_memory(query, accuracy)? {
            return Ok([estimate].into_iter().collect());
        }
        let [left, right] = self.operand_states(query)?;
        let doubtful = left.possible.is_some() || right.possible.is_some();
        let side = |hopeful: bool| -> Result<Vec<Bounds>, Halt> {
            let (left, right) = (left.side(hopeful), right.side(hopeful));
            match (self.measures(query, left, right)?, query) {
                (None, Query::Probability(path)) if matches!(path.temporal, Temporal::Next(_)) => {
                    Ok(vec![self.next(path, right, accuracy)?])
                }
                (None, Query::Probability(path)) if let Some(bound) = &path.reward => {
                    Ok(vec![self.reward_bounded(path, bound, left, right, accuracy)?])
                }
                (measures, _) => {
                    let measures = measures.unwrap_or_default();
                    if let ([measure], false) = (&measures[..], doubtful) {
                        self.push_forward(query, measure, accuracy)?;
                    }
                    measures.iter().map(|measure| self.measure(measure, accuracy)).collect()
                }
            }
        };
        // Each part moves one way as the operands grow, so the two extremes enclose it.
        let mut parts = side(false)?;
        if doubtful {
            let others = side(true)?;
            parts = parts
                .into_iter()
                .zip(others)
                .map(|(part, other)| part.map(|i, value| vector::hull(value, other.at(i))))
                .collect();
        }
        let overflows = |part: &Bounds| part.low.iter().any(|low| !low.is_finite());
        if !matches!(query, Query::Reward(_, Horizon::Reach(_))) && parts.iter().any(overflows) {
            return Err(Halt::Invalid(
                "the reward times a rate is more than a number can hold; scale it down".to_owned(),
            ));
        }
        if doubtful || parts.len() > 1 {
            self.record.borrow_mut().curve = None;
        }
        let (mut parts, less) = (parts.into_iter(), |gain: Interval, loss: Interval| match gain.low {
            f64::INFINITY => gain,
            _ => Interval::new(gain.low - loss.high, gain.high - loss.low),
        });
        let (gains, losses) = (parts.next().unwrap_or_default(), parts.next());
        Ok(gains.map(|i, gain| within_range(query, losses.as_ref().map_or(gain, |losses| less(gain, losses.at(i))))))
    }
}
