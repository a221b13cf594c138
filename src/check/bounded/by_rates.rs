//! The methods for a reward without impulses, by the shape of the two intervals.

use super::jointly::{self, Ending};
use super::problem::{ALWAYS, Bounded, window};
use crate::check::measure::{Env, Measure, solve_measure, transient};
use crate::check::outcome::{Computed, Derived};
use crate::log;
use crate::model::{Interval, Window};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::RewardSolver;
use crate::numeric::reward::{Levels, duality};
use crate::numeric::rounding::{Allowance, UNIT};
use crate::numeric::transient::Span;
use crate::space::common::{Direction, EngineError};

/// The errors of two phases add up. The rest is for their product.
const PHASE_SHARE: f64 = 0.4;

pub fn solve(env: &Env, problem: Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
    simplified(env, problem, accuracy, |problem| by_shape(env, problem, accuracy))
}

/// Drops the bounds that cannot bind. What is left of a reward bound goes to `solve`.
pub fn simplified(
    env: &Env,
    mut problem: Bounded,
    accuracy: &Accuracy,
    solve: impl FnOnce(&Bounded) -> Computed<Enclosed>,
) -> Computed<Enclosed> {
    let (given, possible) = (problem.time, env.reaching(&problem.goal, &problem.allowed)?);
    if !problem.simplify(&possible) {
        return Ok(Derived::exact(accuracy.constant(Interval::point(f64::from(problem.negated)), possible.len())));
    } else if problem.earned != ALWAYS {
        return problem.within_reach(&possible, accuracy, solve);
    }
    // Ends that came from a division are rounded, and the length between them more so. That acts like a change of the rates.
    let time = problem.time;
    let length = if time.is_point() || time.high.is_infinite() { 1.0 } else { time.high / (time.high - time.low) };
    let blur = env.blur + Allowance::relative(if time == given { 0.0 } else { 4.0 * UNIT * length });
    in_time(&Env { blur, ..*env }, &problem, accuracy)
}

/// For a problem whose reward is not bounded.
pub fn in_time(env: &Env, problem: &Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
    let (Bounded { allowed, goal, negated, .. }, time) = (problem, &window(problem.time));
    if *negated && !allowed.contains(&false) {
        return Ok(
            solve_measure(env, &Measure::globally(env, &vector::complement(goal), time)?, accuracy)?.map(|all| all)
        );
    }
    Ok(solve_measure(env, &Measure::until(allowed, goal, time), accuracy)?.map(|all| problem.signed(all)))
}

pub fn by_shape(env: &Env, problem: &Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
    match if env.options.levels.is_some() { Some(RewardSolver::Markovian) } else { env.options.solver.reward() } {
        Some(RewardSolver::Markovian) => by_levels(env, problem, "asked for", accuracy),
        asked @ Some(RewardSolver::Sericola | RewardSolver::Fourier) => exactly(env, problem, asked, accuracy),
        Some(RewardSolver::Paths) | None => exactly(env, problem, None, accuracy),
    }
}

fn by_levels(env: &Env, problem: &Bounded, why: &str, accuracy: &Accuracy) -> Computed<Enclosed> {
    let (Bounded { rates, allowed, goal, time, earned, negated, .. }, chain) =
        (problem, env.chain(Direction::Backward)?);
    let levels = Levels { chain, reward: rates, allowed, goal, time: *time, earned: *earned, negated: *negated };
    let work = || levels.solve(env.options.levels, accuracy, &env.solving());
    Ok(log::attempt("the Markovian approximation", why, work, |_| "an estimate".to_owned())?.into())
}

fn over_reward(
    env: &Env,
    problem: &Bounded,
    active: &[bool],
    values: Vec<f64>,
    amount: f64,
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    let chain = env.chain(Direction::Backward)?;
    let work = || duality::solve(chain, active, &problem.rates, values, amount, accuracy, &env.solving());
    let solved = log::attempt("swapping time and reward", "time is not bounded", work, |_| "done".to_owned())?;
    Ok(transient::with_history(env, solved, problem.name, Span::instant(amount)))
}

/// With no bound on the time, the reward is the clock. Until its lower bound is earned, a goal does not count.
fn at_any_time(env: &Env, problem: &Bounded, accuracy: &Accuracy) -> Computed<Enclosed> {
    let Bounded { rates, allowed, goal, earned, negated, .. } = problem;
    let waiting = vector::without(allowed, goal);
    if earned.low == 0.0 {
        let values = vector::indicator(&if *negated { vector::complement(goal) } else { goal.clone() });
        return over_reward(env, problem, &waiting, values, earned.high, accuracy);
    }
    let everywhere = &accuracy.everywhere().share(PHASE_SHARE);
    let later = match earned.high - earned.low {
        f64::INFINITY => solve_measure(env, &Measure::until(allowed, goal, &Window::ALWAYS), everywhere)?,
        amount => over_reward(env, problem, &waiting, vector::indicator(goal), amount, everywhere)?,
    };
    let active = env.reaching(&vector::both(allowed, &vector::positive(rates)), allowed)?;
    later.then(|later| {
        let (values, blur) = later.into_each().centred(accuracy.floor);
        let solved = over_reward(
            env,
            problem,
            &active,
            vector::masked(&values, &active),
            earned.low,
            &accuracy.share(PHASE_SHARE),
        )?;
        Ok(solved.map(|all| problem.signed(all.map(|value| blur.around(value)))))
    })
}

/// Whether the formula holds just when it does at the first goal: no path goes on from there, or nothing changes if it does.
fn ends_at_first_goal(env: &Env, problem: &Bounded) -> Result<bool, EngineError> {
    let Bounded { rates, allowed, goal, time, .. } = problem;
    let staying = vector::both(allowed, goal);
    if problem.is_from_the_start() || time.low == 0.0 && !staying.contains(&true) {
        return Ok(true);
    }
    let changing = vector::either(&vector::complement(&staying), &vector::positive(rates));
    Ok(!vector::both(&env.reaching(&changing, goal)?, goal).contains(&true))
}

/// Falls back on reward levels if no exact method takes this shape, or fits.
fn exactly(env: &Env, problem: &Bounded, asked: Option<RewardSolver>, accuracy: &Accuracy) -> Computed<Enclosed> {
    let Bounded { time, earned, .. } = problem;
    let stops = !time.is_point() && ends_at_first_goal(env, problem)? || problem.is_from_the_start();
    if time.high == f64::INFINITY && (time.low == 0.0 || stops) {
        return at_any_time(env, problem, accuracy);
    }
    let waits = !stops && time.low == 0.0 && earned.high == f64::INFINITY;
    if !stops && !waits && !time.is_point() {
        return by_levels(env, problem, "an interval does not start at 0", accuracy);
    }
    let ending = if waits {
        Ending::AfterTheAmount
    } else if stops {
        Ending::FirstGoal
    } else {
        Ending::Instant
    };
    match jointly::solve(env, problem, ending, asked, accuracy)? {
        Ok(found) => Ok(found),
        Err(note) => Ok(by_levels(env, problem, "Sericola's recursion is too costly", accuracy)?.with_note(Some(note))),
    }
}
