//! Lower and upper bounds on values, and how tight they are asked to be.
//!
//! Knows no matrix and no method.

mod accuracy;
mod distribution;
mod enclosures;

pub use accuracy::{Accuracy, NEGLIGIBLE_VALUE, NINES};
pub use distribution::{Distribution, mean};
pub use enclosures::{Enclosed, Enclosures};
