//! Sparse elimination without subtraction (Grassmann, Taksar and Heyman), in dense fronts.
//!
//! A pivot is the sum of what is left of its row, never a difference. So every result keeps its relative accuracy,
//! however badly the system is conditioned.
//!
//! Row `i` holds the probabilities `p(i,j)` of the next state, and `p(i,out)` of the leak. Eliminating `k` replaces
//! each visit to `k` by where it leads:
//!
//! ```text
//! s(k)    = Σ p(k,j) over the j after k, and out       the pivot, which equals 1 - p(k,k)
//! p(i,j) += p(i,k) · p(k,j) / s(k)                     for all i and j after k, and j = out
//! ```
//!
//! Invariant: the rows that are left describe the chain as it is seen on the states that are left. What falls on a
//! diagonal is never read. A front is a dense square of the pivots that share their neighbours, and those neighbours.

use rayon::prelude::*;

use super::fronts::{Front, Plan};
use crate::budget::{Budget, Interrupted};
use crate::numeric::matrix::{Csr, Operator, dot, vectorized};

/// Pivot rows are applied to the others in panels that stay in the cache.
const PANEL: usize = 32;

/// The factors of `diag(exit) - R`, where each state leaks some rate to the outside, and all can reach a leak.
pub struct Factors {
    plan: Plan,
    /// The exit rate at each position; rows are divided by it.
    exit: Vec<f64>,
    /// For each front, its pivot rows over all members, then the pivot columns of its other rows.
    values: Vec<Vec<f64>>,
}

/// Folds the pivot rows `panel`, which start at column `first`, into `row`.
fn absorb(row: &mut [f64], panel: &[f64], first: usize) {
    vectorized(
        #[inline(always)]
        || {
            for (pivot, pivot_row) in (first..).zip(panel.chunks_exact(row.len())) {
                let share = row[pivot];
                if share != 0.0 {
                    row[pivot + 1..].iter_mut().zip(&pivot_row[pivot + 1..]).for_each(|(to, from)| *to += share * from);
                }
            }
        },
    );
}

/// Eliminates the first `pivots` rows of a front whose last column is the leak. The diagonal receives the pivots.
fn eliminate(front: &mut [f64], width: usize, pivots: usize, budget: &Budget) -> Result<(), Interrupted> {
    for first in (0..pivots).step_by(PANEL) {
        budget.poll()?;
        let (panel, below) = front[first * width..].split_at_mut(PANEL.min(pivots - first) * width);
        for index in 0..panel.len() / width {
            let (done, rest) = panel.split_at_mut(index * width);
            let row = &mut rest[..width];
            absorb(row, done, first);
            let leaving: f64 = row[first + index + 1..].iter().sum();
            row[first + index] = leaving;
            row[first + index + 1..].iter_mut().for_each(|p| *p /= leaving);
        }
        if below.len() * panel.len() / width > 200_000 {
            below.par_chunks_exact_mut(width).with_min_len(8).for_each(|row| absorb(row, panel, first));
        } else {
            below.chunks_exact_mut(width).for_each(|row| absorb(row, panel, first));
        }
    }
    Ok(())
}

impl Factors {
    /// Gives `None` if it would take more than `max_work` multiplications.
    pub fn new(matrix: &Csr, leak: &[f64], max_work: f64, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        budget.admit("elimination", 2 * matrix.bytes())?;
        let transposed = matrix.transposed();
        let Some(plan) = Plan::new(matrix, &transposed, max_work, &budget.holding(2 * matrix.bytes()))? else {
            return Ok(None);
        };
        let sums = matrix.row_sums();
        let exit: Vec<f64> = plan.order.iter().map(|&state| sums[state] + leak[state]).collect();
        // What an eliminated front leaves among its other members waits at the first of them.
        let mut waiting = vec![Vec::<(&[u32], Vec<f64>)>::new(); exit.len()];
        let (mut slot, mut values) = (vec![0; exit.len()], Vec::with_capacity(plan.fronts.len()));
        let work = |front: &Front| (front.pivots * front.members.len().pow(2)) as f64;
        let (total, mut done) = (plan.fronts.iter().map(work).sum::<f64>(), 0.0);
        for front in &plan.fronts {
            if work(front) > 1e5 {
                budget.report("elimination", Some(done / total));
            }
            done += work(front);
            let (size, width) = (front.members.len(), front.members.len() + 1);
            front.members.iter().enumerate().for_each(|(index, &member)| slot[member as usize] = index);
            let mut dense = vec![0.0; size * width];
            for (index, pivot) in front.members[..front.pivots].iter().map(|&pivot| pivot as usize).enumerate() {
                let state = plan.order[pivot];
                let later = |(other, rate): (usize, f64)| Some((plan.position[other], rate)).filter(|e| e.0 > pivot);
                dense[index * width + size] += leak[state] / exit[pivot];
                for (to, rate) in matrix.row(state).filter_map(later) {
                    dense[index * width + slot[to]] += rate / exit[pivot];
                }
                for (from, rate) in transposed.row(state).filter_map(later) {
                    dense[slot[from] * width + index] += rate / exit[from];
                }
                for (members, left) in std::mem::take(&mut waiting[pivot]) {
                    let columns: Vec<_> = members.iter().map(|&member| slot[member as usize]).chain([size]).collect();
                    for (row, entries) in columns.iter().zip(left.chunks_exact(columns.len())) {
                        let row = &mut dense[row * width..][..width];
                        columns.iter().zip(entries).for_each(|(&column, entry)| row[column] += entry);
                    }
                }
            }
            eliminate(&mut dense, width, front.pivots, budget)?;
            let (pivot_rows, others) = dense.split_at(front.pivots * width);
            let mut kept = Vec::with_capacity(front.pivots * (2 * size - front.pivots));
            let mut left = Vec::with_capacity((size - front.pivots) * (width - front.pivots));
            pivot_rows.chunks_exact(width).for_each(|row| kept.extend(&row[..size]));
            for row in others.chunks_exact(width) {
                kept.extend(&row[..front.pivots]);
                left.extend(&row[front.pivots..]);
            }
            values.push(kept);
            if let others @ [parent, ..] = &front.members[front.pivots..] {
                waiting[*parent as usize].push((others, left));
            }
        }
        drop(waiting);
        Ok(Some(Self { plan, exit, values }))
    }

    /// Runs `work(pivots, rows, local)` on each front, where `local` holds the members' entries of `x`, and `rows`
    /// gives the stored part of each member's row.
    fn sweep(&self, x: &mut [f64], reverse: bool, work: impl Fn(usize, &[&[f64]], &mut [f64])) {
        let (count, mut local, mut rows) = (self.values.len(), Vec::new(), Vec::new());
        for index in (0..count).map(|index| if reverse { count - 1 - index } else { index }) {
            let front = &self.plan.fronts[index];
            let (pivot_rows, others) = self.values[index].split_at(front.pivots * front.members.len());
            rows.clear();
            rows.extend(pivot_rows.chunks_exact(front.members.len()).chain(others.chunks_exact(front.pivots)));
            local.clear();
            local.extend(front.members.iter().map(|&member| x[member as usize]));
            work(front.pivots, &rows, &mut local);
            front.members.iter().zip(&local).for_each(|(&member, &value)| x[member as usize] = value);
        }
    }

    /// The reward earned from each state until the leak, when each earns at the given rate.
    pub fn solve(&self, gain: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.plan.order.iter().zip(&self.exit).map(|(&state, exit)| gain[state] / exit).collect();
        self.sweep(&mut x, false, |pivots, rows, x| {
            for (index, row) in rows.iter().enumerate() {
                let before = index.min(pivots);
                x[index] += inner(&row[..before], x);
                if index < pivots {
                    x[index] /= row[index];
                }
            }
        });
        self.sweep(&mut x, true, |pivots, rows, x| {
            (0..pivots).rev().for_each(|index| x[index] += inner(&rows[index][index + 1..], &x[index + 1..]));
        });
        self.plan.position.iter().map(|&position| x[position]).collect()
    }

    /// The time spent in each state until the leak, from the given distribution.
    pub fn solve_transposed(&self, start: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.plan.order.iter().map(|&state| start[state]).collect();
        self.sweep(&mut x, false, |pivots, rows, x| {
            for (index, row) in rows[..pivots].iter().enumerate() {
                (index + 1..row.len()).for_each(|to| x[to] += row[to] * x[index]);
            }
        });
        self.sweep(&mut x, true, |pivots, rows, x| {
            for (index, row) in rows.iter().enumerate().rev() {
                if index < pivots {
                    x[index] /= row[index];
                }
                (0..index.min(pivots)).for_each(|to| x[to] += row[to] * x[index]);
            }
        });
        self.plan.position.iter().map(|&position| x[position] / self.exit[position]).collect()
    }

    /// For each state, a bound on the probability that underflow has lost on the way to the leak.
    pub fn underflow(&self) -> Vec<f64> {
        self.solve(&self.plan.position.iter().map(|&position| 1e-300 * self.exit[position]).collect::<Vec<_>>())
    }

    /// The relative error to allow for rounding: one last-digit change for each state on a path, and some more.
    pub fn rounding(&self) -> f64 {
        f64::EPSILON * (16 + 2 * self.exit.len()) as f64
    }
}

fn inner(row: &[f64], x: &[f64]) -> f64 {
    if row.len() < 32 { row.iter().zip(x).map(|(a, b)| a * b).sum() } else { dot(row, x) }
}
