//! Nets that are endless or too large end with a message, and the choice of engine follows.

use crate::{Subject, assert_near};

const QUEUE: &str = "spn [queue] { places: idle = 1; waiting = 0; transitions: arrive : [1 <= idle] : [waiting + 1] : 2; serve : : [waiting - 1] : 3; }";

#[test]
fn an_unbounded_net_names_the_place_that_grows() {
    for engine in ["symbolic", "explicit", "kronecker", "disk"] {
        for limit in ["--memory-limit 8M", "--timeout 200ms"] {
            Subject::text(QUEUE)
                .with("--engine")
                .with(engine)
                .with(limit)
                .refuses("S=? [ waiting = 0 ]", &["place waiting keeps growing"]);
        }
    }
    let source = "gspn [source] { places: p = 0; transitions: immediate: more : : [p + 1] : 1; }";
    Subject::text(source)
        .with("--engine explicit --memory-limit 8M")
        .refuses("S=? [ p = 0 ]", &["immediate transitions"]);
}

#[test]
fn a_net_that_is_too_large_gives_its_size_and_its_need() {
    // One vector is 41.13 GB, and the program keeps 0.1 of the limit for itself.
    let kanban = |options: &str| Subject::model("kanban").with("--engine symbolic").with(options);
    kanban("--const N=12 --memory-limit 1G").refuses("P=? [ F[0,1] x1 = 1 ]", &["5519907575", "41.2 GB", "1.0 GB"]);
    kanban("--const N=5 --memory-limit 40M").refuses("P=? [ F[0,1] x1 = 1 ]", &["2546432", "40.0 MB"]);
}

/// Deavours and Sanders 1997 print 0.27589; 454,475 states need 3.5 MB a vector.
#[test]
fn a_long_run_value_fits_in_one_vector() {
    let result = Subject::model("kanban")
        .with("--const N=4 --engine symbolic --memory-limit 7M --precision 1e-5")
        .one("R{enter}=? [ S ]");
    assert_near(&result["value"], 0.27589, 1e-5);
    assert!(result["guarantee"] == "estimate" && result["engine"] == "symbolic", "{result}");
}

/// The same table prints 2.72211. The vectors take 6 MB, and the 446,400 rates would take as much again.
#[test]
fn solvers_that_read_columns_store_no_matrix() {
    let kanban = |solver| {
        Subject::model("kanban").with("--const N=3 --engine symbolic --memory-limit 11M --solver").with(solver)
    };
    kanban("downwind").refuses("R{cell1}=? [ S ]", &["a stored matrix"]);
    for solver in ["column-gauss-seidel", "adaptive-gauss-seidel"] {
        let result = kanban(solver).one("R{cell1}=? [ S ]");
        assert_near(&result["value"], 2.72211, 1e-5);
        assert!(result["guarantee"] == "proved" && result["method"] == solver, "{result}");
    }
}

#[test]
fn a_chain_that_is_too_large_does_not_stop_ctl() {
    let results = Subject::model("kanban").with("--const N=12").check(&["S=? [ P>0.5 [ X x1 = 0 ] ]", "AG EF init"]);
    assert!(results[0]["error"].as_str().unwrap().contains("5519907575") && results[1]["value"] == true, "{results:?}");
}

#[test]
fn auto_moves_on_and_says_why() {
    let results = Subject::text(QUEUE).with("--precision 0.05").check(&[
        "P=? [ F[1e-9,1] waiting = 1 ]",
        "P{idle}=? [ F[0,1][1e-9,5] waiting = 1 ]",
        "AG waiting < 5000000",
        "S=? [ waiting = 0 ]",
    ]);
    assert_eq!([&results[0]["engine"], &results[1]["engine"]], ["truncated", "simulation"]);
    assert_near(&results[0]["value"], 1.0 - (-2f64).exp(), 0.05);
    assert_near(&results[1]["value"], 1.0 - (-2f64).exp(), 0.03);
    assert_near(&results[3]["value"], 1.0 / 3.0, 0.03);
    assert!(results[..2].iter().all(|result| result["notes"].to_string().contains("place waiting")), "{results:?}");
    assert!(results[2]["error"].as_str().unwrap().contains("place waiting"), "{}", results[2]);
}

#[test]
fn the_time_limit_ends_a_search_through_many_immediate_transitions() {
    // Each of 3000 firings passes 3000 vanishing markings, and tries 3000 transitions in each.
    let each = |line: &dyn Fn(u32) -> String| (1..=3000).map(line).collect::<String>();
    let timed = each(&|i| format!("t{i} : [s = 0] : [s + {i}] : 1; "));
    let immediate = each(&|i| format!("i{i} : [s = {i}] : [s - 1] : 1; "));
    let net = format!("gspn [n] {{ places: s = 0; transitions: {timed} immediate: {immediate} }}");
    Subject::text(&net).with("--engine explicit --timeout 200ms").refuses("S=? [ s = 0 ]", &["time limit"]);
}
