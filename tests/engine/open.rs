//! Nets without a bound, against queueing formulas and simulation.

use super::*;
use crate::generator::Dice;

fn queue(come: f64, serve: &str) -> Subject {
    Subject::text(&format!(
        "spn [n] {{ constants: double load = {come}; places: q = 0; transitions: come : : [q + 1] : load; go : : [q - 1] : {serve}; }}
         rewards [square] {{ true : q * q; }} rewards [net] {{ true : 0 - q; [go] true : 5; }}"
    ))
}

fn births(birth: f64, death: f64) -> Subject {
    Subject::text(&format!(
        "spn [n] {{ constants: double birth = {birth}; places: i = 2; transitions: b : : [i + 1] : birth * i; d : : [i - 1] : {death} * i; }}"
    ))
}

fn poisson(mean: f64, counts: std::ops::Range<i32>) -> f64 {
    counts.map(|k| (f64::from(k) * mean.ln() - mean - libm::lgamma(f64::from(k + 1))).exp()).sum()
}

#[test]
fn queues_with_random_loads_have_their_formulas() {
    let dice = &mut Dice::new(1);
    for _ in 0..4 {
        let (load, servers) = (0.05 + 0.009 * dice.below(100) as f64, 2 + dice.below(8) as i32);
        let mean = load / (1.0 - load);
        queue(load, "1").proves(&[
            ("S=? [ q >= 12 ]", load.powi(12)),
            ("R{square}=? [ S ]", mean * (1.0 + 2.0 * mean)),
            ("R{q}=? [ S ] / R{go}=? [ S ]", 1.0 / (1.0 - load)),
            ("R{net}=? [ S ]", 5.0 * load - mean),
            ("P=? [ F q = 7 ]", 1.0),
        ]);
        // Erlang's formula for the chance of waiting.
        let offered = load * f64::from(servers);
        let waiting = poisson(offered, servers..servers + 1) / (1.0 - load);
        queue(offered, &format!("min(q, {servers})"))
            .proves(&[(&format!("S=? [ q >= {servers} ]"), waiting / (waiting + poisson(offered, 0..servers)))]);
    }
}

#[test]
fn a_busy_period_ends_though_the_queue_has_no_bound() {
    let net = |load: f64| {
        Subject::text(&format!(
            "spn [n] {{ places: q = 3; transitions: come : : [q + 1] : {load}; go : : [q - 1] : 1; }}"
        ))
    };
    net(0.75).proves(&[("R{time}=? [ F q = 0 ]", 12.0), ("R{come}=? [ F q = 0 ]", 9.0)]);
    net(2.0).proves(&[
        ("P=? [ F q = 0 ]", 0.125),
        ("P=? [ G q > 0 ]", 0.875),
        ("R{time}=? [ F q = 0 ]", f64::INFINITY),
    ]);
}

#[test]
fn moments_in_time_are_proved_also_where_they_explode() {
    let mean = 40.0 * (1.0 - (-1.5f64).exp());
    queue(40.0, "q").proves(&[
        ("R{square}=? [ I=1.5 ] - R{q}=? [ I=1.5 ] ^ 2", mean),
        ("R{q}=? [ C<=1.5 ]", 60.0 - mean),
        ("R{net}=? [ C<=1.5 ]", 4.0 * (60.0 - mean)),
        ("R{q}=? [ I=0 ]", 0.0),
    ]);
    births(1.5, 1.0).proves(&[("R{i}=? [ I=4 ]", 2.0 * 2f64.exp())]);
}

#[test]
fn a_growing_population_dies_out_or_escapes() {
    let by = |time: f64| ((1.0 - (-0.5 * time).exp()) / (1.5 - (-0.5 * time).exp())).powi(2);
    births(1.5, 1.0).proves(&[
        ("P=? [ F i = 0 ]", 4.0 / 9.0),
        ("P=? [ F<=25 i = 0 ]", by(25.0)),
        ("S=? [ i = 0 ]", 4.0 / 9.0),
        ("S=? [ i > 5 ]", 5.0 / 9.0),
        ("R{i}=? [ S ]", f64::INFINITY),
    ]);
    births(0.5, 1.0).proves(&[("S=? [ i = 0 ]", 1.0), ("R{b}=? [ F i = 0 ]", 2.0)]);
    queue(1.1, "1").proves(&[("R{q}=? [ S ]", f64::INFINITY), ("R{go}=? [ S ]", 1.0)]);
}

#[test]
fn a_gene_with_a_slow_switch_and_a_protein() {
    let net = "spn [n] { places: off = 1; on = 0; m = 0; p = 0; transitions:
        open : : [off - 1] & [on + 1] : 1e-8; close : : [on - 1] & [off + 1] : 3e-8;
        make : : [m + 1] : 0.5 + 2 * on; lose : : [m - 1] : m; read : : [p + 1] : 0.5 * m; decay : : [p - 1] : 0.25 * p; }";
    let empty = 0.75 * (-0.5f64).exp() + 0.25 * (-2.5f64).exp();
    Subject::text(net).proves(&[("R{p}=? [ S ]", 2.0), ("S=? [ m = 0 ]", empty)]);
}

/// Jackson's product form, with an immediate choice: a quarter of the jobs goes back from the second queue to the first.
#[test]
fn a_network_with_feedback() {
    let net = "gspn [n] { places: a = 0; b = 0; out = 0; transitions:
        stochastic: come : : [a + 1] : 0.3; pass : : [a - 1] & [b + 1] : 2; done : : [b - 1] & [out + 1] : 1;
        immediate: leave : : [out - 1] : 3; again : : [out - 1] & [a + 1] : 1; }";
    Subject::text(net)
        .proves(&[("S=? [ a >= 2 & b >= 3 ]", 0.2f64.powi(2) * 0.4f64.powi(3)), ("R{again}=? [ S ]", 0.1)]);
}

#[test]
fn tests_nest_and_are_decided() {
    // The two tests hold at the lengths 0 and 2. A busy period from `q` takes `2 q`.
    queue(0.5, "1")
        .proves(&[("S=? [ P>0.9 [ X q > 0 ] & P<0.5 [ X q > 1 ] ]", 0.625), ("S=? [ R{time}>5 [ F q = 0 ] ]", 0.125)]);
    queue(0.5, "1").decides(&[
        ("S>0.4999 [ q = 0 ]", true),
        ("R{q}<0.9999 [ S ]", false),
        ("P>0 [ q < 3 U q = 2 ]", true),
    ]);
}

#[test]
fn derivatives_come_from_the_last_window() {
    let slope = |subject: Subject, formula: &str, name: &str| {
        subject.with("--sensitivity").one(formula)["sensitivity"][name].take()
    };
    assert_near(&slope(queue(0.5, "1"), "R{q}=? [ S ]", "load"), 4.0, 1e-4);
    assert_near(&slope(queue(3.0, "q"), "R{q}=? [ I=1 ]", "load"), 1.0 - (-1f64).exp(), 1e-5);
    assert_near(&slope(queue(3.0, "0"), "P=? [ F<=1 q = 1 ]", "load"), (-3f64).exp(), 1e-6);
    assert_near(&slope(births(1.5, 1.0), "P=? [ F i = 0 ]", "birth"), -2.0 / 1.5f64.powi(3), 1e-5);
}

#[test]
fn without_a_drift_function_a_value_settles_or_rises_and_says_so() {
    // A weight that reads the queue gives no move of constant effect.
    let batches = |come: f64| {
        Subject::text(&format!(
            "spn [n] {{ places: q = 0; transitions: come : : [q + 1] : {come}; go : [q >= 1] : [q - min(q, 1)] : 1; }}"
        ))
    };
    let result = batches(0.5).one("R{q}=? [ S ]");
    assert_near(&result["value"], 1.0, 1e-6);
    assert!(result["guarantee"] == "estimate" && result["notes"].to_string().contains("settled"), "{result}");
    let tandem = "spn [n] { places: a = 0; b = 0; transitions: come : : [a + 1] : 1; pass : : [a - 1] & [b + 1] : 4; go : : [b - 1] : 0.5; }";
    let result = Subject::text(tandem).with("--engine truncated").one("R{b}=? [ S ]");
    assert!(result["value"] == "inf" && result["guarantee"] == "estimate", "{result}");
}

#[test]
fn a_mean_beyond_the_last_window_is_not_taken_for_infinite() {
    let result = queue(0.9999, "1").with("--engine truncated --timeout 1").one("R{q}=? [ S ]");
    assert!(result["value"] != "inf" && result["value"].as_f64().is_none_or(|value| value > 5e3), "{result}");
}

/// Two thirds of the runs escape, and are then `on` for half of the time.
#[test]
fn runs_that_escape_are_not_frozen_where_they_leave() {
    let net = "spn [n] { places: i = 1; on = 1; off = 0; transitions: u : : [on - 1] & [off + 1] : 1; v : : [off - 1] & [on + 1] : 1;
        b : [i >= 1] : [i + 1] : 3 * on; d : : [i - 1] : 0.5; }";
    let result = Subject::text(net).with("--engine truncated").one("R{b}=? [ S ]");
    assert!(result["value"].as_f64().is_none_or(|value| (value - 1.0).abs() < 1e-3), "{result}");
}

/// The count is Poisson with the mean 20, given that it is not 0.
#[test]
fn a_population_that_cannot_die_out() {
    let net = "spn [n] { places: n = 5; transitions: b : : [n + 1] : 2 * n; d : : [n - 1] : 0.1 * n * (n - 1); }";
    Subject::text(net).proves(&[("R{n}=? [ S ]", 20.0 / (1.0 - (-20f64).exp()))]);
}

#[test]
fn two_fates_are_not_taken_for_one() {
    let net = "spn [n] { places: q = 0; mode = 0; transitions: low : [mode = 0] : [mode = 1] : 1; high : [mode = 0] : [mode = 2] : 1;
        come : : [q + 1] : mode; go : : [q - 1] : q; }";
    let result = Subject::text(net).with("--precision 0.05").one("R{q}=? [ S ]");
    assert!(result["low"].as_f64() < Some(1.5) && result["high"].as_f64() > Some(1.5), "{result}");
}

#[test]
fn random_reaction_networks_agree_with_simulation() {
    let dice = &mut Dice::new(2);
    for _ in 0..3 {
        let [make, bind, split, repress] = [4.0, 0.1, 1.0, 3.0].map(|scale| scale * (1 + dice.below(9)) as f64 / 4.0);
        let net = format!(
            "spn [n] {{ places: x = 0; d = 0; transitions: make : : [x + 1] : {make} * {repress} / ({repress} + d); lose : : [x - 1] : x;
             bind : : [x - 2] & [d + 1] : MassAction({bind}); split : : [d - 1] & [x + 2] : MassAction({split}); drop : : [d - 1] : d; }}"
        );
        let formulas = ["R{x}=? [ S ]", "R{d}=? [ I=2 ]", "R{bind}=? [ C<=2 ]"];
        let simulated =
            Subject::text(&net).with("--engine simulation --precision 0.05 --confidence 0.9999").check(&formulas);
        for (proved, other) in Subject::text(&net).check(&formulas).iter().zip(&simulated) {
            let value = proved["value"].as_f64();
            assert!(
                proved["guarantee"] == "proved" && other["low"].as_f64() < value && value < other["high"].as_f64(),
                "{proved}\n{other}"
            );
        }
    }
}

/// By Pollaczek and Khinchine, and for the renewal cycle of a part that wears out and is mended in a fixed time.
#[test]
fn erlang_delays_go_with_open_queues_and_with_fixed_delays() {
    let queue =
        "xspn [n] { places: q = 0; transitions: come : : [q + 1] : 0.6; general: go : : [q - 1] : erlang(3, 3); }";
    Subject::text(queue).proves(&[("R{q}=? [ S ]", 0.6 + 0.36 * (4.0 / 3.0) / 0.8), ("R{go}=? [ S ]", 0.6)]);
    let part =
        "xspn [n] { places: up = 1; down = 0; transitions: general: fail : : [up - 1] & [down + 1] : erlang(3, 0.1);
        deterministic: mend : : [down - 1] & [up + 1] : 2; }";
    Subject::text(part).proves(&[("S=? [ down = 1 ]", 2.0 / 32.0), ("R{fail}=? [ S ]", 1.0 / 32.0)]);
}
