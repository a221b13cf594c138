//! What an analysis gives back, as plain data.

use serde::{Deserialize, Serialize};

use super::Engine;
use crate::budget::Stop;
use crate::model::{Interval, Tokens, TransitionId};
use crate::space::Halt;

pub type Outcome = Result<Answer, Failure>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub value: Value,
    pub guarantee: Guarantee,
    /// Never `Auto`.
    pub engine: Engine,
    pub method: String,
    /// The number of markings used, in decimal; simulation has none.
    pub states: Option<String>,
    pub seconds: f64,
    /// Sentences on why this engine was taken, and why a value is an estimate or wider than asked.
    pub notes: Vec<String>,
    pub curve: Option<Curve>,
    /// A shortest witness of a true `EF`, or counterexample to a false `AG`.
    pub trace: Option<Trace>,
    pub sensitivity: Vec<Slope>,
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

impl From<Interval> for Number {
    fn from(enclosure: Interval) -> Self {
        Self { value: enclosure.middle(), enclosure }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Guarantee {
    /// The true value is in the enclosure, rounding aside.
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
pub struct Slope {
    pub constant: String,
    pub derivative: f64,
    /// The relative change of the value per relative change of the constant.
    pub elasticity: f64,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
pub enum Failure {
    /// The net or the property is at fault, and no engine or budget would help.
    #[error("{0}")]
    Invalid(String),
    /// This engine or method does not take the question; another one may.
    #[error("{0}")]
    Unsupported(String),
    /// The time or the memory ran out. `states` is the size of the state space, if it was found.
    #[error("{message}")]
    TooLarge { message: String, states: Option<String> },
    #[error("cancelled")]
    Cancelled,
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Cancelled => Self::Cancelled,
            _ => Self::TooLarge { message: stop.to_string(), states: None },
        }
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stop(stop) => stop.into(),
            Halt::Invalid(message) => Self::Invalid(message),
            Halt::Unsupported(message) | Halt::Stalled(message) => Self::Unsupported(message),
            Halt::TooLarge(_) | Halt::Unbounded(_) | Halt::Growing { .. } => {
                Self::TooLarge { message: halt.to_string(), states: None }
            }
        }
    }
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
