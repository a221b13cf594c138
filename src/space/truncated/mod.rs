//! The engine that explores while it solves, and drops improbable markings.
//!
//! Knows no formula, only two conditions on a marking, and never holds a whole state space.

mod flow;
mod frontier;

pub use flow::{Fate, Flow};
pub use frontier::Label;
