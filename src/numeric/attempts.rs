//! The order in which methods are tried on a linear system.

use super::system::{Goal, Tolerance};
use super::{Chain, Solver, krylov};

#[derive(Clone, Copy)]
pub enum Attempt {
    /// With at most this many multiplications.
    Eliminate(f64),
    /// Split the problem at a frequent state, which helps where an event is rare.
    Renew,
    Iterate(Iteration),
}

#[derive(Clone, Copy)]
pub struct Iteration {
    pub method: Solver,
    patience: usize,
    max_products: usize,
}

impl Attempt {
    /// The method gives up when `patience` products have not halved the residual.
    pub const fn iterate(method: Solver, patience: usize, max_products: usize) -> Self {
        Self::Iterate(Iteration { method, patience, max_products })
    }

    /// What to try in turn on a system of `active` states.
    pub fn plan(solver: Solver, chain: Chain, active: usize) -> Vec<Self> {
        // Products are cheap on a small chain, so a method gets more of them before it counts as stalled.
        let patience = (2.0 / chain.product_seconds()).clamp(1000.0, 20_000.0) as usize;
        if solver == Solver::Elimination {
            return vec![Self::Eliminate(f64::INFINITY)];
        } else if solver.is_linear() {
            return vec![Self::iterate(solver, patience, usize::MAX)];
        }
        // The ordering for an elimination cannot be interrupted, so it is only tried where it takes seconds.
        let entries = chain.rates.entries() as f64 * active as f64 / chain.states() as f64;
        let eliminate = |max_work| (entries <= 1e7).then_some(Self::Eliminate(max_work));
        let first = [eliminate(2e8).filter(|_| active <= 10_000), Some(Self::iterate(Solver::Bicgstab, 200, 1500))];
        let costly = [eliminate(2e10), Some(Self::Renew), eliminate(1e12)];
        let last = [Solver::Idr, Solver::Bicgstab, Solver::GaussSeidel]
            .map(|method| Self::iterate(method, patience / 2, 100_000));
        first.into_iter().chain(costly).flatten().chain(last).collect()
    }
}

impl Iteration {
    /// The vectors that the method and its caller hold.
    pub fn vectors(&self) -> usize {
        match self.method {
            Solver::Bicgstab => 11,
            Solver::Idr => 9 + 3 * krylov::SHADOWS,
            _ => 9,
        }
    }

    pub fn goal<'a>(&self, weights: Option<&'a [f64]>, tolerance: Tolerance<'a>) -> Goal<'a> {
        Goal { weights, tolerance, patience: self.patience, max_products: self.max_products }
    }
}
