//! An approximate solution with a residual that is known to the last digit.
//!
//! The candidate is the *exact* sum of all its corrections, which is never formed. The drift of each correction is
//! added to the residual apart, so the residual can fall far below the rounding of a single vector on a stiff chain.

use super::system::System;
use crate::model::Interval;
use crate::numeric::matrix::{Block, Chain, Form, over_blocks, vector};
use crate::numeric::rounding::UNIT;

/// For the equation `gain + Q x - shift x = 0`.
pub struct Candidate {
    /// The sum as it is stored, and how far that is from the exact one.
    pub x: Vec<f64>,
    pub slip: Vec<f64>,
    /// The left side, and how far that is from the one with the true rates.
    pub residual: Vec<f64>,
    pub noise: Vec<f64>,
    shift: f64,
}

impl Candidate {
    pub const VECTORS: usize = 4;

    /// Starts from zero. `gain` is taken as exact.
    pub fn new(gain: Vec<f64>, shift: f64) -> Self {
        let zeros = || vec![0.0; gain.len()];
        Self { x: zeros(), slip: zeros(), noise: zeros(), residual: gain, shift }
    }

    /// Leaves the candidate as it is, and gives false, if the correction is not finite.
    pub fn add(&mut self, chain: Chain, correction: &[f64]) -> bool {
        let Interval { low, high } = vector::range(correction);
        let size = high.max(-low);
        if size == 0.0 || !size.is_finite() || correction.iter().any(|value| value.is_nan()) {
            return size == 0.0 && correction.iter().all(|&value| value == 0.0);
        }
        let (excess, underflow, shift) =
            (chain.allowance.excess(), chain.allowance.scaled(2.0 * size).absolute, self.shift);
        let drift = |mut block: Block, residual: &mut [f64]| {
            let own = &correction[block.rows.clone()];
            let terms = block.apply(Form::Drift, correction).iter().zip(own);
            residual.iter_mut().zip(terms).for_each(|(residual, (drift, own))| *residual += drift - shift * own);
        };
        over_blocks(chain.rates, &mut self.residual, drift, |(), ()| ());
        let spread = |mut block: Block, noise: &mut [f64]| {
            let (own, residual) = (&correction[block.rows.clone()], &self.residual[block.rows.clone()]);
            for (((noise, spread), own), residual) in
                noise.iter_mut().zip(block.apply(Form::Spread, correction)).zip(own).zip(residual)
            {
                *noise += excess * *spread + 4.0 * UNIT * (*noise + residual.abs() + shift * own.abs()) + underflow;
            }
        };
        over_blocks(chain.rates, &mut self.noise, spread, |(), ()| ());
        let is_first = self.x.iter().all(|&x| x == 0.0);
        vector::update(&mut self.x, correction, |x, correction| x + correction);
        if !is_first {
            vector::update(&mut self.slip, &self.x, |slip, x| slip + 2.0 * UNIT * (slip + x.abs()));
        }
        self.noise.iter().all(|noise| noise.is_finite())
    }

    /// At least the size of the true residual.
    #[inline]
    pub fn defect(&self, state: usize) -> f64 {
        (self.residual[state].abs() + self.noise[state]) * (1.0 + 2.0 * UNIT)
    }

    /// At least the size of the exact sum.
    #[inline]
    pub fn size(&self, state: usize) -> f64 {
        (self.x[state].abs() + self.slip[state]) * (1.0 + 2.0 * UNIT)
    }

    /// The residual as the right side of `system`.
    pub fn scaled_residual(&self, system: &System) -> Vec<f64> {
        self.residual
            .iter()
            .zip(&system.inverse)
            .map(|(residual, inverse)| if *inverse > 0.0 { residual * inverse } else { 0.0 })
            .collect()
    }
}
