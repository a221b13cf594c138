//! Enclosures for whole vectors.

use super::distribution::Distribution;
use crate::model::Interval;
use crate::numeric::matrix::vector;
use crate::numeric::rounding::{Allowance, TINY, UNIT};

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
        distribution.enclose(|state| self.at(state))
    }

    pub fn middle(&self) -> Vec<f64> {
        (0..self.low.len()).map(|state| self.at(state).middle()).collect()
    }

    /// The middles, and how far the true values can be from them: relatively, and below `floor` absolutely.
    pub fn centred(&self, floor: f64) -> (Vec<f64>, Allowance) {
        let (mut middles, mut blur) = (self.middle(), Allowance::NONE);
        // Only a value that is zero has the middle zero.
        middles.iter_mut().zip(&self.high).for_each(|(middle, high)| *middle = middle.max(high.min(f64::MIN_POSITIVE)));
        for (Interval { low, high }, middle) in
            middles.iter().enumerate().map(|(state, middle)| (self.at(state), middle))
        {
            let radius = (high - middle).max(middle - low) * (1.0 + 4.0 * UNIT);
            blur = blur.max(if low >= floor.max(TINY) {
                Allowance::relative(radius / low)
            } else {
                Allowance::absolute(radius)
            });
        }
        (middles, blur)
    }

    pub fn meet(self, other: &Self) -> Self {
        self.map(|state, value| value.meet(other.at(state)))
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
                let all = focus.into_iter().flat_map(|focus| focus.iter()).map(|start| known(start.0));
                Self::Mean(all.reduce(|a, b| a.filter(|_| a == b)).flatten().map_or(mean, Interval::point))
            }
            Self::Each(each) => Self::Each(each.map(|state, value| known(state).map_or(value, Interval::point))),
        }
    }
}
