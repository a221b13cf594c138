//! Probabilities under a bound on the accumulated reward.
//!
//! Does not know which method suits which formula; `check` decides that.

mod amounts;
mod bernstein;
mod clock;
pub mod duality;
mod fourier;
mod levels;
mod paths;
mod sericola;
mod snap;
mod swapped;
mod window;

pub use amounts::Amounts;
pub use fourier::Fourier;
pub use levels::Levels;
pub use paths::{Firing, Paths};
pub use sericola::{Occupation, Sericola};
pub use snap::Snap;
pub use window::{Between, Cut, Side};
