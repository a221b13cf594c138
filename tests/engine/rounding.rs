//! Inputs on which rounding, underflow or overflow would move an enclosure off the truth.

use serde_json::Value as Json;

use crate::{Subject, assert_proved};

/// Whatever is called proved must hold `truth`, which is itself good to a few last digits.
#[track_caller]
fn assert_sound(result: &Json, truth: f64) {
    let [low, high] = ["low", "high"].map(|end| result[end].as_f64().unwrap_or_else(|| panic!("{result}")));
    let slack = 1e-15 * truth;
    assert!(result["guarantee"] != "proved" || low - slack <= truth && truth <= high + slack, "{truth:e}: {result}");
}

fn wear(rate: &str) -> Subject {
    Subject::text(&format!("spn [wear] {{ places: worn = 0; transitions: t : [worn < 1] : [worn + 1] : {rate}; }}"))
}

#[test]
fn weights_beyond_the_stored_window_are_in_the_bound() {
    let net = "spn [n] { places: a = 1; worn = 0; transitions:
        off : : [a - 1] : 3e5;  on : [a < 1] : [a + 1] : 3e5;  t : [worn < 1] : [worn + 1] : 2e-5 + 0 * a; }";
    let result =
        Subject::text(net).with("--solver uniformization --engine explicit --timeout 2").one("R{worn}=? [ C<=5e4 ]");
    assert_sound(&result, 5e4 * (-1f64).exp());
}

#[test]
fn a_rate_whose_square_underflows_keeps_its_digits() {
    wear("3e-170").proves(&[("R{worn}=? [ C<=2 ]", 6e-170), ("P=? [ F<=2 worn = 1 ]", 6e-170)]);
}

#[test]
fn a_long_row_is_in_the_allowance() {
    // Every marking is left for good at the same rate, so the value is that of one exponential.
    let spokes: String = (1..=1500).map(|i| format!("s{i} : [at = 0] : [at + {i}] : 0.7; ")).collect();
    let net = format!(
        "spn [hub] {{ places: at = 0; gone = 0; transitions: {spokes} back : [at > 0] : [at = 0] : 900;
         lose : [gone < 1] : [gone + 1] : 0.001 + 0 * at; }}"
    );
    for options in [
        "--engine explicit",
        "--engine symbolic",
        "--engine kronecker",
        "--engine disk",
        "--engine truncated --precision 1e-10",
    ] {
        let results = Subject::text(&net).with(options).check(&["P=? [ G<=2 gone = 0 ]", "1 - P=? [ G<=2 gone = 0 ]"]);
        assert_sound(&results[0], (-0.002f64).exp());
        assert_sound(&results[1], -(-0.002f64).exp_m1());
        assert_eq!(results[0]["guarantee"], "proved", "{options}");
    }
}

#[test]
fn shares_of_a_vanishing_start_add_up_to_one() {
    let ways: String = (1..=7).map(|i| format!("w{i} : : [start - 1] & [way + {i}] : 0.1; ")).collect();
    let net = format!(
        "gspn [n] {{ places: start = 1; way = 0; n = 0; transitions: step : [n < 3] : [n + 1] : 1; immediate: {ways} }}"
    );
    for engine in ["symbolic", "explicit", "kronecker", "disk", "truncated"] {
        let subject = Subject::text(&net).with("--engine").with(engine);
        subject.decides(&[("P=? [ F<=1 way > 0 ] >= 1", true)]);
        subject.proves(&[("1 - P=? [ F<=1 way > 0 ]", 0.0)]);
    }
    Subject::text(&net).proves(&[("1 - P=? [ F n = 3 ]", 0.0)]);
}

#[test]
fn arithmetic_on_queries_goes_beyond_the_range_of_a_double() {
    let (subject, p) = (wear("1e-190"), "P=? [ F<=1 worn = 1 ]");
    subject.proves(&[
        (&format!("{p} * {p} / {p}"), 1e-190),
        (&format!("(1 / {p}) ^ 3 * {p} ^ 2"), 1e190),
        (&format!("({p} ^ 2 + {p} ^ 2) / {p}"), 2e-190),
        (&format!("1e-200 ^ 2 / {p}"), 1e-210),
    ]);
    subject.decides(&[(&format!("{p} * {p} > 0"), true), (&format!("{p} ^ 3 < {p} ^ 2"), true)]);
    assert!(subject.one(&format!("{p} * {p}"))["high"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_positive_value_never_has_the_upper_end_zero() {
    let net = "spn [n] { places: n = 0; out = 0; transitions:
        on : [n < 50] & [out < 1] : [n + 1] : 1e-8;  off : [n < 50] & [out < 1] : [out + 1] : 1; }";
    for solver in ["auto", "elimination", "jacobi", "gauss-seidel", "bicgstab", "multilevel"] {
        let result = Subject::text(net).with("--solver").with(solver).one("P=? [ F n = 50 ]");
        let has_stalled = solver == "multilevel" && result["error"].to_string().contains("did not converge");
        assert!(has_stalled || result["high"].as_f64().is_some_and(|high| high > 0.0), "{result}");
    }
}

#[test]
fn close_reward_rates_do_not_cancel() {
    // The extra reward is the time since the one firing.
    let net = "spn [n] { places: worn = 0; transitions: t : [worn < 1] : [worn + 1] : 1e-3; }
        rewards [w] { worn = 0 : 1000000; worn = 1 : 1000001; }";
    Subject::text(net).proves(&[("P{w}=? [ F[64,64][64000063.5,inf] true ]", -(-0.5e-3f64).exp_m1())]);
    let net = net.replace("1000000", "1e15").replace("1000001", "1e15 + 1");
    Subject::text(&net).proves(&[("P{w}=? [ F[1,1][0,1e15 + 0.5] true ]", (-0.5e-3f64).exp())]);
}

#[test]
fn a_probability_near_one_has_the_digits_of_its_complement() {
    let net = "spn [n] { places: down = 0; out = 0; transitions:
        fail : [down < 1] : [down + 1] : 1e-20;  mend : : [down - 1] : 1;  quit : [out < 1] : [out + 1] : 1; }";
    Subject::text(net).proves(&[
        ("1 - P=? [ G<=5 down = 0 ]", 5e-20),
        ("1 - S=? [ down = 0 ]", 1e-20),
        ("1 - P=? [ down = 0 U out = 1 ]", 1e-20),
        ("1 - P=? [ F<=100 out = 1 ]", (-100f64).exp()),
        ("1 - P=? [ G<=5 down = 0 ] ^ 3", 15e-20),
        ("1 - P=? [ F<=5 down = 0 ]", 0.0),
    ]);
}

#[test]
fn a_rate_that_cancels_widens_the_enclosure() {
    let result = wear("1 - 0.9999999999999").one("P=? [ F<=1 worn = 1 ]");
    assert!(result["low"].as_f64() < Some(1e-13) && result["high"].as_f64() > Some(1e-13), "{result}");
    assert!(result["notes"].to_string().contains("The rate of t cancels"), "{result}");
    assert_proved(&wear("1 - 0.99").one("P=? [ F<=1 worn = 1 ]"), -(-0.01f64).exp_m1());
}

const SWITCH: &str = "spn [n] { places: up = 1; down = 0; transitions:
    fail : : [up - 1] & [down + 1] : 1;  mend : : [down - 1] & [up + 1] : 2; }
    rewards [huge] { up = 1 : 1e308; }  rewards [mixed] { true : 1e17; up = 1 : 1; true : -1e17; }";

fn two_steps(rate: &str, rewards: &str) -> Subject {
    let steps = format!("step : [n < 2] : [n + 1] : {rate};");
    Subject::text(&format!("spn [n] {{ places: n = 0; transitions: {steps} }} rewards [w] {{ true : 0; {rewards} }}"))
}

#[test]
fn a_value_at_time_zero_says_nothing_of_later_ones() {
    let up = 2.0 / 3.0 + (-3f64).exp() / 3.0;
    Subject::text(SWITCH).proves(&[
        ("P=? [ F<=0 down = 1 ]", 0.0),
        ("P=? [ F<=5 down = 1 ]", -(-5f64).exp_m1()),
        ("R{up}=? [ I=0 ]", 1.0),
        ("R{up}=? [ I=1 ]", up),
    ]);
}

#[test]
fn large_rates_and_rewards_do_not_overflow_in_a_step() {
    two_steps("1e160", "").proves(&[("P=? [ F<=1e-160 n = 2 ]", 1.0 - 2.0 * (-1f64).exp())]);
    Subject::text(SWITCH).proves(&[("R{huge}=? [ I=1 ]", 1e308 * (2.0 / 3.0 + (-3f64).exp() / 3.0))]);
    let looping = "spn [n] { places: a = 1; transitions: go : : [a - 1] : 1e308;  stay : [a] : : 1e308; }";
    Subject::text(looping).refuses("P=? [ X a = 0 ]", &["more than a number can hold"]);
}

#[test]
fn a_small_reward_item_is_not_lost_beside_large_ones() {
    Subject::text(SWITCH).proves(&[("R{mixed}=? [ S ]", 2.0 / 3.0)]);
    let above_one = two_steps("1", "true : 1; true : 1e-20;").one("R{w}=? [ I=5 ]");
    assert!(above_one["high"].as_f64() > Some(1.0), "{above_one}");
}

#[test]
fn extreme_weights_keep_their_shares() {
    let choice = |rate: &str, win: &str, lose: &str| {
        Subject::text(&format!(
            "gspn [n] {{ places: idle = 1; k = 1; s = 0; won = 0; transitions: t : : [idle - 1] & [s + 1] : {rate};
             immediate: win : [k >= 1] : [s - 1] & [won + 1] : {win};  lose : [k >= 1] : [s - 1] & [idle + 1] : {lose}; }}"
        ))
    };
    choice("1e200", "1e-120 * k", "1e120 * k").proves(&[("R{time}=? [ F won = 1 ]", 1e40)]);
    assert_sound(&choice("1e200", "1e-160 * k", "1e160 * k").one("S=? [ won = 1 ]"), 1.0);
    let lost = choice("1e200", "1e-200 * k", "1e200 * k").one("P=? [ F<=1e200 won = 1 ]");
    assert!(lost["guarantee"] != "proved" || lost["high"].as_f64() > Some(0.632), "{lost}");
    for weight in ["1e308", "1e308 * k"] {
        choice("1", weight, weight).proves(&[("P=? [ F<=1 won = 1 ]", -(-0.5f64).exp_m1())]);
    }
}

#[test]
fn an_underflow_among_vanishing_markings_is_not_multiplied_unseen() {
    let net =
        "gspn [n] { places: idle = 1; s = 0; a = 0; b = 0; transitions: t : : [idle - 1] & [s + 1] : 1; immediate:
        sa : : [s - 1] & [a + 1] : 1e-161;  si : : [s - 1] & [idle + 1] : 1;
        ab : : [a - 1] & [b + 1] : 1e-161;  ai : : [a - 1] & [idle + 1] : 1;
        spin : [b] : : 1;  bi : : [b - 1] & [idle + 1] : 1e-100; }";
    let result = Subject::text(net).one("R{spin}=? [ S ]");
    assert!(result["guarantee"] != "proved" || result["high"].as_f64() >= Some(1e-222), "{result}");
}

#[test]
fn reward_bounds_at_the_ends_of_the_range_are_sound() {
    let slow = two_steps("1e-200", "n = 0 : 1e200; n = 1 : 2e200;").one("P{w}=? [ F[0,inf][0,1e308] n = 2 ]");
    assert!(slow["guarantee"] != "proved" || slow["high"].as_f64() >= Some(2.5e-185), "{slow}");
    let rich =
        two_steps("1", "n = 0 : 1; n = 1 : 1e308;").with("--levels 64").one("P{w}=? [ F[0,10][1e308,inf] n = 2 ]");
    assert!(rich["value"].as_f64().is_some_and(|value| (value - (-1f64).exp()).abs() < 0.01), "{rich}");
}

#[test]
fn a_curve_has_the_allowance_of_its_reward() {
    // Three times the double 0.1 lies below the nearest double to it.
    let net = "spn [n] { places: a = 1; transitions: s : [a] : : 3; } rewards [w] { [s] true : 0.1; }";
    let folder = tempfile::tempdir().unwrap();
    let result =
        Subject::text(net).with(&format!("--plot {}", folder.path().join("c.svg").display())).one("R{w}=? [ C<=1 ]");
    let last =
        result["curve"]["points"].as_array().and_then(|points| points.last()).unwrap_or_else(|| panic!("{result}"));
    assert!(last["low"].as_f64().unwrap() < 3.0 * 0.1, "{last}");
}
