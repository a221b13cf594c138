//! Editor features as plain data. Knows nothing of the protocol.

pub mod figures;
mod meaning;
