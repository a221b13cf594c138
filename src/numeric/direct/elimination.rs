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

use std::sync::Arc;

use rayon::prelude::*;

use super::fronts::{Order, Plan};
use super::wide::{Real, add_multiple};
use crate::budget::{Budget, Interrupted, Reservation};
use crate::numeric::matrix::{Csr, LANES, Operator, vectorized};
use crate::numeric::rounding::Allowance;

/// Pivot rows are applied to the others in panels that stay in the cache, this many rows to a thread.
const PANEL: usize = 48;
const ROWS: usize = 192;
/// From this many pivots on, a front's part of a vector is copied to lie together.
const GATHERED: usize = 4;

/// The factors of `diag(exit) - R`, where each state leaks some rate to the outside, and all can reach a leak.
pub struct Factors<T = f64> {
    plan: Arc<Plan>,
    /// The exit rate at each position, by which its row is divided, and its pivot.
    exit: Vec<T>,
    pivots: Vec<T>,
    /// For each pivot, its column and its row over the later members of its front, both divided by it.
    lower: Vec<T>,
    upper: Vec<T>,
    /// For a solution with a right side that is not negative, underflow aside. With any signs, it holds relative to the
    /// solution for the absolute values.
    pub allowance: Allowance,
    _room: Reservation,
}

fn sum_in_pairs<T: Real>(terms: &[T]) -> T {
    match *terms {
        [] => T::ZERO,
        [only] => only,
        [a, b] => a + b,
        _ => sum_in_pairs(&terms[..terms.len() / 2]) + sum_in_pairs(&terms[terms.len() / 2..]),
    }
}

/// Folds the pivot rows `panel`, which start at column `first`, into the columns of `row` before `end`.
#[inline]
fn absorb<T: Real>(row: &mut [T], panel: &[T], first: usize, end: usize) {
    for (pivot, pivot_row) in (first..).zip(panel.chunks_exact(row.len())) {
        let share = row[pivot];
        if share != T::ZERO {
            add_multiple(&mut row[pivot + 1..end], share, &pivot_row[pivot + 1..end]);
        }
    }
}

/// Eliminates the first `pivots` rows of a front whose last column is the leak. The diagonal receives the pivots.
fn eliminate<T: Real>(front: &mut [T], width: usize, pivots: usize, budget: &Budget) -> Result<(), Interrupted> {
    for first in (0..pivots).step_by(PANEL) {
        let count = PANEL.min(pivots - first);
        let (panel, below) = front[first * width..].split_at_mut(count * width);
        for index in 0..count {
            let (done, rest) = panel.split_at_mut(index * width);
            let row = &mut rest[..width];
            absorb(row, done, first, width);
            let leaving = sum_in_pairs(&row[first + index + 1..]);
            row[first + index] = leaving;
            row[first + index + 1..].iter_mut().for_each(|p| *p = *p / leaving);
        }
        let fold = |rows: &mut [T]| {
            rows.chunks_exact_mut(width).for_each(|row| absorb(row, panel, first, first + count));
            T::fold(rows, panel, first, width);
        };
        if below.len() > ROWS * width {
            budget.poll()?;
            below.par_chunks_mut(ROWS * width).for_each(fold);
        } else {
            fold(below);
        }
    }
    Ok(())
}

impl Factors {
    /// Gives `None` if it would take more than `max_work`.
    pub fn within(matrix: &Csr, leak: &[f64], max_work: f64, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        let Some(order) = Some(Order::new(matrix, budget)?).filter(|order| order.work <= max_work) else {
            return Ok(None);
        };
        Self::new(Plan::new(matrix, order, budget)?.into(), matrix, leak, budget).map(Some)
    }
}

impl<T: Real> Factors<T> {
    pub fn new(plan: Arc<Plan>, matrix: &Csr, leak: &[f64], budget: &Budget) -> Result<Self, Interrupted> {
        // The factors stay, with the plan. The fronts take as much again while they are made.
        let own = (2 * size_of::<T>() * (plan.fill + leak.len()) + 32 * leak.len()) as u64;
        budget.admit("elimination", matrix.bytes() + 2 * own)?;
        let _room = budget.count(own);
        let (transposed, sums, n) = (matrix.transposed(), matrix.row_sums(), leak.len());
        let exit: Vec<T> = plan.order.iter().map(|&state| T::from(sums[state] + leak[state])).collect();
        // What an eliminated front leaves among its other members waits at the first of them.
        let (mut waiting, mut slot) = (vec![Vec::<(&[u32], Vec<T>)>::new(); n], vec![0; n]);
        let (mut lower, mut upper) = (Vec::with_capacity(plan.fill), Vec::with_capacity(plan.fill));
        let (mut diagonal, mut dense, mut columns) = (Vec::with_capacity(n), Vec::new(), Vec::new());
        for (number, (pivots, members)) in plan.fronts().enumerate() {
            let (size, width) = (members.len(), members.len() + 1);
            if number % 1024 == 0 || size > 100 {
                budget.report("elimination", Some(lower.len() as f64 / (plan.fill + 1) as f64));
                budget.poll()?;
            }
            members.iter().enumerate().for_each(|(index, &member)| slot[member as usize] = index);
            dense.clear();
            dense.resize(size * width, T::ZERO);
            for (index, pivot) in members[..pivots].iter().map(|&pivot| pivot as usize).enumerate() {
                let (state, mut put) = (plan.order[pivot], |at: usize, term: T| dense[at] = dense[at] + term);
                let later =
                    |(other, rate): (usize, f64)| Some((plan.position[other], T::from(rate))).filter(|e| e.0 > pivot);
                put(index * width + size, T::from(leak[state]) / exit[pivot]);
                matrix
                    .row(state)
                    .filter_map(later)
                    .for_each(|(to, rate)| put(index * width + slot[to], rate / exit[pivot]));
                transposed
                    .row(state)
                    .filter_map(later)
                    .for_each(|(from, rate)| put(slot[from] * width + index, rate / exit[from]));
                for (members, left) in std::mem::take(&mut waiting[pivot]) {
                    columns.clear();
                    columns.extend(members.iter().map(|&member| slot[member as usize]).chain([size]));
                    for (row, entries) in columns.iter().zip(left.chunks_exact(columns.len())) {
                        let row = &mut dense[row * width..][..width];
                        columns.iter().zip(entries).for_each(|(&column, &entry)| row[column] = row[column] + entry);
                    }
                }
            }
            eliminate(&mut dense, width, pivots, budget)?;
            for (index, row) in dense.chunks_exact(width).take(pivots).enumerate() {
                diagonal.push(row[index]);
                upper.extend(&row[index + 1..size]);
                lower.extend((index + 1..size).map(|from| dense[from * width + index] / row[index]));
            }
            if let others @ [parent, ..] = &members[pivots..] {
                let mut left = Vec::with_capacity(others.len() * (others.len() + 1));
                dense.chunks_exact(width).skip(pivots).for_each(|row| left.extend(&row[pivots..]));
                waiting[*parent as usize].push((others, left));
            }
        }
        let least = leak.iter().copied().filter(|&leak| leak > 0.0).fold(matrix.least_rate(), f64::min);
        let allowance = matrix.allowance().elimination(n, least, plan.roundings);
        Ok(Self { plan, exit, pivots: diagonal, lower, upper, allowance, _room })
    }

    /// The cost of one solution.
    pub fn work(fill: usize, states: usize) -> f64 {
        T::COST * (1.5 * fill as f64 + 20.0 * states as f64)
    }

    /// Passes each entry on to the later ones by `first`, divides by the pivots, and takes the later ones in by `second`.
    fn substitute(&self, x: &mut [T], [mut first, mut second]: [&[T]; 2]) {
        let mut local = Vec::new();
        for (pivots, members) in self.plan.fronts() {
            let mut next = |index: usize| first.split_off(..members.len() - 1 - index).unwrap_or_default();
            if pivots < GATHERED {
                for index in 0..pivots {
                    let own = x[members[index] as usize];
                    members[index + 1..]
                        .iter()
                        .zip(next(index))
                        .for_each(|(&to, &share)| x[to as usize] = x[to as usize] + share * own);
                }
                continue;
            }
            local.clear();
            local.extend(members.iter().map(|&member| x[member as usize]));
            for index in 0..pivots {
                let own = local[index];
                add_multiple(&mut local[index + 1..], own, next(index));
            }
            members.iter().zip(&local).for_each(|(&member, &value)| x[member as usize] = value);
        }
        x.iter_mut().zip(&self.pivots).for_each(|(x, &pivot)| *x = *x / pivot);
        for (pivots, members) in self.plan.fronts_reversed() {
            let mut next =
                |index: usize| second.split_off(second.len() - (members.len() - 1 - index)..).unwrap_or_default();
            if pivots < GATHERED {
                for index in (0..pivots).rev() {
                    let terms = members[index + 1..].iter().zip(next(index));
                    x[members[index] as usize] =
                        terms.fold(x[members[index] as usize], |sum, (&to, &share)| sum + share * x[to as usize]);
                }
                continue;
            }
            local.clear();
            local.extend(members.iter().map(|&member| x[member as usize]));
            for index in (0..pivots).rev() {
                local[index] = local[index] + inner(next(index), &local[index + 1..]);
                x[members[index] as usize] = local[index];
            }
        }
    }

    /// The reward earned from each state until the leak, when each earns at the given rate.
    pub fn solve(&self, gain: &[f64]) -> Vec<T> {
        let mut x: Vec<T> =
            self.plan.order.iter().zip(&self.exit).map(|(&state, &exit)| T::from(gain[state]) / exit).collect();
        self.substitute(&mut x, [&self.lower, &self.upper]);
        self.plan.position.iter().map(|&position| x[position]).collect()
    }

    /// The time spent in each state until the leak, from the given distribution.
    pub fn solve_transposed(&self, start: &[f64]) -> Vec<T> {
        let mut x: Vec<T> = self.plan.order.iter().map(|&state| T::from(start[state])).collect();
        self.substitute(&mut x, [&self.upper, &self.lower]);
        self.plan.position.iter().map(|&position| x[position] / self.exit[position]).collect()
    }

    /// For each state, a bound on the probability that underflow has lost on the way to the leak: a little at each visit.
    /// It is infinite where it is too large to be trusted itself.
    pub fn underflow(&self) -> Vec<f64> {
        let mut x = vec![T::from(2.0 * T::UNDERFLOW); self.exit.len()];
        self.substitute(&mut x, [&self.lower, &self.upper]);
        let is_sound = x.iter().all(|lost| lost.double() < 1e-3);
        self.plan.position.iter().map(|&position| if is_sound { x[position].double() } else { f64::INFINITY }).collect()
    }
}

fn inner<T: Real>(a: &[T], b: &[T]) -> T {
    vectorized(
        #[inline(always)]
        || {
            let ((a, a_rest), (b, b_rest), mut lanes) =
                (a.as_chunks::<LANES>(), b.as_chunks::<LANES>(), [T::ZERO; LANES]);
            for (a, b) in a.iter().zip(b) {
                lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
            }
            a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).chain(lanes).fold(T::ZERO, |sum, term| sum + term)
        },
    )
}
