//! Tiny values, stiff chains, and chains that nearly fall apart, against closed forms.

use crate::{Subject, assert_near, assert_proved};

const STEPS: &str = "spn [steps] { places: n = 0; transitions: step : [n < 30] : [n + 1] : 1; }";

/// A very fast exchange with a slow leak, beside `N + 1` states of another part that only makes the chain larger.
const STIFF: &str = "spn [stiff] {
constants: double fast = 1e6; int N = 0;
places: a = 1; b = 0; gone = 0; other = 0;
transitions:
  t : : [a - 1] & [b + 1] : fast;
  u : : [b - 1] & [a + 1] : fast;
  leak : : [b - 1] & [gone + 1] : 1e-3;
  more : [other < N] : [other + 1] : 1;
  less : : [other - 1] : 1;
}";

/// Two fast queues beside a very slow switch.
const MODES: &str = "spn [modes] {
constants: int N;
places: calm = 1; storm = 0; q1 = 0; q2 = 0;
transitions:
  worsen : : [calm - 1] & [storm + 1] : 1e-8;
  improve : : [storm - 1] & [calm + 1] : 2e-8;
  arrive : [q1 < N] & [storm] : [q1 + 1] : 1 + storm;
  pass : [q2 < N] : [q1 - 1] & [q2 + 1] : 3;
  leave : : [q2 - 1] : 4;
}";

/// A queue that is ten times as likely to shrink as to grow, beside `WIDE` independent switches.
fn ruin(wide: usize) -> Subject {
    let places: String = (0..wide).map(|i| format!("s{i} = 0; ")).collect();
    let switches: String = (0..wide)
        .map(|i| format!("on{i} : [s{i} < 1] : [s{i} + 1] : 1; off{i} : : [s{i} - 1] : {}; ", i + 2))
        .collect();
    Subject::text(&format!(
        "spn [ruin] {{ constants: int N; places: n = 1; {places}
         transitions: up : [n < N] : [n + 1] : 1; down : : [n - 1] : 10; {switches} }}"
    ))
}

/// The probability of not having leaked: both eigenvalues of the two-state generator, of which only the slow one lasts.
fn survival(fast: f64, time: f64) -> f64 {
    let (sum, product) = (2.0 * fast + 1e-3, fast * 1e-3);
    let quick = (sum + (sum * sum - 4.0 * product).sqrt()) / 2.0;
    let slow = product / quick;
    quick / (quick - slow) * (-slow * time).exp()
}

#[test]
fn tiny_transient_values_keep_their_digits() {
    let tail: f64 = (30..60).map(|k| (-1f64).exp() / (1..=k).map(f64::from).product::<f64>()).sum();
    let subject = Subject::text(STEPS);
    subject.proves(&[
        ("P=? [ F[0,1] n = 30 ]", tail),
        ("P=? [ G[0,50] n = 0 ]", (-50f64).exp()),
        ("P=? [ n < 2 U[200,300] n = 2 ]", 201.0 * (-200f64).exp()),
    ]);
    subject.decides(&[("P>0 [ F[0,1e-30] n = 30 ]", true), ("P>=1 [ F[0,1e9] n = 1 ]", false)]);
}

#[test]
fn a_value_below_the_range_of_numbers_is_not_called_zero() {
    for result in Subject::text(STEPS).check(&["P=? [ G[0,2000] n = 0 ]", "R{n}=? [ C<=1e-300 ]"]) {
        assert!(result["guarantee"] == "estimate" && result["high"].as_f64().unwrap() > 0.0, "{result}");
    }
}

#[test]
fn twelve_digits_can_be_asked_for() {
    let result = Subject::text(STEPS).with("--precision 1e-12").one("P=? [ F[0,3] n = 1 ]");
    assert_near(&result["low"], 1.0 - (-3f64).exp(), 2e-12);
    assert_near(&result["high"], 1.0 - (-3f64).exp(), 2e-12);
}

#[test]
fn small_stiff_chains_are_proved() {
    let subject = Subject::text(STIFF);
    let lifetime = 2e3 + 1e-6;
    subject.proves(&[
        ("P=? [ F[0,2000] gone = 1 ]", 1.0 - survival(1e6, 2000.0)),
        ("P=? [ G[0,200000] gone = 0 ]", survival(1e6, 2e5)),
        ("R{gone}=? [ C<=1e6 ]", 1e6 - lifetime),
    ]);
    assert_eq!(subject.one("P=? [ F[0,2000] gone = 1 ]")["method"], "laguerre");
}

#[test]
fn large_stiff_chains_give_an_estimate() {
    let result = Subject::text(STIFF).with("--const N=3000 --solver tr-bdf2").one("P=? [ F[0,2000] gone = 1 ]");
    assert_near(&result["value"], 1.0 - survival(1e6, 2000.0), 1e-6);
    assert!(result["guarantee"] == "estimate" && result["notes"].to_string().contains("no proved"), "{result}");
}

#[test]
fn a_chain_that_has_settled_needs_no_more_steps() {
    let subject = ruin(10).with("--const N=8 --solver uniformization");
    subject.proves(&[("P=? [ F[1e9,1e9] s0 = 1 ]", 1.0 / 3.0), ("P=? [ n > 0 U[0,1e9] n = 3 ]", 9.0 / 999.0)]);
}

#[test]
fn slow_switches_between_fast_parts() {
    for size in ["N=5", "N=90"] {
        Subject::text(MODES)
            .with("--const")
            .with(size)
            .proves(&[("S=? [ calm = 1 ]", 2.0 / 3.0), ("R{time}=? [ F storm = 1 ]", 1e8)]);
    }
}

#[test]
fn a_solver_that_stalls_shows_no_value() {
    Subject::text(MODES).with("--const N=5 --solver jacobi").refuses("S=? [ calm = 1 ]", &["jacobi did not converge"]);
}

/// The gambler's ruin, the stationary distribution and the mean passage time of a birth-death chain.
#[test]
fn rare_events_by_elimination_and_without_it() {
    let passage: f64 = (1..20).map(|k| (10f64.powi(k + 1) - 1.0) / 9.0).sum();
    for wide in [0, 11] {
        ruin(wide).with("--const N=49").proves(&[("P=? [ n > 0 U n = N ]", 9.0 / (1e49 - 1.0))]);
        ruin(wide).with("--const N=20").proves(&[("S=? [ n = N ]", 0.9e-20), ("R{time}=? [ F n = N ]", passage)]);
    }
}

#[test]
fn a_threshold_inside_the_enclosure_is_undecided_and_carried_outward() {
    let flip = Subject::text(
        "spn [flip] { places: a = 1; b = 0; transitions: t : : [a - 1] & [b + 1] : 1; u : : [b - 1] & [a + 1] : 1; }",
    );
    assert_eq!(flip.one("S>=0.5 [ a = 1 ]")["value"], "undecided");
    let result = flip.one("P=? [ F[0,1] b = 1 & S>=0.5 [ a = 1 ] ]");
    assert!(
        result["guarantee"] == "proved"
            && result["low"] == 0.0
            && result["high"].as_f64().unwrap() >= 1.0 - (-1f64).exp(),
        "{result}"
    );
    // A threshold that is merely close is decided by tightening.
    let close = 1.0 - (-1f64).exp() - 1e-11;
    assert_proved(&flip.one(&format!("S=? [ P>{close} [ F[0,1] b = 1 ] ]")), 1.0);
}

#[test]
fn arithmetic_tightens_its_operands() {
    let difference = "P=? [ F[0,1.0001] n = 1 ] - P=? [ F[0,1] n = 1 ]";
    Subject::text(STEPS).proves(&[(difference, (-1f64).exp() - (-1.0001f64).exp())]);
    Subject::text(STEPS).refuses("1 / P=? [ F n = 31 ]", &["undefined"]);
}
