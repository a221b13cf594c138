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
mod server;
mod simulation;
mod space;
mod structure;
mod sweep;
mod syntax;

pub use cli::run;
