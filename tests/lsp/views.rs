//! The requests behind the results panel and the drawing of the net.

use serde_json::json;

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

#[test]
fn results_come_with_their_curve_and_as_csv() {
    let mut client = Client::with(json!({}), MACHINE, &format!("\"=risk\": {BY_ONE}"));
    client.await_titles("p.csrl", &["0.393469"]);
    let results = client.about("petrilens/results", "p.csrl", json!({}));
    let property = &results["properties"][0];
    assert_eq!((&results["net"], &property["status"]), (&json!(client.uri("m.andl")), &json!("done")));
    let curve = property["rows"][0]["curve"]["points"].as_array().unwrap();
    assert!(curve.len() > 10);
    for point in curve {
        let exact = 1.0 - (-0.5 * point["at"].as_f64().unwrap()).exp();
        assert!((point["value"].as_f64().unwrap() - exact).abs() < 1e-5, "{point}");
    }
    let csv = client.about("petrilens/csv", "p.csrl", json!({}));
    assert!(csv.as_str().unwrap().lines().nth(1).unwrap().starts_with("'=risk,"), "{csv}");
    for method in ["$/petrilens/status", "workspace/codeLens/refresh"] {
        client.until(|client| client.all_of(method), |sent| !sent.is_empty());
    }
    client.tell("workspace/didChangeConfiguration", json!({"settings": {"autoRun": false}}));
    client.replace("m.andl", "0.5", "0.6");
    assert_eq!(client.about("petrilens/results", "p.csrl", json!({}))["properties"][0]["stale"], true);
    assert_eq!(client.about("petrilens/csv", "p.csrl", json!({})).as_str().unwrap().lines().count(), 1);
}

#[test]
fn the_net_is_drawn_and_played_with_the_values_of_a_property_file() {
    let net = MACHINE
        .replace("working = 1", "working = N")
        .replace("constants:", "constants: int N;")
        .replace("fail   : :", "fail : [broken < 2] :");
    let mut client = Client::with(json!({"autoRun": false}), &net, "//@ const N = 3\nEF deadlock\n");
    let graph = client.about("petrilens/net", "m.andl", json!({}));
    assert_eq!((&graph["places"][0]["tokens"], &graph["partial"]), (&json!(3), &json!(false)));
    assert_eq!(graph["places"][1]["range"]["start"], client.position("m.andl", "broken = 0"));
    assert_eq!((&graph["arcs"][0]["kind"], &graph["arcs"][0]["label"]), (&json!("inhibitor"), &json!("2")));
    let near =
        client.about("petrilens/net", "m.andl", json!({"position": client.position("m.andl", "repair"), "limit": 1}));
    assert_eq!(
        (&near["transitions"][0]["name"], &near["partial"], &near["arcs"]),
        (&json!("repair"), &json!(true), &json!([]))
    );
    assert_eq!((&graph["centre"], &near["centre"]), (&json!(null), &json!("repair")));
    assert!(client.about("petrilens/dot", "p.csrl", json!({})).as_str().unwrap().contains("digraph"));

    assert_eq!(client.about("petrilens/fire", "m.andl", json!({}))["marking"], json!({"working": 3}));
    let turn =
        client.about("petrilens/fire", "m.andl", json!({"marking": {"working": 2, "broken": 1}, "transition": "fail"}));
    assert_eq!(
        turn,
        json!({"marking": {"working": 1, "broken": 2}, "firable": [{"transition": "repair", "rate": 2.0}], "vanishing": false})
    );
    let refused = client
        .attempt("petrilens/fire", json!({"textDocument": {"uri": client.uri("m.andl")}, "transition": "repair"}));
    assert!(refused.unwrap_err()["message"].as_str().unwrap().contains("repair cannot fire"));
}

#[test]
fn a_net_is_not_drawn_while_its_shape_waits_for_a_parameter() {
    let coloured = "colspn [ring] { constants: int N; colorsets: Node = {1..N}; variables: Node : x;
        places: Node at = 1`1; transitions: hop : : [at - {x}] & [at + {+x}] : 1; }";
    let open = MACHINE.replace("constants:", "constants: int N;");
    let ranked = open.replace("  repair", "immediate:\n  repair").replace(": 2;", ": 1, N;");
    let places =
        |client: &mut Client| client.about("petrilens/net", "m.andl", json!({}))["places"].as_array().unwrap().len();
    for (net, count) in [(coloured, 3), (&ranked, 2)] {
        let mut client = Client::new(json!({"autoRun": false}));
        client.open("m.andl", net);
        for method in ["petrilens/net", "petrilens/dot"] {
            let refusal = client.attempt(method, json!({"textDocument": {"uri": client.uri("m.andl")}})).unwrap_err();
            assert!(refusal["message"].as_str().unwrap().contains("needs a value for `N`"), "{refusal}");
        }
        client.open("p.csrl", "//@ const N = 3\nEF deadlock\n");
        assert_eq!(places(&mut client), count);
    }
    // A number of tokens is no part of the shape.
    let mut client = Client::new(json!({"autoRun": false}));
    client.open("m.andl", &open.replace("working = 1", "working = N"));
    assert_eq!(places(&mut client), 2);
}
