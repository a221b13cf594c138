//! Transient measures: reuses the steps of earlier runs, and lets properties with one absorbing set share a forward pass.

use std::sync::Arc;

use super::Solver;
use super::markov::key;
use super::measure::{Measure, Phase};
use super::query::operands;
use super::session::Session;
use crate::budget::Stop;
use crate::model::{Expr, Formula, Horizon, Interval, Path, Query, StateFormula, Temporal};
use crate::numeric::transient::{Course, History, Transient};
use crate::numeric::uniformization::{Series, Span, Uniformized};
use crate::numeric::{Accuracy, Bounds, Values, adaptive, vector};
use crate::space::{Direction, Halt};

/// From this many steps on, it pays to look for a chain that has settled, which needs a backward run.
const MANY_STEPS: f64 = 20_000.0;
/// A later property joins a pass if that makes it at most this much longer.
const LONGER: f64 = 4.0;
const MAX_COMPANIONS: usize = 16;
/// A chain of fewer states gains nothing from a forward pass.
const LARGE: usize = 5000;
const MAX_PASSES: usize = 3;

/// For a query that is a single transient run over plain conditions: what must hold on the way, the goal if that
/// absorbs, and the time.
fn absorbing(query: &Query) -> Option<(Expr, Option<Expr>, f64)> {
    let plain = |operand: Option<&StateFormula>| match operand.unwrap_or(&StateFormula::TRUE) {
        StateFormula::Condition(condition) => Some(condition.folded()),
        _ => None,
    };
    let (left, right) = (plain(operands(query).0)?, plain(operands(query).1)?);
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
        Formula::Query(query) => found.push(query),
        Formula::Truth(StateFormula::Test { query, threshold, .. })
            if !super::ctl::is_qualitative(query, threshold) =>
        {
            found.push(query)
        }
        Formula::Apply(_, operands) => operands.iter().for_each(|operand| top_queries(operand, found)),
        _ => {}
    }
}

fn parts(measure: &Measure) -> Option<(&Phase, &Values)> {
    match measure {
        Measure::Transient(phase, then) if let Measure::Values(values) = &**then => Some((phase, values)),
        _ => None,
    }
}

impl Session<'_> {
    /// An earlier run that covers `span` tightly enough.
    fn known_series(&self, key: u128, span: Span, accuracy: &Accuracy) -> Result<Option<Arc<Series>>, Halt> {
        let wanted = !matches!(self.options.solver, Solver::Squaring | Solver::TrBdf2);
        let enough = |series: &Arc<Series>| {
            let value = series.enclose(span);
            value.relative_radius() <= accuracy.relative / 2.0 || value.high < 1e-260
        };
        Ok(self.markov()?.series(key).filter(|series| wanted && enough(series)))
    }

    /// The measures of the upcoming properties that have the same absorbing states as `query`.
    fn companions(&self, query: &Query, room: usize) -> Vec<Measure> {
        let Some((allowed, goal, time)) = absorbing(query) else { return Vec::new() };
        let mut queries = Vec::new();
        self.upcoming.iter().for_each(|property| top_queries(&property.formula, &mut queries));
        queries.retain(|other| {
            absorbing(other).is_some_and(|other| other.0 == allowed && other.1 == goal && other.2 <= LONGER * time)
        });
        // A property that has an error will report it in its own turn.
        let measures = |query| {
            self.operand_states(query).and_then(|[left, right]| self.measures(query, &left.sure, &right.sure)).ok()?
        };
        queries.into_iter().take(room.min(MAX_COMPANIONS)).filter_map(measures).flatten().collect()
    }

    /// On a large chain, runs one forward pass for `measure` and its companions, and keeps their series.
    pub fn push_forward(&self, query: &Query, measure: &Measure, accuracy: &Accuracy) -> Result<(), Halt> {
        let (Some(focus), Some((phase, values))) = (accuracy.focus, parts(measure)) else { return Ok(()) };
        let (active, own) = (&phase.active[..], key((), &phase.active, values));
        if active.len() < LARGE || self.known_series(own, phase.span(), accuracy)?.is_some() {
            return Ok(());
        }
        let (chain, budget) = (self.chain(Direction::Backward)?, self.solving());
        let problem = Transient { chain, active, span: phase.span() };
        if problem.method(self.options.solver, &budget) != Solver::Uniformization
            || !(1.0..MANY_STEPS).contains(&problem.steps())
        {
            return Ok(());
        }
        let companions =
            self.companions(query, (budget.memory_left() / chain.vector_bytes(2)).saturating_sub(2) as usize);
        let (mut keys, mut questions) = (vec![own], vec![(values, phase.span())]);
        for (other, values) in companions.iter().filter_map(parts).filter(|other| other.0.active == active) {
            keys.push(key((), active, values));
            questions.push((values, other.span()));
        }
        let transposed = match self.chain(Direction::Forward) {
            Err(Halt::Stop(Stop::Memory { .. })) => return Ok(()),
            other => Uniformized { chain: other?, ..Uniformized::new(chain, active) },
        };
        // How much mass may be dropped depends on the value, so a small one takes another pass.
        let (most, mut least) = (values.range().high * if phase.cumulative { phase.span().time } else { 1.0 }, 1e-3);
        for _ in 0..MAX_PASSES {
            let allowance = 0.2 * accuracy.relative * least;
            let all = adaptive::forward(transposed, focus, &questions, accuracy.relative, allowance, &self.solving())?;
            let Some(all) = all else { break };
            let value = all[0].enclose(phase.span());
            for (key, series) in keys.iter().zip(all) {
                self.markov()?.keep_series(*key, Arc::new(series));
            }
            if value.low == 0.0
                && self.with_exact_zeros(Bounds::exact(vec![1.0]), &values.support(), active, accuracy)?.high == [0.0]
            {
                self.markov()?.keep_series(own, Arc::new(Series::ZERO));
            }
            if self.known_series(own, phase.span(), accuracy)?.is_some() {
                break;
            }
            least = if value.low > 0.0 { (value.low / most).min(least / 10.0) } else { least * 1e-30 };
            questions.truncate(1);
        }
        Ok(())
    }

    pub fn transient(&self, phase: &Phase, values: &Values, accuracy: &Accuracy) -> Result<Bounds, Halt> {
        let (span, active) = (phase.span(), &phase.active[..]);
        let key = key((), active, values);
        let known = if accuracy.focus.is_some() { self.known_series(key, span, accuracy)? } else { None };
        let Course { bounds, history } = match known {
            Some(series) => {
                self.used(Solver::Uniformization);
                Course { bounds: [series.enclose(span)].into_iter().collect(), history: History::Series(series) }
            }
            None => {
                let problem = Transient { chain: self.chain(Direction::Backward)?, active, span };
                let limit = self.limit(&problem, values, accuracy)?;
                self.solving().admit(
                    &format!("a transient value for {} markings", active.len()),
                    problem.chain.vector_bytes(2),
                )?;
                self.accept(problem.solve(values.to_vec(), limit, accuracy, self.options.solver, &self.solving())?)
            }
        };
        if let History::Series(series) = &history {
            self.markov()?.keep_series(key, series.clone());
        }
        self.offer_curve("time", span, &history);
        if !bounds.low.iter().zip(&bounds.high).any(|(&low, &high)| low == 0.0 && high > 0.0) {
            return Ok(bounds);
        }
        self.with_exact_zeros(bounds, &values.support(), active, accuracy)
    }

    /// Only the graph can tell a value of 0 from a tiny one: it is 0 where `goal` is out of reach.
    pub fn with_exact_zeros(
        &self,
        bounds: Bounds,
        goal: &[bool],
        through: &[bool],
        accuracy: &Accuracy,
    ) -> Result<Bounds, Halt> {
        let possible = self.reaching(goal, through)?;
        let zero = |state: usize| {
            accuracy.focus.map_or_else(|| !possible[state], |focus| focus.iter().all(|start| !possible[start.0]))
        };
        Ok(bounds.map(|state, value| if zero(state) { Interval::point(0.0) } else { value }))
    }

    /// For a long run towards absorbing goals, the probability of ever getting there, which lets the run end early.
    fn limit(&self, problem: &Transient, values: &Values, accuracy: &Accuracy) -> Result<Option<Interval>, Halt> {
        let (Values::Set(goal), Some(focus)) = (values, accuracy.focus) else { return Ok(None) };
        let budget = self.solving();
        let long = problem.steps() > MANY_STEPS && problem.method(self.options.solver, &budget) != Solver::Squaring;
        if !long
            || vector::both(goal, problem.active).contains(&true)
            || budget.memory_left() < problem.chain.vector_bytes(16)
        {
            return Ok(None);
        }
        let chances = self.chances(problem.active, goal)?;
        let boundary = vector::indicator(&chances.certain);
        let ever = crate::numeric::absorption::Absorption {
            chain: problem.chain,
            active: &chances.open,
            boundary: &boundary,
            gain: None,
        };
        Ok(Some(ever.try_briefly(&accuracy.tighter(0.01), &budget)?.mean(focus)))
    }
}
