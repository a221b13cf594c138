//! A rate matrix and vectors in scratch files, and the methods that stream through them.
//!
//! Knows no race, and none of the methods that hold their vectors in memory.

mod bicgstab;
mod matrix;
mod paged;
mod proofs;
mod scratch;
mod steps;
mod streams;
mod strips;
#[cfg(test)]
mod tests;

pub use matrix::DiskMatrix;
pub use paged::Paged;
pub use proofs::{LINEAR_VECTORS, absorption, long_run};
pub use steps::{STEP_VECTORS, Steps};
pub use streams::{Rates, Streams};
pub use strips::Entry;
