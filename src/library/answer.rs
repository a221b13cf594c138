//! What a check gives back.

use std::fmt;

use crate::check::{self, Failure};
use crate::report::figures;

/// The result of one formula. It prints with only the digits that hold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The number or the verdict.
    pub value: Value,
    /// How far the value can be relied on.
    pub guarantee: Guarantee,
    /// The engine and the method, and why a value is an estimate or wider than asked. The wording may change.
    pub notes: Vec<String>,
    text: String,
}

/// What a formula comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A query's value, which may be infinite.
    Number(f64),
    /// Whether a yes-or-no formula holds; `None` if that could not be decided.
    Verdict(Option<bool>),
}

/// The range belongs to the number, or for a verdict to the number that its test compared. Without one it is 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Guarantee {
    /// The true value is in this range.
    Proved { low: f64, high: f64 },
    /// It is there with the probability `level`.
    Confidence { low: f64, high: f64, level: f64 },
    /// No bound is known.
    Estimate,
}

/// Why there is no answer. The texts name the place and the cause.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The net, a constant, the formula or a setting is at fault.
    #[error("{0}")]
    Invalid(String),
    /// No engine takes the question.
    #[error("{0}")]
    Unsupported(String),
    /// The time or the memory ran out.
    #[error("{0}")]
    TooLarge(String),
    /// See [`Canceller`](crate::Canceller).
    #[error("cancelled")]
    Cancelled,
}

impl Answer {
    pub(super) fn new(answer: &check::Answer) -> Self {
        let (value, number) = match answer.value {
            check::Value::Number(number) => (Value::Number(number.value), Some(number)),
            check::Value::Verdict { holds, measured } => (Value::Verdict(holds), measured),
        };
        let (low, high) = number.map_or((0.0, 1.0), |number| (number.enclosure.low, number.enclosure.high));
        let guarantee = match answer.guarantee {
            check::Guarantee::Proved => Guarantee::Proved { low, high },
            check::Guarantee::Confidence(level) => Guarantee::Confidence { low, high, level },
            check::Guarantee::Estimate => Guarantee::Estimate,
        };
        let how = format!("Engine: {}. Method: {}.", answer.engine, answer.method);
        let notes = [how].into_iter().chain(answer.notes.iter().map(ToString::to_string)).collect();
        Self { value, guarantee, notes, text: figures::answer(answer) }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&self.text)
    }
}

impl Error {
    pub(super) fn new(failure: Failure) -> Self {
        match failure {
            Failure::Invalid(message) => Self::Invalid(message),
            Failure::Unsupported(message) => Self::Unsupported(message),
            Failure::TooLarge { message, .. } => Self::TooLarge(message),
            Failure::Cancelled => Self::Cancelled,
        }
    }
}
