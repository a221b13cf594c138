//! The corners of the logic that random formulas do not reach: reward bounds, refusals and faults.

use crate::{Subject, assert_near};

/// Earns 2 until a first step at rate 1, nothing until a second at rate 3, then 1 for ever.
const STAGES: &str = "spn [stages] {
places: a = 1; b = 0; c = 0;
transitions: first : : [a - 1] & [b + 1] : 1; second : : [b - 1] & [c + 1] : 3;
}
rewards [r] { a = 1 : 2; c = 1 : 1; }
rewards [paid] { [first] true : 1; }
rewards [both] { b = 1 : 1; [first] true : 1; }
rewards [signed] { a = 1 : -2; b = 1 : 3; }";

fn decay(time: f64) -> f64 {
    (-time).exp()
}

#[test]
fn exact_reward_bounds_have_closed_forms() {
    // Both steps by time 2, the first of them by time 0.5.
    let both = 1.0 - decay(0.5) - decay(6.0) * (decay(-1.0) - 1.0) / 2.0;
    Subject::text(STAGES).proves(&[
        ("P{r}=? [ F[0,2][0,1] c = 1 ]", both),
        ("P{r}=? [ G[0,2][0,1] c = 0 ]", 1.0 - both),
        ("P{r}=? [ F[0,inf][0,1] c = 1 ]", 1.0 - decay(0.5)),
        ("P{r}=? [ G[0,inf][0,100] c = 0 ]", decay(50.0)),
        ("P{r}=? [ F[2,2][1,3] b = 1 ]", decay(6.0) * (decay(-3.0) - decay(-1.0)) / 2.0),
        ("P{r}=? [ F[2,2][4,4] true ]", decay(2.0)),
        ("P{r}=? [ F[2,2][4,inf] true ]", decay(2.0)),
        ("P{r}=? [ X[0.25,3][1,2] b = 1 ]", decay(0.5) - decay(1.0)),
    ]);
}

#[test]
fn bounds_that_cannot_bind_or_be_met_are_simplified() {
    let subject = Subject::text(STAGES);
    subject.proves(&[
        ("P{r}=? [ F[1,2][0,4] b = 1 ]", decay(1.0) - decay(2.0) + (decay(1.0) - decay(3.0)) / 2.0),
        ("P{r}=? [ F[1,2][4.5,9] true ]", 0.0),
        ("P{time}=? [ F[0.5,9][0,1] a = 0 ]", 1.0 - decay(1.0)),
        ("P{c}=? [ F[1,inf][0,0] a = 1 ]", decay(1.0)),
    ]);
}

#[test]
fn one_rate_on_the_way_makes_a_reward_bound_a_time_bound() {
    Subject::text(STAGES)
        .proves(&[("P{r}=? [ F[0.25,5][1,3] a = 1 ]", decay(0.5)), ("P{r}=? [ F[0,9][1,1] a = 1 ]", decay(0.5))]);
}

#[test]
fn intervals_that_start_later_are_proved_where_the_shape_has_a_method() {
    let subject = Subject::text(STAGES);
    subject.proves(&[
        ("P{r}=? [ F[0,inf][1,3] b = 1 ]", decay(0.5) - decay(1.5)),
        ("P{r}=? [ F[0,inf][1,1] c = 1 ]", 1.0 - decay(0.5)),
    ]);
    // Whoever has left `a` by the time 0.5 is still within the bound at the time 0.25.
    let result = subject.one("P{r}=? [ F[0.25,inf][0,1] c = 1 ]");
    assert_near(&result["value"], 1.0 - decay(0.5), 1e-4);
    assert_eq!(result["guarantee"], "estimate");
}

#[test]
fn a_number_of_levels_can_be_asked_for() {
    // With n levels the bound is an Erlang variable, which the first step beats with this probability.
    let result = Subject::text(STAGES).with("--solver markovian --levels 10").one("P{r}=? [ F[0,inf][0,1] c = 1 ]");
    assert_near(&result["value"], 1.0 - (20f64 / 21.0).powi(10), 1e-9);
}

#[test]
fn rewards_may_be_negative_but_not_under_a_bound() {
    let subject = Subject::text(STAGES).with("--engine symbolic");
    subject.proves(&[
        ("R{signed}=? [ F c = 1 ]", -1.0),
        ("R{signed}=? [ I=1 ]", -2.0 * decay(1.0) + 1.5 * (decay(1.0) - decay(3.0))),
    ]);
    subject.refuses("P{signed}=? [ F[0,1][0,1] c = 1 ]", &["signed", "negative", "a = 1"]);
    subject.proves(&[("P{paid}=? [ F[0,1][0,1] c = 1 ]", 1.0 - 1.5 * decay(1.0) + 0.5 * decay(3.0))]);
    subject.refuses("P{both}=? [ F[1,2][0,2] c = 1 ]", &["both", "impulses"]);
}

#[test]
fn faults_name_the_transition_and_a_marking() {
    let net = |rate: &str, weight: &str| {
        format!("spn [n] {{ places: a = 3; b = 0; transitions: drain : [b] : [a - 1] & [b + {weight}] : {rate}; }}")
    };
    for engine in ["--engine symbolic", "--engine explicit"] {
        let refuses = |net: String, words: &[&str]| Subject::text(&net).with(engine).refuses("P=? [ F a = 0 ]", words);
        refuses(net("1.5 - b", "1"), &["drain", "negative", "a = 1, b = 2"]);
        refuses(net("1 / (a - 2)", "1"), &["drain", "undefined", "a = 2, b = 1"]);
        refuses(net("1", "a / 3"), &["drain", "no number of tokens", "a = 2, b = 1"]);
        Subject::text(&net("1", "1")).with(engine).refuses("S=? [ 1 / a > 0 ]", &["undefined", "b = 3"]);
        Subject::text(&net("1", "1")).with(engine).refuses("EF 1 / a > 0", &["undefined", "b = 3"]);
        Subject::text(&net("1", "1")).with(engine).decides(&[("AG (a = 0 | 3 / a >= 1)", true)]);
    }
}

#[test]
fn cycles_of_vanishing_markings_are_left() {
    let subject = Subject::text(
        "gspn [loop] { places: a = 1; b = 0; g = 0; h = 0; transitions: immediate:
           on : : [a - 1] & [b + 1] : 999; miss : : [a - 1] & [h + 1] : 1;
           back : : [b - 1] & [a + 1] : 997; hit : : [b - 1] & [g + 1] : 3;
           stochastic: again : : [g - 1] & [a + 1] : 2; }",
    );
    let visits = 1.0 / (1.0 - 0.999 * 0.997);
    subject
        .proves(&[("P=? [ F[0,0] h = 1 ]", 0.001 * visits), ("R{on}=? [ F h = 1 ]", 999.0 * (1.0 - 0.001 * visits))]);
    assert_eq!(subject.one("S=? [ h = 1 ]")["engine"], "explicit");
}

#[test]
fn a_net_without_places_has_one_marking() {
    Subject::text("spn [none] { transitions: tick : : : 3; }")
        .proves(&[("R{tick}=? [ C<=2 ]", 6.0), ("P=? [ X[0,1] true ]", 1.0 - decay(3.0))]);
}

/// Two large bottom components, found on the diagram, and a small one.
#[test]
fn large_bottom_components() {
    let subject = Subject::text(
        "spn [ends] { places: start = 1; side = 0; x = 0; y = 0; transitions:
           left : : [start - 1] & [side + 1] : 1; right : : [start - 1] & [side + 2] : 2; stop : : [start - 1] : 1;
           xu : [1 <= side] & [x < 239] : [x + 1] : side; xd : : [x - 1] : 4;
           yu : [1 <= side] & [y < 239] : [y + 1] : 1; yd : : [y - 1] : 4; }",
    );
    subject.proves(&[("S=? [ x = 0 ]", 0.25 * 0.75 + 0.5 * 0.5 + 0.25)]);
    assert_eq!(subject.info()["bottom_components"], "3");
}
