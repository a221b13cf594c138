//! Reduces a query to measures on the chain.

use crate::check::measure::{Env, Measure, Phase, RewardRate};
use crate::model::{Expr, Formula, Horizon, Path, Query, StateFormula, Temporal};
use crate::numeric::matrix::Values;
use crate::numeric::transient::Reading;
use crate::space::common::{EngineError, Model};

/// Whether a test only asks if a probability is 0 or 1.
pub fn is_qualitative(query: &Query, threshold: &Expr) -> bool {
    let unbounded = matches!(query, Query::LongRun(_) | Query::Probability(Path { reward: None, .. }));
    unbounded && threshold.value().is_some_and(|threshold| threshold <= 0.0 || threshold >= 1.0)
}

/// The query whose number a formula is, or compares with a threshold.
pub fn measured_query(formula: &Formula) -> Option<&Query> {
    match formula {
        Formula::Query(query) => Some(query),
        Formula::Truth(StateFormula::Test { query, threshold, .. }) if !is_qualitative(query, threshold) => Some(query),
        _ => None,
    }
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

pub fn reward_rate<'a>(model: &'a Model, query: &'a Query) -> Option<RewardRate<'a>> {
    let Query::Reward(reward, horizon) = query else { return None };
    Some(RewardRate { model, reward, impulses: !matches!(horizon, Horizon::Instant(_)) })
}

/// The query as one measure, less a second one if a reward is negative somewhere. `None` for `X` and for reward
/// bounds, which have methods of their own.
pub fn measures(env: &Env, query: &Query, left: &[bool], right: &[bool]) -> Result<Option<Vec<Measure>>, EngineError> {
    let horizon = match query {
        Query::Probability(Path { reward: Some(_), .. } | Path { temporal: Temporal::Next(_), .. }) => {
            return Ok(None);
        }
        Query::Probability(Path { temporal: Temporal::Until(..), time, .. }) => {
            return Ok(Some(vec![Measure::until(left, right, time)]));
        }
        Query::Probability(Path { time, .. }) => return Ok(Some(vec![Measure::globally(env, right, time)?])),
        Query::LongRun(_) => return Ok(Some(vec![Measure::LongRun(Values::Set(right.to_vec()))])),
        Query::Reward(_, horizon) => horizon,
    };
    let mut gains = reward_rate(env.model, query).map_or(Ok(Vec::new()), |earning| env.rates_of(earning))?;
    let losses = gains.iter().any(|&rate| rate < 0.0).then(|| gains.iter().map(|rate| (-rate).max(0.0)).collect());
    gains.iter_mut().for_each(|rate| *rate = rate.max(0.0));
    let measure = |rates: Vec<f64>| match horizon {
        Horizon::LongRun => Measure::LongRun(Values::Real(rates)),
        Horizon::Reach(_) => Measure::Earned { goal: right.to_vec(), rates },
        Horizon::Instant(time) | Horizon::Cumulative(time) => {
            let phase = Phase {
                active: left.to_vec(),
                time: time.clone(),
                reading: if matches!(horizon, Horizon::Instant(_)) { Reading::Instant } else { Reading::Cumulative },
            };
            Measure::Transient(phase, Measure::Values(Values::Real(rates)).into())
        }
    };
    Ok(Some([Some(gains), losses].into_iter().flatten().map(measure).collect()))
}
