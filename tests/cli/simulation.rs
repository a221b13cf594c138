//! Simulation against closed forms.

use super::*;

const SIMULATE: &str = "--engine simulation --precision 0.03";

#[track_caller]
fn assert_simulates(net: &str, cases: &[(&str, f64)]) {
    let formulas: Vec<_> = cases.iter().map(|case| case.0).collect();
    let results = Folder::new(net).results(SIMULATE, &formulas);
    assert_eq!(results.len(), cases.len());
    for (result, (_, truth)) in results.iter().zip(cases) {
        assert_encloses(result, *truth, 0.03);
        assert_eq!(result["guarantee"], "confidence", "{result}");
    }
}

fn survives(time: f64) -> f64 {
    (-0.5 * time).exp()
}

#[test]
fn every_path_operator_and_window() {
    assert_simulates(
        MACHINE,
        &[
            ("P=? [ F[0,1] broken = 1 ]", 1.0 - survives(1.0)),
            ("P=? [ F[2,2] broken = 1 ]", 1.0 - survives(2.0)),
            ("P=? [ up = 1 U[1,3] broken = 1 ]", survives(1.0) - survives(3.0)),
            ("P=? [ up = 1 U>=1 deadlock ]", survives(1.0)),
            ("P=? [ G[1,2] enabled(wear) ]", survives(2.0)),
            ("P=? [ X[1,3] !init ]", survives(1.0) - survives(3.0)),
            ("P=? [ F[0,1] broken = 1 ] / P=? [ G[0,1] up = 1 ]", 1.0 / survives(1.0) - 1.0),
        ],
    );
}

#[test]
fn rewards_and_reward_bounds() {
    let net = format!("{MACHINE} rewards [cost] {{ up = 1 : 2; broken = 1 : 1; [wear] true : 3; }}");
    assert_simulates(
        &net,
        &[
            ("R{cost}=? [ I=1 ]", 1.0 + survives(1.0)),
            ("R{cost}=? [ C<=2 ]", 2.0 + 5.0 * (1.0 - survives(2.0))),
            ("R{cost}=? [ F broken = 1 ]", 7.0),
            ("R{wear}=? [ C<=2 ]", 1.0 - survives(2.0)),
            // A failure at time t has cost 2t + 3.
            ("P{cost}=? [ F[0,9][0,5] broken = 1 ]", 1.0 - survives(1.0)),
            ("P{cost}=? [ X[0,9][5,9] broken = 1 ]", survives(1.0) - survives(3.0)),
            // By time 2 it has grown to t + 5.
            ("P{cost}=? [ F[0,2][6,9] broken = 1 ]", survives(1.0) - survives(2.0)),
        ],
    );
}

#[test]
fn long_run_values_weigh_the_bottom_components() {
    assert_simulates(QUEUE, &[("S=? [ waiting = 0 ]", 8.0 / 15.0), ("R{serve}=? [ S ]", 14.0 / 15.0)]);
    let fork = "spn [fork] { places: s = 1; a = 0; b = 0; dead = 0; transitions:
        live : : [s - 1] & [a + 1] : 9; die : : [s - 1] & [dead + 1] : 1;
        ab : : [a - 1] & [b + 1] : 1; ba : : [b - 1] & [a + 1] : 3; }";
    assert_encloses(&Folder::new(fork).result("--engine simulation --precision 0.06", "S=? [ a = 1 ]"), 0.675, 0.06);
}

#[test]
fn an_unstable_queue_has_no_long_run_value() {
    let net = "spn [q] { places: n = 0; transitions: come : : [n + 1] : 3; go : : [n - 1] : 2; }";
    let result = Folder::new(net).result("--engine simulation --timeout 1", "R{n}=? [ S ]");
    assert_eq!(result["guarantee"], "estimate");
    assert_says(&result["notes"], "drifts");
}

#[test]
fn immediate_transitions_compete_by_weight_and_hide_their_markings() {
    let net = "gspn [g] { places: s = 1; v = 0; a = 0; b = 0; transitions:
        go : : [s - 1] & [v + 1] : 1;
        never : [v >= 1] : : 0 - v;
        immediate: left : : [v - 1] & [a + 1] : 3; right : : [v - 1] & [b + 1] : 1; }";
    assert_simulates(net, &[("P=? [ v = 0 U a = 1 ]", 0.75), ("R{left}=? [ F s = 0 ]", 0.75)]);
}

#[test]
fn a_delay_starts_again_when_its_transition_was_disabled() {
    let net = "xspn [t] { places: idle = 1; busy = 0; asleep = 0; transitions:
        stochastic: job : : [idle - 1] & [busy + 1] : 0.5;
        immediate: done : : [busy - 1] & [idle + 1] : 1;
        deterministic: sleep : : [idle - 1] & [asleep + 1] : 2; }";
    // The wait for a gap of 2 in a Poisson stream.
    assert_simulates(
        net,
        &[("R{time}=? [ F asleep = 1 ]", 2.0 * 1f64.exp_m1()), ("P=? [ F<=2 asleep = 1 ]", survives(2.0))],
    );
}

#[test]
fn clocks_meet_decimal_bounds_and_ties_are_fair() {
    let net = "xspn [c] { places: ticks = 0; steps = 0; one = 1; a = 0; transitions:
        scheduled: tick : : [ticks + 1] : 0, 0.1, 0.5;
        deterministic: step : : [steps + 1] : 0.1;
        first : : [one - 1] & [a + 1] : 1; second : : [one - 1] : 1; }
        rewards [paid] { [step] true : 0.1; }";
    assert_simulates(
        net,
        &[
            ("R{ticks}=? [ I=0.3 ]", 4.0),
            ("R{ticks}=? [ I=2 ]", 6.0),
            ("R{steps}=? [ I=0.3 ]", 3.0),
            ("P{paid}=? [ F[0,1][0,0.3] steps = 3 ]", 1.0),
            ("P=? [ G[0,0.5] ticks = steps + 1 ]", 1.0),
            ("P=? [ F[1,1] a = 1 ]", 0.5),
        ],
    );
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let folder = Folder::new(QUEUE);
    let formulas = ["P=? [ F[0,3] free = 0 ]", "R{waiting}=? [ S ]"];
    let run = |options| untimed(folder.results(&format!("--engine simulation --precision 0.05 {options}"), &formulas));
    assert_eq!(run("--threads 1"), run("--threads 3"));
    assert_ne!(run("--seed 1")[0]["value"], run("--seed 2")[0]["value"]);
}

#[test]
fn intervals_of_99_percent_cover_at_least_that_often() {
    let folder = Folder::new(MACHINE);
    let cases = [
        ("P=? [ F[0,1] broken = 1 ]", 1.0 - survives(1.0)),
        ("P=? [ F[0,0.02] broken = 1 ]", 1.0 - survives(0.02)),
        ("P=? [ F[0,14] broken = 1 ]", 1.0 - survives(14.0)),
        ("R{time}=? [ F broken = 1 ]", 2.0),
        ("R{broken}=? [ C<=0.1 ]", 0.1 - 2.0 * (1.0 - survives(0.1))),
    ];
    let mut misses = [0; 5];
    for seed in 0..200 {
        let options = format!("--engine simulation --precision 0.4 --threads 1 --seed {seed}");
        let results = folder.results(&options, &cases.map(|case| case.0));
        (0..5).for_each(|case| misses[case] += i32::from(!covers(&results[case], cases[case].1)));
    }
    assert!(misses.iter().all(|&count| count <= 2), "misses in 200: {misses:?}");
}

#[test]
fn rare_and_certain_events_keep_a_width_at_the_time_limit() {
    let net = format!("{MACHINE} rewards [loss] {{ up = 1 : 1; broken = 1 : 1e12; }}");
    let formulas = ["P=? [ F[0,1] broken = 1 ]", "P=? [ G[0,1] up = 1 ]", "R{loss}=? [ I=1 ]"];
    let results = Folder::new(&net).results("--engine simulation --const fail=1e-10 --timeout 300ms", &formulas);
    for (result, truth) in results.iter().zip([1e-10, 1.0 - 1e-10, 101.0]) {
        assert!(covers(result, truth), "{result}");
    }
    assert_says(&results[0]["notes"], "time limit");
}

#[test]
fn tests_are_decided_only_by_the_whole_interval() {
    let formulas = ["P>0.3 [ F<=1 up = 0 ]", "P>0.5 [ F<=1 up = 0 ] & up = 1", "P>=1 [ F up = 0 ]"];
    let results = Folder::new(MACHINE).results("--engine simulation --precision 0.1 --timeout 500ms", &formulas);
    let values: Vec<_> = results.iter().map(|result| result["value"].to_string()).collect();
    assert_eq!(values, ["true", "false", "\"undecided\""]);
}

#[test]
fn paths_that_never_end_are_decided_or_bounded() {
    let circling = "spn [c] { places: s = 1; won = 0; lost = 0; transitions:
        win : : [s - 1] & [won + 1] : 3; lose : : [s - 1] & [lost + 1] : 1; circle : [lost >= 1] : : 1; }";
    assert_simulates(circling, &[("P=? [ F won = 1 ]", 0.75)]);
    assert_eq!(Folder::new(circling).result(SIMULATE, "R{time}=? [ F won = 1 ]")["value"], "inf");
    let at_once = Folder::new(circling).result(SIMULATE, "R{time}=? [ F s = 1 ]");
    assert!(at_once["high"] == 0.0 && at_once["guarantee"] == "proved", "{at_once}");
    let growing =
        Folder::new(&circling.replace("[lost >= 1] : :", "[lost >= 1] : [lost + 1] :").replace(": 3;", ": 0.1;"));
    let result = growing.result(SIMULATE, "P=? [ F won = 1 ]");
    assert!(covers(&result, 1.0 / 11.0), "{result}");
    assert_says(&result["notes"], "undecided after");
    assert_says(&growing.result(SIMULATE, "R{time}=? [ F lost < 0 ]")["error"], "may never");
}

#[test]
fn what_cannot_be_simulated_is_refused_with_the_reason() {
    let results = Folder::new(QUEUE).results(SIMULATE, &["P=? [ F<=1 P>0.5 [ X free = 0 ] ]", "AG EF init"]);
    assert_says(&results[0]["error"], "nested");
    assert_says(&results[1]["error"], "CTL");
    let error = |net: &str| Folder::new(net).result(SIMULATE, "P=? [ F[9,9] n = 7 ]")["error"].clone();
    let negative = "spn [n] { places: n = 0; transitions: grow : : [n + 2] : 3 - n; }";
    assert_says(&error(negative), "rate of grow is negative (-1) in the marking (n = 4)");
    let trap = "gspn [t] { places: n = 0; transitions: go : : [n + 1] : 1; immediate: spin : [n >= 2] : : 1; }";
    assert_says(&error(trap), "timeless trap");
}
