//! State spaces: decision diagrams, saturation and the explicit store.

pub mod truncated;
