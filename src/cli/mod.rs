//! Arguments and printing.

use std::process::ExitCode;

/// Runs the `petrilens` command line on this process's arguments.
pub fn run() -> ExitCode {
    ExitCode::from(2)
}
