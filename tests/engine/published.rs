//! Values and sizes from the literature, to the digits printed there.

use crate::{Subject, assert_near};

#[track_caller]
fn prints(subject: Subject, cases: &[(&str, f64)], last_digit: f64) {
    let results = subject.with("--precision 1e-9").check(&cases.iter().map(|case| case.0).collect::<Vec<_>>());
    results.iter().zip(cases).for_each(|(result, case)| assert_near(&result["value"], case.1, last_digit));
}

/// Schwarick 2014, Examples 5 and 6.
#[test]
fn producer_and_consumer() {
    for engine in ["--engine symbolic", "--engine explicit", "--engine kronecker", "--engine disk"] {
        let idle = [
            ("P=? [ F[0.1,0.1] ready = 1 & req = 1 ]", 0.9051377),
            ("P=? [ F[1,1] ready = 1 & req = 1 ]", 0.4490225),
            ("P=? [ F[5,5] ready = 1 & req = 1 ]", 0.2601293),
            ("S=? [ ready = 1 & req = 1 ]", 0.2505890),
        ];
        prints(Subject::model("buffers").with(engine), &idle, 1e-7);
        prints(Subject::model("buffers").with(engine), &[("R{wt}=? [ C<=1 ]", 0.000560)], 1e-6);
    }
}

/// Schwarick 2014, Table 3.1. It counts one more vanishing marking for the cluster than the net that it lists has.
#[test]
fn tangible_and_vanishing_markings() {
    let sizes = [
        ("fms", 2, 810, 1392),
        ("fms", 4, 35_910, 102_150),
        ("fms", 6, 537_768, 1_981_812),
        ("cluster", 8, 2125, 646),
        ("cluster", 16, 7821, 2310),
        ("cluster", 32, 29_965, 8710),
        ("cluster", 64, 117_261, 33_798),
    ];
    for (model, n, tangible, vanishing) in sizes {
        let subject = Subject::model(model).with(&format!("--const N={n} --engine symbolic"));
        let info = subject.info();
        assert_eq!(
            [&info["states"], &info["vanishing"]],
            [&tangible.to_string(), &vanishing.to_string()],
            "{model} {n}"
        );
        assert_eq!(subject.one("R{time}=? [ I=0 ]")["states"], tangible.to_string(), "{model} {n}, folded");
    }
}

/// Deavours and Sanders 1997, Table 3.1. It misprints the last cell at N = 3 as 1.52460.
#[test]
fn kanban_table() {
    let rows = [
        [0.90742, 0.67136, 0.35538, 0.09258],
        [1.81006, 1.32851, 0.76426, 0.17387],
        [2.72211, 1.94348, 1.15246, 0.23307],
    ];
    for (index, row) in rows.into_iter().enumerate() {
        let formulas = ["R{cell1}=? [ S ]", "R{cell2}=? [ S ]", "R{cell4}=? [ S ]", "R{enter}=? [ S ]"];
        prints(
            Subject::model("kanban").with(&format!("--const N={}", index + 1)),
            &Vec::from_iter(formulas.into_iter().zip(row)),
            1e-5,
        );
    }
    prints(Subject::model("kanban").with("--const N=4"), &[("R{enter}=? [ S ]", 0.27589)], 1e-5);
}

/// The same table, on a chain of several blocks.
#[test]
fn kanban_by_the_solvers_that_auto_never_takes() {
    for solver in ["idr-stab", "group-gauss-seidel", "column-gauss-seidel", "adaptive-gauss-seidel"] {
        for engine in ["symbolic", "explicit"] {
            let options = format!("--const N=2 --engine {engine} --solver {solver}");
            let result = Subject::model("kanban").with(&options).one("R{cell1}=? [ S ]");
            assert_near(&result["value"], 1.81006, 1e-5);
            assert!(result["guarantee"] == "proved" && result["method"] == solver, "{result}");
        }
    }
}

/// Mäkelä 2003.
#[test]
fn fork_and_join() {
    let cases = [
        ("S=? [ p1 = 1 ]", 0.176252),
        ("S=? [ p6 = 1 ]", 0.434756),
        ("S=? [ p7 + p8 > 0 ]", 0.21738),
        ("R{p3}=? [ S ]", 0.17161),
    ];
    prints(Subject::model("forkjoin"), &cases, 1e-5);
    prints(Subject::model("forkjoin"), &[("R{par1}=? [ S ]", 6.8646)], 1e-4);
}

/// The Quantitative Verification Benchmark Set gives this value exactly.
#[test]
fn productivity_of_the_manufacturing_system() {
    for engine in ["--engine symbolic", "--engine explicit", "--engine kronecker", "--engine disk"] {
        Subject::model("fms")
            .with("--const N=2")
            .with(engine)
            .proves(&[("R{productivity}=? [ S ]", 29.154698799657936)]);
    }
}

/// Ciardo and Tilgner give the size as a polynomial in N.
#[test]
fn kanban_sizes_and_ctl_on_1e16_states() {
    let states = |n: u128| ((n + 1) * (n + 2) * (n + 3)).pow(3) * (3 * n * n + 12 * n + 10) / 2160;
    for n in [1, 5, 12] {
        assert_eq!(Subject::model("kanban").with(&format!("--const N={n}")).info()["states"], states(n).to_string());
    }
    let results = Subject::model("kanban").with("--const N=50").check(&[
        "AG EF init",
        "AG card2 = card3",
        "EF deadlock",
        "P>=1 [ F z4 = N ]",
    ]);
    assert_eq!(Vec::from_iter(results.iter().map(|result| result["value"] == true)), [true, true, false, true]);
    assert_eq!(results[0]["states"], states(50).to_string());
}
