//! All that uses `vectorized`, without the rest of the crate, which takes minutes to optimize. `neon.py` compiles it.
//!
//! The private modules are only type-checked, since no code is made for what nothing reaches.

#[path = "../../src/budget.rs"]
pub mod budget;
#[path = "../../src/log.rs"]
mod log;
#[path = "../../src/model/mod.rs"]
mod model;
#[path = "../../src/numeric/mod.rs"]
pub mod numeric;
#[path = "../../src/space/kernel/product.rs"]
pub mod product;
#[path = "../../src/syntax/mod.rs"]
mod syntax;
