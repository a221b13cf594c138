//! Markov numerics over an abstract operator. Knows nothing of nets.
//!
//! Vectors have one entry per state, and sets of states are masks. Values are never negative unless a routine says so.

pub mod adjoint;
pub mod direct;
pub mod disk;
pub mod embedded;
pub mod enclosure;
pub mod linear;
pub mod longrun;
pub mod matrix;
pub mod method;
pub mod reward;
pub mod rounding;
#[cfg(test)]
pub mod suites;
pub mod transient;
