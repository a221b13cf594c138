//! The methods that race on a linear system, and what they share.

use std::cell::OnceCell;
use std::sync::Arc;

use crate::budget::{Budget, Interrupted, Reservation};
use crate::numeric::direct::{Order, Plan};
use crate::numeric::linear::{Proposer, SETTING_UP, vectors_of};
use crate::numeric::matrix::{Chain, Csr, Operator, STORING, Stored, vector};
use crate::numeric::method::{IterativeSolver, LinearSolver, Pace};

/// The products that a method is expected to need when it has not begun. That sets the order in which they start.
fn first_claim(method: IterativeSolver) -> f64 {
    match method {
        IterativeSolver::Bicgstab => 0.0,
        IterativeSolver::Downwind => 330.0,
        IterativeSolver::Multilevel => 8.0 * SETTING_UP,
        IterativeSolver::Idr | IterativeSolver::IdrStab => 20_000.0,
        IterativeSolver::Lu
        | IterativeSolver::Power
        | IterativeSolver::Jacobi
        | IterativeSolver::GaussSeidel
        | IterativeSolver::BlockGaussSeidel
        | IterativeSolver::GroupGaussSeidel
        | IterativeSolver::ColumnGaussSeidel
        | IterativeSolver::AdaptiveGaussSeidel => 100_000.0,
    }
}

/// The method that the user has named, if any.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    pub solver: Option<LinearSolver>,
    /// The chain's rates by columns. Without them, a method that reads those stores a copy.
    pub transposed: Option<&'a dyn Operator>,
}

impl From<Option<LinearSolver>> for Asked<'_> {
    fn from(solver: Option<LinearSolver>) -> Self {
        Self { solver, transposed: None }
    }
}

/// The active part of a chain, stored when the first method needs that.
pub struct Contest<'a> {
    pub chain: Chain<'a>,
    pub active: &'a [bool],
    pub asked: Option<LinearSolver>,
    transposed: Option<&'a dyn Operator>,
    transposed_copy: OnceCell<(Csr, Reservation)>,
    stored: OnceCell<(Stored, Reservation)>,
    /// The cost of a product on the stored part.
    pub stored_work: f64,
}

impl<'a> Contest<'a> {
    pub fn new(chain: Chain<'a>, active: &'a [bool], asked: impl Into<Asked<'a>>) -> Self {
        let Asked { solver: asked, transposed } = asked.into();
        let stored_work = Stored::entries(chain, active) + 1.5 * vector::count(active) as f64;
        Self {
            chain,
            active,
            asked,
            transposed,
            transposed_copy: OnceCell::new(),
            stored: OnceCell::new(),
            stored_work,
        }
    }

    pub fn eliminates(&self) -> bool {
        self.asked.is_none_or(|asked| asked == LinearSolver::Elimination)
    }

    pub fn iterations(&self) -> Vec<IterativeSolver> {
        use IterativeSolver::*;
        match self.asked {
            None => vec![Bicgstab, Downwind, Multilevel, Idr, GaussSeidel],
            Some(LinearSolver::Iterative(method)) => vec![method],
            Some(LinearSolver::Elimination) => Vec::new(),
        }
    }

    pub fn stored(&self, budget: &Budget) -> Result<&Stored, Interrupted> {
        if let Some((stored, _)) = self.stored.get() {
            return Ok(stored);
        }
        let stored = Stored::new(self.chain, self.active, budget)?;
        let kept = budget.count(stored.bytes());
        Ok(&self.stored.get_or_init(|| (stored, kept)).0)
    }

    /// Waits for the turn of an iterative method whose caller holds `vectors`, and sets it up.
    /// The reservation keeps its rivals out of the memory for those vectors and its own.
    pub async fn proposer(
        &self,
        method: IterativeSolver,
        vectors: usize,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<(Proposer<'_>, Reservation), Interrupted> {
        pace.announce(first_claim(method) * self.stored_work, budget).await?;
        let room = budget.reserve("a linear system", self.chain.vector_bytes(vectors + vectors_of(method)))?;
        let proposer = match self.transposed {
            _ if !LinearSolver::Iterative(method).reads_columns() => {
                Proposer::new(method, || self.stored(budget), pace, budget)
            }
            Some(transposed) => Proposer::by_columns(method, transposed, budget),
            None => {
                let copy = Csr::copy(self.chain.rates, &budget.memory_part(2))?;
                let (copy, _) = self.transposed_copy.get_or_init(|| (copy.transposed(), budget.count(copy.bytes())));
                Proposer::by_columns(method, copy, budget)
            }
        };
        Ok((proposer?, room))
    }

    /// Waits for the turn of elimination, stage by stage as its cost becomes known.
    pub async fn plan(&self, pace: &Pace, budget: &Budget) -> Result<(&Stored, Arc<Plan>), Interrupted> {
        pace.announce(36.0 * STORING * self.stored_work, budget).await?;
        let stored = self.stored(budget)?;
        pace.count(STORING * self.stored_work);
        let budget = &budget.holding(stored.matrix.bytes());
        let order = Order::paced(&stored.matrix, |work, _| work, pace, budget).await?;
        pace.count(order.work);
        Ok((stored, Plan::new(&stored.matrix, order, budget)?.into()))
    }
}
