//! Truncation on unbounded nets against closed forms.

use super::*;

/// The count at time t is Poisson with the mean 200 (1 - exp(-t / 2)).
const GENE: &str = "spn [gene] { places: n = 0; transitions:
    make : : [n + 1] : 100; decay : : [n - 1] : MassAction(0.5); }";
const ARRIVALS: &str = "spn [arrivals] { places: n = 0; transitions: come : : [n + 1] : 10; }";

fn poisson(mean: f64, counts: std::ops::Range<i32>) -> f64 {
    counts.map(|k| (f64::from(k) * mean.ln() - mean - libm::lgamma(f64::from(k + 1))).exp()).sum()
}

#[track_caller]
fn assert_proves(net: &str, formula: &str, truth: f64) {
    let result = Folder::new(net).result("--engine truncated", formula);
    assert_encloses(&result, truth, 1e-6);
    assert_eq!(result["guarantee"], "proved");
}

#[test]
fn tiny_values_get_the_asked_relative_width() {
    let mean = 200.0 * (1.0 - (-1f64).exp());
    for least in [131, 201, 320] {
        assert_proves(GENE, &format!("P=? [ F[2,2] n >= {least} ]"), poisson(mean, least..900));
    }
    assert_proves(ARRIVALS, "P=? [ G[0,5] n < 3 ]", poisson(50.0, 0..3));
}

#[test]
fn every_shape_of_window() {
    assert_proves(ARRIVALS, "P=? [ F[0,100] n = 1050 ]", poisson(1000.0, 1050..2000));
    assert_proves(ARRIVALS, "P=? [ n < 12 U[1,2] n = 12 ]", poisson(10.0, 0..12) - poisson(20.0, 0..12));
    assert_proves(ARRIVALS, "P=? [ G[1,2] n != 12 ]", poisson(10.0, 13..200) + poisson(20.0, 0..12));
    assert_proves(ARRIVALS, "P=? [ F[0,0] n = 0 ]", 1.0);
    assert_proves(ARRIVALS, "1 - P=? [ F<=1 n = 9 ]", poisson(10.0, 0..9));
}

#[test]
fn rates_that_grow_with_the_population() {
    let yule = "spn [yule] { places: n = 1; transitions: split : : [n + 1] : n; }";
    assert_proves(yule, "P=? [ F[4,4] n > 100 ]", (1.0 - (-4f64).exp()).powi(100));
}

#[test]
fn cycles_of_vanishing_markings_thin_the_stream() {
    let net = "gspn [thin] { places: a = 0; b = 0; n = 0; transitions: come : : [a + 1] : 9;
        immediate: keep : : [a - 1] & [n + 1] : 1; pass : : [a - 1] & [b + 1] : 1;
        back : : [b - 1] & [a + 1] : 1; lose : : [b - 1] : 1; }";
    assert_proves(net, "P=? [ F<=1 n = 8 ]", poisson(6.0, 8..99));
    let trap = net.replace("[n + 1]", "[b + 1]").replace("lose : : [b - 1] : 1;", "");
    assert_says(&Folder::new(&trap).result("--engine truncated", "P=? [ F<=1 n = 8 ]")["error"], "timeless trap");
}

#[test]
fn what_it_does_not_take_is_refused() {
    let results = Folder::new(GENE).results("--engine truncated", &["EF n = 1", "P{n}=? [ F[1,2][0,3] n = 1 ]"]);
    assert_says(&results[0]["error"], "does not take CTL");
    assert_says(&results[1]["error"], "both intervals start at 0");
}

#[test]
fn auto_takes_truncation_and_then_simulation() {
    let result = Folder::new(GENE).result("", "P=? [ F[2,2] n > 130 ]");
    assert_eq!(result["engine"], "truncated");
    let each = |line: fn(usize) -> String| (0..12).map(line).collect::<String>();
    let (places, transitions) = (each(|i| format!("p{i} = 0;")), each(|i| format!("t{i} : : [p{i} + 1] : 10;")));
    let wide = format!("spn [wide] {{ places: {places} transitions: {transitions} }}");
    let result = Folder::new(&wide).result("--timeout 20", "P=? [ F[1,1] p0 + p1 + p2 + p3 + p4 + p5 > 55 ]");
    assert_eq!(result["engine"], "simulation");
    assert_encloses(&result, poisson(60.0, 56..300), 0.01);
}
