//! State spaces: decision diagrams, saturation and the explicit store. Knows nothing of formulas.

mod blocks;
mod distance;
mod explicit;
mod explicit_graph;
mod fold;
mod forest;
mod graph;
mod kernel;
mod model;
mod moves;
mod numbering;
mod pattern;
mod reachable;
mod relation;
mod saturation;
mod selection;
mod settle;
mod store;
mod symbolic;
mod symbolic_graph;
mod tangible;
mod trial;
pub mod truncated;
mod walk;

pub use explicit::Explicit;
pub use explicit_graph::ExplicitGraph;
pub use graph::{Graph, Set};
pub use model::Model;
pub use reachable::{Reachable, Scope};
pub use settle::{Hop, Settler, Successors};
pub use store::Store;
pub use symbolic::{Symbolic, lock};
pub use tangible::{CHUNK, Tangible};
pub use trial::projected_states;

use crate::budget::Stop;

/// Why a state space, or something on it, could not be had.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Halt {
    #[error(transparent)]
    Stop(#[from] Stop),
    /// The net or the question is at fault.
    #[error("{0}")]
    Invalid(String),
    /// This engine does not take the net.
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    TooLarge(String),
    /// The chain is there, but no method converged on it. Simulation would fare worse.
    #[error("{0}")]
    Stalled(String),
    /// There are infinitely many tangible markings.
    #[error("{0}")]
    Unbounded(String),
    #[error("place {place} keeps growing: it had {tokens} tokens when {cause}")]
    Growing { place: String, tokens: crate::model::Tokens, cause: String },
}

/// Distributions and searches from the initial marking go forward; values and searches from a goal go backward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Backward,
    Forward,
}

impl Direction {
    fn opposite(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOp {
    And,
    Or,
    Without,
}

impl SetOp {
    pub fn holds(self, a: bool, b: bool) -> bool {
        match self {
            Self::And => a && b,
            Self::Or => a || b,
            Self::Without => a && !b,
        }
    }
}
