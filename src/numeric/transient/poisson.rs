//! The weights that turn the steps of a uniformized chain into a value at, or up to, a time.
//!
//! Poisson probabilities are built outward from the mode and normalized, as Fox and Glynn do, but down to 1e-300, so
//! that the tail is known relative to very small values too.

use crate::model::Interval;
use crate::numeric::rounding::{Allowance, TINY, UNIT};

/// Past this mean the window is not stored. No run takes more than [`MAX_STEPS`], so none reaches it.
const LARGEST_MEAN: f64 = 2e8;
pub const MAX_STEPS: usize = 100_000_000;

/// Whether a value is taken at the end of a stretch of time, or summed over it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Instant,
    Cumulative,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub time: f64,
    pub reading: Reading,
}

impl Span {
    pub fn instant(time: f64) -> Self {
        Self { time, reading: Reading::Instant }
    }

    pub fn cumulative(time: f64) -> Self {
        Self { time, reading: Reading::Cumulative }
    }

    pub fn is_cumulative(self) -> bool {
        self.reading == Reading::Cumulative
    }

    /// What a constant value of 1 comes to.
    pub fn unit(self) -> f64 {
        if self.is_cumulative() { self.time } else { 1.0 }
    }
}

pub struct Weights {
    /// The weight of each step before `first`.
    early: f64,
    first: usize,
    window: Vec<f64>,
    /// The sums of `window` from each index on. The last holds the weight of a window that is not stored, or zero.
    tails: Vec<f64>,
    /// What all weights add up to, without rounding.
    pub total: f64,
    pub mean: f64,
    /// For any sum of weights times values up to 1.
    pub allowance: Allowance,
}

fn tail_sums(weights: &[f64]) -> Vec<f64> {
    let mut tails = vec![0.0; weights.len() + 1];
    (0..weights.len()).rev().for_each(|k| tails[k] = tails[k + 1] + weights[k]);
    tails
}

impl Weights {
    /// For a chain that steps at `rate`: the probability of `k` steps by the span's end, or if it is cumulative, the expected time
    /// spent between step `k` and the next.
    pub fn new(rate: f64, span: Span) -> Self {
        let (time, mean, total) = (span.time, rate * span.time, span.unit());
        if rate == 0.0 || time == 0.0 {
            return Self {
                early: 0.0,
                first: 0,
                window: vec![total],
                tails: vec![total, 0.0],
                total,
                mean: 0.0,
                allowance: Allowance::NONE,
            };
        }
        let early = if span.is_cumulative() && mean > 1.0 { 1.0 / rate } else { 0.0 };
        // Each weight is rounded a few times for each step from the mode, and those below 1e-300 are left out.
        let allowance =
            |stored: usize| Allowance::roundings(8 * stored + 16) + Allowance::absolute(TINY * total.max(1.0));
        if mean > LARGEST_MEAN {
            let first = (mean - 40.0 * mean.sqrt()).min(1e18) as usize;
            let tails = vec![total - early * first as f64];
            return Self { early, first, window: Vec::new(), tails, total, mean, allowance: allowance(0) };
        }
        let (first, mut window) = probabilities(mean);
        if span.is_cumulative() {
            // The time after step `k` is that of all later steps over the rate, here without dividing by a tiny rate.
            window.iter_mut().zip(first + 1..).for_each(|(weight, next)| *weight /= next as f64);
            window = tail_sums(&window)[..window.len()].iter().map(|tail| tail * time).collect();
        }
        Self { early, first, tails: tail_sums(&window), allowance: allowance(window.len()), window, total, mean }
    }

    /// Whether no step is ever taken.
    pub fn is_certain(&self) -> bool {
        self.allowance == Allowance::NONE
    }

    /// No step past this one has any weight.
    pub fn last(&self) -> f64 {
        if self.window.is_empty() { 1.01 * self.mean } else { (self.first + self.window.len()) as f64 }
    }

    /// Encloses `Σ at(step + j) ratio^(j + 1)` over all `j`, for a ratio in this range. The caller widens the range by
    /// some last digits, which covers the rounding of the powers.
    pub fn geometric(&self, step: usize, ratio: Interval) -> Interval {
        let before = self.first.saturating_sub(step) as f64;
        let sum = |ratio: f64, unplaced: f64| {
            if self.window.is_empty() && ratio > 0.99 && ratio != 1.0 && step <= MAX_STEPS {
                // No weight to speak of lies before the step, so the generating function gives the sum.
                let exponent = self.mean * (ratio - 1.0) - step as f64 * (ratio - 1.0).ln_1p();
                return ratio
                    * if self.early > 0.0 { self.early * exponent.exp_m1() / (ratio - 1.0) } else { exponent.exp() };
            }
            let exponent = if before > 0.0 { before * (ratio - 1.0).ln_1p() } else { 0.0 };
            let early = if ratio == 1.0 { before } else { ratio * exponent.exp_m1() / (ratio - 1.0) };
            let (mut power, mut sum) = (exponent.exp(), if self.early > 0.0 { self.early * early } else { 0.0 });
            for weight in self.window.iter().skip(step.saturating_sub(self.first)) {
                power *= ratio;
                sum += weight * power;
                if power < TINY {
                    break;
                }
            }
            sum + if unplaced > 0.0 { unplaced * if ratio > 1.0 { f64::INFINITY } else { power } } else { 0.0 }
        };
        let unplaced = if self.window.is_empty() { self.tails[0] + 8.0 * UNIT * self.total } else { 0.0 };
        let high =
            Some(sum(ratio.high, unplaced) + TINY * self.total).filter(|high| !high.is_nan()).unwrap_or(f64::INFINITY);
        Interval::new(Some(sum(ratio.low.min(1.0), 0.0)).filter(|low| low.is_finite()).unwrap_or(0.0), high)
    }

    pub fn at(&self, step: usize) -> f64 {
        step.checked_sub(self.first).map_or(self.early, |k| self.window.get(k).copied().unwrap_or(0.0))
    }

    /// The weight of `step` and all later ones.
    pub fn from(&self, step: usize) -> f64 {
        match step.checked_sub(self.first) {
            Some(k) => self.tails.get(k).copied().unwrap_or(0.0),
            None => self.tails[0] + self.early * (self.first - step) as f64,
        }
    }

    /// The number of steps that leave at most the share `tail` of all weight.
    pub fn steps(&self, tail: f64) -> usize {
        let limit = tail * self.from(0);
        self.first + self.tails.partition_point(|&rest| rest > limit)
    }
}

fn probabilities(mean: f64) -> (usize, Vec<f64>) {
    let mode = mean as usize;
    let mut window = vec![1.0];
    for k in (1..=mode).rev() {
        let next = window[window.len() - 1] * k as f64 / mean;
        if next < 1e-300 {
            break;
        }
        window.push(next);
    }
    let first = mode + 1 - window.len();
    window.reverse();
    while window[window.len() - 1] >= 1e-300 {
        window.push(window[window.len() - 1] * mean / (first + window.len()) as f64);
    }
    let total: f64 = window.iter().sum();
    window.iter_mut().for_each(|weight| *weight /= total);
    (first, window)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_poisson_far_into_the_tail() {
        for (mean, k) in [(0.001, 30), (3.0, 0), (3.0, 100), (1e6, 1_010_000)] {
            let exact = (k as f64 * f64::ln(mean) - mean - libm::lgamma(k as f64 + 1.0)).exp();
            assert!((Weights::new(mean, Span::instant(1.0)).at(k) / exact - 1.0).abs() < 1e-7, "mean {mean}, step {k}");
        }
    }

    #[test]
    fn cumulative_weights_add_up_to_the_time() {
        for rate in [0.0, 1e-3, 7.0, 1e5, 1e14] {
            assert!((Weights::new(rate, Span::cumulative(2.5)).from(0) - 2.5).abs() < 1e-11, "rate {rate}");
        }
    }
}
