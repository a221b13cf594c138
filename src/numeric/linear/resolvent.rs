//! Solves one system for many right-hand sides, directly where that is affordable. It gives no bounds.

use super::propose::Proposer;
use super::system::{Goal, System};
use crate::budget::{Budget, Interrupted};
use crate::numeric::direct::Factors;
use crate::numeric::matrix::{Chain, Csr, Operator, vector};
use crate::numeric::method::{IterativeSolver, Pace};

/// Solves `(exit + shift) x - R x = rhs` on the active states, with `x` zero on the others.
pub enum Resolvent<'a> {
    Direct { states: Vec<usize>, factors: Factors },
    Iterative(System<'a>),
}

/// How an adjoint system is solved: as the system of the value itself was.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Approach {
    Direct,
    Iterative,
}

/// The factors for the active states, if they fit the memory and `max_work`.
pub fn factorize(
    chain: Chain,
    states: &[usize],
    shift: Option<&[f64]>,
    max_work: f64,
    budget: &Budget,
) -> Result<Option<Factors>, Interrupted> {
    let factors = Csr::extract(chain, states, budget).and_then(|(matrix, mut leak)| {
        if let Some(shift) = shift {
            leak.iter_mut().zip(states).for_each(|(leak, &state)| *leak += shift[state]);
        }
        Factors::within(&matrix, &leak, max_work, &budget.holding(matrix.bytes() + 16 * states.len() as u64))
    });
    match factors {
        Err(Interrupted::Memory { .. }) if max_work.is_finite() => Ok(None),
        other => other,
    }
}

impl<'a> Resolvent<'a> {
    pub fn new(chain: Chain<'a>, active: &[bool], shift: Option<&[f64]>, budget: &Budget) -> Result<Self, Interrupted> {
        if vector::count(active) <= 400_000 {
            let states = vector::members(active);
            if let Some(factors) = factorize(chain, &states, shift, 5e9, budget)? {
                return Ok(Self::Direct { states, factors });
            }
        }
        budget.admit("a linear system", chain.vector_bytes(9))?;
        Ok(Self::Iterative(System::new(chain, active, shift)))
    }

    /// Improves the guess `x`, and tells whether that converged.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64], budget: &Budget) -> Result<bool, Interrupted> {
        match self {
            Self::Direct { states, factors } => {
                let solution = factors.solve(&states.iter().map(|&state| rhs[state]).collect::<Vec<_>>());
                states.iter().zip(&solution).for_each(|(&state, &value)| x[state] = value);
                Ok(solution.iter().all(|value| value.is_finite()))
            }
            Self::Iterative(system) => {
                let rhs: Vec<f64> = rhs.iter().zip(&system.inverse).map(|(rhs, inverse)| rhs * inverse).collect();
                refine(system, &rhs, x, 1e-11, &budget.silent())
            }
        }
    }
}

/// Iterates until the residual is `reduction` times that of a zero vector, or of the guess if `rhs` is zero.
pub fn refine(
    system: &System,
    rhs: &[f64],
    x: &mut [f64],
    reduction: f64,
    budget: &Budget,
) -> Result<bool, Interrupted> {
    let size =
        |v: &[f64]| v.iter().fold(0.0, |most: f64, v| if v.is_finite() { most.max(v.abs()) } else { f64::INFINITY });
    let mut residual = system.residual(rhs, x);
    let wanted = reduction * Some(size(rhs)).filter(|&size| size > 0.0).unwrap_or(size(x));
    for method in [IterativeSolver::Bicgstab, IterativeSolver::Bicgstab, IterativeSolver::GaussSeidel] {
        // Rounding in `x` leaves a residual of its own.
        let (before, tolerance) = (size(&residual), |x: &[f64]| wanted.max(16.0 * f64::EPSILON * size(x)));
        let enough = tolerance(x);
        if before <= 2.0 * enough {
            return Ok(true);
        }
        let goal = Goal { weights: None, tolerance: &|_| enough, patience: 500, max_products: 20_000 };
        let (mut better, _) = Pace::alone(async |pace| {
            Proposer::Plain(method).propose(system, residual.clone(), &goal, pace, budget).await
        })?;
        budget.poll()?;
        vector::update(&mut better, x, |correction, x| x + correction);
        let left = system.residual(rhs, &better);
        if size(&left) < before {
            x.copy_from_slice(&better);
            residual = left;
        }
    }
    Ok(size(&residual) <= 100.0 * wanted.max(16.0 * f64::EPSILON * size(x)))
}
