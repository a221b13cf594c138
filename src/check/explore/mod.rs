//! Gets a state space when a question first needs one, from the cache or from an exact engine.
//!
//! Knows no formula and no solver.

mod choose;
mod effort;
mod explorer;

pub use effort::Effort;
pub use explorer::{Explorer, Refusals, known_size};
