//! The methods for a reward without impulses, by the shape of the two intervals.

use super::problem::{Bounded, window};
use crate::budget::Resource;
use crate::check::measure::{Env, Measure, solve_measure, transient};
use crate::check::outcome::{Computed, Curve, Derived, Note};
use crate::log;
use crate::model::{Interval, Window};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, RewardSolver};
use crate::numeric::reward::{Between, Cut, Fourier, Levels, Occupation, Sericola, Side, duality};
use crate::numeric::transient::{CURVE_PARTS, Span};
use crate::space::common::{Direction, EngineError};

/// Sericola's recursion is taken by itself while it is expected to need at most this much work.
const EXACT_WORK: f64 = 1e12;
/// The part of the value that the enclosure of a point of its curve may take.
const CURVE_WIDTH: f64 = 1e-3;
/// The errors of two phases add up. The rest is for their product.
const PHASE_SHARE: f64 = 0.4;

pub fn by_levels(env: &Env, problem: &Bounded, why: &str, accuracy: &Accuracy) -> Computed<Enclosed> {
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
pub fn exactly(env: &Env, problem: &Bounded, asked: Option<RewardSolver>, accuracy: &Accuracy) -> Computed<Enclosed> {
    let Bounded { rates, goal, time, earned, negated, snap, .. } = problem;
    let stops = !time.is_point() && ends_at_first_goal(env, problem)? || problem.is_from_the_start();
    if time.high == f64::INFINITY && (time.low == 0.0 || stops) {
        return at_any_time(env, problem, accuracy);
    }
    let waits = !stops && time.low == 0.0 && earned.high == f64::INFINITY;
    if !stops && !waits && !time.is_point() {
        return by_levels(env, problem, "an interval does not start at 0", accuracy);
    }
    let ([mut active, target], chain) = (problem.stopping(stops || waits), env.chain(Direction::Backward)?);
    let active_after = active.clone();
    if waits {
        active.clone_from(&problem.allowed);
    }
    // A goal stops the reward. What the other absorbing states earn does not matter, so they add no new rate.
    let spare = if stops || waits { 0.0 } else { vector::range_among(rates, &active).low.min(f64::MAX) };
    let reward = &problem.rates_within(&active, spare);
    let occupation = Occupation {
        chain,
        active: &active,
        active_after: &active_after,
        reward,
        target: &target,
        time: time.high,
        snap: *snap,
    };

    let is_split = *negated && problem.is_from_the_start();
    let drawn = env.options.curves && accuracy.focus.is_some() && earned.high.is_finite() && !is_split;
    let amounts = (0..=CURVE_PARTS)
        .filter(|_| drawn)
        .map(|part| earned.low + (earned.high - earned.low) * part as f64 / CURVE_PARTS as f64);
    let windows: Vec<_> = match is_split {
        true => vec![Between { from: Some(Cut { amount: earned.high, inclusive: true }), to: None }],
        false => [earned.high].into_iter().chain(amounts.clone()).map(|amount| problem.up_to(amount)).collect(),
    };
    let mut ways: Vec<_> =
        [Side::Below, Side::Above].into_iter().filter_map(|side| Sericola::new(occupation, &windows, side)).collect();
    ways.sort_by(|a, b| a.cost().0.total_cmp(&b.cost().0));
    let (budget, (work, bytes)) = (env.solving(), ways[0].cost());
    let fits = |way: &Sericola| (asked.is_some() || way.cost().0 <= EXACT_WORK) && way.cost().1 <= budget.memory_left();
    let is_better = |(own_work, own_bytes): (f64, u64)| {
        let wins = !fits(&ways[0]) || !drawn && own_work < work;
        asked == Some(RewardSolver::Fourier)
            || asked.is_none() && wins && own_work <= EXACT_WORK && own_bytes <= budget.memory_left()
    };
    if let Some(fourier) =
        Fourier::new(occupation, problem.up_to(earned.high)).filter(|own| is_better(own.cost(accuracy)))
    {
        let why = if asked.is_some() { "asked for" } else { "it costs less than Sericola's recursion" };
        let found = log::attempt("Fourier inversion", why, || fourier.solve(accuracy, &budget), |_| "done".to_owned())?;
        // Its error is absolute, so a small value is left to the other methods.
        let found = Derived::by(Method::Reward(RewardSolver::Fourier), problem.signed(found));
        let found = found.stalled_unless(|found| accuracy.is_met_by(found));
        if asked.is_some() || found.provenance().can_improve() || !fits(&ways[0]) && found.peek().range().low > 0.0 {
            return Ok(found);
        }
    }
    if asked.is_none() && !fits(&ways[0]) {
        let lack = if work > EXACT_WORK { Resource::Work } else { Resource::Memory };
        let solved = by_levels(env, problem, "Sericola's recursion is too costly", accuracy)?;
        return Ok(solved.with_note(Some(Note::SericolaTooCostly { work, bytes, lack })));
    }
    budget.admit("Sericola's recursion", bytes)?;
    let run = |beside: f64| {
        let solve = |way: &Sericola, why| {
            log::attempt("Sericola's recursion", why, || way.solve(beside, accuracy, &budget), |_| "done".to_owned())
        };
        let mut all = solve(&ways[0], "time and reward are bounded")?;
        if let Some(other) = ways.get(1).filter(|other| !accuracy.is_met_by(&all[0]) && fits(other)) {
            let others = solve(other, "the interval lies in the other tail")?;
            all = all.into_iter().zip(others).map(|(one, other)| one.zip(other, Interval::meet)).collect();
        }
        Ok::<_, EngineError>(Derived::by(Method::Reward(RewardSolver::Sericola), all))
    };
    if is_split {
        // The goal is missed, or reached with too much earned; both are sums without a subtraction.
        let missed = solve_measure(env, &Measure::globally(env, &vector::complement(goal), &window(*time))?, accuracy)?;
        let late = run(accuracy.focus.map_or(0.0, |_| missed.peek().range().low))?;
        return Ok(late.zip(missed).map(|(mut late, missed)| late.remove(0).zip(missed, |late, missed| late + missed)));
    }
    let curve = |all: &Vec<Enclosed>| {
        // The clock suits the bound itself, and its steps may be too few for a smaller one.
        let is_reached = |value: &Enclosed| value.range().high - value.range().low <= CURVE_WIDTH * all[0].range().high;
        let points = amounts
            .zip(&all[1..])
            .map(|(amount, value)| (amount, problem.signed(Enclosed::Mean(value.range())).range().into()));
        (drawn && all.iter().all(is_reached)).then(|| Curve { axis: problem.name.to_owned(), points: points.collect() })
    };
    Ok(run(0.0)?.with_curve(curve).refine(|mut all| problem.signed(all.swap_remove(0))))
}
