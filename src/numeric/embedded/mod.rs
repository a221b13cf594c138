//! A chain with at most one fixed delay running, seen at the instants at which it forgets its past.
//!
//! A *period* lasts from the start of a clock until it rings or is dropped, or without a clock until the next move. The
//! states in which periods start form a Markov chain, the embedded one. Knows nothing of nets or formulas.

mod backward;
mod chain;
mod forward;
mod process;
mod totals;

pub use chain::{CUTS, Embedded, Settings};
pub use process::{Earning, Process, RANGE};
pub use totals::Totals;
