//! What is particular to the Kronecker engine. The random nets and the vote cover the rest.

use crate::Subject;

/// Deavours and Sanders 1997, Table 3.1, print 1.81006 and 0.17387.
#[test]
fn kanban_has_the_published_values() {
    let subject = Subject::model("kanban").with("--const N=2 --engine kronecker");
    for (result, printed) in subject.check(&["R{cell1}=? [ S ]", "R{enter}=? [ S ]"]).iter().zip([1.81006, 0.17387]) {
        crate::assert_near(&result["value"], printed, 1e-5);
        assert!(result["engine"] == "kronecker" && result["guarantee"] == "proved", "{result}");
    }
    subject.decides(&[("AG EF init", true), ("EF deadlock", false)]);
    assert_eq!(subject.info()["states"], "4600");
}

/// Queues that share one processor have a product form: a marking weighs `(a + b + c)! Π ρⁿ / n!`.
#[test]
fn a_rate_may_read_all_parts() {
    let queue = |q: &str, load: f64| {
        format!("in_{q} : [{q} < 5] : [{q} + 1] : {load}; out_{q} : : [{q} - 1] : {q} / (a + b + c); ")
    };
    let loads = [0.25, 0.5, 0.125];
    let queues: String = ["a", "b", "c"].into_iter().zip(loads).map(|(q, load)| queue(q, load)).collect();
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let weight = |tokens: [i32; 3]| {
        let each = tokens.into_iter().zip(loads).map(|(n, load)| load.powi(n) / factorial(n));
        factorial(tokens.iter().sum()) * each.product::<f64>()
    };
    let markings = || (0..216).map(|index| [index / 36, index / 6 % 6, index % 6]);
    let mean = markings().map(|m| f64::from(m[1]) * weight(m)).sum::<f64>() / markings().map(weight).sum::<f64>();
    Subject::text(&format!("spn [shared] {{ places: a = 0; b = 0; c = 0; transitions: {queues} }}"))
        .with("--engine kronecker")
        .proves(&[("R{b}=? [ S ]", mean)]);
}

/// Whatever the counters do, the shock comes at the rate 0.5, and it empties them all.
#[test]
fn a_transition_may_change_all_parts() {
    let each = |line: &dyn Fn(u32) -> String| (1..=4).map(line).collect::<String>();
    let (places, resets) = (each(&|i| format!("p{i} = 0; ")), each(&|i| format!("[p{i} = 0] & ")));
    let steps = each(&|i| format!("up{i} : [p{i} < 4] : [p{i} + 1] : {i}; "));
    let net = format!(
        "spn [shocks] {{ places: {places} hit = 0; transitions: {steps} shock : : {resets} [hit = 1] : 0.5; }}"
    );
    let empty = "p1 + p2 + p3 + p4 = 0";
    Subject::text(&net).with("--engine kronecker").proves(&[
        (&format!("S=? [ {empty} ]"), 0.5 / 10.5),
        (&format!("P=? [ F[0.2,0.2] {empty} ]"), (0.5 + 10.0 * (-2.1f64).exp()) / 10.5),
        ("P=? [ hit = 0 U p3 = 4 & hit = 0 ]", (3.0f64 / 3.5).powi(4)),
        ("P=? [ F<=1 hit = 1 ]", -(-0.5f64).exp_m1()),
        ("R{time}=? [ F hit = 1 ]", 2.0),
    ]);
}

#[test]
fn an_immediate_transition_that_is_in_the_way_is_named() {
    let net = "gspn [batch] { places: go = 0; p = 2; q = 0; transitions: start : [go < 1] : [go + 1] : 1;
        back : : [q - 1] & [p + 1] : 1; immediate: flush : : [go - 1] & [p - p] & [q + p] : 1; }";
    Subject::text(net).with("--engine kronecker").refuses("S=? [ p = 0 ]", &["arc weights of flush"]);
}
