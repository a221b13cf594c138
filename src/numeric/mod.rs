//! Markov numerics over an abstract operator. Knows nothing of nets.
//!
//! Vectors have one entry per state, and sets of states are masks. Values are never negative unless a routine says so.

pub mod absorption;
pub mod adaptive;
pub mod adjoint;
mod attempts;
mod bounds;
pub mod components;
mod csr;
pub mod duality;
mod elimination;
mod fronts;
mod krylov;
pub mod levels;
pub mod longrun;
mod lu;
mod operator;
mod poisson;
mod relaxation;
mod renewal;
mod resolvent;
pub mod sericola;
mod simd;
mod solver;
mod squaring;
pub mod stationary;
mod system;
pub mod transient;
mod trbdf2;
pub mod uniformization;
mod values;
pub mod vector;

pub use bounds::{Accuracy, Bounds, Distribution, Solved, mean, widened};
pub use csr::Csr;
pub use elimination::Factors;
pub use operator::{Chain, Form, LANES, Operator, multiply, over_blocks};
pub use solver::Solver;
pub use values::Values;
