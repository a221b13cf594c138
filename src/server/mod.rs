//! The language server and its worker process.

mod threads;
mod transport;
mod worker;

use std::process::ExitCode;

use tower_lsp_server::ls_types::{InitializeParams, InitializeResult};
use tower_lsp_server::{LanguageServer, LspService, Server, jsonrpc};
pub use worker::worker;

struct Backend;

impl LanguageServer for Backend {
    async fn initialize(&self, _: InitializeParams) -> jsonrpc::Result<InitializeResult> {
        Ok(InitializeResult::default())
    }

    async fn shutdown(&self) -> jsonrpc::Result<()> {
        Ok(())
    }
}

/// Speaks the protocol on standard input and output. The caller must end the process on return.
pub fn serve() -> ExitCode {
    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().build() else { return ExitCode::FAILURE };
    let (service, socket) = LspService::new(|_| Backend);
    runtime
        .block_on(Server::new(transport::input(runtime.handle().clone()), tokio::io::stdout(), socket).serve(service));
    ExitCode::SUCCESS
}
