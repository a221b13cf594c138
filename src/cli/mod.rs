//! Arguments and printing.

mod args;
mod check;
mod convert;
mod excerpt;
mod format;
mod info;
mod journal;
mod lint;
mod marcie;
mod output;
mod plan;
mod progress;
mod request;
mod results;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};

use crate::{library, log, server};

/// Runs the `petrilens` command line on this process's arguments.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    let thread = std::thread::Builder::new().stack_size(library::STACK).spawn(move || dispatch(cli));
    let outcome = match thread.map(std::thread::JoinHandle::join) {
        Ok(Ok(outcome)) => outcome,
        Ok(Err(_)) => Err("this is a fault in petrilens; please report it with the input".to_owned()),
        Err(error) => Err(format!("cannot start a thread: {error}")),
    };
    outcome.unwrap_or_else(|message| {
        output::complain(format_args!("error: {}", output::harmless(&message)));
        ExitCode::FAILURE
    })
}

fn dispatch(cli: Cli) -> Result<ExitCode, String> {
    if cli.verbose {
        log::send_to(|line| output::complain(output::harmless(line)));
    }
    let Some(command) = cli.command else { return marcie::run(cli.marcie) };
    match command {
        Command::Check(arguments) => check::check(arguments),
        Command::Merge { files, report, limits } => check::merge(&files, &report.formed(), &limits),
        Command::Info(arguments) => info::info(arguments),
        Command::Fmt { files, check } => Ok(format::format(&files, check)),
        Command::Convert(arguments) => convert::convert(arguments),
        Command::Lint { files, constants, fix, json } => Ok(lint::run(&files, constants.settings, fix, json)),
        Command::Lsp { stdio: _ } => Ok(server::serve()),
        Command::Worker => Ok(server::worker()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "petrilens", &mut script);
            output::print(&String::from_utf8_lossy(&script));
            Ok(ExitCode::SUCCESS)
        }
    }
}
