//! The logic: from formulas to sets of markings, to measures, and back to values and verdicts.
//!
//! Does not know how a measure is solved, or which engine holds the markings.

mod centred;
mod companions;
mod context;
mod ctl;
pub mod curve;
mod formula;
mod logic;
mod parts;
mod plain;
mod query;
mod reduce;
mod shortcuts;
mod states;
mod three_valued;

pub use context::Context;
pub use formula::{Found, evaluate_formula, is_truth};
pub use reduce::{Sought, measured_query, measures, reward_rate};
pub use states::{FINEST, initial_value, operand_states};
