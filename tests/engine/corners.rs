//! Where rounding, underflow or a long chain must not spoil an answer, against closed forms.

use crate::{Subject, assert_near};

const FLIP: &str = "spn [flip] { places: a = 1; b = 0; transitions:
    ab : : [a - 1] & [b + 1] : 1; ba : : [b - 1] & [a + 1] : 3; } rewards [one] { true : a + b; }";

/// A fast exchange, and a slow race between a goal and a failure.
const RACE: &str = "spn [race] { places: a = 1; b = 0; goal = 0; lost = 0; transitions:
    ab : : [a - 1] & [b + 1] : 1000; ba : : [b - 1] & [a + 1] : 1000;
    win : : [a - 1] & [goal + 1] : 1e-6; lose : : [b - 1] & [lost + 1] : 1e-6; }
    rewards [r] { a = 1 : 1; b = 1 : 2; }";

const STARTING: &str = "gspn [starting] { places: s = 1; p = 0; transitions: t : [p < 1] : [p + 1] : 1;
    immediate: i : : [s - 1] : 1; } rewards [r] { [i] true : 5; true : 1; }";

#[test]
fn a_conserved_reward_is_exact() {
    Subject::text(FLIP).decides(&[("R{time}>=10 [ C<=10 ]", true), ("R{one}<=1 [ I=1 ]", true)]);
}

#[test]
fn cancellation_in_arithmetic_stays_inside_the_enclosure() {
    for time in [1e-3, 1e-13, 1e-20] {
        let result = Subject::text(FLIP).one(&format!("1 - (1 - P=? [ F[0,{time:e}] b = 1 ])^2"));
        let (truth, [low, high]) =
            (-f64::exp_m1(-2.0 * time), ["low", "high"].map(|end| result[end].as_f64().unwrap()));
        assert!(low <= truth && truth <= high && result["guarantee"] == "proved", "{result}");
    }
}

#[test]
fn truncation_does_not_round_a_probability_to_one() {
    let subject = Subject::text("spn [grow] { places: p = 0; transitions: t : : [p + 1] : 1; }");
    assert_eq!(subject.one("P>=1 [ F[0,50] p >= 1 ]")["value"], "undecided");
    assert_eq!(subject.one("P=? [ F[3,3] p >= 0 ]")["high"], 1.0);
    subject.decides(&[("P>=1 [ F[0,50] p >= 0 ]", true)]);
}

#[test]
fn reward_bounds_on_a_stiff_chain() {
    // The race ends at the rate 1e-6, either way alike, and earns 1.5 meanwhile; that holds to about 1e-9.
    let results = Subject::text(RACE)
        .with("--timeout 30")
        .check(&["P{goal}=? [ F[0,1e6][0,1] goal = 1 ]", "P{r}=? [ F[0,inf][0,1e6] goal = 1 ]"]);
    for (result, exponent) in results.iter().zip([1.0, 2.0 / 3.0]) {
        assert_near(&result["value"], 0.5 * (1.0 - f64::exp(-exponent)), 1e-7);
        assert_eq!(result["guarantee"], "proved");
    }
}

#[test]
fn every_engine_treats_a_vanishing_start_alike() {
    for engine in ["symbolic", "explicit", "kronecker", "disk", "simulation"] {
        let subject = Subject::text(STARTING).with(&format!("--engine {engine}"));
        assert_near(&subject.one("R{r}=? [ C<=1 ]")["value"], 1.0, 0.02);
        subject.decides(&[("enabled(t)", false), ("enabled(i)", true)]);
    }
}

#[test]
fn a_constant_reward_has_no_sensitivity_after_another_has_had_one() {
    let net = "spn [queue] { constants: double k = 1; places: q = 0; transitions:
        come : [q < 20] : [q + 1] : k; go : : [q - 1] : 2; } rewards [slope] { true : 1 + q; } rewards [flat] { true : 2; }";
    let results =
        Subject::text(net).with("--sensitivity --solver bicgstab").check(&["R{slope}=? [ S ]", "R{flat}=? [ S ]"]);
    assert_near(&results[0]["sensitivity"]["k"], 2.0, 1e-2);
    assert_near(&results[1]["sensitivity"]["k"], 0.0, 1e-12);
}

#[test]
fn a_component_that_underflows_leaves_the_others_their_digits() {
    let net = "spn [two] { places: s = 1; on = 0; dead = 0; q = 0; transitions:
        a : : [s - 1] & [on + 1] : 1; b : : [s - 1] & [dead + 1] : 1;
        come : [on >= 1] & [q < 400] : [q + 1] : 1; go : [on >= 1] : [q - 1] : 10; }";
    Subject::text(net).proves(&[("S=? [ dead = 1 | q = 400 ]", 0.5)]);
}

#[test]
fn inevitability_on_a_long_chain_takes_little_memory() {
    let net = "spn [drain] { places: p = 20000; q = 0; transitions: t : : [p - 1] & [q + 1] : 1; }";
    for engine in ["symbolic", "explicit"] {
        let subject = Subject::text(net).with(&format!("--engine {engine} --memory-limit 1G"));
        subject.decides(&[
            ("AF p = 0", true),
            ("EG p > 0", false),
            ("EG p + q > 0", true),
            ("AF (q = 500 & EG q >= 500)", true),
        ]);
    }
}

#[test]
fn sensitivities_of_a_very_long_mean_time_to_failure() {
    let net = "spn [redundant] { constants: double l = 1e-6; double m = 1; places: up = 5; down = 0; transitions:
        fail : : [up - 1] & [down + 1] : MassAction(l); mend : : [down - 1] & [up + 1] : m; }";
    // To a relative 1e-5, the value is m^4 / (5! l^5).
    for solver in ["auto", "elimination"] {
        let result = Subject::text(net).with(&format!("--sensitivity --solver {solver}")).one("R{time}=? [ F up = 0 ]");
        assert_near(&result["elasticity"]["l"], -5.0, 1e-4);
        assert_near(&result["elasticity"]["m"], 4.0, 1e-4);
    }
}

#[test]
fn what_is_not_known_is_no_value() {
    let subject = Subject::text(&FLIP.replace(": 3;", ": 3e5;").replace("true : a + b", "a = 1 : 1e305"))
        .with("--engine symbolic");
    subject.refuses("R{one}=? [ C<=1e6 ]", &["more than a number can hold"]);
    Subject::text(FLIP).refuses("R{time}=? [ F S>=0.75 [ a = 1 ] ]", &["nested test is undecided"]);
}

#[test]
fn extrapolation_does_not_stop_where_two_results_agree_by_chance() {
    let net = "gspn [chance] { places: a = 0; b = 1; c = 2; d = 1; transitions:
        t0 : [b < 2] : [a - 1] & [c = 0] : 1.25 * d;
        t1 : [b < 2] & [a = 1] : [b + 1] : 3 / (1 + b + a);
        t2 : : [c - 1] & [d = 1] : MassAction(1.875);
        t3 : [1 <= d] & [c < 2] : [d - d] & [c + d] : 0.3125;
        t4 : [b < 2] & [d < 2] : [a - 1] & [b + 1] : 1.5;
        immediate: t5 : [a < 2] & [c = 1] : [b - 1] & [a + 1] : 3; }
        rewards [r] { a > 0 : 2; true : 1.25 * b; }";
    let [exact, levels] = ["sericola", "markovian"]
        .map(|solver| Subject::text(net).with(&format!("--solver {solver}")).one("P{r}=? [ F[1,1][0.9,2.9] c > 0 ]"));
    let value = exact["value"].as_f64().unwrap();
    assert_near(&levels["value"], value, 1e-4 * value);
}
