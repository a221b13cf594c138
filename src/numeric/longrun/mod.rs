//! Values without a time bound: until the active states are left, and in the long run.
//!
//! Turns what `linear` proposes into enclosures. Knows nothing of time bounds.

mod absorption;
mod contest;
mod mean;
mod renewal;
mod solve;
pub mod stationary;
mod walk;

pub use absorption::Absorption;
pub use contest::Asked;
pub use mean::{Average, LongRun};
pub use solve::{solve_absorption, solve_long_run};
pub use walk::frequent_state;
