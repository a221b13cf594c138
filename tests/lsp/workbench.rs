//! Values that follow a net, its overview, and sensitivities at a click.

use serde_json::{Value, json};

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

/// Waits until the net lists properties with just these titles.
fn await_list(client: &mut Client, titles: &[&str]) -> Value {
    let fit = |found: &Value| found["properties"].as_array().unwrap().iter().map(|one| &one["title"]).eq(titles);
    client.until(|client| client.results("m.andl"), fit)
}

fn whole() -> Value {
    json!({"range": {"start": {"line": 0, "character": 0}, "end": {"line": 99, "character": 0}}})
}

#[test]
fn a_net_lists_all_its_property_files_with_their_changes() {
    let mut client = Client::new(json!({}));
    client.save("m.andl", MACHINE);
    client.save("a.csrl", &format!("//@ net m.andl\n{BY_ONE}"));
    client.save("more/b.csrl", "//@ net ../m.andl\nS>0.7 [ working = 1 ]\n");
    client.save("other.andl", MACHINE);
    client.save("other.csrl", BY_ONE);
    client.open("m.andl", MACHINE);
    let first = await_list(&mut client, &["0.393469", "✓ true (0.800000)"]);
    assert_eq!((&first["properties"][0]["change"], &first["properties"][1]["verdict"]), (&Value::Null, &json!("true")));
    assert_eq!(first["properties"][1]["uri"], client.uri("more/b.csrl"));

    // 1 - exp(-2) less 1 - exp(-0.5) is 0.4712, which is 120% of the latter.
    client.replace("m.andl", "0.5", "2");
    let second = await_list(&mut client, &["0.864665", "✗ false (0.500000)"]);
    assert_eq!(
        second["properties"][0]["change"],
        json!({"text": "+0.47 (+120%)", "previous": "0.393469", "direction": 1})
    );

    // A preview opens a file and closes it again.
    client.open("a.csrl", "//@ net m.andl\nAG true\n");
    await_list(&mut client, &["✓ true", "✗ false (0.500000)"]);
    client.close("a.csrl");
    assert_eq!(client.results("a.csrl")["properties"][0]["title"], "0.864665");
    std::fs::remove_file(client.folder.path().join("a.csrl")).unwrap();
    await_list(&mut client, &["✗ false (0.500000)"]);
    client.close("m.andl");
    await_list(&mut client, &["✓ true (0.800000)"]);
}

#[test]
fn an_overridden_constant_says_so_where_it_is_declared() {
    let mut client = Client::new(json!({"autoRun": false}));
    client.save("m.andl", MACHINE);
    client.save("slow.csrl", &format!("//@ const fail_rate = 0.25\n{BY_ONE}"));
    client.open("m.andl", MACHINE);
    let hover = client.hover("m.andl", "fail_rate = 0.5");
    assert!(hover.contains("0.25") && hover.contains("slow.csrl"), "{hover}");
    assert_eq!(client.about("textDocument/inlayHint", "m.andl", whole())[0]["label"], "overridden: 0.25 in slow.csrl");
    assert_eq!(
        client.results("m.andl")["overrides"],
        json!([{"name": "fail_rate", "value": "0.25", "file": "slow.csrl"}])
    );
    client.open("slow.csrl", BY_ONE);
    assert!(!client.hover("m.andl", "fail_rate = 0.5").contains("slow.csrl"));
}

#[test]
fn the_overview_is_a_click_away_and_then_follows_the_net() {
    let mut client = Client::new(json!({}));
    client.open("m.andl", MACHINE);
    assert_eq!(client.lenses("m.andl")[1]["title"], "▶ overview");
    client.click("m.andl", 1);
    for rate in [0.5, 2.0] {
        let found =
            client.until(|client| client.results("m.andl")["overview"].take(), |found| found["status"] == "done");
        let (broken, share) = (&found["values"]["places"][1], rate / (rate + 2.0));
        let is_near = |found: &Value, truth: f64| (found["value"].as_f64().unwrap() - truth).abs() < 1e-5;
        assert!(
            is_near(&broken["long_run"], share)
                && is_near(&found["values"]["transitions"][0]["throughput"], 2.0 * share),
            "{found}"
        );
        let points = broken["course"]["curve"]["points"].as_array().unwrap();
        assert!(
            points.len() > 10
                && points.iter().all(|p| is_near(p, -share * (-(rate + 2.0) * p["at"].as_f64().unwrap()).exp_m1()))
        );
        client.replace("m.andl", &rate.to_string(), "2");
    }
}

#[test]
fn sensitivities_need_no_setting() {
    // The share of time is 2 / (2 + f), whose derivative is -2 / (2 + f)^2.
    let mut client = Client::with(json!({}), MACHINE, "S=? [ working = 1 ]\nAG true\n");
    let lenses = client.lenses("p.csrl");
    assert_eq!((lenses.len(), &lenses[2]["title"]), (3, &json!("▶ sensitivities")));
    client.click("p.csrl", 2);
    for truth in [-0.32, -0.125] {
        let slope = |client: &mut Client| {
            client.results("p.csrl")["properties"][0]["rows"][0]["sensitivity"]["fail_rate"].as_f64()
        };
        client.until(slope, |slope| slope.is_some_and(|slope| (slope - truth).abs() < 1e-5));
        client.replace("m.andl", "fail_rate = ", "fail_rate = 4 * ");
    }
}

#[test]
fn a_quick_point_shows_while_an_earlier_one_still_runs() {
    let large = "spn [large] { places: a = 0; b = 0; transitions:
      s : [a < 299] : [a + 1] : 1; t : : [a - 1] : 2; u : [b < 299] : [b + 1] : 1; v : : [b - 1] : 2; }";
    let properties = "//@ const k = 0..1\nconst int k;\nP=? [ F[0, 1e8 * (1 - k)] a + b = 598 ]\n";
    let settings = json!({"autoRun": false, "engine": "symbolic", "solver": "uniformization", "threads": 2});
    let mut client = Client::with(settings, large, properties);
    client.click("p.csrl", 0);
    let property =
        client.until(|client| client.results("p.csrl")["properties"][0].take(), |found| found["rows"] != json!([]));
    assert_eq!((&property["status"], &property["rows"][0]["constants"]), (&json!("running"), &json!({"k": 1})));
}

#[test]
fn each_point_of_a_sweep_has_its_own_trace() {
    let net = MACHINE.replace("working = 1", "working = N").replace("constants:", "constants: int N;");
    let mut client = Client::with(json!({}), &net, "//@ const N = 1..3\nEF working = 0\nAG broken = 0\n");
    client.await_titles("p.csrl", &["3 true", "3 false"]);
    let found = client.results("p.csrl");
    assert_eq!(found["properties"][0]["rows"][2]["trace"][3]["marking"], json!({"broken": 3}));
    assert_eq!(found["properties"][1]["rows"][1]["trace"][1]["marking"], json!({"working": 1, "broken": 1}));
}

#[test]
fn a_header_is_never_left_over() {
    let mut client = Client::with(json!({}), MACHINE, "");
    client.await_titles("m.andl", &["2 places · 2 transitions · 2 states"]);
    client.tell("workspace/didChangeConfiguration", json!({"settings": {"autoRun": false}}));
    client.replace("m.andl", "working = 1", "working = 5");
    assert_eq!(client.titles("m.andl"), ["2 places · 2 transitions · ▶ count states"]);
    client.replace("m.andl", "  repair", "deterministic: repair");
    let title = client.titles("m.andl").remove(0);
    assert!(title.contains("no state space: ") && title.contains("repair"), "{title}");
}

#[test]
fn a_coloured_net_is_drawn_folded_and_searched() {
    let net = "colspn [ring] { colorsets: Node = {1..4}; variables: Node : x;
        places: Node at = 2`1 ++ 1`3; transitions: hop : : [at - {x}] & [at + {+x}] : 1.5; }";
    let mut client = Client::with(json!({"autoRun": false}), net, "");
    let folded = client.about("petrilens/net", "m.andl", json!({"folded": true}));
    let (place, labels) = (&folded["places"][0], folded["arcs"].as_array().unwrap().iter().map(|arc| &arc["label"]));
    assert_eq!((&folded["placeCount"], &place["name"], &place["tokens"]), (&json!(1), &json!("at"), &json!(3)));
    assert_eq!(
        (place["members"].as_array().unwrap().len(), Vec::from_iter(labels)),
        (4, vec![&json!("x"), &json!("+x")])
    );
    let near =
        client.about("petrilens/net", "m.andl", json!({"around": place["members"][1], "depth": 1, "find": "HOP"}));
    let counts = ["places", "transitions", "matches"].map(|field| near[field].as_array().unwrap().len());
    assert_eq!(counts, [1, 2, 4]);
}
