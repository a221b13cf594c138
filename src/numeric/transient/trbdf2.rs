//! Transient values of large stiff chains by TR-BDF2, an implicit method of second order that damps fast modes.
//!
//! The number of equal steps is doubled and the results are extrapolated until they agree. That is no proof, so the
//! value is an estimate.

use super::problem::{CURVE_PARTS, History, Transient, TransientSolution};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures, mean};
use crate::numeric::linear::Resolvent;
use crate::numeric::method::{Doubt, Method, Solved, TransientSolver};

const MAX_STEPS: usize = 1 << 15;

/// The values of all states at the end, followed by the samples of the focus, and whether all solves converged.
fn integrate(
    problem: &Transient,
    values: &[f64],
    steps: usize,
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<(Vec<f64>, bool), Interrupted> {
    // With this split, both stages have the same matrix.
    let gamma = 2.0 - 2f64.sqrt();
    let shift = 2.0 * steps as f64 / (gamma * problem.span.time);
    let (ahead, behind) = (1.0 / (gamma * (2.0 - gamma)), (1.0 - gamma).powi(2) / (gamma * (2.0 - gamma)));
    let n = values.len();
    let resolvent = Resolvent::new(problem.chain, problem.active, Some(&vec![shift; n]), budget)?;
    let [mut x, gain] = problem.start_and_gain(values);
    let (mut samples, mut converged) = (Vec::new(), true);
    for step in 0..=steps {
        let part = step as f64 / steps as f64;
        if step % (steps / CURVE_PARTS) == 0 {
            samples.extend(accuracy.focus.map(|focus| mean(focus, &x)));
        }
        if step == steps {
            break;
        }
        budget.report(&format!("TR-BDF2 with {steps} steps"), Some(part));
        budget.poll()?;
        let mut middle = x.clone();
        let rhs: Vec<f64> = (0..n).map(|i| shift * x[i] + gain[i]).collect();
        converged &= resolvent.solve(&rhs, &mut middle, budget)?;
        let rhs: Vec<f64> =
            (0..n).map(|i| shift * (ahead * (2.0 * middle[i] - x[i]) - behind * x[i]) + gain[i]).collect();
        converged &= resolvent.solve(&rhs, &mut x, budget)?;
    }
    Ok(([x, samples].concat(), converged))
}

pub fn solve(
    problem: &Transient,
    values: &[f64],
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<Solved<TransientSolution>, Interrupted> {
    budget.admit("TR-BDF2", problem.chain.vector_bytes(20))?;
    let budget = &budget.holding(problem.chain.vector_bytes(10));
    let mut steps = CURVE_PARTS;
    let (mut coarse, mut converged) = integrate(problem, values, steps, accuracy, budget)?;
    let mut previous = coarse.clone();
    loop {
        steps *= 2;
        let (fine, solved) = integrate(problem, values, steps, accuracy, budget)?;
        converged &= solved;
        let extrapolated: Vec<f64> =
            fine.iter().zip(&coarse).map(|(fine, coarse)| fine + (fine - coarse) / 3.0).collect();
        let mut guesses = extrapolated.iter().zip(&previous).map(|(&value, previous)| {
            let error = (value - previous).abs();
            Interval::new((value - error).max(0.0), (value + error).max(0.0))
        });
        let bounds: Enclosures = guesses.by_ref().take(values.len()).collect();
        if accuracy.excess(&bounds) <= 1.0 || steps >= MAX_STEPS || !converged {
            let doubt = if converged { Doubt::TrBdf2 { steps } } else { Doubt::TrBdf2Diverged };
            let solution =
                TransientSolution { value: accuracy.select(bounds), history: History::Sampled(guesses.collect()) };
            return Ok(Solved::estimate(solution, Method::Transient(TransientSolver::TrBdf2), doubt));
        }
        (coarse, previous) = (fine, extrapolated);
    }
}
