//! Queries without a time bound on a net with fixed delays, of which at most one runs at a time.
//!
//! Does not know how the periods of the embedded chain are found.

mod earning;
mod initial;
mod scope;
mod states;
mod values;

pub use initial::{initial_truth, initial_value};
pub use scope::{admit, has_fixed_delays};
