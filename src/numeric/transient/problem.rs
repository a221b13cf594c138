//! A transient problem, and what its solvers give back.

use std::sync::Arc;

use super::poisson::Span;
use super::uniformization::{Series, Uniformized};
use crate::model::Interval;
use crate::numeric::enclosure::{Enclosed, Enclosures};
use crate::numeric::matrix::{Chain, Form, multiply, vector};

/// The number of equal parts into which a curve cuts the span.
pub const CURVE_PARTS: usize = 64;

/// The expected value of the state at the end of the span, or its integral over the span.
#[derive(Clone, Copy)]
pub struct Transient<'a> {
    pub chain: Chain<'a>,
    /// The other states are absorbing.
    pub active: &'a [bool],
    pub span: Span,
}

pub struct TransientSolution {
    pub value: Enclosed,
    /// The course of the mean over time.
    pub history: History,
}

impl TransientSolution {
    pub fn of_series(series: Arc<Series>, span: Span) -> Self {
        Self { value: Enclosed::Mean(series.enclose(span)), history: History::Series(series) }
    }

    pub fn of_states(each: Enclosures) -> Self {
        Self { value: Enclosed::Each(each), history: History::Sampled(Vec::new()) }
    }
}

pub enum History {
    Series(Arc<Series>),
    /// At `0..=CURVE_PARTS` parts of the span; empty without a focus.
    Sampled(Vec<Interval>),
}

impl Transient<'_> {
    /// The number of uniformization steps, roughly.
    pub fn steps(&self) -> f64 {
        Uniformized::new(self.chain, self.active).rate * self.span.time
    }

    /// The rate at which each active state gains value, from the absorbing states or, if cumulative, from `values`.
    /// A cumulative problem has no values on absorbing states that an active one leads to.
    pub fn gain(&self, values: &[f64]) -> Vec<f64> {
        if self.span.is_cumulative() {
            return vector::masked(values, self.active);
        }
        let (outside, mut gain) = (vector::masked(values, &vector::complement(self.active)), vec![0.0; values.len()]);
        multiply(self.chain.rates, Form::Product, &outside, &mut gain);
        vector::masked(&gain, self.active)
    }

    /// The value of an absorbing state after the share `part` of the span.
    pub fn resting(&self, value: f64, part: f64) -> f64 {
        if self.span.is_cumulative() { value * self.span.time * part } else { value }
    }
}
