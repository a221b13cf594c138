//! Enclosures for whole vectors.

use crate::model::Interval;
use crate::numeric::matrix::vector;

/// Values below this count as zero, well before they would turn subnormal. Upper bounds make up for it.
pub const TINY: f64 = 1e-290;

/// States with their probabilities.
pub type Distribution = [(usize, f64)];

pub fn mean(distribution: &Distribution, values: &[f64]) -> f64 {
    distribution.iter().map(|&(state, weight)| weight * values[state]).sum()
}

/// A lower and an upper bound for each state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Enclosures {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Enclosures {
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

    /// The middles, and how far the true values can be from them: relatively, and below `floor` absolutely.
    pub fn centred(&self, floor: f64) -> (Vec<f64>, Blur) {
        let (middles, mut blur) = (self.middle(), Blur::default());
        for (middle, high) in middles.iter().zip(&self.high).filter(|(middle, high)| middle != high) {
            if *middle >= floor {
                blur.relative = blur.relative.max((high - middle) / middle);
            } else {
                blur.absolute = blur.absolute.max(high - middle);
            }
        }
        (middles, blur)
    }

    pub fn map(mut self, f: impl Fn(usize, Interval) -> Interval) -> Self {
        for state in 0..self.low.len() {
            self.set(state, f(state, self.at(state)));
        }
        self
    }
}

impl FromIterator<Interval> for Enclosures {
    fn from_iter<I: IntoIterator<Item = Interval>>(intervals: I) -> Self {
        let (low, high) = intervals.into_iter().map(|i| (i.low, i.high)).unzip();
        Self { low, high }
    }
}

/// Widens an enclosure of a value that is not negative.
pub fn widened(value: Interval, relative: f64, absolute: f64) -> Interval {
    Interval::new((value.low * (1.0 - relative) - absolute).max(0.0), value.high * (1.0 + relative) + absolute)
}

/// The error in the values that went into a mean, which the mean inherits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Blur {
    pub relative: f64,
    pub absolute: f64,
}

impl Blur {
    pub fn added_to(self, mean: Interval) -> Interval {
        if mean.high == 0.0 { mean } else { widened(mean, self.relative, self.absolute) }
    }
}

/// What was asked of a measure: its mean over a distribution, or its value in each state.
#[derive(Clone, Debug, PartialEq)]
pub enum Enclosed {
    Mean(Interval),
    Each(Enclosures),
}

impl Enclosed {
    /// The mean, or a range that holds the values of all states.
    pub fn range(&self) -> Interval {
        match self {
            Self::Mean(mean) => *mean,
            Self::Each(each) => Interval::new(vector::range(&each.low).low, vector::range(&each.high).high),
        }
    }

    /// For what was asked without a focus.
    pub fn into_each(self) -> Enclosures {
        match self {
            Self::Mean(_) => unreachable!("all states were asked for"),
            Self::Each(each) => each,
        }
    }

    pub fn any(&self, test: impl Fn(Interval) -> bool) -> bool {
        match self {
            Self::Mean(mean) => test(*mean),
            Self::Each(each) => (0..each.low.len()).any(|state| test(each.at(state))),
        }
    }

    pub fn map(self, f: impl Fn(Interval) -> Interval) -> Self {
        match self {
            Self::Mean(mean) => Self::Mean(f(mean)),
            Self::Each(each) => Self::Each(each.map(|_, value| f(value))),
        }
    }

    /// Both must answer the same question.
    pub fn zip(self, other: Self, f: impl Fn(Interval, Interval) -> Interval) -> Self {
        match self {
            Self::Mean(mean) => Self::Mean(f(mean, other.range())),
            Self::Each(each) => {
                let other = other.into_each();
                Self::Each(each.map(|state, value| f(value, other.at(state))))
            }
        }
    }

    /// Puts in the values that are `known` exactly; for a mean, if all states of the focus have the same one.
    pub fn with_known(self, focus: Option<&Distribution>, known: impl Fn(usize) -> Option<f64>) -> Self {
        match self {
            Self::Mean(mean) => {
                let all = focus.into_iter().flatten().map(|start| known(start.0));
                Self::Mean(all.reduce(|a, b| a.filter(|_| a == b)).flatten().map_or(mean, Interval::point))
            }
            Self::Each(each) => Self::Each(each.map(|state, value| known(state).map_or(value, Interval::point))),
        }
    }
}
