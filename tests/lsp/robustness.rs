//! After any bad message the server goes on.

use serde_json::{Value, json};

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

const METHODS: [&str; 19] = [
    "textDocument/codeLens",
    "textDocument/completion",
    "textDocument/signatureHelp",
    "textDocument/hover",
    "textDocument/inlayHint",
    "textDocument/semanticTokens/full",
    "textDocument/codeAction",
    "textDocument/formatting",
    "textDocument/prepareRename",
    "textDocument/rename",
    "textDocument/definition",
    "textDocument/references",
    "textDocument/documentHighlight",
    "textDocument/documentSymbol",
    "textDocument/foldingRange",
    "petrilens/results",
    "petrilens/csv",
    "petrilens/net",
    "petrilens/fire",
];

#[test]
fn malformed_messages_get_errors() {
    let mut client = Client::with(json!({}), MACHINE, BY_ONE);
    let deep = "[".repeat(100_000);
    let bodies: [(&[u8], i64); 8] = [
        (b"{nonsense", -32700),
        (b"\xff\xfe", -32700),
        (b"", -32700),
        (deep.as_bytes(), -32700),
        (b"[1, 2]", -32600),
        (br#"{"id": "x", "method": 7}"#, -32600),
        (br#"{"jsonrpc": "2.0", "id": "x", "method": "no/such"}"#, -32601),
        (br#"{"jsonrpc": "2.0", "id": "x", "method": "textDocument/hover", "params": {"position": -1}}"#, -32602),
    ];
    for (body, code) in bodies {
        client.frame(body);
        assert_eq!(client.response()["error"]["code"], code, "{}", String::from_utf8_lossy(body));
    }
    client.write(b"stray text\r\n\r\nContent-Length: many\r\n\r\n");
    client.frame(br#"{"jsonrpc": "2.0", "id": 987654, "result": null}"#);
    client.tell("textDocument/didChange", json!({"textDocument": 3}));
    client.tell("$/cancelRequest", json!({"id": 987654}));
    assert!(
        client.attempt("workspace/executeCommand", json!({"command": "petrilens.run", "arguments": [4, "x"]})).is_err()
    );
    client.await_titles("p.csrl", &["0.393469"]);
}

#[test]
fn unknown_documents_and_positions_past_the_end_are_no_fault() {
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, "EF /* 😀 */ init");
    client.open("empty.andl", "");
    for name in ["m.andl", "p.csrl", "empty.andl", "closed.andl", "untitled:nothing"] {
        for (line, character) in [(0, 7), (0, 9999), (9999, 0), (u32::MAX, u32::MAX)] {
            let at = json!({"line": line, "character": character});
            let params = json!({
                "textDocument": {"uri": client.uri(name)}, "position": at, "range": {"start": at, "end": {"line": 0, "character": 0}},
                "context": {"diagnostics": [], "includeDeclaration": true, "triggerKind": 1, "isRetrigger": false},
                "newName": "x", "options": {"tabSize": 2, "insertSpaces": true},
            });
            for method in METHODS {
                let code = client.attempt(method, params.clone()).err().map(|error| error["code"].clone());
                assert!(code.is_none_or(|code| code == -32803), "{method} on {name} at {at}");
            }
        }
    }
    let past = json!({"start": {"line": 70, "character": 3}, "end": {"line": 90, "character": 0}});
    for name in ["p.csrl", "closed.andl"] {
        let changes = json!([{"range": past, "text": " & nothing"}]);
        client.tell(
            "textDocument/didChange",
            json!({"textDocument": {"uri": client.uri(name), "version": 5}, "contentChanges": changes}),
        );
    }
    client.tell("textDocument/didClose", json!({"textDocument": {"uri": client.uri("empty.andl")}}));
    client.await_codes("p.csrl", &["unknown-name"]);
}

#[test]
fn untitled_documents_work_from_the_workspace_folder() {
    let mut client = Client::new(json!({}));
    client.save("m.andl", MACHINE);
    client.open("untitled:Untitled-1", BY_ONE);
    client.open("untitled:Untitled-2", &MACHINE.replace(": 2", ": two"));
    client.await_titles("untitled:Untitled-1", &["0.393469"]);
    client.await_codes("untitled:Untitled-2", &["unknown-name"]);
}

#[test]
fn a_wrong_setting_is_named_and_the_others_apply() {
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, BY_ONE);
    client.tell(
        "workspace/didChangeConfiguration",
        json!({"settings": {"engine": "fast", "autoRun": true, "memoryLimit": "1G"}}),
    );
    client.await_titles("p.csrl", &["0.393469"]);
    let complaints = client.all_of("window/showMessage");
    assert!(
        complaints.len() == 1
            && complaints[0]["message"].as_str().unwrap().contains("engine must be one of auto, symbolic")
    );
}

#[test]
fn exit_ends_the_process_while_its_input_stays_open() {
    for (is_orderly, status) in [(true, 0), (false, 1)] {
        let mut client = Client::with(json!({}), MACHINE, BY_ONE);
        if is_orderly {
            client.ask("shutdown", Value::Null);
        }
        client.tell("exit", Value::Null);
        let ended = client.until(|client| client.process.try_wait().unwrap(), Option::is_some);
        assert_eq!(ended.unwrap().code(), Some(status));
    }
}
