//! Sparse elimination without subtraction, with the bound on its rounding.
//!
//! Knows nothing of what a solution means.

mod elimination;
mod fronts;
mod wide;

pub use elimination::Factors;
pub use fronts::{Order, Plan};
pub use wide::{Real, Wide};
