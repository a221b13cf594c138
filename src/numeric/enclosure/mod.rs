//! Lower and upper bounds on values, and how tight they are asked to be.
//!
//! Knows no matrix and no method.

mod accuracy;
mod enclosures;

pub use accuracy::Accuracy;
pub use enclosures::{Distribution, Enclosed, Enclosures, TINY, mean, widened};
