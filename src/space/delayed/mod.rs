//! The markings of a net with fixed delays, of which at most one runs at a time, and what each firing does to the clock.
//!
//! Knows no formula, and not how long anything takes.

mod firing;
mod search;

pub use firing::{Firer, fixed_delay};
pub use search::{Delayed, Limits};
