//! `U` and `G` under a bound on the accumulated reward: simplifies the bounds, then picks an exact method if one fits.
//!
//! Takes sets of states as masks. Knows no state formula, and no engine.

mod by_paths;
mod by_rates;
mod problem;

use problem::{ALWAYS, Bounded, window};

use crate::check::measure::{Env, Measure, solve_measure};
use crate::check::outcome::{Computed, Derived};
use crate::model::{Interval, Path, Reward, Temporal, Window};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::RewardSolver;
use crate::numeric::reward::Snap;
use crate::numeric::rounding::{Allowance, UNIT};

pub fn solve(
    env: &Env,
    path: &Path,
    (reward, earned): &(Reward, Window),
    [left, right]: [&[bool]; 2],
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    let negated = matches!(path.temporal, Temporal::Globally(_));
    let goal = if negated { vector::complement(right) } else { right.to_vec() };
    let (time, earned, rates) = (
        path.time.interval(),
        earned.interval(),
        env.bounded_rates(&Reward { impulses: Vec::new(), ..reward.clone() })?,
    );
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
    let has_impulses = !reward.impulses.is_empty();
    if !earned.low.is_finite() || !has_impulses && !problem.simplify(&possible) {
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
        return Ok(reached.map(|all| problem.signed(all)));
    }
    problem.allowed = vector::both(allowed, &possible);
    let asked = if env.options.levels.is_some() { Some(RewardSolver::Markovian) } else { env.options.solver.reward() };
    let solved = match asked {
        _ if has_impulses => by_paths::solve(env, &problem, reward, asked, accuracy)?,
        Some(RewardSolver::Paths) if by_paths::takes(&problem) => {
            by_paths::solve(env, &problem, reward, asked, accuracy)?
        }
        Some(RewardSolver::Markovian) => by_rates::by_levels(env, &problem, "asked for", accuracy)?,
        Some(RewardSolver::Sericola | RewardSolver::Fourier) => by_rates::exactly(env, &problem, asked, accuracy)?,
        Some(RewardSolver::Paths) | None => by_rates::exactly(env, &problem, None, accuracy)?,
    };
    // The graph knows where the goal is out of reach, and where it is met at once.
    let at_once = problem.is_from_the_start();
    let known = |state: usize| match possible[state] {
        false => Some(f64::from(negated)),
        true => (at_once && problem.goal[state]).then_some(f64::from(!negated)),
    };
    Ok(solved.refine(|all| all.with_known(accuracy.focus, known)))
}
