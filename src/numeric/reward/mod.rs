//! Probabilities under a bound on the accumulated reward.
//!
//! Does not know which method suits which formula; `check` decides that.

pub mod duality;
mod levels;
mod sericola;
mod snap;

pub use levels::Levels;
pub use sericola::{Between, Cut, Sericola};
pub use snap::Snap;
