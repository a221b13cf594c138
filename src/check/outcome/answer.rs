//! What an analysis gives back, as plain data.

use serde::{Deserialize, Serialize};

use super::failure::Failure;
use super::note::{Note, UNDERFLOW};
use crate::check::Engine;
use crate::model::{Interval, Tokens, TransitionId};

pub type Outcome = Result<Answer, Failure>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub value: Value,
    /// For a number just below 1, its distance from 1, which may have more digits than the number can hold.
    pub complement: Option<Interval>,
    pub guarantee: Guarantee,
    /// Never `Auto`.
    pub engine: Engine,
    pub method: String,
    /// The number of markings used, in decimal; simulation has none.
    pub states: Option<String>,
    pub seconds: f64,
    /// Why this engine was taken, and why a value is an estimate or wider than asked.
    pub notes: Vec<Note>,
    pub curve: Option<Curve>,
    /// A shortest witness of a true `EF`, or counterexample to a false `AG`.
    pub trace: Option<Trace>,
    pub sensitivity: Vec<Sensitivity>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Number(Number),
    /// `holds` is `None` when undecided. `measured` is the value that a top-level test compared.
    Verdict {
        holds: Option<bool>,
        measured: Option<Number>,
    },
}

/// A value, which may be infinite, in its enclosure. The enclosure of an estimate promises nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Number {
    pub value: f64,
    pub enclosure: Interval,
}

impl Number {
    /// The middle, or 0 for what cannot be told from it.
    pub fn within(enclosure: Interval) -> Self {
        if enclosure.low == 0.0 && enclosure.high < UNDERFLOW {
            Self { value: 0.0, enclosure }
        } else {
            enclosure.into()
        }
    }
}

impl From<Interval> for Number {
    fn from(enclosure: Interval) -> Self {
        Self { value: enclosure.middle(), enclosure }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Guarantee {
    /// The true value is in the enclosure, rounding included.
    Proved,
    /// It is there with this confidence.
    Confidence(f64),
    Estimate,
}

/// The query's value as its upper time or reward bound runs from the lowest value to the given one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// `time`, or the name of the bounded reward.
    pub axis: String,
    pub points: Vec<(f64, Number)>,
}

/// A firing sequence with the marking after each firing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub initial: Vec<Tokens>,
    pub steps: Vec<(TransitionId, Vec<Tokens>)>,
}

/// How a value answers to one `double` constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensitivity {
    pub constant: String,
    pub derivative: f64,
    /// The relative change of the value per relative change of the constant.
    pub elasticity: f64,
}

/// What the state space tells of a net. A field is `None` where the budget or the question did not reach.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// Tangible markings. This count and the next two are in decimal.
    pub states: Option<String>,
    pub vanishing: Option<String>,
    pub firings: Option<String>,
    /// The most tokens on each place in a reachable marking.
    pub bounds: Option<Vec<Tokens>>,
    /// The number of dead markings, in decimal.
    pub deadlocks: Option<String>,
    pub deadlock_trace: Option<Trace>,
    /// The transitions that never fire.
    pub dead_transitions: Option<Vec<TransitionId>>,
    pub live: Option<bool>,
    pub reversible: Option<bool>,
    /// In decimal.
    pub bottom_components: Option<String>,
    /// Why some fields are missing.
    pub failure: Option<Failure>,
}

/// How much of a [`Summary`] is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Depth {
    /// Counts, bounds, deadlocks and dead transitions.
    Size,
    /// Also liveness, reversibility and bottom components.
    Behaviour,
}
