//! What the client can take, and what the server offers.

use serde_json::json;
use tower_lsp_server::ls_types::{ClientCapabilities, InitializeResult};

pub const RUN: &str = "petrilens.run";
pub const RUN_ALL: &str = "petrilens.runAll";
pub const CANCEL: &str = "petrilens.cancel";

pub const TOKEN_TYPES: [&str; 10] =
    ["variable", "property", "method", "struct", "enumMember", "type", "parameter", "function", "keyword", "number"];
pub const TOKEN_MODIFIERS: [&str; 3] = ["declaration", "readonly", "defaultLibrary"];

#[derive(Default)]
pub struct Abilities {
    pub utf8: bool,
    pub snippets: bool,
    pub progress: bool,
    pub versioned_edits: bool,
    pub nested_symbols: bool,
    pub refreshes_lenses: bool,
    pub refreshes_hints: bool,
    pub refreshes_tokens: bool,
}

impl Abilities {
    pub fn of(client: &ClientCapabilities) -> Self {
        let client = json!(client);
        let has = |path: &str| client.pointer(path).is_some_and(|flag| flag == true);
        Self {
            utf8: client["general"]["positionEncodings"].as_array().is_some_and(|all| all.contains(&json!("utf-8"))),
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            progress: has("/window/workDoneProgress"),
            versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            refreshes_tokens: has("/workspace/semanticTokens/refreshSupport"),
        }
    }
}

pub fn offer(abilities: &Abilities) -> InitializeResult {
    let offer = json!({
        "serverInfo": {"name": "petrilens", "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "positionEncoding": if abilities.utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": {"openClose": true, "change": 2},
            "codeLensProvider": {"resolveProvider": false},
            "executeCommandProvider": {"commands": [RUN, RUN_ALL, CANCEL]},
            "completionProvider": {"triggerCharacters": ["[", "{", "@", "/"]},
            "signatureHelpProvider": {"triggerCharacters": ["(", ",", ":"]},
            "hoverProvider": true,
            "inlayHintProvider": true,
            "semanticTokensProvider": {"legend": {"tokenTypes": TOKEN_TYPES, "tokenModifiers": TOKEN_MODIFIERS}, "full": true},
            "codeActionProvider": {"codeActionKinds": ["quickfix", "refactor.extract", "refactor.inline"]},
            "documentFormattingProvider": true,
            "renameProvider": {"prepareProvider": true},
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "foldingRangeProvider": true,
            "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
        },
    });
    serde_json::from_value(offer).expect("the offer is written to the protocol")
}
