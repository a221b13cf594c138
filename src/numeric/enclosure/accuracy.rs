//! Which values are asked for, and how tight.

use super::distribution::Distribution;
use super::enclosures::{Enclosed, Enclosures};
use crate::model::Interval;
use crate::numeric::rounding::TINY;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy<'a> {
    /// The half-width asked for, relative to the value.
    pub relative: f64,
    /// Without a focus, a value below this only needs the absolute width that this one would get.
    pub floor: f64,
    /// If set, only the mean over these states matters.
    pub focus: Option<&'a Distribution>,
    /// 1 for a probability, and else infinite. A value near it is better known by its distance from it.
    pub whole: f64,
    /// Whether the mean is wanted at earlier times too.
    pub curve: bool,
}

/// A probability whose complement is below this gets the relative precision of the complement.
pub const NINES: f64 = 0.01;
/// A complement below this is solved for by itself.
const DISTANT_NINES: f64 = 1e-4;
/// A value below this is as good as known.
pub const NEGLIGIBLE_VALUE: f64 = 1e-260;

impl Accuracy<'_> {
    pub const fn new(relative: f64, floor: f64) -> Self {
        Self { relative, floor, focus: None, whole: f64::INFINITY, curve: false }
    }

    /// The half-width that a method should aim at, for a value of this size.
    pub fn aim(&self, value: f64) -> f64 {
        let size =
            if (DISTANT_NINES..NINES).contains(&(self.whole - value)) { self.whole - value } else { value.abs() };
        self.relative * if self.focus.is_some() { size } else { value.abs().max(self.floor) }
    }

    /// For a step that may use up only this share of the error.
    pub fn share(self, share: f64) -> Self {
        Self { relative: self.relative * share, ..self }
    }

    pub fn everywhere(self) -> Accuracy<'static> {
        Accuracy { relative: self.relative, floor: self.floor, focus: None, whole: self.whole, curve: false }
    }

    /// The part of `each` that is asked for.
    pub fn select(&self, each: Enclosures) -> Enclosed {
        match self.focus {
            Some(focus) => Enclosed::Mean(each.mean(focus)),
            None => Enclosed::Each(each),
        }
    }

    /// The same value in all `states`.
    pub fn constant(&self, value: Interval, states: usize) -> Enclosed {
        match self.focus {
            Some(_) => Enclosed::Mean(value),
            None => Enclosed::Each(Enclosures { low: vec![value.low; states], high: vec![value.high; states] }),
        }
    }

    fn excess_over(&self, Interval { low, high }: Interval, floor: f64) -> f64 {
        let excess = (high - low) / 2.0 / low.max(floor) / self.relative;
        if high < NEGLIGIBLE_VALUE || low == high {
            0.0
        } else if excess.is_nan() {
            f64::INFINITY
        } else {
            excess
        }
    }

    /// How many times too wide the enclosures are; at most 1 if they are tight enough.
    pub fn excess(&self, each: &Enclosures) -> f64 {
        match self.focus {
            Some(focus) => self.excess_over(each.mean(focus), TINY),
            None => (0..each.low.len()).map(|state| self.excess_over(each.at(state), self.floor)).fold(0.0, f64::max),
        }
    }

    pub fn is_met_by(&self, enclosed: &Enclosed) -> bool {
        match enclosed {
            Enclosed::Mean(mean) => self.excess_over(*mean, TINY) <= 1.0,
            Enclosed::Each(each) => self.excess(each) <= 1.0,
        }
    }
}
