//! Finds weights that make sums of polynomials nowhere positive, by linear programming.
//!
//! It is enough that no coefficient is positive, which is linear in the weights. The solver only proposes; the sums are then
//! formed again with outward rounding.

use std::collections::{BTreeMap, BTreeSet};

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::poly::{Poly, Powers};
use crate::model::Interval;

/// The solver cannot be cancelled, so it gets no more rows times weights than this.
const LARGEST: usize = 2_000_000;

/// `rest + Σ weight · polynomial ≤ 0`
#[derive(Default)]
pub struct Inequality {
    pub weighted: BTreeMap<usize, Poly>,
    pub rest: Poly,
}

impl Inequality {
    pub fn add(&mut self, weight: usize, poly: &Poly) {
        let own = self.weighted.entry(weight).or_default();
        *own = &*own + poly;
    }

    /// The left side.
    pub fn with(&self, weights: &[f64]) -> Poly {
        let term = |(index, poly): (&usize, &Poly)| poly.times(Interval::point(weights[*index]));
        self.weighted.iter().map(term).fold(self.rest.clone(), |sum, term| &sum + &term)
    }

    /// The upper ends of one coefficient, each made worse by `margin` and scaled: those of the weights, and that of the rest.
    fn row(&self, powers: &Powers, margin: f64) -> (Vec<(usize, u64)>, u64) {
        let worse = |poly: &Poly| poly.at(powers).high + margin * poly.at(powers).high.abs();
        let entries = Vec::from_iter(
            self.weighted.iter().map(|(&index, poly)| (index, worse(poly))).filter(|entry| entry.1 != 0.0),
        );
        let scale = entries.iter().map(|entry| entry.1.abs()).reduce(f64::max).unwrap_or(1.0);
        (
            entries.into_iter().map(|(index, value)| (index, (value / scale).to_bits())).collect(),
            (worse(&self.rest) / scale).to_bits(),
        )
    }
}

/// Each weight is at least its `least`, which is not negative, and the sum of the weights times their `costs` is small.
pub fn solve(all: &[Inequality], least: &[f64], costs: &[f64], margin: f64) -> Option<Vec<f64>> {
    let mut rows = BTreeSet::new();
    for own in all {
        let powers = own.weighted.values().chain([&own.rest]).flat_map(Poly::terms).map(|term| term.0);
        rows.extend(BTreeSet::from_iter(powers).iter().map(|powers| own.row(powers, margin)));
    }
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let weights =
        Vec::from_iter(least.iter().zip(costs).map(|(&least, &cost)| problem.add_var(cost, (least, f64::INFINITY))));
    let mut kept = 0;
    for (entries, rest) in rows {
        let (entries, rest) = (
            Vec::from_iter(entries.into_iter().map(|(index, bits)| (weights[index], f64::from_bits(bits)))),
            f64::from_bits(rest),
        );
        let values = || entries.iter().map(|entry| entry.1).chain([rest]);
        if !values().all(f64::is_finite)
            || rest > 0.0 && values().all(|value| value >= 0.0)
            || kept * weights.len() > LARGEST
        {
            return None;
        } else if values().any(|value| value > 0.0) {
            problem.add_constraint(entries, ComparisonOp::Le, -rest);
            kept += 1;
        }
    }
    let solution = problem.solve().ok()?.into_solution().ok()?;
    let found =
        Vec::from_iter(weights.iter().zip(least).map(|(&weight, &least)| solution.var_value(weight).max(least)));
    let holds = |own: &Inequality| own.with(&found).terms().all(|term| term.1.high <= 0.0);
    (found.iter().all(|weight| weight.is_finite()) && all.iter().all(holds)).then_some(found)
}
