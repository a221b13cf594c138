//! Every engine and method on the same models. Proved enclosures must share a point, and estimates must be near it.

use crate::Subject;

const SOLVERS: [&str; 16] = [
    "auto",
    "elimination",
    "lu",
    "power",
    "jacobi",
    "gauss-seidel",
    "block-gauss-seidel",
    "group-gauss-seidel",
    "column-gauss-seidel",
    "adaptive-gauss-seidel",
    "bicgstab",
    "idr",
    "idr-stab",
    "uniformization",
    "squaring",
    "tr-bdf2",
];

fn vote(model: &str, constants: &str, goal: &str, avoid: &str) {
    let linear =
        [format!("S=? [ {goal} ]"), format!("P=? [ !({avoid}) U {goal} ]"), format!("R{{time}}=? [ F {goal} ]")];
    let transient = [format!("P=? [ F[0,2] {goal} ]"), format!("P=? [ !({avoid}) U[1,3] {goal} ]")];
    let formulas = [&linear[..], &transient].concat();
    let (mut common, mut estimates) = (vec![(0.0, f64::INFINITY); formulas.len()], Vec::new());
    for (engine, (position, solver)) in ["symbolic", "explicit", "kronecker", "disk"]
        .into_iter()
        .flat_map(|e| SOLVERS.into_iter().enumerate().map(move |s| (e, s)))
    {
        let results =
            Subject::model(model).with(&format!("{constants} --engine {engine} --solver {solver}")).check(&formulas);
        for (index, result) in results.into_iter().enumerate() {
            let applies = position > 0 && (position < 13) == (index < linear.len());
            assert!(result["engine"] == engine && (!applies || result["method"] == solver), "{solver}: {result}");
            if applies && solver == "tr-bdf2" {
                estimates.push((index, result["value"].as_f64().unwrap()));
                continue;
            }
            assert_eq!(result["guarantee"], "proved", "{solver}: {result}");
            let (low, high) = &mut common[index];
            (*low, *high) = (result["low"].as_f64().unwrap().max(*low), result["high"].as_f64().unwrap().min(*high));
            assert!(low <= high, "{solver} on the {engine} engine is outvoted: {result}");
        }
    }
    for (index, value) in estimates {
        assert!((value / common[index].0 - 1.0).abs() < 3e-6, "{}: {value}", formulas[index]);
    }
}

#[test]
fn on_kanban() {
    vote("kanban", "--const N=1", "z2 + z3 = 2", "y1 = 1");
}

#[test]
fn on_a_stiff_cycle() {
    vote("polling5", "", "serve1 = 1", "serve2 = 1");
}

#[test]
fn on_mass_action() {
    vote("erk", "--const N=3", "RKIPP_RP = 1", "ERKPP = 2");
}

#[test]
fn on_immediate_transitions() {
    vote("buffers", "--const N=3", "b1 = N", "b2 = 1");
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let formulas = ["S=? [ card1 = 0 ]", "P=? [ y1 = 0 U[1,5] z2 = 1 ]", "R{time}=? [ F z4 = 2 ]"];
    for engine in ["--engine auto", "--engine kronecker"] {
        let [one, three] = ["1", "3"].map(|threads| {
            Subject::model("kanban").with(engine).with("--const N=3 --threads").with(threads).check(&formulas)
        });
        one.iter().zip(&three).for_each(|(a, b)| {
            assert!(a["low"].is_number() && a["low"] == b["low"] && a["high"] == b["high"], "{a}\n{b}")
        });
    }
}
