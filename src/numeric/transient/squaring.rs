//! Transient values of small stiff chains: the dense matrix of a short step, squared again and again.
//!
//! The short step is a uniformization sum carried on until its terms underflow, so no series is cut off. Nothing is
//! subtracted, and each squaring is followed by scaling the rows back to sum 1, which keeps rounding errors from
//! doubling.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::poisson::{Span, Weights};
use super::problem::{CURVE_PARTS, History, Transient, TransientSolution};
use super::uniformization::Uniformized;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures, TINY, widened};
use crate::numeric::matrix::{Csr, vector};

/// The expected number of uniformization steps in the short step, at most.
const SHORT: f64 = 0.125;

pub fn seconds(states: usize, steps: f64) -> f64 {
    let n = states as f64;
    ((steps / SHORT).log2().max(0.0) * n * n * n * 0.04 + 1000.0 * n * n) * 1e-9
}

pub fn bytes(states: usize) -> u64 {
    (states as u64 + 2).saturating_pow(2).saturating_mul(24)
}

pub fn solve(
    problem: &Transient,
    values: &[f64],
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<TransientSolution, Interrupted> {
    let states = vector::members(problem.active);
    let n = states.len();
    budget.admit("repeated squaring", bytes(n))?;
    let (matrix, leak) = Csr::extract(problem.chain.rates, &states, budget)?;
    let rate = Uniformized::new(problem.chain, problem.active).rate;
    let part = problem.span.time / CURVE_PARTS as f64;
    let squarings = (rate * part / SHORT).log2().ceil().clamp(0.0, 1000.0) as i32;
    let short = part / 2f64.powi(squarings);

    // Two more columns hold the probability of absorption and the value gained, and carry them along.
    let (lost, gained) = (n, n + 1);
    let (at, until) = (Weights::new(rate, Span::instant(short)), Weights::new(rate, Span::cumulative(short)));
    let gain = problem.gain(values);
    let column = |index: usize| {
        budget.poll()?;
        let (weights, mut x): (_, Vec<f64>) = match index {
            _ if index == lost => (&until, leak.clone()),
            _ if index == gained => (&until, states.iter().map(|&state| gain[state]).collect()),
            _ => (&at, (0..n).map(|row| f64::from(row == index)).collect()),
        };
        let mut sum = vec![0.0; n + 2];
        sum[index] = f64::from(index >= n);
        for step in 0..weights.steps(0.0) {
            sum.iter_mut().zip(&x).for_each(|(sum, x)| *sum += weights.at(step) * x);
            let stay = |row: usize| (1.0 - problem.chain.exit[states[row]] / rate) * x[row];
            x = (0..n).map(|row| matrix.row(row).fold(stay(row), |sum, (to, r)| sum + r / rate * x[to])).collect();
        }
        Ok(sum)
    };
    let columns = (0..n + 2).into_par_iter().map(column).collect::<Result<Vec<_>, Interrupted>>()?;
    let mut power = Array2::from_shape_fn((n + 2, n + 2), |(row, column)| columns[column][row]);
    drop(columns);

    let mut next = Array2::zeros((n + 2, n + 2));
    for round in 0..squarings {
        budget.report("repeated squaring", Some(f64::from(round) / f64::from(squarings)));
        budget.poll()?;
        // Fixed panels keep the result independent of the number of threads.
        let panels: Vec<_> =
            next.axis_chunks_iter_mut(Axis(0), 128).zip(power.axis_chunks_iter(Axis(0), 128)).collect();
        panels.into_par_iter().for_each(|(mut out, panel)| general_mat_mul(1.0, &panel, &power, 0.0, &mut out));
        for mut row in next.rows_mut().into_iter().take(n) {
            let total: f64 = row.iter().take(lost + 1).sum();
            row.mapv_inplace(|p| if p < TINY { 0.0 } else { p / total });
        }
        std::mem::swap(&mut power, &mut next);
    }

    let mut x = vec![0.0; n + 2];
    x[gained] = 1.0;
    if !problem.span.is_cumulative() {
        x.iter_mut().zip(&states).for_each(|(x, &state)| *x = values[state]);
    }
    let underflow = TINY
        * n as f64
        * (rate * problem.span.time / SHORT + 64.0)
        * problem.resting(vector::range(values).high, 1.0).max(1.0);
    let enclose = |x: &[f64], state: usize, share: f64| match states.binary_search(&state) {
        Ok(row) => {
            let spread = (n as f64).sqrt() + x[row].max(TINY).ln().abs() + 1.0;
            widened(Interval::point(x[row]), 4.0 * f64::EPSILON * f64::from(squarings + 8) * spread, underflow)
        }
        Err(_) => Interval::point(problem.resting(values[state], share)),
    };
    let mut curve = Vec::new();
    for sample in 0..=CURVE_PARTS {
        if sample > 0 {
            x = power.dot(&Array1::from(x)).to_vec();
        }
        curve.extend(accuracy.focus.map(|focus| {
            let parts = focus.iter().map(|&(state, p)| (enclose(&x, state, sample as f64 / CURVE_PARTS as f64), p));
            parts.fold(Interval::point(0.0), |sum, (v, p)| Interval::new(sum.low + p * v.low, sum.high + p * v.high))
        }));
    }
    let bounds: Enclosures = (0..values.len()).map(|state| enclose(&x, state, 1.0)).collect();
    Ok(TransientSolution { value: accuracy.select(bounds), history: History::Sampled(curve) })
}
