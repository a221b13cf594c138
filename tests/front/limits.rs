//! Each limit refuses clearly, and long input below the limits works.

use std::fs::File;

use crate::{MACHINE, scratch};

fn refuses_net(name: &str, text: &str, code: &str, words: &str) {
    scratch(&[(name, text)]).refuses(&[name, "-f", "true"], code, words);
}

#[test]
fn file_size() {
    let folder = scratch(&[]);
    File::create(folder.at("net.andl")).unwrap().set_len((64 << 20) + 1).unwrap();
    assert!(folder.run(&["info", "net.andl"]).err.contains("limit of 64 MB"));
}

#[test]
fn nesting() {
    let deep = 100_000;
    let rates = [
        format!("{}1{}", "(".repeat(deep), ")".repeat(deep)),
        format!("{}1", "- ".repeat(deep)),
        format!("1{}", "^1".repeat(deep)),
        format!("1{}", "/up".repeat(deep)),
        format!("{}1", "abs(".repeat(deep)),
    ];
    for rate in rates {
        refuses_net("net.andl", &MACHINE.replace(": k;", &format!(": {rate};")), "limit", "200");
    }
    for prefix in ["!", "EF ", "P>0 [ F ", "true U ", "true <-> ", "["] {
        let folder = scratch(&[("net.andl", MACHINE), ("net.csrl", &(prefix.repeat(deep) + "true"))]);
        folder.refuses(&["net.csrl"], "limit", "200");
    }
    let rate = format!("{}k{}", "1 * (0 + ".repeat(199), ")".repeat(199));
    let folder = scratch(&[("net.andl", &MACHINE.replace(": k;", &format!(": {rate};")))]);
    folder.answers("net.andl", &[("S=? [ up = 1 ]", 0.8), (&("EF ".repeat(199) + "up = 0"), 1.0)]);
}

#[test]
fn long_sums_and_chains_of_constants() {
    let count = 100_000;
    let constants: String = (0..count).map(|i| format!("double c{i} = c{} + 1;\n", i + 1)).collect();
    let net = MACHINE
        .replace("places:", &format!("{constants}double c{count} = 0;\nplaces:"))
        .replace(": k;", &format!(": k * ({}) / c0;", vec!["up"; count].join(" + ")));
    scratch(&[("net.andl", &net)]).answers("net.andl", &[("S=? [ up = 1 ]", 0.8)]);
}

#[test]
fn token_counts() {
    refuses_net("net.andl", &MACHINE.replace("up = 1", "up = 2000000001"), "bad-number", "limit is 2000000000");
}

#[test]
fn sweep_points() {
    let folder = scratch(&[("net.andl", MACHINE), ("net.csrl", "const int n;\nS=? [ up < n ]")]);
    folder.refuses(&["net.csrl", "--const", "n=1..1e12"], "limit", "100000");
    folder.refuses(&["net.csrl", "--const", "n=1..1000,k=1..1000"], "limit", "1000000 points");
}

#[test]
fn unfolded_size() {
    let net = |rest: &str| format!("colspn [c] {{ colorsets: I = {{1..2000}}; Pair = PROD(I, I); {rest} }}");
    refuses_net("net.candl", &net("Huge = {1..1e12};"), "limit", "1000000");
    refuses_net("net.candl", &net("places: Pair p = 0`all;"), "limit", "1000000");
    refuses_net("net.candl", &net("variables: I : x, y; transitions: t : : : x + y;"), "limit", "1000000");
    refuses_net(
        "net.candl",
        &net("variables: I : x, y; places: I p = 1; transitions: t {[y < 99]} : [p] : : x;"),
        "limit",
        "20000000 arcs",
    );
    let doubling: String = (0..40).map(|i| format!("W{} = PROD(W{i}, W{i});", i + 1)).collect();
    refuses_net("net.candl", &net(&format!("W0 = I; {doubling}")), "limit", "64 components");
}

#[test]
fn xml_entities_and_depth() {
    let entities: String = (0..30).map(|i| format!("<!ENTITY e{} \"&e{i};&e{i};\">", i + 1)).collect();
    refuses_net(
        "net.pnml",
        &format!("<!DOCTYPE pnml [<!ENTITY e0 \"x\">{entities}]><pnml>&e30;</pnml>"),
        "limit",
        "entities",
    );
    refuses_net("net.pnml", &format!("<pnml>{}", "<page a=\"/>\"><!-- </page> -->".repeat(100_000)), "limit", "nested");
}
