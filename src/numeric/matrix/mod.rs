//! The rate matrix behind one trait, its stored form, and operations on vectors and masks.
//!
//! Knows no method and no error bound.

mod components;
mod csr;
mod lumping;
mod operator;
mod simd;
mod sliced;
mod subchain;
mod values;
pub mod vector;

pub use components::bottom_components;
pub use csr::Csr;
pub use lumping::{ROUND_PRODUCTS, lump};
pub use operator::{Block, Chain, Form, LANES, Operator, multiply, over_blocks, over_range};
pub use simd::vectorized;
pub use sliced::SLICED_WORK;
#[cfg(test)]
pub use sliced::Sliced;
pub use subchain::{STORING, Stored, Subchain};
pub use values::Values;
pub use vector::{add, fold_pairs, larger, over_chunks, update};
