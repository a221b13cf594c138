//! A language server and analysis engine for stochastic Petri nets.
//!
//! The library loads a net, checks formulas, and says how far each value can be relied on:
//!
//! ```
//! use petrilens::{Checker, Guarantee, Model};
//!
//! let model = Model::from_text(
//!     "spn [machine] {
//!      constants: double fail = 0.01;
//!      places: up = 1; down = 0;
//!      transitions:
//!        breaks : : [up - 1] & [down + 1] : fail;
//!        mended : : [down - 1] & [up + 1] : 3;
//!      }",
//! )?;
//! let answer = Checker::new().check(&model.with_constant("fail", 1), "S=? [ down = 1 ]")?;
//! assert!(matches!(answer.guarantee, Guarantee::Proved { low, high } if low <= 0.25 && 0.25 <= high));
//! assert_eq!(answer.to_string(), "0.250000");
//! # Ok::<(), petrilens::Error>(())
//! ```

mod budget;
mod check;
mod cli;
mod formats;
mod ide;
mod library;
mod log;
mod machine;
mod model;
mod numeric;
mod project;
mod recent;
mod report;
mod server;
mod simulation;
mod space;
mod structure;
mod sweep;
mod syntax;
mod table;

pub use cli::run;
pub use library::{Answer, Canceller, Checker, Error, Guarantee, Model, Value};

/// The inner layers, for the benchmarks and fuzz targets. They may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    open!(budget, formats, model, numeric, project, space, syntax);
}
