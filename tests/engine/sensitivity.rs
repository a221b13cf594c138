//! Derivatives by constants, against closed forms and against central differences of the naive reference.

use crate::generator::{Net, Query};
use crate::random::{nets, small};
use crate::reference::{Checker, Graph};
use crate::{Subject, assert_near};

const MACHINE: &str = "spn [machine] {
constants: double fail = 0.5; double repair = 4 * fail; double horizon = 2; double closed = 0;
places: up = 1; down = 0; gone = 0;
transitions:
  wear : : [up - 1] & [down + 1] : fail;
  mend : : [down - 1] & [up + 1] : repair;
  scrap : : [down - 1] & [gone + 1] : closed;
}";

#[test]
fn random_nets_match_central_differences() {
    let mut nonzero = 0;
    for (mut dice, mut net) in [0, 2].into_iter().flat_map(|immediate| nets(12, 6..40, |dice| small(dice, immediate))) {
        if Graph::new(&net, 40).unwrap().has_trap() {
            continue;
        }
        let queries = std::iter::repeat_with(|| Query::random(&mut dice, &net, 0))
            .filter(|query| !matches!(query, Query::Path('X', ..)));
        let (queries, text) = (Vec::from_iter(queries.take(10)), net.text());
        let formulas: Vec<_> = queries.iter().map(|query| query.text("=?")).collect();
        let values = |net: &Net| {
            let graph = Graph::new(net, 40).unwrap();
            let checker = Checker::new(&graph);
            Vec::from_iter(queries.iter().map(|query| checker.values(query)[0]))
        };
        let [above, below] = [1.25 + 1e-4, 1.25 - 1e-4].map(|k| {
            net.k = k;
            values(&net)
        });
        for solver in ["auto", "bicgstab"] {
            let results = Subject::text(&text).with("--sensitivity --solver").with(solver).check(&formulas);
            for (index, result) in results.iter().enumerate().filter(|(index, _)| above[*index].is_finite()) {
                let (slope, found) = ((above[index] - below[index]) / 2e-4, result["sensitivity"]["k"].as_f64());
                let near = |found: f64| (found - slope).abs() <= 1e-5 * slope.abs() + 1e-6 * above[index];
                assert!(found.is_some_and(near), "{text}{solver}: wanted {slope}: {result}");
                nonzero += usize::from(slope.abs() > 1e-4);
            }
        }
    }
    assert!(nonzero >= 100, "only {nonzero} derivatives were not zero");
}

#[test]
fn constants_follow_their_definitions() {
    let result = Subject::text(MACHINE).with("--sensitivity").one("S=? [ up = 1 ]");
    // repair / (fail + repair) stays 0.8 when both move together.
    assert_near(&result["sensitivity"]["fail"], 0.0, 1e-9);
    assert_near(&result["sensitivity"]["repair"], 0.5 / 2.5f64.powi(2), 1e-9);
}

#[test]
fn a_time_bound_and_arithmetic_are_differentiated() {
    let result = Subject::text(MACHINE).with("--sensitivity").one("fail * P=? [ G[0,horizon] up = 1 ]");
    assert_near(&result["sensitivity"]["horizon"], -0.25 * (-1f64).exp(), 1e-8);
    assert_near(&result["sensitivity"]["fail"], 0.0, 1e-7);
    assert_near(&result["elasticity"]["horizon"], -1.0, 1e-6);
}

#[test]
fn a_rate_of_zero_has_no_derivative() {
    let result = Subject::text(MACHINE).with("--sensitivity").one("S=? [ up = 1 ]");
    assert!(result["sensitivity"]["closed"].is_null() && result["notes"].to_string().contains("closed"), "{result}");
}

/// The two fast states have values that agree to 15 digits, and their difference carries the derivative.
#[test]
fn rounding_that_would_swamp_the_derivatives_is_refused() {
    let net = "spn [n] { constants: double fast = 1e15; places: a = 1; b = 0; c = 0; d = 0; transitions:
        ab : : [a - 1] & [b + 1] : fast;  ba : : [b - 1] & [a + 1] : fast;  bc : : [b - 1] & [c + 1] : 1;
        cd : : [c - 1] & [d + 1] : fast;  dc : : [d - 1] & [c + 1] : fast;  da : : [d - 1] & [a + 1] : 3; }";
    let result = Subject::text(net).with("--sensitivity").one("S=? [ a + b = 1 ]");
    crate::assert_proved(&result, 0.75);
    assert!(result["sensitivity"]["fast"].is_null() && result["notes"].to_string().contains("swamp"), "{result}");
}
