//! What the client can take, and what the server offers.

use serde_json::json;
use tower_lsp_server::ls_types::{ClientCapabilities, DiagnosticTag, InitializeResult};

pub const RUN: &str = "petrilens.run";
pub const RUN_ALL: &str = "petrilens.runAll";
pub const CANCEL: &str = "petrilens.cancel";
pub const SENSITIVITY: &str = "petrilens.sensitivity";
pub const OVERVIEW: &str = "petrilens.overview";
/// Stands for a code action, for a client that takes only commands.
pub const APPLY: &str = "petrilens.apply";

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
    pub lenses: bool,
    pub markdown: bool,
    /// In diagnostics.
    pub related: bool,
    pub code_links: bool,
    pub faded_code: bool,
    pub literal_actions: bool,
    pub preferred_actions: bool,
    pub applies_edits: bool,
    pub prepares_renames: bool,
    pub label_offsets: bool,
    pub own_active_parameter: bool,
    pub gives_settings: bool,
    /// Whether kinds from after the protocol's first version can be taken.
    pub all_item_kinds: bool,
    pub all_symbol_kinds: bool,
    pub all_workspace_kinds: bool,
    pub most_folds: Option<usize>,
}

impl Abilities {
    pub fn of(client: &ClientCapabilities) -> Self {
        let client = json!(client);
        let has = |path: &str| client.pointer(path).is_some_and(|flag| flag == true);
        let knows = |path: &str| client.pointer(path).is_some_and(|found| !found.is_null());
        let hover_formats = client["textDocument"]["hover"]["contentFormat"].as_array();
        let tags = client["textDocument"]["publishDiagnostics"]["tagSupport"]["valueSet"].as_array();
        Self {
            utf8: client["general"]["positionEncodings"].as_array().is_some_and(|all| all.contains(&json!("utf-8"))),
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            progress: has("/window/workDoneProgress"),
            versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            refreshes_tokens: has("/workspace/semanticTokens/refreshSupport"),
            lenses: knows("/textDocument/codeLens"),
            markdown: hover_formats.and_then(|all| all.first()).is_some_and(|best| best == "markdown"),
            related: has("/textDocument/publishDiagnostics/relatedInformation"),
            code_links: has("/textDocument/publishDiagnostics/codeDescriptionSupport"),
            faded_code: tags.is_some_and(|all| all.contains(&json!(DiagnosticTag::UNNECESSARY))),
            literal_actions: knows("/textDocument/codeAction/codeActionLiteralSupport"),
            preferred_actions: has("/textDocument/codeAction/isPreferredSupport"),
            applies_edits: has("/workspace/applyEdit"),
            prepares_renames: has("/textDocument/rename/prepareSupport"),
            label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            own_active_parameter: has("/textDocument/signatureHelp/signatureInformation/activeParameterSupport"),
            gives_settings: has("/workspace/configuration"),
            all_item_kinds: knows("/textDocument/completion/completionItemKind/valueSet"),
            all_symbol_kinds: knows("/textDocument/documentSymbol/symbolKind/valueSet"),
            all_workspace_kinds: knows("/workspace/symbol/symbolKind/valueSet"),
            most_folds: client["textDocument"]["foldingRange"]["rangeLimit"].as_u64().map(|limit| limit as usize),
        }
    }
}

pub fn offer(abilities: &Abilities) -> InitializeResult {
    let kinds = json!({"codeActionKinds": ["quickfix", "refactor.extract", "refactor.inline"]});
    let offer = json!({
        "serverInfo": {"name": "petrilens", "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "positionEncoding": if abilities.utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": {"openClose": true, "change": 2},
            "codeLensProvider": {"resolveProvider": false},
            "executeCommandProvider": {"commands": [RUN, RUN_ALL, CANCEL, SENSITIVITY, OVERVIEW, APPLY]},
            "completionProvider": {"triggerCharacters": ["[", "{", "@", "/"]},
            "signatureHelpProvider": {"triggerCharacters": ["(", ",", ":"]},
            "hoverProvider": true,
            "inlayHintProvider": true,
            "semanticTokensProvider": {"legend": {"tokenTypes": TOKEN_TYPES, "tokenModifiers": TOKEN_MODIFIERS}, "full": true},
            "codeActionProvider": if abilities.literal_actions { kinds } else { json!(true) },
            "documentFormattingProvider": true,
            "renameProvider": if abilities.prepares_renames { json!({"prepareProvider": true}) } else { json!(true) },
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
