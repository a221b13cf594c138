//! The few problems on a chain that all queries come down to, a file for each.
//!
//! Takes sets of states as masks. Knows no state formula, and no engine.

mod env;
mod kinds;
pub mod likely;
mod long_run;
pub mod next;
pub mod one_vector;
mod reach;
mod reward_rate;
mod solve;
mod streamed;
pub mod transient;

pub use env::Env;
pub use kinds::{Measure, Phase};
pub use long_run::solve_component;
pub use reach::{Prob01, absorb};
pub use reward_rate::RewardRate;
pub use solve::solve_measure;
pub use streamed::{Prelude, Streamed};
