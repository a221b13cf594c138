//! Enclosures for whole vectors, and how tight they are asked to be.

use super::Solver;
use crate::model::Interval;

/// Values below this count as zero, well before they would turn subnormal. Upper bounds make up for it.
pub const TINY: f64 = 1e-290;

/// States with their probabilities.
pub type Distribution = [(usize, f64)];

pub fn mean(distribution: &Distribution, values: &[f64]) -> f64 {
    distribution.iter().map(|&(state, weight)| weight * values[state]).sum()
}

#[derive(Clone, Copy, Debug)]
pub struct Accuracy<'a> {
    /// The half-width asked for, relative to the value.
    pub relative: f64,
    /// Without a focus, a value below this only needs the absolute width that this one would get.
    pub floor: f64,
    /// If set, only the mean over these states matters.
    pub focus: Option<&'a Distribution>,
}

impl Accuracy<'_> {
    pub fn tighter(self, factor: f64) -> Self {
        Self { relative: self.relative * factor, ..self }
    }

    /// How many times too wide the bounds are; at most 1 if they are tight enough.
    pub fn excess(&self, bounds: &Bounds) -> f64 {
        let excess = |Interval { low, high }, floor: f64| (high - low) / 2.0 / low.max(floor) / self.relative;
        let worst = match self.focus {
            Some(focus) => excess(bounds.mean(focus), TINY),
            None => {
                (0..bounds.low.len()).map(|i| excess(bounds.at(i), self.floor)).max_by(f64::total_cmp).unwrap_or(0.0)
            }
        };
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

/// A lower and an upper bound for each state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bounds {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Bounds {
    pub fn exact(values: Vec<f64>) -> Self {
        Self { low: values.clone(), high: values }
    }

    pub fn at(&self, state: usize) -> Interval {
        Interval::new(self.low[state], self.high[state])
    }

    pub fn set(&mut self, state: usize, value: Interval) {
        (self.low[state], self.high[state]) = (value.low, value.high);
    }

    pub fn mean(&self, distribution: &Distribution) -> Interval {
        Interval::new(mean(distribution, &self.low), mean(distribution, &self.high))
    }

    pub fn middle(&self) -> Vec<f64> {
        (0..self.low.len()).map(|state| self.at(state).middle()).collect()
    }

    /// One entry, the mean, under a focus; otherwise all of them.
    pub fn focused(self, accuracy: &Accuracy) -> Self {
        match accuracy.focus {
            Some(focus) => [self.mean(focus)].into_iter().collect(),
            None => self,
        }
    }

    pub fn map(mut self, f: impl Fn(usize, Interval) -> Interval) -> Self {
        for state in 0..self.low.len() {
            self.set(state, f(state, self.at(state)));
        }
        self
    }
}

impl FromIterator<Interval> for Bounds {
    fn from_iter<I: IntoIterator<Item = Interval>>(intervals: I) -> Self {
        let (low, high) = intervals.into_iter().map(|i| (i.low, i.high)).unzip();
        Self { low, high }
    }
}

/// Widens an enclosure of a value that is not negative.
pub fn widened(value: Interval, relative: f64, absolute: f64) -> Interval {
    Interval::new((value.low * (1.0 - relative) - absolute).max(0.0), value.high * (1.0 + relative) + absolute)
}

/// A result and the method that gave it.
#[derive(Clone, Debug)]
pub struct Solved<T> {
    pub value: T,
    pub method: Solver,
    /// Why the bounds are not proved, if they are not.
    pub doubt: Option<String>,
}

impl<T> Solved<T> {
    pub fn proved(value: T, method: Solver) -> Self {
        Self { value, method, doubt: None }
    }

    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Solved<U> {
        Solved { value: f(self.value), method: self.method, doubt: self.doubt }
    }
}
