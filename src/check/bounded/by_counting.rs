//! A bound on a reward with impulses, on a larger chain whose states hold the sum of the impulses so far.
//!
//! Without rates, the bound is then a condition on the state. With rates, and one instant at which the reward counts, the
//! sums part the paths, and each leaves a bound on the rates alone.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::firings::Firings;
use super::problem::{ALWAYS, Bounded};
use super::{by_paths, by_rates};
use crate::check::Options;
use crate::check::cache::Ctmc;
use crate::check::measure::Env;
use crate::check::outcome::{Computed, Derived};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::{Csr, Operator};
use crate::numeric::reward::Amounts;
use crate::space::common::EngineError;
use crate::space::explicit::Explicit;

/// The most states, times the problems that are solved on them.
const MOST_STATES: usize = 20_000_000;
/// A bound so many times above what the time lets the impulses pay is left to the paths.
const FAR: f64 = 100.0;
/// What a state takes in the table and the list, which grow by doubling.
const STATE_BYTES: u64 = 200;

/// The sum that stands for all those past the last end of the bound.
const PAST: i128 = i128::MAX;

/// The first states are those of the chain itself, with nothing paid.
struct Counted {
    amounts: Amounts,
    states: Vec<(usize, i128)>,
    /// Those that occur, ascending.
    sums: Vec<i128>,
    ctmc: Ctmc,
}

/// `None` if there are too many states, or the impulses cannot be added up exactly.
fn count(env: &Env, problem: &Bounded, firings: &Firings, accuracy: &Accuracy) -> Result<Option<Counted>, EngineError> {
    let (Interval { low, high }, n) = (problem.earned, firings.each.len());
    let ends = [low, high].into_iter().filter(|end| end.is_finite());
    let impulses = firings.each.iter().flatten().map(|firing| firing.impulse);
    let fastest = firings.each.iter().map(|own| own.iter().map(|firing| firing.rate).sum()).fold(0.0, f64::max);
    let likely = (fastest * problem.time.high + 10.0) * impulses.clone().fold(0.0, f64::max);
    if by_paths::takes(problem) && likely > 0.0 && ends.clone().any(|end| end > FAR * likely) {
        return Ok(None);
    }
    let Some(amounts) = Amounts::new(impulses, ends, problem.snap) else { return Ok(None) };
    let is_past =
        |sum| if high.is_finite() { amounts.left(sum, high).high < 0.0 } else { amounts.left(sum, low).high <= 0.0 };
    let mut states = Vec::from_iter((0..n).map(|state| (state, 0)));
    let (mut indices, mut sums) = (FxHashMap::default(), BTreeSet::from([0]));
    let (mut matrix, budget, has_rates) = (Csr::default(), env.solving(), problem.has_rates());
    for index in 0.. {
        let Some(&(state, sum)) = states.get(index) else { break };
        if states.len() * if has_rates { sums.len() } else { 1 } > MOST_STATES {
            return Ok(None);
        } else if index % 1024 == 0 {
            budget.poll()?;
            if budget.admit("counting", 2 * matrix.bytes() + STATE_BYTES * states.len() as u64).is_err() {
                return Ok(None);
            }
        }
        // Past an upper end nothing counts any more, so one state that is never left stands for all.
        let is_lost = |sum: i128| sum == PAST && high.is_finite();
        let mut row = Vec::new();
        for firing in firings.each[state].iter().filter(|_| !is_lost(sum)) {
            let sum = Some(sum).filter(|&sum| sum != PAST).map(|sum| amounts.add(sum, firing.impulse));
            let sum = sum.filter(|&sum| sum == 0 || !is_past(sum)).unwrap_or(PAST);
            let next = (if is_lost(sum) { 0 } else { firing.to }, sum);
            let new = || {
                sums.insert(sum);
                states.push(next);
                states.len() - 1
            };
            let to = if sum == 0 { firing.to } else { *indices.entry(next).or_insert_with(new) };
            row.extend((to != index).then_some((to as u32, firing.rate)));
        }
        matrix.push_row(&mut row);
    }
    matrix.inherited = firings.allowance;
    let initial = accuracy.focus.cloned().unwrap_or_default();
    let ctmc = env.ctmc.beside(Box::new(Explicit::without_markings(matrix)), initial);
    Ok(Some(Counted { amounts, states, sums: sums.into_iter().collect(), ctmc }))
}

impl Counted {
    /// `problem` on these states, where a path may pass the sums that `passes`, and end at those that `ends`.
    fn lifted<'a>(
        &self,
        problem: &Bounded<'a>,
        passes: impl Fn(usize, i128) -> bool,
        ends: impl Fn(i128) -> bool,
    ) -> Bounded<'a> {
        Bounded {
            rates: self.states.iter().map(|&(state, _)| problem.rates[state]).collect(),
            allowed: self.states.iter().map(|&(state, sum)| passes(state, sum)).collect(),
            goal: self.states.iter().map(|&(state, sum)| problem.goal[state] && ends(sum)).collect(),
            ..*problem
        }
    }

    /// What is left of the two ends after `sum`; `None` if the upper one is passed.
    fn left(&self, sum: i128, Interval { low, high }: Interval) -> Option<[Interval; 2]> {
        let left = |end: f64| match end {
            f64::INFINITY => Interval::point(end),
            _ if sum == PAST => Interval::point(0.0),
            _ => self.amounts.left(sum, end),
        };
        let ends = [low, high].map(left).map(|left| Interval::new(left.low.max(0.0), left.high.max(0.0)));
        (sum != PAST || high.is_infinite()).then_some(ends)
    }

    fn without_rates(&self, env: &Env, problem: &Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
        let meets = |sum| self.left(sum, problem.earned).is_some_and(|[low, _]| low.high == 0.0);
        // Under `G`, a state that is not allowed only lies beyond the reach of any goal.
        let lifted = self.lifted(problem, |state, _| problem.negated || problem.allowed[state], meets);
        by_rates::in_time(env, &Bounded { earned: ALWAYS, ..lifted }, accuracy)
    }

    fn with_rates(&self, env: &Env, problem: &Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
        let [moving, _] = problem.stopping(problem.is_from_the_start());
        let mut total = Derived::exact(accuracy.constant(Interval::point(0.0), self.states.len()));
        // The errors below the floor add up.
        let each = &Accuracy { floor: accuracy.floor / self.sums.len() as f64, ..accuracy.share(0.9) };
        for (done, &paid) in self.sums.iter().enumerate() {
            let Some([low, high]) = self.left(paid, problem.earned) else { continue };
            env.limits.report("the sums of the impulses", Some(done as f64 / self.sums.len() as f64));
            let part = |earned: Interval| {
                let lifted = self.lifted(problem, |state, sum| moving[state] && sum <= paid, |sum| sum == paid);
                let snap = problem.snap.after(if paid == PAST { 0.0 } else { self.amounts.value(paid) });
                let env = &Env { limits: &env.limits.silent(), ..*env };
                by_rates::solve(env, Bounded { earned, negated: false, snap, ..lifted }, each)
            };
            // An end that is no double lies between two, and the probability between theirs.
            let (inner, outer) = (Interval::new(low.high.min(high.low), high.low), Interval::new(low.low, high.high));
            let mut found = part(outer)?;
            if inner != outer {
                let hull = |inner: Interval, outer: Interval| Interval::new(inner.low, outer.high);
                found = part(inner)?.zip(found).map(|(inner, outer)| inner.zip(outer, hull));
            }
            total = total.zip(found).map(|(total, found)| total.zip(found, |a, b| (a + b).meet(Interval::UNIT)));
            if !total.provenance().doubts.is_empty() {
                break;
            }
        }
        Ok(total.map(|total| problem.signed(total)))
    }
}

pub fn takes(problem: &Bounded) -> bool {
    !problem.has_rates() || problem.has_one_instant()
}

/// For a problem that this method [`takes`]. `None` if it gives no proof.
pub fn solve(
    env: &Env,
    problem: &Bounded,
    firings: &Firings,
    accuracy: &Accuracy,
) -> Result<Option<Derived<Enclosed>>, EngineError> {
    let Some(counted) = count(env, problem, firings, accuracy)? else { return Ok(None) };
    tracing::info!("with {} sums of impulses, the chain has {} states", counted.sums.len(), counted.states.len());
    let limits = &env.limits.holding(2 * counted.ctmc.bytes() + STATE_BYTES / 2 * counted.states.len() as u64);
    let env = &Env { ctmc: &counted.ctmc, limits, options: &Options { curves: false, ..env.options.clone() }, ..*env };
    let accuracy = &Accuracy { curve: false, ..*accuracy };
    let solve = if problem.has_rates() { Counted::with_rates } else { Counted::without_rates };
    let own = |all: Enclosed| match all {
        Enclosed::Each(each) => Enclosed::Each((0..firings.each.len()).map(|state| each.at(state)).collect()),
        mean => mean,
    };
    Ok(Some(solve(&counted, env, problem, accuracy)?.map(own)).filter(|found| found.provenance().doubts.is_empty()))
}
