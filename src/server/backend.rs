//! Hands each message to the state's thread. It is queued before the first `await`, so the order is kept.

use std::sync::{Arc, OnceLock};

use serde_json::Value;
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{ClientSocket, LanguageServer, LspService};

use super::main_loop::{self, Post};
use super::outbox::Outbox;
use super::state::{Reply, State};
use super::{threads, transport, views};

/// The protocol's code for a request that is well formed and cannot be met.
const REQUEST_FAILED: ErrorCode = ErrorCode::ServerError(-32803);

pub struct Backend {
    post: Post,
    pub is_shut_down: Arc<OnceLock<()>>,
}

impl Backend {
    pub fn service() -> (LspService<Self>, ClientSocket) {
        LspService::build(|client| Self { post: main_loop::start(Outbox::new(client)), is_shut_down: Arc::default() })
            .custom_method("window/workDoneProgress/cancel", Self::cancel_progress)
            .custom_method("petrilens/results", Self::results)
            .custom_method("petrilens/csv", Self::csv)
            .custom_method("petrilens/net", Self::net)
            .custom_method("petrilens/dot", Self::dot)
            .custom_method("petrilens/fire", Self::fire)
            .custom_method(transport::UNREADABLE, Self::unreadable)
            .custom_method(transport::INVALID, Self::invalid)
            .finish()
    }

    async fn ask<P: Send + 'static, R: Send + 'static>(
        &self,
        handler: fn(&mut State, P) -> Reply<R>,
        params: P,
    ) -> Result<R> {
        let (reply, answer) = oneshot::channel();
        self.post.send(move |state| {
            // The request may have been cancelled while it waited.
            if !reply.is_closed() {
                let outcome = threads::guarded(|| handler(state, params).map_err(|cause| (REQUEST_FAILED, cause)));
                reply.send(outcome.unwrap_or_else(|panic| Err((ErrorCode::InternalError, panic)))).ok();
            }
        });
        let outcome = answer.await.map_err(|_| Error::internal_error())?;
        outcome.map_err(|(code, cause)| Error { code, message: cause.into(), data: None })
    }

    async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        self.post.send(move |state| state.cancel_progress(&params.token));
    }

    async fn unreadable(&self) -> Result<Value> {
        Err(Error::parse_error())
    }

    async fn invalid(&self) -> Result<Value> {
        Err(Error::invalid_request())
    }
}

/// Methods that pass a request on to the method of [`State`] with the same name.
macro_rules! requests {
    ($($name:ident($params:ty) -> $reply:ty;)*) => {
        $(async fn $name(&self, params: $params) -> Result<$reply> {
            self.ask(State::$name, params).await
        })*
    };
}

macro_rules! notifications {
    ($($name:ident($params:ty);)*) => {
        $(async fn $name(&self, params: $params) {
            self.post.send(move |state| state.$name(params));
        })*
    };
}

impl Backend {
    requests! {
        results(views::ResultsParams) -> Value;
        csv(views::FileParams) -> String;
        net(views::NetParams) -> Value;
        dot(views::FileParams) -> String;
        fire(views::FireParams) -> Value;
    }
}

impl LanguageServer for Backend {
    requests! {
        initialize(InitializeParams) -> InitializeResult;
        code_lens(CodeLensParams) -> Option<Vec<CodeLens>>;
        execute_command(ExecuteCommandParams) -> Option<Value>;
        completion(CompletionParams) -> Option<CompletionResponse>;
        signature_help(SignatureHelpParams) -> Option<SignatureHelp>;
        hover(HoverParams) -> Option<Hover>;
        inlay_hint(InlayHintParams) -> Option<Vec<InlayHint>>;
        semantic_tokens_full(SemanticTokensParams) -> Option<SemanticTokensResult>;
        code_action(CodeActionParams) -> Option<CodeActionResponse>;
        formatting(DocumentFormattingParams) -> Option<Vec<TextEdit>>;
        prepare_rename(TextDocumentPositionParams) -> Option<PrepareRenameResponse>;
        rename(RenameParams) -> Option<WorkspaceEdit>;
        goto_definition(GotoDefinitionParams) -> Option<GotoDefinitionResponse>;
        references(ReferenceParams) -> Option<Vec<Location>>;
        document_highlight(DocumentHighlightParams) -> Option<Vec<DocumentHighlight>>;
        document_symbol(DocumentSymbolParams) -> Option<DocumentSymbolResponse>;
        symbol(WorkspaceSymbolParams) -> Option<WorkspaceSymbolResponse>;
        folding_range(FoldingRangeParams) -> Option<Vec<FoldingRange>>;
    }

    notifications! {
        did_open(DidOpenTextDocumentParams);
        did_change(DidChangeTextDocumentParams);
        did_close(DidCloseTextDocumentParams);
        did_change_configuration(DidChangeConfigurationParams);
        did_change_workspace_folders(DidChangeWorkspaceFoldersParams);
    }

    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.post.send(State::look_at_disk);
    }

    async fn shutdown(&self) -> Result<()> {
        self.is_shut_down.get_or_init(|| ());
        self.ask(State::shutdown, ()).await
    }
}
