//! Chooses between uniformization, squaring and TR-BDF2.

use super::problem::{Transient, TransientSolution};
use super::uniformization::{Backward, Uniformized};
use super::{squaring, trbdf2};
use crate::budget::{Budget, Interrupted};
use crate::log;
use crate::model::Interval;
use crate::numeric::enclosure::Accuracy;
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, Solved, TransientSolver};

/// Up to this many steps, a chain does not count as stiff, however long they take.
pub const MILD_STEPS: f64 = 2e5;
/// A stiff chain is still uniformized, for the proof, if that takes about this long at most.
const PATIENCE_SECONDS: f64 = 100.0;
/// Otherwise it gets about this long to settle.
const TRIAL_SECONDS: f64 = 3.0;

/// The solver that is asked for, or else the one that suits the problem, with the reason.
pub fn choose_solver(
    problem: &Transient,
    asked: Option<TransientSolver>,
    budget: &Budget,
) -> (TransientSolver, &'static str) {
    let (steps, active) = (problem.steps(), vector::count(problem.active));
    let seconds = steps * problem.chain.product_seconds();
    let squaring_pays = seconds > 0.02
        && squaring::seconds(active, steps) < seconds.min(10.0 * PATIENCE_SECONDS)
        && squaring::bytes(active) <= budget.memory_left();
    if steps == 0.0 {
        (TransientSolver::Uniformization, "nothing moves")
    } else if let Some(asked) = asked {
        (asked, "asked for")
    } else if squaring_pays {
        (TransientSolver::Squaring, "the chain is small beside its number of steps")
    } else if steps <= MILD_STEPS || seconds <= PATIENCE_SECONDS {
        (TransientSolver::Uniformization, "the steps are few enough")
    } else {
        (TransientSolver::TrBdf2, "the chain is stiff, and too large to square")
    }
}

/// `limit` may enclose a value that the focus is known to approach monotonically.
pub fn solve_transient(
    problem: &Transient,
    values: Vec<f64>,
    limit: Option<Interval>,
    accuracy: &Accuracy,
    asked: Option<TransientSolver>,
    budget: &Budget,
) -> Result<Solved<TransientSolution>, Interrupted> {
    let (solver, why) = choose_solver(problem, asked, budget);
    let work = || match solver {
        TransientSolver::Uniformization => uniformize(problem, values, limit, accuracy, usize::MAX, budget),
        TransientSolver::Squaring => {
            Ok(Solved::proved(squaring::solve(problem, &values, accuracy, budget)?, Method::Transient(solver)))
        }
        TransientSolver::TrBdf2 => {
            if asked.is_none() {
                let max_steps = (TRIAL_SECONDS / problem.chain.product_seconds()).clamp(100.0, 1e7) as usize;
                let trial = uniformize(problem, values.clone(), limit, accuracy, max_steps, budget)?;
                if accuracy.is_met_by(&trial.value.value) {
                    return Ok(trial);
                }
            }
            trbdf2::solve(problem, &values, accuracy, budget)
        }
    };
    log::attempt(solver, why, work, |_| format!("rate times time is {:.3e}", problem.steps()))
}

fn uniformize(
    problem: &Transient,
    values: Vec<f64>,
    limit: Option<Interval>,
    accuracy: &Accuracy,
    max_steps: usize,
    budget: &Budget,
) -> Result<Solved<TransientSolution>, Interrupted> {
    budget.admit("uniformization", problem.chain.vector_bytes(if accuracy.focus.is_some() { 2 } else { 5 }))?;
    let (chain, span) = (Uniformized::new(problem.chain, problem.active), problem.span);
    let step = &mut |x: &[f64], y: &mut [f64]| {
        chain.step(x, y);
        Ok(())
    };
    let run = Backward { rate: chain.rate, step, span, max_steps };
    let solution = match accuracy.focus {
        Some(focus) => {
            TransientSolution::of_series(run.series(values, focus, accuracy.relative, limit, budget)?.into(), span)
        }
        None => TransientSolution::of_states(run.everywhere(values, accuracy, budget)?),
    };
    Ok(Solved::proved(solution, Method::UNIFORMIZATION))
}
