//! Why a question has no answer.

use serde::{Deserialize, Serialize};

use crate::budget::{Interrupted, Resource};
use crate::space::common::EngineError;

#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
pub enum Failure {
    /// The net or the property is at fault, and no engine or budget would help.
    #[error("{0}")]
    Invalid(String),
    /// This engine or method does not take the question; another one may.
    #[error("{0}")]
    Unsupported(String),
    /// `states` is the size of the state space, if it was found.
    #[error("{message}")]
    TooLarge { message: String, states: Option<String>, lack: Resource },
    #[error("cancelled")]
    Cancelled,
}

impl Failure {
    pub fn too_large(message: impl ToString, lack: Resource) -> Self {
        Self::TooLarge { message: message.to_string(), states: None, lack }
    }

    /// What more of might have helped.
    pub fn lack(&self) -> Option<Resource> {
        if let Self::TooLarge { lack, .. } = self { Some(*lack) } else { None }
    }
}

impl From<Interrupted> for Failure {
    fn from(interrupted: Interrupted) -> Self {
        interrupted.lack().map_or(Self::Cancelled, |lack| Self::too_large(interrupted, lack))
    }
}

impl From<EngineError> for Failure {
    fn from(error: EngineError) -> Self {
        match error {
            EngineError::Interrupted(interrupted) => interrupted.into(),
            EngineError::Invalid(message) => Self::Invalid(message),
            EngineError::Unsupported(message) | EngineError::Stalled(message) => Self::Unsupported(message),
            EngineError::TooLarge { .. } | EngineError::Unbounded(_) | EngineError::Growing { .. } => {
                Self::too_large(&error, error.lack().unwrap_or(Resource::Work))
            }
        }
    }
}
