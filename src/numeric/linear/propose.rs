//! Runs the iterative solver of a given name.

use super::downwind::{self, Downwind};
use super::multilevel::{Hierarchy, SETTING_UP};
use super::relaxation::Sweep;
use super::system::{Goal, System, Tolerance, Watch};
use super::{columns, idr_stab, krylov, lu, relaxation};
use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::mean;
use crate::numeric::matrix::{Chain, Operator, STORING, Stored, vector};
use crate::numeric::method::{IterativeSolver, Pace};

pub enum Proposer<'a> {
    /// A method that needs nothing set up.
    Plain(IterativeSolver),
    /// A method that reads columns, with the transposed rates.
    ByColumns(IterativeSolver, &'a dyn Operator),
    Downwind(Downwind),
    Multilevel(&'a Stored, Hierarchy<'a>),
}

impl<'a> Proposer<'a> {
    /// Does what the method needs done once. `stored` gives the rates among the active states.
    pub fn new(
        method: IterativeSolver,
        stored: impl FnOnce() -> Result<&'a Stored, Interrupted>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        if !matches!(method, IterativeSolver::Multilevel | IterativeSolver::Downwind) {
            return Ok(Self::Plain(method));
        }
        let stored = stored()?;
        if method == IterativeSolver::Downwind {
            pace.prepare((STORING + downwind::ORDERING) * stored.matrix.work());
            return Downwind::new(stored, budget).map(Self::Downwind);
        }
        pace.prepare(SETTING_UP * stored.matrix.work());
        Ok(Self::Multilevel(stored, Hierarchy::new(&stored.matrix, &stored.leak, 0.0, budget)?))
    }

    /// For a method that reads columns.
    pub fn by_columns(
        method: IterativeSolver,
        transposed: &'a dyn Operator,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        budget.admit("the columns of a block", columns::cache_bytes(transposed, budget)?)?;
        Ok(Self::ByColumns(method, transposed))
    }

    pub fn method(&self) -> IterativeSolver {
        match self {
            Self::Plain(method) | Self::ByColumns(method, _) => *method,
            Self::Downwind(_) => IterativeSolver::Downwind,
            Self::Multilevel(..) => IterativeSolver::Multilevel,
        }
    }

    /// The products without a halved residual after which the method has stalled. Cheap ones may be many.
    pub fn patience(&self, chain: Chain) -> usize {
        match self {
            Self::Plain(_) | Self::ByColumns(..) => (2e9 / chain.work()).clamp(1000.0, 20_000.0) as usize,
            Self::Downwind(_) => 300,
            Self::Multilevel(..) => 60,
        }
    }

    /// An approximate solution of `A x = rhs`, and whether the method reached its goal.
    pub async fn propose(
        &self,
        system: &System<'_>,
        rhs: Vec<f64>,
        goal: &Goal<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<(Vec<f64>, bool), Interrupted> {
        let (method, n, first) = (self.method(), rhs.len(), goal.whole_norm(&rhs));
        let own = match self {
            Self::Plain(IterativeSolver::GaussSeidel) | Self::ByColumns(..) => 8.0 * system.rates.entries() as f64,
            Self::Plain(IterativeSolver::Idr) => 10.0 * n as f64,
            Self::Plain(IterativeSolver::IdrStab) => idr_stab::SHAPE.work() * n as f64,
            Self::Plain(_) => 3.0 * n as f64,
            Self::Downwind(sweeps) => sweeps.work() + 8.0 * n as f64,
            Self::Multilevel(_, hierarchy) => 1.5 * hierarchy.work() + 20.0 * n as f64,
        };
        let (mut x, mut watch) =
            (vec![0.0; n], Watch::new(method, system.rates.work() + own + 200.0, first, goal, pace, budget));
        if let Some(converged) = watch.ends(0, first, &x).await? {
            return Ok((x, converged));
        }
        let transposed = if let Self::ByColumns(_, transposed) = self { Some(*transposed) } else { None };
        let mut relax =
            async |sweep| relaxation::solve(sweep, system, transposed, &rhs, &mut x, goal, &mut watch).await;
        let converged = match method {
            IterativeSolver::Power => relax(Sweep::Power).await,
            IterativeSolver::Jacobi => relax(Sweep::Jacobi).await,
            IterativeSolver::GaussSeidel => relax(Sweep::GaussSeidel).await,
            IterativeSolver::BlockGaussSeidel => relax(Sweep::BlockGaussSeidel).await,
            IterativeSolver::GroupGaussSeidel => relax(Sweep::GroupGaussSeidel).await,
            IterativeSolver::ColumnGaussSeidel => relax(Sweep::ColumnGaussSeidel).await,
            IterativeSolver::AdaptiveGaussSeidel => relax(Sweep::AdaptiveGaussSeidel).await,
            IterativeSolver::Bicgstab => krylov::bicgstab(system, rhs, &mut x, goal, &mut watch).await,
            IterativeSolver::Idr => krylov::idr(system, rhs, &mut x, goal, &mut watch).await,
            IterativeSolver::IdrStab => idr_stab::solve(system, &rhs, &mut x, goal, &mut watch).await,
            IterativeSolver::Lu => lu::solve(system, &rhs, &mut x, budget),
            IterativeSolver::Downwind | IterativeSolver::Multilevel => {
                let precondition = |residual: &[f64]| match self {
                    Self::Plain(_) | Self::ByColumns(..) => residual.to_vec(),
                    Self::Downwind(sweeps) => sweeps.precondition(system, residual),
                    Self::Multilevel(stored, hierarchy) => precondition(system, stored, hierarchy, residual),
                };
                if method == IterativeSolver::Downwind {
                    krylov::preconditioned_bicgstab(system, precondition, rhs, &mut x, goal, &mut watch).await
                } else {
                    krylov::gcr(system, precondition, rhs, &mut x, goal, &mut watch).await
                }
            }
        }?;
        Ok((x, converged))
    }
}

/// One method on one system, for several right sides.
pub struct Iteration<'a> {
    pub system: System<'a>,
    proposer: &'a Proposer<'a>,
    patience: usize,
    pace: &'a Pace,
    budget: &'a Budget,
}

impl<'a> Iteration<'a> {
    pub fn new(
        proposer: &'a Proposer<'a>,
        chain: Chain<'a>,
        active: &[bool],
        pace: &'a Pace,
        budget: &'a Budget,
    ) -> Self {
        Self { system: System::new(chain, active, None), proposer, patience: proposer.patience(chain), pace, budget }
    }

    /// See [`Goal`] and [`Proposer::propose`].
    pub async fn propose(
        &self,
        rhs: Vec<f64>,
        weights: Option<&[f64]>,
        tolerance: Tolerance<'_>,
    ) -> Result<(Vec<f64>, bool), Interrupted> {
        let goal = Goal { weights, tolerance, patience: self.patience, max_products: usize::MAX };
        self.proposer.propose(&self.system, rhs, &goal, self.pace, self.budget).await
    }
}

/// On a closed set, the mean of the right side goes to the anchors, and the cycle gets the rest.
fn precondition(system: &System, stored: &Stored, hierarchy: &Hierarchy, residual: &[f64]) -> Vec<f64> {
    let mut rhs: Vec<_> = stored.states.iter().map(|&state| residual[state] / system.inverse[state]).collect();
    if system.anchors.is_empty() {
        return stored.scatter(&hierarchy.cycle(&rhs), residual.len());
    }
    let level = vector::dot(&hierarchy.mass, &rhs);
    rhs.iter_mut().for_each(|rhs| *rhs -= level);
    let mut x = stored.scatter(&hierarchy.cycle(&rhs), residual.len());
    let lift = (level - mean(&system.anchors, &x)) / system.anchors.iter().map(|anchor| anchor.1).sum::<f64>();
    stored.states.iter().for_each(|&state| x[state] += lift);
    x
}

/// The vectors that the method holds.
pub fn vectors_of(method: IterativeSolver) -> usize {
    use IterativeSolver::*;
    match method {
        Bicgstab => 6,
        Idr => 4 + 3 * krylov::SHADOWS,
        IdrStab => idr_stab::SHAPE.vectors(),
        GroupGaussSeidel | ColumnGaussSeidel => 7,
        AdaptiveGaussSeidel => 9,
        Downwind => 10,
        Multilevel => 10 + 2 * krylov::DIRECTIONS,
        Lu | Power | Jacobi | GaussSeidel | BlockGaussSeidel => 5,
    }
}
