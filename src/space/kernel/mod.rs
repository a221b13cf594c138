//! The rate matrix of a decision diagram, which is never stored entry by entry.
//!
//! Takes a finished set of markings, and does not know how it was found.

pub mod blocks;
mod numbering;
mod pattern;
mod product;
mod walk;

pub use numbering::{Numbering, Position};
pub use product::Kernel;
pub use walk::Walk;
