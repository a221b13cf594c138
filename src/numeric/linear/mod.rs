//! Solves linear systems of a chain, by elimination or by iteration.
//!
//! Knows nothing of what a solution means. An iteration only proposes one; `longrun` proves it.

mod candidate;
mod elimination;
mod fronts;
mod krylov;
mod lu;
mod multilevel;
mod propose;
mod relaxation;
mod resolvent;
mod system;
mod wide;

pub use candidate::Candidate;
pub use elimination::Factors;
pub use fronts::{Order, Plan};
pub use multilevel::{Hierarchy, SETTING_UP};
pub use propose::{Iteration, Proposer, vectors_of};
pub use relaxation::{DAMPING, replace, waves};
pub use resolvent::{Approach, Resolvent, factorize, refine};
pub use system::{Goal, System};
pub use wide::{Real, Wide};
