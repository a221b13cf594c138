//! How the parts of a net are numbered, and how tokens are counted.

use serde::{Deserialize, Serialize};

/// The number of tokens on one place. A marking is a slice of these, indexed by [`PlaceId`].
pub type Tokens = u32;

/// The most tokens that a place can hold.
pub const MAX_TOKENS: Tokens = 2_000_000_000;

macro_rules! index_type {
    ($name:ident) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(ConstantId);
index_type!(PlaceId);
index_type!(TransitionId);
