//! Transient values of small stiff chains: the dense matrix of a short step, squared again and again.
//!
//! The short step is a uniformization sum carried on until its terms underflow, so no series is cut off. Nothing is
//! subtracted, and each squaring is followed by scaling the rows back to sum 1, which keeps rounding errors from
//! doubling.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use super::bounds::TINY;
use super::poisson::Weights;
use super::transient::{CURVE_PARTS, Course, History, Transient};
use super::uniformization::Uniformized;
use super::{Accuracy, Bounds, Csr, vector, widened};
use crate::budget::{Budget, Stop};
use crate::model::Interval;

/// The expected number of uniformization steps in the short step, at most.
const SHORT: f64 = 0.125;

pub fn seconds(states: usize, steps: f64) -> f64 {
    let n = states as f64;
    ((steps / SHORT).log2().max(0.0) * n * n * n * 0.04 + 1000.0 * n * n) * 1e-9
}

pub fn bytes(states: usize) -> u64 {
    (states as u64 + 2).saturating_pow(2).saturating_mul(24)
}

pub fn solve(problem: &Transient, values: &[f64], accuracy: &Accuracy, budget: &Budget) -> Result<Course, Stop> {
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
    let (at, until) = (Weights::new(rate, short, false), Weights::new(rate, short, true));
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
    let columns = (0..n + 2).into_par_iter().map(column).collect::<Result<Vec<_>, Stop>>()?;
    let mut power = Mat::from_fn(n + 2, n + 2, |row, column| columns[column][row]);
    drop(columns);

    let mut next = Mat::zeros(n + 2, n + 2);
    for round in 0..squarings {
        budget.report("repeated squaring", Some(f64::from(round) / f64::from(squarings)));
        budget.poll()?;
        // Fixed panels keep the result independent of the number of threads.
        let (mut panels, mut rest) = (Vec::new(), next.as_mut());
        for first in (0..n + 2).step_by(128) {
            let (out, later) = rest.split_at_col_mut(128.min(n + 2 - first));
            panels.push((out, power.subcols(first, 128.min(n + 2 - first))));
            rest = later;
        }
        panels.into_par_iter().for_each(|(out, panel)| matmul(out, Accum::Replace, &power, panel, 1.0, Par::Seq));
        let mut totals = vec![0.0; n + 2];
        (0..=lost).for_each(|column| totals.iter_mut().zip(next.col_as_slice(column)).for_each(|(sum, p)| *sum += p));
        for column in 0..n + 2 {
            for (p, total) in next.col_as_slice_mut(column)[..n].iter_mut().zip(&totals) {
                *p = if *p < TINY { 0.0 } else { *p / total };
            }
        }
        std::mem::swap(&mut power, &mut next);
    }

    let mut x = vec![0.0; n + 2];
    x[gained] = 1.0;
    if !problem.span.cumulative {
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
            let mut y = vec![0.0; n + 2];
            for (column, &x) in x.iter().enumerate() {
                y.iter_mut().zip(power.col_as_slice(column)).for_each(|(y, p)| *y += p * x);
            }
            x = y;
        }
        curve.extend(accuracy.focus.map(|focus| {
            let parts = focus.iter().map(|&(state, p)| (enclose(&x, state, sample as f64 / CURVE_PARTS as f64), p));
            parts.fold(Interval::point(0.0), |sum, (v, p)| Interval::new(sum.low + p * v.low, sum.high + p * v.high))
        }));
    }
    let bounds: Bounds = (0..values.len()).map(|state| enclose(&x, state, 1.0)).collect();
    Ok(Course { bounds: bounds.focused(accuracy), history: History::Sampled(curve) })
}
