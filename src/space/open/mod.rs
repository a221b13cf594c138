//! Nets without a bound: a finite window of their markings, and drift functions that bound what lies beyond it.
//!
//! Knows no formula and no solver of a chain.

mod cells;
mod drift;
mod escape;
mod lattice;
mod poly;
mod program;
mod shape;
#[cfg(test)]
mod tests;
mod window;

pub use cells::{Earned, Layout};
pub use drift::{Growth, Return};
pub use escape::{Escape, Limit};
pub use window::{Faces, Window};
