//! The order in which methods are tried on a linear system.

use std::fmt;

use super::system::{Goal, Tolerance};
use crate::budget::Interrupted;
use crate::log;
use crate::numeric::matrix::Chain;
use crate::numeric::method::{IterativeSolver, LinearSolver};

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
    pub method: IterativeSolver,
    /// The method gives up when this many products have not halved the residual.
    pub patience: usize,
    pub max_products: usize,
}

impl Attempt {
    /// What to try in turn on a system of `active` states.
    pub fn plan(solver: Option<LinearSolver>, chain: Chain, active: usize) -> Vec<Self> {
        // Products are cheap on a small chain, so a method gets more of them before it counts as stalled.
        let patience = (2.0 / chain.product_seconds()).clamp(1000.0, 20_000.0) as usize;
        let iterate = |method, patience, max_products| Self::Iterate(Iteration { method, patience, max_products });
        match solver {
            Some(LinearSolver::Elimination) => return vec![Self::Eliminate(f64::INFINITY)],
            Some(LinearSolver::Iterative(method)) => return vec![iterate(method, patience, usize::MAX)],
            None => {}
        }
        // The ordering for an elimination cannot be interrupted, so it is only tried where it takes seconds.
        let entries = chain.rates.entries() as f64 * active as f64 / chain.states() as f64;
        let eliminate = |max_work| (entries <= 1e7).then_some(Self::Eliminate(max_work));
        let first = [eliminate(2e8).filter(|_| active <= 10_000), Some(iterate(IterativeSolver::Bicgstab, 200, 1500))];
        let costly = [eliminate(2e10), Some(Self::Renew), eliminate(1e12)];
        let last = [IterativeSolver::Idr, IterativeSolver::Bicgstab, IterativeSolver::GaussSeidel]
            .map(|method| iterate(method, patience / 2, 100_000));
        first.into_iter().chain(costly).flatten().chain(last).collect()
    }

    /// Runs `work` as the attempt at this place in its plan, and logs it; `is_enough` says whether it was enough.
    pub fn logged<T>(
        self,
        place: usize,
        work: impl FnOnce() -> Result<T, Interrupted>,
        is_enough: impl FnOnce(&T) -> bool,
    ) -> Result<T, Interrupted> {
        let why = if place == 0 { "first in the plan for this system" } else { "the methods before it fell short" };
        log::attempt(self, why, work, |value| if is_enough(value) { "solved" } else { "not solved" }.to_owned())
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Eliminate(f64::INFINITY) => out.write_str("elimination"),
            Self::Eliminate(work) => write!(out, "elimination within {work:e} operations"),
            Self::Renew => out.write_str("renewal"),
            Self::Iterate(iteration) => iteration.method.fmt(out),
        }
    }
}

impl Iteration {
    pub fn goal<'a>(&self, weights: Option<&'a [f64]>, tolerance: Tolerance<'a>) -> Goal<'a> {
        Goal { weights, tolerance, patience: self.patience, max_products: self.max_products }
    }
}
