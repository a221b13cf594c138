//! Markov numerics over an abstract operator. Knows nothing of nets.

mod solver;

pub use solver::Solver;
