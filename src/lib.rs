//! A language server and analysis engine for stochastic Petri nets.
//!
//! The stable interfaces are the command line and the language server; see `docs/architecture.md` for the layers.

mod budget;
mod check;
mod cli;
mod formats;
mod ide;
mod model;
mod numeric;
mod project;
mod report;
mod server;
mod simulation;
mod space;
mod structure;
mod sweep;
mod syntax;

pub use cli::run;

/// The inner layers, for the benchmarks and fuzz targets. They may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    open!(budget, formats, model, numeric, project, space, syntax);
}
