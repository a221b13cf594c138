//! The disk engine: the markings of the symbolic or the explicit engine, with the rate matrix in a scratch file.
//!
//! Does not know where the vectors lie.

mod chain;
mod sweeps;

pub use chain::OnDisk;
