//! `info`, and MARCIE's flags.

use serde_json::json;

use super::*;

#[test]
fn info_gives_size_behaviour_and_invariants() {
    let ran = Folder::new(QUEUE).run("info net.andl --const N=1000 --json", &[]);
    let wanted = json!({
        "places": "2", "transitions": "2", "states": "1001", "vanishing": "0", "firings": "2000", "deadlocks": "0",
        "live": true, "reversible": true, "bottom_components": "1", "bounds": { "waiting": 1000, "free": 1000 },
        "transition_invariants": { "found": ["arrive + serve"], "complete": true },
    });
    wanted.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&ran.json()[key], value, "{key}"));
    assert_eq!(ran.code, 0);
}

#[test]
fn the_table_leads_to_a_deadlock() {
    let text = Folder::new(MACHINE).run("info net.andl", &[]).out.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["Dead markings 1 0 start up = 1 1 wear up = 0, broken = 1", "Live no", "up + broken = 1"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn the_structure_is_printed_without_a_state_space() {
    let ran = Folder::new(&QUEUE.replace("int N = 3", "int N")).run("info net.andl --json", &[]);
    assert_eq!((ran.code, &ran.json()["states"]), (1, &Json::Null));
    assert_eq!(ran.json()["structural_bounds"]["waiting"], "N");
    let unbounded =
        Folder::new(&QUEUE.replace("[free - 1] & ", "")).run("info net.andl --json --timeout 2", &[]).json();
    assert!(
        unbounded["states"].is_null() && unbounded["places"] == "2" && unbounded["error"].is_string(),
        "{unbounded}"
    );
}

#[test]
fn marcies_flags_need_no_command() {
    let folder = Folder::new(QUEUE);
    folder.write("a.csl", "S=? [ waiting = 0 ]");
    folder.write("b.ctl", "AG EF init");
    let ran = folder.run(
        "--net-file=net.andl --const=N=2 --csl-file=a.csl --ctl-file b.ctl --dead-check --rev-check --live-net-check",
        &[],
    );
    assert!(ran.out.starts_with("Dead marking reachable: no\nReversible: yes\nLive: yes\n"), "{}{}", ran.out, ran.err);
    assert!(ran.out.contains("0.5714") && ran.out.contains("✓ true") && ran.code == 0, "{}", ran.out);
    folder.run("--dead-check", &[]).fails(2, "--net-file");
}
