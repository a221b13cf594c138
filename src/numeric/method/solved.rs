//! A routine's result, with its method and whether it is proved.

use serde::{Deserialize, Serialize};

use super::solver::Method;
use crate::budget::Interrupted;
use crate::model::Interval;

/// Why a result is only an estimate.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
pub enum Doubt {
    #[error("TR-BDF2 with {steps} steps has no proved error bound.")]
    TrBdf2 { steps: usize },
    #[error("A linear solve inside TR-BDF2 did not converge.")]
    TrBdf2Diverged,
    #[error("The Markovian approximation with {0} levels has an unknown error.")]
    FixedLevels(usize),
    #[error("The Markovian approximation was extrapolated from up to {0} levels; it has no proved bound.")]
    SettledLevels(usize),
    #[error(
        "The Markovian approximation was extrapolated from up to {0} levels, and had not settled; it has no proved bound."
    )]
    UnsettledLevels(usize),
    #[error("A linear solve on the reward levels did not converge.")]
    LevelsDiverged,
    /// With what kept a proof from being tried.
    #[error("{0}. This estimate took one vector.")]
    OneVector(Interrupted),
    #[error(
        "One distribution gave all long-run values of the overview, with no bound on its error; a property proves one."
    )]
    SharedDistribution,
    #[error(
        "No drift function gave a proof. The value settled as the caps doubled, up to {states} markings{}.",
        proved(*.range)
    )]
    SettledCaps { states: usize, range: Interval },
    #[error("The caps could not double past {states} markings{}.", proved(*.range))]
    WideCaps { states: usize, range: Interval },
    #[error(
        "The net can grow for ever, and the value kept rising as the caps doubled, up to {states} markings, so it is taken to be infinite."
    )]
    RisingCaps { states: usize },
}

fn proved(range: Interval) -> String {
    let says_something = range.abs().high.is_finite() && range != Interval::UNIT;
    if says_something {
        format!("; it is proved to lie between {:e} and {:e}", range.low, range.high)
    } else {
        String::new()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Proof {
    Proved,
    Estimate(Doubt),
}

#[derive(Clone, Debug)]
#[must_use]
pub struct Solved<T> {
    pub value: T,
    /// `None` if there was nothing to solve.
    pub method: Option<Method>,
    pub proof: Proof,
}

impl<T> Solved<T> {
    pub fn trivial(value: T) -> Self {
        Self { value, method: None, proof: Proof::Proved }
    }

    pub fn proved(value: T, method: Method) -> Self {
        Self { value, method: Some(method), proof: Proof::Proved }
    }

    pub fn estimate(value: T, method: Method, doubt: Doubt) -> Self {
        Self { value, method: Some(method), proof: Proof::Estimate(doubt) }
    }

    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Solved<U> {
        Solved { value: f(self.value), method: self.method, proof: self.proof }
    }
}
