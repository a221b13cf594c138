//! Transient values of small stiff chains: the dense matrix of a short step, squared again and again.
//!
//! The short step is a uniformization sum carried on until its terms underflow. Nothing is subtracted, but each squaring
//! doubles the relative error, so the allowance grows with rate times time.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::poisson::{Span, Weights};
use super::problem::{CURVE_PARTS, History, Transient, TransientSolution};
use super::uniformization::flushed;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::Accuracy;
use crate::numeric::matrix::{Operator, Stored, vector};
use crate::numeric::rounding::{Allowance, TINY, UNIT};

/// The expected number of uniformization steps in the short step, at most.
const SHORT: f64 = 64.0;
/// The steps until the weights of that have underflowed.
const SHORT_STEPS: f64 = 560.0;

pub fn work(problem: &Transient) -> f64 {
    let (n, entries) = (vector::count(problem.active) as f64, Stored::entries(problem.chain, problem.active));
    let squarings = (problem.steps() / CURVE_PARTS as f64 / SHORT).log2().max(0.0);
    0.1 * squarings * n.powi(3) + SHORT_STEPS * n * (2.0 * entries + 4.0 * n + 20.0) + CURVE_PARTS as f64 * n * n
}

/// About the relative allowance of a solution.
pub fn rounding(problem: &Transient) -> f64 {
    let each = problem.chain.allowance.relative * 2.0 * SHORT_STEPS
        + UNIT * (16.0 * SHORT_STEPS + 2.0 * vector::count(problem.active) as f64);
    each * (2.0 * problem.steps() / SHORT).max(CURVE_PARTS as f64)
}

pub fn solve(
    problem: &Transient,
    values: &[f64],
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<TransientSolution, Interrupted> {
    let n = vector::count(problem.active);
    budget.admit("repeated squaring", (n as u64 + 1).saturating_pow(2).saturating_mul(24))?;
    let (stored, rate) = (Stored::new(problem.chain, problem.active, budget)?, problem.uniformized().rate);
    let part = problem.span.part(1);
    let squarings = (rate * part / SHORT).log2().ceil().clamp(0.0, 1000.0) as i32;
    let short = part / 2f64.powi(squarings);

    // One more column holds the value gained, and carries it along.
    let (at, until) = (Weights::new(rate, Span::instant(short)), Weights::new(rate, Span::cumulative(short)));
    let [start, gain] = problem.start_and_gain(values).map(|values| stored.gather(&values));
    let stay: Vec<_> = stored.states.iter().map(|&state| 1.0 - problem.chain.exit[state] / rate).collect();
    let column = |index: usize| {
        budget.poll()?;
        let (weights, mut x) = if index == n {
            (&until, gain.clone())
        } else {
            (&at, (0..n).map(|row| f64::from(row == index)).collect())
        };
        let mut sum = vec![0.0; n + 1];
        sum[n] = f64::from(index == n);
        for step in 0..weights.steps(0.0) {
            sum.iter_mut().zip(&x).for_each(|(sum, x)| *sum += weights.at(step) * x);
            x = (0..n).map(|row| flushed(stay[row] * x[row] + stored.matrix.inflow(row, &x) / rate)).collect();
        }
        Ok(sum)
    };
    let columns = (0..=n).into_par_iter().map(column).collect::<Result<Vec<_>, Interrupted>>()?;
    let (mut power, mut next) =
        (Array2::from_shape_fn((n + 1, n + 1), |(row, column)| columns[column][row]), Array2::zeros((n + 1, n + 1)));
    drop(columns);
    for round in 0..squarings {
        budget.report("repeated squaring", Some(f64::from(round) / f64::from(squarings)));
        // Fixed panels keep the result independent of the number of threads.
        let panels: Vec<_> =
            next.axis_chunks_iter_mut(Axis(0), 128).zip(power.axis_chunks_iter(Axis(0), 128)).collect();
        panels.into_par_iter().try_for_each(|(mut out, panel)| {
            budget.poll().map(|()| general_mat_mul(1.0, &panel, &power, 0.0, &mut out))
        })?;
        next.mapv_inplace(flushed);
        std::mem::swap(&mut power, &mut next);
    }

    // Each short step enters the result once, with one product.
    let steps = at.steps(0.0).max(until.steps(0.0));
    let [taken, _] = stored.matrix.allowance().step(rate).uniformization(steps, at.mean, at.last());
    let each =
        taken + at.allowance.max(until.allowance) + Allowance::roundings(steps + n + 4) + Allowance::absolute(TINY);
    let scale = (n + 1) as f64 * vector::range(values).high.max(1.0) * problem.span.unit().max(1.0);
    let allowance = each.scaled(scale).times(CURVE_PARTS as f64 * 2f64.powi(squarings));
    let (mut x, mut curve) = (Array1::from_iter(start.into_iter().chain([1.0])), Vec::new());
    let enclose = |x: &Array1<f64>, state: usize| {
        stored.states.binary_search(&state).map_or(Interval::point(0.0), |row| match x[row] {
            value if value.is_finite() => allowance.around(Interval::point(value)),
            _ => Interval::new(0.0, f64::INFINITY),
        })
    };
    for sample in 0..=CURVE_PARTS {
        if sample > 0 {
            x = power.dot(&x);
        }
        curve.extend(accuracy.focus.map(|focus| focus.enclose(|state| enclose(&x, state))));
    }
    Ok(TransientSolution {
        value: accuracy.select((0..values.len()).map(|state| enclose(&x, state)).collect()),
        history: History::Sampled(curve),
    })
}
