//! Solves linear systems of a chain, by iteration.
//!
//! Knows nothing of what a solution means. An iteration only proposes one; `longrun` proves it.

mod candidate;
mod columns;
mod downwind;
mod idr_stab;
mod krylov;
mod lu;
mod multilevel;
mod propose;
mod relaxation;
mod resolvent;
mod system;

pub use candidate::Candidate;
pub use krylov::smoothing;
pub use multilevel::{Hierarchy, SETTING_UP};
pub use propose::{Iteration, Proposer, vectors_of};
pub use relaxation::{DAMPING, replace, waves};
pub use resolvent::{Approach, Resolvent, factorize, refine};
pub use system::{Goal, System};
