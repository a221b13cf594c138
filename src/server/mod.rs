//! The language server and its worker process.
//!
//! One thread owns the [`state::State`] and answers every request. Files are parsed and unfolded on reader threads, and a
//! request waits in [`turns`] until what it needs is read. Structural analysis has a thread too, and whatever needs a
//! state space runs in the worker.

mod actions;
mod assist;
mod backend;
mod background;
mod capabilities;
mod commands;
mod files;
mod follow;
mod lenses;
mod lines;
mod main_loop;
mod navigate;
mod outbox;
mod parent;
mod publish;
mod readers;
mod runs;
mod schedule;
mod settings;
mod state;
mod store;
mod tasks;
mod threads;
mod transport;
mod turns;
mod uris;
mod views;
mod worker;

use std::process::ExitCode;

use backend::Backend;
use tower_lsp_server::Server;
pub use worker::worker;

/// Handlers only wait for the state's thread, so there can be many.
const CONCURRENCY: usize = 256;

/// Speaks the protocol on standard input and output. The caller must end the process on return.
pub fn serve() -> ExitCode {
    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().build() else { return ExitCode::FAILURE };
    let (input, output, writer) = transport::open(runtime.handle());
    let orderly = runtime.block_on(async {
        let (service, socket) = Backend::service();
        let orderly = service.inner().is_shut_down.clone();
        Server::new(input, output, socket).concurrency_level(CONCURRENCY).serve(service).await;
        orderly.get().is_some()
    });
    writer.join().ok();
    runtime.shutdown_background();
    if orderly { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
