//! The overview in `info`.

use super::*;

fn overview(net: &str, options: &str) -> Json {
    Folder::new(net).run(&format!("info net.andl --json {options}"), &[]).json()["overview"].take()
}

#[track_caller]
fn assert_near(row: &Json, truth: f64) {
    assert!((row["value"].as_f64().unwrap() - truth).abs() <= 1e-5 * truth, "{truth} is missed by {row}");
}

#[test]
fn a_small_net_has_proved_means_until_they_settle() {
    for rate in [1e-7, 0.5, 3e4] {
        let found = overview(MACHINE, &format!("--const fail={rate}"));
        let horizon = found["horizon"].as_f64().unwrap();
        assert!((3.0..=10.0).contains(&(rate * horizon)), "{horizon}");
        assert_encloses(&found["places"][0]["course"], (-rate * horizon).exp(), 1e-6);
        assert_encloses(&found["places"][1]["long_run"], 1.0, 1e-6);
    }
    // The queue holds k jobs with the weights 8, 4, 2, 1.
    let found = overview(QUEUE, "--horizon 0.5");
    assert_eq!((&found["horizon"], &found["places"][0]["long_run"]["guarantee"]), (&0.5.into(), &"proved".into()));
    assert_encloses(&found["places"][0]["long_run"], 11.0 / 15.0, 1e-6);
    assert_encloses(&found["transitions"][1]["throughput"], 14.0 / 15.0, 1e-6);
    let table = Folder::new(QUEUE).run("info net.andl", &[]).out;
    assert!(table.contains("Mean tokens") && table.contains("0.73333") && table.contains("0.93333"), "{table}");
}

#[test]
fn a_large_net_shares_one_distribution_over_its_components() {
    // After a choice of 1 to 3, each of the tokens is on for a part 1/3 or 2/3 of the time.
    let net = "spn [n] { places: start = 1; fast = 0; a = 0; b = 0; transitions:
        stay : : [start - 1] : 1; hurry : : [start - 1] & [fast + 1] : 3;
        a_on : [a < 150] & [start < 1] & [fast] : [a + 1] : (150 - a) * (1 + 3 * fast); a_off : : [a - 1] : 2 * a;
        b_on : [b < 150] & [start < 1] : [b + 1] : 150 - b; b_off : : [b - 1] : b; }";
    assert_eq!(overview(net, ""), Json::Null);
    let found = overview(net, "--overview");
    let mean = 150.0 * (0.25 / 3.0 + 0.75 * 2.0 / 3.0);
    assert_eq!(found["places"][2]["long_run"]["guarantee"], "estimate");
    assert_near(&found["places"][1]["long_run"], 0.75);
    assert_near(&found["places"][2]["long_run"], mean);
    assert_near(&found["transitions"][3]["throughput"], 2.0 * mean);
    assert_encloses(&found["places"][0]["course"], (-4.0 * found["horizon"].as_f64().unwrap()).exp(), 1e-6);
}

#[test]
fn an_immediate_transition_has_a_throughput() {
    let net = "gspn [n] { places: idle = 1; asked = 0; transitions: ask : : [idle - 1] & [asked + 1] : 2;
        immediate: yes : : [asked - 1] & [idle + 1] : 3; no : : [asked - 1] & [idle + 1] : 1; }";
    assert_encloses(&overview(net, "")["transitions"][1]["throughput"], 1.5, 1e-6);
}
