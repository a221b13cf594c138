//! A bound on a reward that may have impulses, by following the paths.

use super::firings::{Firings, refusal};
use super::problem::Bounded;
use crate::check::measure::Env;
use crate::check::outcome::{Computed, Derived};
use crate::log;
use crate::model::Reward;
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, RewardSolver};
use crate::numeric::reward::Paths;

/// Unless they are asked for, so many paths are followed at most.
const MOST_WORK: f64 = 3e7;

pub fn takes(problem: &Bounded) -> bool {
    problem.time.high.is_finite() && problem.has_one_instant()
}

/// For a problem that this method [`takes`].
pub fn solve(
    env: &Env,
    problem: &Bounded,
    (reward, firings): (&Reward, &Firings),
    asked: Option<RewardSolver>,
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    problem.refuse_overflow()?;
    let stops = problem.is_from_the_start();
    let [active, target] = problem.stopping(stops);
    let spare = if stops { 0.0 } else { vector::range_among(&problem.rates, &active).low.min(f64::MAX) };
    let paths = Paths {
        firings: &firings.each,
        allowance: firings.allowance,
        reward: &problem.rates_within(&active, spare),
        target: &target,
        time: problem.time.high,
        window: problem.up_to(problem.earned.high),
        snap: problem.snap,
        most_work: if asked == Some(RewardSolver::Paths) { f64::INFINITY } else { MOST_WORK },
    };
    let why = if asked == Some(RewardSolver::Paths) { "asked for" } else { "the impulses cannot be counted" };
    let tell = |found: &Option<_>| if found.is_some() { "done" } else { "given up" }.to_owned();
    let found = log::attempt("the paths", why, || paths.solve(accuracy, &env.solving()), tell)?;
    let why_not = "the paths are too many, or the impulses too far apart to be added up exactly";
    let found = found.ok_or_else(|| refusal(reward, why_not))?;
    Ok(Derived::by(Method::Reward(RewardSolver::Paths), problem.signed(found)))
}
