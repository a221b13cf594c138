//! `--memory-limit` against the peak resident memory of the process, as the kernel has measured it.
//!
//! A limit is most easily passed when it only just admits the work. So each test starts with one that is too small, and
//! then grants what the refusal says is needed, until there is an answer.

use std::fs::File;

use wait4::Wait4;

use super::*;

/// The least limit that holds for a debug build, in MB.
const LEAST: f64 = 60.0;

/// `N` tokens walk round a ring, each by itself. That makes `C(N + 5, 5)` markings, which the solvers get through quickly.
const RING: &str = "spn [ring] {
constants: int N; double first = 1;
places: a = N; b = 0; c = 0; d = 0; e = 0; f = 0;
transitions:
  ab : : [a - 1] & [b + 1] : first * a;
  bc : : [b - 1] & [c + 1] : b;
  cd : : [c - 1] & [d + 1] : c;
  de : : [d - 1] & [e + 1] : d;
  ef : : [e - 1] & [f + 1] : e;
  fa : : [f - 1] & [a + 1] : f;
}
rewards [busy] { true : 1; b > 0 : 1; }
rewards [starts] { [ab] true : 1; }
";

/// The JSON output of a command that must stay within `limit` MB.
fn within(limit: f64, words: &str, formulas: &[&str]) -> Json {
    let folder = Folder::new(RING);
    let mut command = folder.command(&format!("{words} --json --threads 2 --memory-limit {limit:.1}M"), formulas);
    let child = command.stdout(File::create(folder.path("out")).unwrap()).spawn().unwrap();
    let peak = child.wait4().unwrap().rusage.maxrss as f64 / f64::from(1 << 20);
    println!("{peak:.1} of {limit:.1} MB: {words} {formulas:?}");
    assert!(1.0 < peak && peak <= limit, "the peak is {peak:.1} MB under a limit of {limit:.1} MB");
    serde_json::from_str(&folder.read("out")).unwrap()
}

/// The MB that an error or a note asks for.
fn need(output: &Json) -> Option<f64> {
    output.to_string().split_once(" MB, and the memory limit is")?.0.rsplit(' ').next()?.parse().ok()
}

/// The output under the first limit that is enough.
fn squeezed(words: &str, formulas: &[&str]) -> Json {
    let mut limit = LEAST;
    loop {
        let output = within(limit, words, formulas);
        let Some(need) = need(&output) else {
            assert!(limit > LEAST, "the case is too small to meet the limit: {output}");
            return output;
        };
        // A sixteenth of what is added is set aside. A store that grows only ever asks for a little more.
        limit += (1.07 * (need - limit) + 0.6).max(3.0);
        assert!(limit < 400.0, "no limit is enough: {output}");
    }
}

fn checked(options: &str, formula: &str) -> Json {
    let engine = if options.contains("--engine") { "" } else { "--engine symbolic" };
    let result =
        squeezed(&format!("check net.andl --precision 1e-3 {engine} {options}"), &[formula])["results"][0].take();
    assert!(!result["value"].is_null(), "{result}");
    result
}

#[track_caller]
fn assert_near(value: &Json, truth: f64) {
    assert!(value.as_f64().is_some_and(|value| (value / truth - 1.0).abs() < 2e-3), "{value} is not {truth}");
}

/// The chance that one token has made `steps` moves by `time`. In these times it hardly ever gets round the ring.
fn moved(steps: i32, time: f64) -> f64 {
    (-time).exp() * time.powi(steps) / f64::from((1..=steps).product::<i32>())
}

#[test]
fn a_long_run_value_and_its_sensitivity() {
    // A token spends the share 1 / (1 + 5 first) of its time in `a`.
    let result = checked("--const N=26 --sensitivity", "R{a}=? [ S ]");
    assert_encloses(&result, 26.0 / 6.0, 1e-3);
    assert_near(&result["sensitivity"]["first"], -5.0 * 26.0 / 36.0);
}

#[test]
fn a_transient_value_and_its_sensitivity() {
    let result = checked("--const N=26 --sensitivity", "R{a}=? [ I=0.02 ]");
    assert_near(&result["value"], 26.0 * moved(0, 0.02));
    assert_near(&result["sensitivity"]["first"], -0.02 * 26.0 * moved(0, 0.02));
}

#[test]
fn a_reward_until_a_goal_and_its_sensitivity() {
    let result = checked("--const N=26 --sensitivity", "R{a}=? [ F f = 2 ]");
    assert!(result["sensitivity"]["first"].as_f64().is_some_and(|slope| slope < 0.0), "{result}");
}

#[test]
fn an_unbounded_until() {
    assert_eq!(checked("--const N=26", "P=? [ f < 2 U e = 3 ]")["guarantee"], "proved");
}

#[test]
fn a_cumulative_reward() {
    assert_near(&checked("--const N=34", "R{a}=? [ C<=0.02 ]")["value"], 34.0 * (1.0 - moved(0, 0.02)));
}

#[test]
fn a_nested_until_over_an_interval() {
    checked("--const N=30", "P=? [ F[0.01,0.02] P>0.5 [ F[0.01,0.02] b > 0 ] ]");
}

#[test]
fn a_nested_next() {
    checked("--const N=30", "P=? [ F[0,0.02] P>0.51 [ X b > 1 ] ]");
}

#[test]
fn a_bound_on_time_and_reward() {
    let result = checked("--const N=26 --solver sericola", "P{busy}=? [ F[0.02,0.02][0,0.03] true ]");
    assert_eq!(result["guarantee"], "proved");
}

#[test]
fn fourier_inversion_and_counted_impulses() {
    let result = checked("--const N=34 --solver fourier", "P{busy}=? [ F[0.02,0.02][0,0.03] true ]");
    assert_eq!(result["guarantee"], "proved");
    // Until a token gets round the ring, each has fired `ab` once if it has left `a`.
    assert_near(&checked("--const N=26", "P{starts}=? [ F[0.02,0.02][0,0] true ]")["value"], moved(0, 0.02).powi(26));
}

/// These 850,668 states take 6.5 MB a vector, and the analysis has 16 MB.
#[test]
fn vectors_on_disk() {
    for engine in ["auto", "disk"] {
        let words = format!("check net.andl --precision 1e-2 --const N=37 --engine {engine}");
        let results = within(LEAST, &words, &["R{a}=? [ S ]", "R{a}=? [ I=0.02 ]"])["results"].take();
        assert!((0..2).all(|index| results[index]["method"].to_string().contains("on disk")), "{results}");
        assert_encloses(&results[0], 37.0 / 6.0, 1e-2);
        assert_near(&results[1]["value"], 37.0 * moved(0, 0.02));
    }
}

#[test]
fn a_bound_on_the_reward_alone() {
    assert_eq!(checked("--const N=30", "P{busy}=? [ F[0,oo][0,0.5] f > 0 ]")["guarantee"], "proved");
}

#[test]
fn reward_levels() {
    checked("--const N=22 --levels 4", "P{busy}=? [ F[0.02,0.02][0,0.03] b > 0 ]");
}

#[test]
fn solvers_that_store_the_matrix() {
    for (solver, tokens) in [("elimination", 11), ("multilevel", 18), ("downwind", 22)] {
        let result = checked(&format!("--const N={tokens} --solver {solver}"), "R{a}=? [ S ]");
        assert_encloses(&result, f64::from(tokens) / 6.0, 1e-3);
    }
}

#[test]
fn the_explicit_engine() {
    assert_near(&checked("--const N=24 --engine explicit", "R{b}=? [ I=0.02 ]")["value"], 24.0 * moved(1, 0.02));
}

#[test]
fn ctl() {
    assert_eq!(checked("--const N=24 --engine explicit", "AG EF init")["value"], true);
}

#[test]
fn the_facts_of_a_net() {
    assert_eq!(squeezed("info net.andl --const N=24 --engine explicit", &[])["states"], "118755");
}

#[test]
fn points_of_a_sweep_side_by_side() {
    let output =
        squeezed("check net.andl --precision 1e-3 --engine symbolic --const N=34,first=1..2", &["R{a}=? [ I=0.02 ]"]);
    assert_near(&output["results"][1]["value"], 34.0 * moved(0, 0.04));
}

/// Neither has a need that is known beforehand: truncation stores markings until it must stop, and a simulation none.
#[test]
fn truncation_and_simulation() {
    let run =
        |options: &str| within(LEAST, &format!("check net.andl --const N=900 {options}"), &["P=? [ F[0,1] f > 2 ]"]);
    assert_says(&run("--engine truncated"), "the memory limit is 60.0 MB");
    assert_eq!(run("--engine simulation --precision 0.2")["results"][0]["guarantee"], "confidence");
}
