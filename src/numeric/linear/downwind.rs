//! A preconditioner of Gauss-Seidel sweeps that take each state after those that its likely moves lead to.
//!
//! Where a chain drifts, as queues and repairs do, one such sweep carries a value along the whole drift. A product
//! carries it one move.

use super::system::System;
use crate::budget::{Budget, Interrupted, Reservation};
use crate::numeric::enclosure::mean;
use crate::numeric::matrix::{Csr, Operator, Stored};

/// A move is likely if it has this share of the fastest one of its state.
const LIKELY: f64 = 0.5;
const SWEEPS: usize = 4;
/// The cost of the order and the copy, in products.
pub const ORDERING: f64 = 25.0;

pub struct Downwind {
    /// In the order of a sweep: each state, and its number of moves.
    rows: Vec<(u32, u32)>,
    /// Where each move leads, and its probability. Few digits do for a preconditioner.
    moves: Vec<(u32, f32)>,
    /// What [`Downwind::sweep`] gives for the rate 1 in all states.
    unit: (Vec<f64>, f64),
    _room: Reservation,
}

/// The order in which a depth-first search along the likely moves finishes the states.
fn finishing_order(rates: &Csr) -> Vec<usize> {
    let (mut seen, mut order, mut path) = (vec![false; rates.states()], Vec::new(), Vec::new());
    let enter = |state: usize| {
        let least = LIKELY * rates.row(state).fold(0.0, |most, (_, rate)| rate.max(most));
        (state, rates.row(state).filter(move |entry| entry.1 >= least))
    };
    for root in 0..rates.states() {
        path.extend((!std::mem::replace(&mut seen[root], true)).then(|| enter(root)));
        while let Some((state, moves)) = path.last_mut() {
            match moves.find(|&(next, _)| !std::mem::replace(&mut seen[next], true)) {
                Some((next, _)) => path.push(enter(next)),
                None => {
                    order.push(*state);
                    path.pop();
                }
            }
        }
    }
    order
}

impl Downwind {
    pub fn new(Stored { states, matrix, leak }: &Stored, budget: &Budget) -> Result<Self, Interrupted> {
        budget.admit("the downwind order", matrix.bytes() + 100 * states.len() as u64)?;
        let (mut rows, mut moves) = (Vec::with_capacity(states.len()), Vec::with_capacity(matrix.entries() as usize));
        let mut stay = vec![0.0; states.last().map_or(0, |last| last + 1)];
        for row in finishing_order(matrix) {
            stay[states[row]] = 1.0 / matrix.row(row).fold(leak[row], |sum, (_, rate)| sum + rate);
            moves.extend(matrix.row(row).map(|(to, rate)| (states[to] as u32, (rate * stay[states[row]]) as f32)));
            rows.push((states[row] as u32, matrix.columns(row).len() as u32));
        }
        let _room = budget.count(8 * (rows.len() + moves.len() + stay.len()) as u64);
        let own = Self { rows, moves, unit: Default::default(), _room };
        Ok(Self {
            unit: if leak.iter().all(|&leak| leak == 0.0) { own.sweep(&stay) } else { Default::default() },
            ..own
        })
    }

    pub fn work(&self) -> f64 {
        SWEEPS as f64 * (1.5 * self.moves.len() as f64 + 3.0 * self.rows.len() as f64)
    }

    /// The sweeps from zero, and what the last one has added in the state that all drifts to.
    fn sweep(&self, rhs: &[f64]) -> (Vec<f64>, f64) {
        let (mut x, home, mut before) = (vec![0.0; rhs.len()], self.rows[0].0 as usize, 0.0);
        for _ in 0..SWEEPS {
            let mut rest = &self.moves[..];
            before = x[home];
            for &(state, count) in &self.rows {
                let moves = rest.split_off(..count as usize).unwrap_or_default().iter();
                x[state as usize] =
                    moves.fold(rhs[state as usize], |sum, &(to, share)| sum + f64::from(share) * x[to as usize]);
            }
        }
        let gain = x[home] - before;
        (x, gain)
    }

    /// On a closed set the sweeps would drift by a constant. That part of the right side goes to the anchors.
    pub fn precondition(&self, system: &System, residual: &[f64]) -> Vec<f64> {
        let ((mut x, gain), (unit, unit_gain)) = (self.sweep(residual), &self.unit);
        if !system.anchors.is_empty() {
            let level = if *unit_gain > 0.0 { gain / unit_gain } else { 0.0 };
            x.iter_mut().zip(unit).for_each(|(x, unit)| *x -= level * unit);
            let lift = (level - mean(&system.anchors, &x)) / system.anchors.iter().map(|anchor| anchor.1).sum::<f64>();
            x.iter_mut().zip(&system.inverse).for_each(|(x, &inverse)| *x += if inverse > 0.0 { lift } else { 0.0 });
        }
        x
    }
}
