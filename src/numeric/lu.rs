//! Sparse LU with partial pivoting, from `faer`. It only proposes a solution; the caller proves it.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};

use super::fronts::Plan;
use super::system::System;
use super::{Csr, Operator, vector};
use crate::budget::{Budget, Stop};

pub fn solve(system: &System, rhs: &[f64], x: &mut [f64], budget: &Budget) -> Result<bool, Stop> {
    let states = vector::members(&vector::positive(&system.inverse));
    let (matrix, _) = Csr::extract(system.rates, &states, budget)?;
    // Row exchanges fill in several times as much as the symmetric plan, which stands in for the size here.
    Plan::new(&matrix, &matrix.transposed(), f64::INFINITY, &budget.memory_part(4))?;
    let anchor = system.anchors.first().and_then(|anchor| states.binary_search(&anchor.0).ok());
    let level: f64 = system.anchors.iter().map(|anchor| anchor.1).sum();
    let mut entries = Vec::with_capacity(matrix.entries() as usize + 2 * states.len());
    for (row, &state) in states.iter().enumerate() {
        let inverse = system.inverse[state];
        entries.push(Triplet::new(row, row, 1.0));
        entries.extend(matrix.row(row).map(|(column, rate)| Triplet::new(row, column, -inverse * rate)));
        // One anchor keeps the matrix sparse, and only shifts the solution by a constant.
        entries.extend(anchor.map(|column| Triplet::new(row, column, inverse * level)));
    }
    budget.report("lu", None);
    let matrix = SparseColMat::try_new_from_triplets(states.len(), states.len(), &entries).ok();
    let Some(factors) = matrix.and_then(|matrix| matrix.sp_lu().ok()) else { return Ok(false) };
    let mut solution = faer::Mat::from_fn(states.len(), 1, |row, _| rhs[states[row]]);
    factors.solve_in_place(&mut solution);
    states.iter().zip(solution.col_as_slice(0)).for_each(|(&state, &value)| x[state] = value);
    Ok(x.iter().all(|value| value.is_finite()))
}
