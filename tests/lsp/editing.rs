//! Editing help that needs the protocol or the disk.

use serde_json::json;

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

#[test]
fn a_diagnostic_links_to_its_page_and_has_its_fix() {
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, BY_ONE);
    client.replace("m.andl", ": fail_rate", ": /* 😀 */ fail_rte");
    let typo = client.await_codes("m.andl", &["unknown-name"]).remove(0);
    assert_eq!(typo["range"]["start"], client.position("m.andl", "fail_rte"));
    let page = typo["codeDescription"]["href"].as_str().unwrap();
    assert!(std::fs::read_to_string(&page["file://".len()..]).unwrap().starts_with("## unknown-name\n"));
    let actions = client.about(
        "textDocument/codeAction",
        "m.andl",
        json!({"range": typo["range"], "context": {"diagnostics": []}}),
    );
    assert_eq!(
        actions[0]["edit"]["changes"][client.uri("m.andl")],
        json!([{"range": typo["range"], "newText": "fail_rate"}])
    );
    client.await_codes("p.csrl", &["error-in-net"]);
}

#[test]
fn what_needs_a_search_follows_later_for_the_same_version() {
    let mut client = Client::new(json!({"autoRun": false}));
    client.open("m.andl", &MACHINE.replace("[working - 1] & ", ""));
    client.await_codes("m.andl", &["unbounded-place", "unbounded-place"]);
    let all = client.all_of("textDocument/publishDiagnostics");
    assert_eq!((all.len(), &all[0]["diagnostics"], &all[1]["version"]), (2, &json!([]), &json!(0)));
    assert_eq!(client.titles("m.andl"), ["2 places · 2 transitions · infinitely many states"]);
}

#[test]
fn a_net_hears_of_typing_beside_it_only_when_its_hint_changes() {
    let net = MACHINE.replace("places:", "  double horizon = 9;\nplaces:");
    let mut client = Client::with(json!({"autoRun": false}), &net, BY_ONE);
    client.await_codes("p.csrl", &[]);
    client.await_codes("m.andl", &["unused-constant"]);
    client.heard.clear();
    client.replace("p.csrl", "0,1", "0,horizo");
    client.await_codes("p.csrl", &["unknown-name"]);
    client.replace("p.csrl", "horizo", "horizon");
    client.await_codes("m.andl", &[]);
    client.replace("p.csrl", "horizon", "2");
    client.await_codes("m.andl", &["unused-constant"]);
    let all = client.all_of("textDocument/publishDiagnostics");
    let of_net = all.iter().filter(|params| params["uri"] == client.uri("m.andl"));
    assert_eq!(of_net.map(|params| params["diagnostics"].as_array().unwrap().len()).collect::<Vec<_>>(), [0, 1]);
}

#[test]
fn a_closed_net_is_followed_on_disk() {
    let mut client = Client::new(json!({}));
    client.open("p.csrl", BY_ONE);
    client.await_codes("p.csrl", &["net-not-found"]);
    client.save("m.andl", MACHINE);
    client.await_titles("p.csrl", &["0.393469"]);
    client.save("m.andl", &MACHINE.replace("0.5", "1"));
    client.await_titles("p.csrl", &["0.632121"]);
    client.open("m.andl", &MACHINE.replace("broken", "down"));
    client.await_codes("p.csrl", &["unknown-name"]);
    client.tell("textDocument/didClose", json!({"textDocument": {"uri": client.uri("m.andl")}}));
    client.await_codes("p.csrl", &[]);
}

#[test]
fn rename_and_symbols_reach_closed_files_of_this_net_only() {
    let mut client = Client::new(json!({"autoRun": false}));
    client.open("m.andl", MACHINE);
    client.save("deep/down/p.csrl", "//@ net ../../m.andl\n//@ const fail_rate = 1\n\"risk\": EF broken = fail_rate\n");
    client.save("other/m.andl", MACHINE);
    client.save("other/p.csrl", "EF broken = fail_rate\n");
    let change = client.about(
        "textDocument/rename",
        "m.andl",
        json!({"position": client.position("m.andl", "fail_rate"), "newName": "k"}),
    );
    let edits = |name| change["changes"][client.uri(name)].as_array().map_or(0, Vec::len);
    assert_eq!(["m.andl", "deep/down/p.csrl", "other/m.andl", "other/p.csrl"].map(edits), [2, 2, 0, 0]);
    assert_eq!(
        client.ask("workspace/symbol", json!({"query": "risk"}))[0]["location"]["uri"],
        client.uri("deep/down/p.csrl")
    );
}

#[test]
fn highlights_and_semantic_tokens_mark_the_names() {
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, "\nS=? [ broken < fail_rate ]");
    let marks = client.about(
        "textDocument/documentHighlight",
        "m.andl",
        json!({"position": client.position("m.andl", "broken")}),
    );
    assert_eq!(
        marks.as_array().unwrap().iter().map(|mark| mark["kind"].as_u64().unwrap()).collect::<Vec<_>>(),
        [3, 2, 2]
    );
    let tokens = client.about("textDocument/semanticTokens/full", "p.csrl", json!({}));
    assert_eq!(tokens["data"], json!([1, 0, 1, 8, 0, 0, 6, 6, 1, 0, 0, 9, 9, 0, 2]));
}

#[test]
fn formatting_touches_only_untidy_lines_and_keeps_line_ends() {
    let mut client = Client::with(json!({"autoRun": false}), MACHINE, "AG init\r\nEF   broken=1\r\nEF init\r\n");
    let edits =
        client.about("textDocument/formatting", "p.csrl", json!({"options": {"tabSize": 2, "insertSpaces": true}}));
    let range = json!({"start": {"line": 1, "character": 0}, "end": {"line": 2, "character": 0}});
    assert_eq!(edits, json!([{"range": range, "newText": "EF broken = 1\r\n"}]));
}
