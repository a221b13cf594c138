//! State spaces: which markings a net reaches, and the rates between them. Knows nothing of formulas.

pub mod common;
pub mod delayed;
pub mod diagram;
pub mod disk;
pub mod explicit;
pub mod kernel;
pub mod kronecker;
pub mod open;
pub mod symbolic;
#[cfg(test)]
mod tests;
pub mod truncated;
