//! The weights that turn the steps of a uniformized chain into a value at, or up to, a time.
//!
//! Poisson probabilities are built outward from the mode and normalized, as Fox and Glynn do, but down to 1e-300, so
//! that the tail is known relative to very small values too.

/// Past this mean the window is never reached, and is not stored.
const LARGEST_MEAN: f64 = 2e8;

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
    /// The sums of `window` from each index on, with a final zero.
    tails: Vec<f64>,
    /// What all weights add up to, without rounding.
    pub total: f64,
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
        let (time, cumulative) = (span.time, span.is_cumulative());
        let (mean, total) = (rate * time, span.unit());
        if rate == 0.0 || time == 0.0 {
            return Self { early: 0.0, first: 0, window: vec![total], tails: vec![total, 0.0], total };
        }
        let (first, mut window) = if mean > LARGEST_MEAN { (usize::MAX / 2, vec![1.0]) } else { probabilities(mean) };
        let mut early = 0.0;
        if cumulative {
            early = 1.0 / rate;
            window = tail_sums(&window)[1..].iter().map(|tail| tail / rate).collect();
        }
        if mean > LARGEST_MEAN && cumulative {
            let first = LARGEST_MEAN as usize / 2;
            let rest = time - first as f64 / rate;
            return Self { early, first, window: vec![rest], tails: vec![rest, 0.0], total };
        }
        Self { early, first, tails: tail_sums(&window), window, total }
    }

    /// Whether no step is ever taken.
    pub fn is_certain(&self) -> bool {
        self.early == 0.0 && self.first == 0 && self.window.len() == 1
    }

    pub fn stored(&self) -> usize {
        self.window.len()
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
