//! A time and a reward bound together, from the joint distribution of the state and the reward.

use super::problem::{Bounded, window};
use crate::budget::{Budget, Resource};
use crate::check::measure::{Env, Measure, solve_measure};
use crate::check::outcome::{Computed, Curve, Derived, Note};
use crate::log;
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, RewardSolver};
use crate::numeric::reward::{Between, Cut, Fourier, Occupation, Sericola, Side};
use crate::numeric::transient::CURVE_PARTS;
use crate::space::common::{Direction, EngineError};

/// A method is taken by itself while it is expected to need at most this much work.
const EXACT_WORK: f64 = 1e12;
/// The part of the value that the enclosure of a point of its curve may take.
const CURVE_WIDTH: f64 = 1e-3;

/// When a path is judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Instant,
    FirstGoal,
    /// At the first goal once the lower bound on the reward is earned.
    AfterTheAmount,
}

fn fits((work, bytes): (f64, u64), budget: &Budget) -> bool {
    work <= EXACT_WORK && bytes <= budget.memory_left()
}

/// The inner error says why neither method was taken.
pub fn solve(
    env: &Env,
    problem: &Bounded,
    ending: Ending,
    asked: Option<RewardSolver>,
    accuracy: &Accuracy,
) -> Result<Result<Derived<Enclosed>, Note>, EngineError> {
    problem.refuse_overflow()?;
    let (Bounded { rates, time, earned, snap, .. }, budget) = (problem, &env.solving());
    let ([active_after, target], chain) =
        (&problem.stopping(ending != Ending::Instant), env.chain(Direction::Backward)?);
    let active = if ending == Ending::AfterTheAmount { &problem.allowed } else { active_after };
    // A goal stops the reward. What the other absorbing states earn does not matter, so they add no new rate.
    let spare = if ending == Ending::Instant { vector::range_among(rates, active).low.min(f64::MAX) } else { 0.0 };
    let reward = &problem.rates_within(active, spare);
    let occupation = Occupation { chain, active, active_after, reward, target, time: time.high, snap: *snap };

    let is_drawn = env.options.curves && accuracy.focus.is_some() && earned.high.is_finite() && !is_split(problem);
    let amount = |part: usize| earned.low + (earned.high - earned.low) * part as f64 / CURVE_PARTS as f64;
    let amounts = Vec::from_iter((0..=CURVE_PARTS).filter(|_| is_drawn).map(amount));
    let windows: Vec<_> = match is_split(problem) {
        true => vec![Between { from: Some(Cut { amount: earned.high, inclusive: true }), to: None }],
        false => [earned.high].iter().chain(&amounts).map(|&amount| problem.up_to(amount)).collect(),
    };
    let mut ways: Vec<_> =
        [Side::Below, Side::Above].into_iter().filter_map(|side| Sericola::new(occupation, &windows, side)).collect();
    ways.sort_by(|a, b| a.cost().0.total_cmp(&b.cost().0));
    let (work, bytes) = ways[0].cost();
    let may_recur = fits((work, bytes), budget);

    // Only the recursion gives a curve at no further cost.
    let is_better = |cost: (f64, u64)| fits(cost, budget) && (!may_recur || !is_drawn && cost.0 < work);
    let is_taken =
        |own: &Fourier| asked.map_or_else(|| is_better(own.cost(accuracy)), |own| own == RewardSolver::Fourier);
    if let Some(fourier) = Fourier::new(occupation, problem.up_to(earned.high)).filter(is_taken) {
        let why = if asked.is_some() { "asked for" } else { "it costs less than Sericola's recursion" };
        let found = log::attempt("Fourier inversion", why, || fourier.solve(accuracy, budget), |_| "done".to_owned())?;
        let found = Derived::by(Method::Reward(RewardSolver::Fourier), problem.signed(found));
        let found = found.stalled_unless(|found| accuracy.is_met_by(found));
        // Its error is absolute, so a small value is left to the other methods.
        if asked.is_some() || found.provenance().can_improve() || !may_recur && found.peek().range().low > 0.0 {
            return Ok(Ok(found));
        }
    }
    if asked.is_none() && !may_recur {
        let lack = if work > EXACT_WORK { Resource::Work } else { Resource::Memory };
        return Ok(Err(Note::SericolaTooCostly { work, bytes, lack }));
    }
    budget.admit("Sericola's recursion", bytes)?;
    let other =
        ways.get(1).filter(|other| fits((if asked.is_some() { 0.0 } else { other.cost().0 }, other.cost().1), budget));
    by_recursion(env, problem, (&ways[0], other), &amounts, accuracy).map(Ok)
}

/// Whether the value is put together from two sums without a subtraction: the goal is missed, or reached with too much earned.
fn is_split(problem: &Bounded) -> bool {
    problem.negated && problem.is_from_the_start()
}

/// `other` sums from the other side. `amounts` are those of the curve, if one is drawn.
fn by_recursion(
    env: &Env,
    problem: &Bounded,
    (first, other): (&Sericola, Option<&Sericola>),
    amounts: &[f64],
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    let run = |beside: f64| {
        let solve = |way: &Sericola, why| {
            log::attempt(
                "Sericola's recursion",
                why,
                || way.solve(beside, accuracy, &env.solving()),
                |_| "done".to_owned(),
            )
        };
        let mut all = solve(first, "time and reward are bounded")?;
        if let Some(other) = other.filter(|_| !accuracy.is_met_by(&all[0])) {
            let others = solve(other, "the interval lies in the other tail")?;
            all = all.into_iter().zip(others).map(|(one, other)| one.zip(other, Interval::meet)).collect();
        }
        Ok::<_, EngineError>(Derived::by(Method::Reward(RewardSolver::Sericola), all))
    };
    if is_split(problem) {
        let missing = Measure::globally(env, &vector::complement(&problem.goal), &window(problem.time))?;
        let missed = solve_measure(env, &missing, accuracy)?;
        let late = run(accuracy.focus.map_or(0.0, |_| missed.peek().range().low))?;
        return Ok(late.zip(missed).map(|(mut late, missed)| late.remove(0).zip(missed, |late, missed| late + missed)));
    }
    let curve = |all: &Vec<Enclosed>| {
        // The clock suits the bound itself, and its steps may be too few for a smaller one.
        let is_reached = |value: &Enclosed| value.range().high - value.range().low <= CURVE_WIDTH * all[0].range().high;
        let point = |(&amount, value): (&f64, &Enclosed)| {
            (amount, problem.signed(Enclosed::Mean(value.range())).range().into())
        };
        let curve =
            || Curve { axis: problem.name.to_owned(), points: amounts.iter().zip(&all[1..]).map(point).collect() };
        (!amounts.is_empty() && all.iter().all(is_reached)).then(curve)
    };
    Ok(run(0.0)?.with_curve(curve).refine(|mut all| problem.signed(all.swap_remove(0))))
}
