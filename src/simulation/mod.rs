//! Trajectories and their statistics.

mod clocks;
pub mod confined;
mod experiment;
mod long_run;
pub mod observe;
mod run;
mod sampler;
mod statistics;
mod tree;

pub use run::Simulator;
pub use sampler::{Batches, Estimate, Sampler, Shard};

use crate::budget::Stop;

/// Why a simulation gives no further result.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The net or the property is at fault.
    Invalid(String),
    /// Simulation cannot answer this.
    Refused(String),
    Stopped(Stop),
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
