//! The numerical methods by name.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantNames};

/// A method applies to its own kind of problem; the other kinds choose as under `Auto`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, Display, EnumString, VariantNames,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Solver {
    #[default]
    Auto,
    // Linear systems.
    Elimination,
    Lu,
    Power,
    Jacobi,
    GaussSeidel,
    BlockGaussSeidel,
    Bicgstab,
    Idr,
    // Transient values.
    Uniformization,
    Squaring,
    #[strum(serialize = "tr-bdf2")]
    TrBdf2,
    // Reward bounds.
    Sericola,
    Markovian,
}

impl Solver {
    /// Whether this names a method for linear systems.
    pub fn is_linear(self) -> bool {
        !matches!(
            self,
            Self::Auto | Self::Uniformization | Self::Squaring | Self::TrBdf2 | Self::Sericola | Self::Markovian
        )
    }
}
