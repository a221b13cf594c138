//! Editor features as plain data. Knows nothing of the protocol.

pub mod figures;
mod meaning;
pub mod row;
pub mod sheet;
pub mod units;
