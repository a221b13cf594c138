//! What the protocol's specification asks of a server.

use serde_json::{Value, json};

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

fn lines(from: u32, to: u32) -> Value {
    json!({"start": {"line": from, "character": 0}, "end": {"line": to, "character": 0}})
}

#[test]
fn a_client_without_lenses_gets_hints_plain_text_and_commands() {
    let capabilities = json!({"textDocument": {"hover": {"contentFormat": ["plaintext", "markdown"]}}});
    let mut client =
        Client::starting(json!({"capabilities": capabilities, "initializationOptions": {"autoRun": false}}));
    client.open("m.andl", MACHINE);
    client.open("p.csrl", BY_ONE);
    let actions = client.about(
        "textDocument/codeAction",
        "p.csrl",
        json!({"range": lines(0, 0), "context": {"diagnostics": []}}),
    );
    assert_eq!(
        (&actions[0]["command"], &actions[1]["command"]),
        (&json!("petrilens.run"), &json!("petrilens.sensitivity"))
    );
    client.ask("workspace/executeCommand", actions[0].clone());
    let hints = |client: &mut Client| client.about("textDocument/inlayHint", "p.csrl", json!({"range": lines(0, 1)}));
    let found = client.until(hints, |found| found[0]["label"] == "→ 0.393469");
    assert_eq!(found[0]["position"], json!({"line": 0, "character": BY_ONE.trim_end().len()}));
    let hover = client.hover("p.csrl", "P=?");
    assert!(hover.starts_with("0.393469, proved") && !hover.contains(['*', '`', '\\']), "{hover}");
}

#[test]
fn nothing_is_sent_that_the_client_has_not_announced() {
    let mut client = Client::starting(json!({"capabilities": {"workspace": {"applyEdit": true}}}));
    assert_eq!([&client.offer["renameProvider"], &client.offer["codeActionProvider"]], [true; 2]);
    let net = MACHINE.replace("places:", "  int spare = 1;\nplaces:").replace(": 2;", ": max(2, fail_rat);");
    client.open("m.andl", &net);
    for diagnostic in client.await_codes("m.andl", &["unused-constant", "unknown-name"]) {
        assert!(
            ["tags", "relatedInformation", "codeDescription"].iter().all(|field| diagnostic.get(field).is_none()),
            "{diagnostic}"
        );
    }
    let position = client.position("m.andl", "fail_rat)");
    let help = client.about("textDocument/signatureHelp", "m.andl", json!({"position": position}));
    assert!(help["signatures"][0]["parameters"][0]["label"].is_string(), "{help}");
    let items = client.about("textDocument/completion", "m.andl", json!({"position": position}))["items"].take();
    let symbols = client.about("textDocument/documentSymbol", "m.andl", json!({}));
    for all in [items, symbols].iter().map(|all| all.as_array().unwrap()) {
        assert!(!all.is_empty() && all.iter().all(|one| one["kind"].as_u64().unwrap() <= 18), "{all:?}");
    }
    let at = json!({"range": {"start": position, "end": position}, "context": {"diagnostics": []}});
    let fix = client.about("textDocument/codeAction", "m.andl", at)[0].take();
    client.ask("workspace/executeCommand", fix);
    let edits = client.until(|client| client.all_of("workspace/applyEdit"), |edits| !edits.is_empty());
    assert_eq!(edits[0]["edit"]["changes"][client.uri("m.andl")][0]["newText"], "fail_rate");
    assert!(
        client.heard.iter().all(|message| message.get("id").is_none() || message["method"] == "workspace/applyEdit")
    );
}

#[test]
fn settings_are_fetched_from_a_client_that_waits_to_be_asked() {
    let mut client = Client::starting(
        json!({"capabilities": {"workspace": {"configuration": true}}, "initializationOptions": {"autoRun": false}}),
    );
    client.open("m.andl", MACHINE);
    client.open("p.csrl", BY_ONE);
    client.until(|client| client.all_of("workspace/configuration"), |asked| !asked.is_empty());
    client.settings = json!({"autoRun": true});
    client.tell("workspace/didChangeConfiguration", json!({"settings": null}));
    client.await_titles("p.csrl", &["0.393469"]);
}

#[test]
fn a_uri_comes_back_as_it_was_spelt() {
    for (folder, spelt) in [("run[1]", "run[1]"), ("a b ü 5%", "a b ü 5%"), ("z:", "z%3a"), ("x", "%78")] {
        let mut client = Client::new(json!({"autoRun": false}));
        client.save(&format!("{folder}/m.andl"), MACHINE);
        let name = format!("{spelt}/p.csrl");
        client.open(&name, "P=? [ F broken = 1 & x ]");
        client.await_codes(&name, &["unknown-name"]);
        let at = json!({"position": client.position(&name, "broken")});
        let found = client.about("textDocument/definition", &name, at);
        assert_eq!(found["uri"], client.uri(&format!("{spelt}/m.andl")));
    }
}

#[cfg(unix)]
#[test]
fn a_rename_edits_a_linked_file_once() {
    let mut client = Client::new(json!({"autoRun": false}));
    client.save("m.andl", MACHINE);
    client.save("p.csrl", BY_ONE);
    std::os::unix::fs::symlink("p.csrl", client.folder.path().join("latest.csrl")).unwrap();
    client.open("m.andl", MACHINE);
    let at = json!({"position": client.position("m.andl", "broken"), "newName": "down"});
    let changes = client.about("textDocument/rename", "m.andl", at)["changes"].take();
    let mut edited: Vec<_> = changes.as_object().unwrap().keys().cloned().collect();
    edited.sort();
    assert_eq!(edited, [client.uri("m.andl"), client.uri("p.csrl")]);
}

#[test]
fn an_unknown_request_is_refused_and_shutdown_takes_empty_parameters() {
    let mut client = Client::new(json!({}));
    assert_eq!(client.attempt("$/unknown", json!({})).unwrap_err()["code"], -32601);
    assert_eq!(client.attempt("shutdown", json!({})), Ok(Value::Null));
    client.tell("exit", json!({}));
    assert!(client.until(|client| client.process.try_wait().unwrap(), Option::is_some).unwrap().success());
}

#[test]
fn the_server_ends_with_its_editor() {
    let editor = Client::new(json!({}));
    let mut client = Client::starting(json!({"processId": editor.process.id()}));
    client.open("m.andl", MACHINE);
    client.await_titles("m.andl", &["2 places"]);
    drop(editor);
    client.until(|client| client.process.try_wait().unwrap(), Option::is_some);
}

#[test]
fn a_net_that_is_being_unfolded_holds_up_no_other_file() {
    let huge = "colspn [c] { colorsets: N = {1..400}; variables: N : x; N : y; places: N p = 1`all;
        transitions: t : : [p - {x}] & [p + {y}] : 1; }";
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, "");
    client.await_codes("m.andl", &[]);
    client.open("huge.candl", huge);
    let asked = json!({"jsonrpc": "2.0", "id": "slow", "method": "textDocument/foldingRange", "params": {"textDocument": {"uri": client.uri("huge.candl")}}});
    client.frame(asked.to_string().as_bytes());
    // This fails if the other answer comes first.
    client.about("textDocument/foldingRange", "m.andl", json!({}));
    assert_eq!(client.response()["id"], "slow");
}

#[test]
fn a_large_net_has_its_typo_marked_at_once_and_again_with_the_whole() {
    let steps: String =
        (0..8000).map(|index| format!("  step{index} : : [working - 1] & [working + 1] : 1;\n")).collect();
    let mut client = Client::new(json!({"autoRun": false}));
    client.open("m.andl", &MACHINE.replace("  repair", &(steps + "  repair")));
    client.await_codes("m.andl", &[]);
    client.replace("m.andl", ": fail_rate;", ": fail_rat;");
    let marked = |client: &mut Client| {
        let all = client.all_of("textDocument/publishDiagnostics").into_iter();
        Vec::from_iter(all.filter_map(|mut one| one["diagnostics"].get_mut(0).map(Value::take)))
    };
    let found = client.until(marked, |found| found.len() == 2);
    assert_eq!((&found[0]["range"], &found[0]["message"]), (&found[1]["range"], &found[1]["message"]));
    assert_eq!(found[0]["range"]["start"], client.position("m.andl", "fail_rat;"));
}
