//! The explicit engine, which stores every marking and every rate.
//!
//! Knows nothing of decision diagrams.

mod chain;
mod graph;
mod packed;
mod sparse;

pub use chain::{Explicit, Store, markings_alone, timed_moves};
pub use graph::ExplicitGraph;
pub use packed::PackedMarkings;
