//! Nets that are far too large as a whole, of which a query needs only a part.

use crate::{Subject, assert_proved};

fn failure(part: u32) -> f64 {
    0.01 * f64::from(part + 1)
}

/// Parts that fail at different rates and are mended at the rate 1.
fn parts(count: u32) -> Subject {
    let places: String = (0..count).map(|i| format!("d{i} = 0; ")).collect();
    let each = |i| format!("f{i} : [d{i} < 1] : [d{i} + 1] : {}; m{i} : : [d{i} - 1] : 1; ", failure(i));
    Subject::text(&format!(
        "spn [parts] {{ places: {places} transitions: {} }}",
        (0..count).map(each).collect::<String>()
    ))
}

fn down(part: u32, time: f64) -> f64 {
    failure(part) / (1.0 + failure(part)) * -(-(1.0 + failure(part)) * time).exp_m1()
}

#[test]
fn what_cannot_affect_a_query_is_not_explored() {
    let result = parts(60).one("P=? [ F[2,2] d7 = 1 ]");
    assert_proved(&result, down(7, 2.0));
    assert_eq!(result["states"].to_string().trim_matches('"'), "2");
}

#[test]
fn independent_parts_are_solved_apart() {
    let all = |op: &str, each: &str| Vec::from_iter((0..60).map(|i| format!("d{i}{each}"))).join(op);
    parts(60).proves(&[
        (&format!("P=? [ G<=0.5 {} ]", all(" & ", " = 0")), (-0.5 * (0..60).map(failure).sum::<f64>()).exp()),
        (&format!("P=? [ F<=1e-9 {} ]", all(" | ", " = 1")), -(-1e-9 * (0..60).map(failure).sum::<f64>()).exp_m1()),
        ("P=? [ F[3,3] d1 + d20 + d59 = 3 ]", down(1, 3.0) * down(20, 3.0) * down(59, 3.0)),
        ("S=? [ d1 = d2 ]", 1.0 - (failure(1) + failure(2)) / (1.0 + failure(1)) / (1.0 + failure(2))),
    ]);
}

#[test]
fn nothing_is_explored_past_a_goal() {
    let net = "spn [n] { places: q = 1; transitions: come : : [q + 1] : 2; go : : [q - 1] : 1; }";
    Subject::text(net).proves(&[("P=? [ q > 0 U q = 10 ]", 0.5 / (1.0 - 0.5f64.powi(10)))]);
}

#[test]
fn equal_parts_are_lumped() {
    // One load couples the parts, so they do not come apart.
    let sum = Vec::from_iter((0..12).map(|i| format!("d{i}"))).join(" + ");
    let places: String = (0..12).map(|i| format!("d{i} = 0; ")).collect();
    let each = |i| format!("f{i} : [d{i} < 1] : [d{i} + 1] : 1e-6 + 0 * ({sum}); m{i} : : [d{i} - 1] : 1e3; ");
    let net = format!("spn [n] {{ places: {places} transitions: {} }}", (0..12).map(each).collect::<String>());
    let share = 1e-6 / (1e3 + 1e-6);
    Subject::text(&net).proves(&[(&format!("P=? [ F[1e6,1e6] {sum} = 12 ]"), f64::powi(share, 12))]);
}

#[test]
fn arc_weights_that_read_places_stay_with_the_symbolic_engine() {
    let net = "spn [n] { places: a = 0; b = 0; transitions:
        fill : [a < 3] & [b < 1] : [a + 1] : 1;  pour : [a = 3] : [a - a] & [b + a] : 1;  drain : : [b - 1] : 1; }";
    Subject::text(net).with("--engine symbolic").proves(&[("S=? [ b > 0 ]", 3.0 / 7.0)]);
}

#[test]
fn few_tokens_on_many_places_are_explored_sparsely() {
    let places: String = (1..2000).map(|i| format!("p{i} = 0; ")).collect();
    let steps: String = (0..2000).map(|i| format!("t{i} : : [p{i} - 1] & [p{} + 1] : 1; ", (i + 1) % 2000)).collect();
    let ring = Subject::text(&format!("spn [ring] {{ places: p0 = 1; {places} transitions: {steps} }}"));
    ring.proves(&[("S=? [ p7 = 1 ]", 1.0 / 2000.0), ("R{time}=? [ F p1500 = 1 ]", 1500.0)]);
    assert_eq!(ring.one("P=? [ F<=1 p1 = 1 ]")["engine"], "explicit");
}

#[test]
fn unlikely_states_are_left_out_with_proof() {
    // Two lines of independent machines, which are coupled only in form.
    let net = "spn [n] { places: a = 0; b = 0; transitions:
        fa : [a < 400] : [a + 1] : 1e-3 * (400 - a) + 0 * b;  ma : : [a - 1] : a;
        fb : [b < 400] : [b + 1] : 2e-3 * (400 - b) + 0 * a;  mb : : [b - 1] : b; }";
    let down = |fail: f64| fail / (1.0 + fail) * -(-(1.0 + fail) * 3.0).exp_m1();
    Subject::text(net).proves(&[
        ("P=? [ F[3,3] a + b = 0 ]", ((1.0 - down(1e-3)) * (1.0 - down(2e-3))).powi(400)),
        ("R{a}=? [ I=3 ]", 400.0 * down(1e-3)),
    ]);
}
