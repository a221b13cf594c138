//! The Kronecker engine: the rate matrix as blocks that are sums of Kronecker products of small matrices.
//!
//! Takes the markings from the symbolic engine. Knows no formula and no solver.

mod chain;
mod descriptor;
mod events;
mod layout;
mod local;
mod matrix;
mod part;
mod partition;
mod shuffle;
#[cfg(test)]
mod tests;

pub use chain::Kronecker;
