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
    for options in ["--engine explicit", "--engine symbolic", "--engine truncated --precision 1e-10"] {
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
    for engine in ["symbolic", "explicit", "truncated"] {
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
        assert!(result["high"].as_f64().is_some_and(|high| high > 0.0), "{result}");
    }
}

#[test]
fn close_reward_rates_do_not_cancel() {
    // The extra reward is the time since the one firing.
    let net = "spn [n] { places: worn = 0; transitions: t : [worn < 1] : [worn + 1] : 1e-3; }
        rewards [w] { worn = 0 : 1000000; worn = 1 : 1000001; }";
    Subject::text(net).proves(&[("P{w}=? [ F[64,64][64000063.5,inf] true ]", -(-0.5e-3f64).exp_m1())]);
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
