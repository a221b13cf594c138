//! The solvers by name, one enum for each kind of problem, and a result with the method that gave it.
//!
//! Knows nothing of how they work.

mod race;
mod solved;
mod solver;

pub use race::{Pace, Race};
pub use solved::{Doubt, Proof, Solved};
pub use solver::{IterativeSolver, LinearSolver, Method, RewardSolver, Solver, TransientSolver};
