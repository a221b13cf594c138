//! Values at a time, or summed up to it.
//!
//! Knows nothing of reward bounds, or of what is kept between runs.

pub mod adaptive;
mod poisson;
mod problem;
mod solve;
mod squaring;
mod trbdf2;
mod uniformization;

pub use poisson::{Reading, Span, Weights};
pub use problem::{CURVE_PARTS, History, Transient, TransientSolution};
pub use solve::{MILD_STEPS, choose_solver, solve_transient};
pub use uniformization::{Backward, Series, Uniformized, flushed};
