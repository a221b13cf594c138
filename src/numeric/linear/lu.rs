//! Sparse LU with partial pivoting, from `rsparse`. It only proposes a solution; the caller proves it.

use rsparse::data::Sprs;

use super::system::System;
use crate::budget::{Budget, Interrupted};
use crate::numeric::direct::{Order, Plan};
use crate::numeric::matrix::{Chain, Csr, Operator, vector};

/// A diagonal entry stays the pivot while it has this share of the largest in its column, which keeps the fill low.
const PIVOT_THRESHOLD: f64 = 0.1;

pub fn solve(system: &System, rhs: &[f64], x: &mut [f64], budget: &Budget) -> Result<bool, Interrupted> {
    let states = vector::members(&vector::positive(&system.inverse));
    let (matrix, _) = Csr::extract(Chain::new(system.rates, &[]), &states, budget)?;
    // The matrix is held three times, the last with wide indices.
    let _copies = budget.reserve("sparse LU", 4 * matrix.bytes() + 100 * states.len() as u64)?;
    // Row exchanges fill in several times as much as the symmetric plan, which stands in for the size here.
    let plan = Plan::new(&matrix, Order::new(&matrix, budget)?, &budget.memory_part(4))?;
    let anchor = system.anchors.first().and_then(|anchor| states.binary_search(&anchor.0).ok());
    let level: f64 = system.anchors.iter().map(|anchor| anchor.1).sum();
    let (transposed, n) = (matrix.transposed(), states.len());
    let (mut starts, mut rows, mut entries) = (vec![0], Vec::new(), Vec::new());
    for column in 0..n {
        let mut own: Vec<_> =
            transposed.row(column).map(|(row, rate)| (row, -system.inverse[states[row]] * rate)).collect();
        own.push((column, 1.0));
        // One anchor keeps the matrix sparse, and only shifts the solution by a constant.
        if anchor == Some(column) {
            own.extend(states.iter().map(|&state| system.inverse[state] * level).enumerate());
        }
        own.sort_by_key(|entry| entry.0);
        for same in own.chunk_by(|a, b| a.0 == b.0) {
            rows.push(same[0].0);
            entries.push(same.iter().map(|entry| entry.1).sum::<f64>());
        }
        starts.push(rows.len() as isize);
    }
    budget.report("lu", None);
    let matrix = Sprs { nzmax: rows.len(), m: n, n, p: starts, i: rows, x: entries };
    // The columns are taken in the order of the plan, with the anchor's dense one last.
    let mut order = plan.order;
    order.sort_by_key(|&column| anchor == Some(column));
    let mut symbolic = rsparse::sqr(&matrix, -1, false);
    symbolic.q = Some(order.iter().map(|&column| column as isize).collect());
    let Ok(factors) = rsparse::lu(&matrix, &mut symbolic, PIVOT_THRESHOLD) else { return Ok(false) };
    let mut solution = vec![0.0; n];
    factors.pinv.iter().flatten().zip(&states).for_each(|(&row, &state)| solution[row as usize] = rhs[state]);
    rsparse::lsolve(&factors.l, &mut solution);
    rsparse::usolve(&factors.u, &mut solution);
    order.into_iter().zip(solution).for_each(|(column, value)| x[states[column]] = value);
    Ok(x.iter().all(|value| value.is_finite()))
}
