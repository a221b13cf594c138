//! Solves linear systems of a chain, by elimination or by iteration.
//!
//! Knows nothing of what a solution means. An iteration only proposes one; `longrun` proves it.

mod attempts;
mod elimination;
mod fronts;
mod krylov;
mod lu;
mod propose;
mod relaxation;
mod resolvent;
mod system;

pub use attempts::{Attempt, Iteration};
pub use elimination::Factors;
pub use propose::{propose, vectors_of};
pub use relaxation::{DAMPING, replace, waves};
pub use resolvent::{Approach, Resolvent, factorize, refine};
pub use system::System;
