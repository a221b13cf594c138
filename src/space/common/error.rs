//! Why a state space, or something on it, could not be had.

use crate::budget::{Interrupted, Resource};
use crate::model::Tokens;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum EngineError {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    /// The net or the question is at fault.
    #[error("{0}")]
    Invalid(String),
    /// This engine does not take the net.
    #[error("{0}")]
    Unsupported(String),
    #[error("{message}")]
    TooLarge { message: String, lack: Resource },
    /// The chain is there, but no method converged on it. Simulation would fare worse.
    #[error("{0}")]
    Stalled(String),
    /// There are infinitely many tangible markings.
    #[error("{0}")]
    Unbounded(String),
    #[error("place {place} keeps growing: it had {tokens} tokens when {cause}")]
    Growing { place: String, tokens: Tokens, cause: Box<EngineError> },
}

impl EngineError {
    pub const CANCELLED: Self = Self::Interrupted(Interrupted::Cancelled);

    /// The steps that were allowed have run out.
    pub fn given_up(message: impl Into<String>) -> Self {
        Self::TooLarge { message: message.into(), lack: Resource::Work }
    }

    pub fn too_slow_on_disk() -> Self {
        Self::given_up("solving on disk would take too long; the engine `disk` asks for it")
    }

    pub fn reward_overflow() -> Self {
        Self::Invalid("the reward times a rate is more than a number can hold; scale it down".to_owned())
    }

    pub fn rates_overflow() -> Self {
        Self::Invalid("the rates of one marking add up to more than a number can hold".to_owned())
    }

    /// What more of might have helped.
    pub fn lack(&self) -> Option<Resource> {
        match self {
            Self::Interrupted(interrupted) => interrupted.lack(),
            Self::TooLarge { lack, .. } => Some(*lack),
            Self::Growing { cause, .. } => cause.lack(),
            Self::Invalid(_) | Self::Unsupported(_) | Self::Stalled(_) | Self::Unbounded(_) => None,
        }
    }
}
