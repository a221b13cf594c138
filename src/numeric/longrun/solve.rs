//! Picks the methods for an absorption problem.

use super::absorption::Absorption;
use super::renewal;
use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::{Accuracy, Enclosures};
use crate::numeric::linear::Attempt;
use crate::numeric::matrix::vector;
use crate::numeric::method::{LinearSolver, Solved};

/// Enclosures for all states. They may be wider than asked, if no method could do better.
pub fn solve_absorption(
    problem: &Absorption,
    guess: Option<&[f64]>,
    accuracy: &Accuracy,
    solver: Option<LinearSolver>,
    budget: &Budget,
) -> Result<Solved<Enclosures>, Interrupted> {
    let plan = Attempt::plan(solver, problem.chain, vector::count(problem.active));
    problem.solve_by(&plan, guess, accuracy, &|budget| renewal::absorption(problem, accuracy, budget), budget)
}
