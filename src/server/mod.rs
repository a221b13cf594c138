//! The language server and its worker process.
//!
//! One thread owns the [`state::State`] and does every request and edit in the order of arrival. Structural analysis
//! runs on a second thread, and whatever needs a state space in the worker.

mod actions;
mod assist;
mod backend;
mod background;
mod capabilities;
mod lenses;
mod lines;
mod main_loop;
mod navigate;
mod outbox;
mod publish;
mod runs;
mod settings;
mod state;
mod threads;
mod transport;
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
    let input = transport::input(runtime.handle().clone());
    let orderly = runtime.block_on(async {
        let (service, socket) = Backend::service();
        let orderly = service.inner().is_shut_down.clone();
        Server::new(input, tokio::io::stdout(), socket).concurrency_level(CONCURRENCY).serve(service).await;
        orderly.get().is_some()
    });
    runtime.shutdown_background();
    if orderly { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
