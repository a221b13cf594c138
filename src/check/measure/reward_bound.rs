//! `U` and `G` under a bound on the accumulated reward: simplifies the bounds, then picks an exact method if one fits.

use super::env::Env;
use super::kinds::Measure;
use super::solve::solve_measure;
use super::transient;
use crate::budget::Resource;
use crate::check::outcome::{Computed, Curve, Derived, Note};
use crate::log;
use crate::model::{Expr, Interval, Path, Reward, Temporal, Window};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, RewardSolver};
use crate::numeric::reward::{Between, Cut, Levels, Sericola, Snap, duality};
use crate::numeric::rounding::{Allowance, UNIT};
use crate::numeric::transient::{CURVE_PARTS, Span};
use crate::space::common::{Direction, EngineError};

/// Sericola's recursion is taken by itself while it is expected to need at most this much work.
const EXACT_WORK: f64 = 1e12;

const ALWAYS: Interval = Interval::new(0.0, f64::INFINITY);

/// `allowed U[time][earned] goal`, or if `negated`, its complement.
struct Bounded<'a> {
    name: &'a str,
    rates: Vec<f64>,
    allowed: Vec<bool>,
    goal: Vec<bool>,
    time: Interval,
    earned: Interval,
    negated: bool,
    snap: Snap,
}

fn window(time: Interval) -> Window {
    Window { low: Expr::Number(time.low), high: Expr::Number(time.high) }
}

fn complement(value: Interval) -> Interval {
    (Interval::point(1.0) - value).meet(Interval::UNIT)
}

impl Bounded<'_> {
    /// Drops the bounds that cannot bind. Returns false if the bounds cannot be met.
    /// `possible` holds the states from which the goal is within reach.
    fn simplify(&mut self, possible: &[bool]) -> bool {
        let mut on_the_way = vector::both(&self.allowed, possible);
        if self.time.low == 0.0 && self.earned.low == 0.0 {
            on_the_way = vector::without(&on_the_way, &self.goal);
        }
        let Interval { low: slowest, high: fastest } = vector::range_among(&self.rates, &on_the_way);
        let (slowest, fastest) = if slowest <= fastest { (slowest, fastest) } else { (0.0, 0.0) };
        let (time, earned) = (&mut self.time, &mut self.earned);

        let excess = |rate, time, amount| self.snap.excess(rate, time, amount);
        if excess(fastest, time.high, earned.low) < 0.0 || excess(slowest, time.low, earned.high) > 0.0 {
            return false;
        }
        if excess(fastest, time.high, earned.high) <= 0.0 {
            earned.high = f64::INFINITY;
        }
        if excess(slowest, time.low, earned.low) >= 0.0 {
            earned.low = 0.0;
        }
        if earned.high == 0.0 {
            self.allowed = vector::without(&self.allowed, &vector::positive(&self.rates));
            *earned = ALWAYS;
        } else if slowest == fastest && fastest > 0.0 {
            let low = time.low.max(earned.low / fastest);
            (*time, *earned) = (Interval::new(low, time.high.min(earned.high / fastest).max(low)), ALWAYS);
        } else if time.low == 0.0 && earned.high.is_finite() && excess(slowest, time.high, earned.high) >= 0.0 {
            time.high = f64::INFINITY;
        }
        true
    }
}

pub fn solve(
    env: &Env,
    path: &Path,
    (reward, earned): &(Reward, Window),
    [left, right]: [&[bool]; 2],
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    let negated = matches!(path.temporal, Temporal::Globally(_));
    let goal = if negated { vector::complement(right) } else { right.to_vec() };
    let (time, earned, rates) = (path.time.interval(), earned.interval(), env.bounded_rates(reward)?);
    let (_room, possible) = (env.vectors("a reward bound", 1)?, env.reaching(&goal, left)?);
    let mut problem = Bounded {
        name: &reward.name,
        snap: Snap::among(&rates),
        rates,
        allowed: left.to_vec(),
        goal,
        time,
        earned,
        negated,
    };
    if !earned.low.is_finite() || !problem.simplify(&possible) {
        return Ok(Derived::exact(accuracy.constant(Interval::point(f64::from(negated)), right.len())));
    }
    let Bounded { allowed, goal, time, .. } = &problem;
    if problem.earned == ALWAYS {
        // Ends that came from a division are rounded, and the length between them more so. That acts like a change of the rates.
        let length = if time.is_point() || time.high.is_infinite() { 1.0 } else { time.high / (time.high - time.low) };
        let env = &Env {
            blur: env.blur + Allowance::relative(if *time == path.time.interval() { 0.0 } else { 4.0 * UNIT * length }),
            ..*env
        };
        if negated && !allowed.contains(&false) {
            return Ok(solve_measure(env, &Measure::globally(env, right, &window(*time))?, accuracy)?.map(|all| all));
        }
        let reached = solve_measure(env, &Measure::until(allowed, goal, &window(*time)), accuracy)?;
        return Ok(reached.map(|all| if negated { all.map(complement) } else { all }));
    }
    problem.allowed = vector::both(allowed, &possible);
    let asked = if env.options.levels.is_some() { Some(RewardSolver::Markovian) } else { env.options.solver.reward() };
    let solved = match asked {
        Some(RewardSolver::Markovian) => by_levels(env, &problem, "asked for", accuracy)?,
        Some(RewardSolver::Sericola) | None => exactly(env, &problem, asked, accuracy)?,
    };
    // The graph knows where the goal is out of reach, and where it is met at once.
    let at_once = problem.time.low == 0.0 && problem.earned.low == 0.0;
    let known = |state: usize| match possible[state] {
        false => Some(f64::from(negated)),
        true => (at_once && problem.goal[state]).then_some(f64::from(!negated)),
    };
    Ok(solved.refine(|all| all.with_known(accuracy.focus, known)))
}

fn by_levels(env: &Env, problem: &Bounded, why: &str, accuracy: &Accuracy) -> Computed<Enclosed> {
    let (Bounded { rates, allowed, goal, time, earned, negated, .. }, chain) =
        (problem, env.chain(Direction::Backward)?);
    let levels = Levels { chain, reward: rates, allowed, goal, time: *time, earned: *earned, negated: *negated };
    let work = || levels.solve(env.options.levels, accuracy, &env.solving());
    Ok(log::attempt("the Markovian approximation", why, work, |_| "an estimate".to_owned())?.into())
}

/// Falls back on reward levels if no exact method takes this shape, or fits.
fn exactly(env: &Env, problem: &Bounded, asked: Option<RewardSolver>, accuracy: &Accuracy) -> Computed<Enclosed> {
    let Bounded { rates, allowed, goal, time, earned, negated, .. } = problem;
    let (chain, budget) = (env.chain(Direction::Backward)?, env.solving());
    let from_the_start = time.low == 0.0 && earned.low == 0.0;
    let waiting = vector::without(allowed, goal);
    if from_the_start && time.high == f64::INFINITY {
        let values = vector::indicator(&if *negated { vector::complement(goal) } else { goal.clone() });
        let work = || duality::solve(chain, &waiting, rates, values, earned.high, accuracy, &budget);
        let solved = log::attempt("swapping time and reward", "time is not bounded", work, |_| "done".to_owned())?;
        return Ok(transient::with_history(env, solved, problem.name, Span::instant(earned.high)));
    }
    if !from_the_start && !time.is_point() {
        return by_levels(env, problem, "an interval does not start at 0", accuracy);
    }
    let (active, target) =
        if from_the_start { (waiting, goal.clone()) } else { (allowed.clone(), vector::both(allowed, goal)) };
    // A goal stops the reward. What the other absorbing states earn does not matter, so they add no new rate.
    let spare = if from_the_start { 0.0 } else { vector::range_among(rates, &active).low.min(f64::MAX) };
    let rates: Vec<_> = rates.iter().zip(&active).map(|(&rate, &active)| if active { rate } else { spare }).collect();
    let sericola = Sericola::new(chain, &active, &rates, time.high, problem.snap);
    let (work, bytes) = sericola.cost();
    if asked.is_none() && (work > EXACT_WORK || bytes > budget.memory_left()) {
        let lack = if work > EXACT_WORK { Resource::Work } else { Resource::Memory };
        let solved = by_levels(env, problem, "Sericola's recursion is too costly", accuracy)?;
        return Ok(solved.with_note(Some(Note::SericolaTooCostly { work, bytes, lack })));
    }
    budget.admit("Sericola's recursion", bytes)?;
    let run = |windows: &[Between], beside: f64| {
        let solve = || sericola.solve(&target, windows, beside, accuracy, &budget);
        let all = log::attempt("Sericola's recursion", "time and reward are bounded", solve, |_| "done".to_owned())?;
        Ok::<_, EngineError>(Derived::by(Method::Reward(RewardSolver::Sericola), all))
    };
    if *negated && from_the_start {
        // The goal is missed, or reached with too much earned; both are sums without a subtraction.
        let late = Between { from: Some(Cut { amount: earned.high, inclusive: true }), to: None };
        let missed = solve_measure(env, &Measure::globally(env, &vector::complement(goal), &window(*time))?, accuracy)?;
        let late = run(&[late], accuracy.focus.map_or(0.0, |_| missed.peek().range().low))?;
        return Ok(late.zip(missed).map(|(mut late, missed)| late.remove(0).zip(missed, |late, missed| late + missed)));
    }
    let from = (earned.low > 0.0).then_some(Cut { amount: earned.low, inclusive: false });
    let up_to = |amount: f64| Between { from, to: amount.is_finite().then_some(Cut { amount, inclusive: true }) };
    let drawn = env.options.curves && accuracy.focus.is_some() && earned.high.is_finite();
    let amounts = (0..=CURVE_PARTS)
        .filter(|_| drawn)
        .map(|part| earned.low + (earned.high - earned.low) * part as f64 / CURVE_PARTS as f64);
    let windows: Vec<_> = [earned.high].into_iter().chain(amounts.clone()).map(up_to).collect();
    let all = run(&windows, 0.0)?
        .map(|all| Vec::from_iter(all.into_iter().map(|one| if *negated { one.map(complement) } else { one })));
    let curve = |all: &Vec<Enclosed>| {
        let points = amounts.zip(&all[1..]).map(|(amount, value)| (amount, value.range().into())).collect();
        drawn.then(|| Curve { axis: problem.name.to_owned(), points })
    };
    Ok(all.with_curve(curve).refine(|mut all| all.swap_remove(0)))
}
