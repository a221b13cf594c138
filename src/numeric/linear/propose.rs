//! Runs the iterative solver of a given name.

use super::relaxation::Sweep;
use super::system::{Goal, System, Watch};
use super::{krylov, lu, relaxation};
use crate::budget::{Budget, Interrupted};
use crate::numeric::method::IterativeSolver;

/// An approximate solution of `A x = rhs`, and whether the method reached its goal.
pub fn propose(
    system: &System,
    method: IterativeSolver,
    rhs: Vec<f64>,
    goal: &Goal,
    budget: &Budget,
) -> Result<(Vec<f64>, bool), Interrupted> {
    let first = goal.whole_norm(&rhs);
    let (mut x, mut watch) = (vec![0.0; rhs.len()], Watch::new(method, first, goal, budget));
    if let Some(converged) = watch.ends(0, first, &x)? {
        return Ok((x, converged));
    }
    let mut relax = |sweep| relaxation::solve(sweep, system, &rhs, &mut x, goal, &mut watch);
    let converged = match method {
        IterativeSolver::Power => relax(Sweep::Power),
        IterativeSolver::Jacobi => relax(Sweep::Jacobi),
        IterativeSolver::GaussSeidel => relax(Sweep::GaussSeidel),
        IterativeSolver::BlockGaussSeidel => relax(Sweep::BlockGaussSeidel),
        IterativeSolver::Bicgstab => krylov::bicgstab(system, rhs, &mut x, goal, &mut watch),
        IterativeSolver::Idr => krylov::idr(system, rhs, &mut x, goal, &mut watch),
        IterativeSolver::Lu => lu::solve(system, &rhs, &mut x, budget),
    }?;
    Ok((x, converged))
}

/// The vectors that the method and its caller hold.
pub fn vectors_of(method: IterativeSolver) -> usize {
    use IterativeSolver::*;
    match method {
        Bicgstab => 11,
        Idr => 9 + 3 * krylov::SHADOWS,
        Lu | Power | Jacobi | GaussSeidel | BlockGaussSeidel => 9,
    }
}
