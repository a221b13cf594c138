//! What a checker reuses between runs, seen from the progress that it reports.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::checker::{Checker, Event};
use super::options::{Engine, Options};
use crate::budget::{Budget, Resource};
use crate::check::outcome::{Answer, Guarantee, Note, Value};
use crate::model::{Net, Property};
use crate::project::{Disk, Project, Request};

fn load(constants: &str, formulas: &[&str]) -> (Arc<Net>, Vec<Property>) {
    let files = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("models/kanban.andl")];
    let request = Request {
        files,
        formulas: formulas.iter().map(|&text| text.to_owned()).collect(),
        constants: vec![constants.to_owned()],
    };
    let project = Project::load(&Disk, &request).unwrap().remove(0);
    let instance = project.instance(&Disk, &project.points[0]);
    let properties: Vec<_> = instance.properties.iter().map(|lowered| lowered.property.clone().unwrap()).collect();
    (instance.net().unwrap().clone(), properties)
}

/// The answers, and how often each stage was reported: once for an exploration, and about once for each product.
fn run(
    checker: &mut Checker,
    constants: &str,
    formulas: &[&str],
    options: &Options,
) -> (Vec<Answer>, BTreeMap<String, usize>) {
    let (net, properties) = load(constants, formulas);
    let (stages, answers) = (Arc::new(Mutex::new(BTreeMap::new())), Mutex::new(Vec::new()));
    let heard = stages.clone();
    let budget =
        Budget::default().reporting_to(move |progress| *heard.lock().unwrap().entry(progress.stage).or_default() += 1);
    checker.check(&net, &properties, options, &budget, &|_, event| {
        if let Event::Finished(answer) = event {
            answers.lock().unwrap().push(answer.unwrap());
        }
    });
    let stages = stages.lock().unwrap().clone();
    (answers.into_inner().unwrap(), stages)
}

fn assert_agree(a: &Answer, b: &Answer) {
    let (Value::Number(a), Value::Number(b)) = (a.value, b.value) else { panic!("{a:?} or {b:?} is no number") };
    assert!(a.enclosure.low <= b.enclosure.high && b.enclosure.low <= a.enclosure.high, "{a:?} and {b:?}");
}

#[test]
fn properties_share_a_state_space_and_a_pass() {
    let (formulas, options) = (
        ["P=? [ F[5,5] x1 = 1 ]", "R{cell2}=? [ I=4 ]", "R{leave}=? [ C<=5 ]", "P=? [ F[3,3] z4 = 1 ]"],
        Options::default(),
    );
    let (together, stages) = run(&mut Checker::default(), "N=3", &formulas, &options);
    let mut apart = 0;
    for (formula, shared) in formulas.iter().zip(&together) {
        let (alone, stages) = run(&mut Checker::default(), "N=3", &[formula], &options);
        assert_agree(&alone[0], shared);
        apart += stages["uniformization"];
    }
    assert!(stages["exploring"] == 1 && 2 * stages["uniformization"] < apart, "{stages:?} against {apart} steps");
}

#[test]
fn a_shorter_time_bound_needs_no_product() {
    for (size, mut checker) in [("N=2", Checker::default()), ("N=3", Checker::default())] {
        run(&mut checker, size, &["P=? [ F[0,10] z4 > 0 ]"], &Options::default());
        let (warm, stages) = run(&mut checker, size, &["P=? [ F[0,6] z4 > 0 ]"], &Options::default());
        assert!(stages.is_empty(), "{stages:?}");
        assert_agree(
            &warm[0],
            &run(&mut Checker::default(), size, &["P=? [ F[0,6] z4 > 0 ]"], &Options::default()).0[0],
        );
    }
}

#[test]
fn a_new_rate_reuses_the_markings_and_the_last_solution() {
    for engine in [Engine::Symbolic, Engine::Explicit] {
        let (mut checker, options, formula) =
            (Checker::default(), Options { engine, ..Options::default() }, ["R{enter}=? [ S ]"]);
        run(&mut checker, "N=3", &formula, &options);
        let (warm, warm_stages) = run(&mut checker, "N=3,back=0.3001", &formula, &options);
        checker.forget_solutions();
        let (cold, cold_stages) = run(&mut checker, "N=3,back=0.3001", &formula, &options);
        assert_agree(&warm[0], &cold[0]);
        assert!(
            !warm_stages.contains_key("exploring") && warm_stages["bicgstab"] < cold_stages["bicgstab"],
            "{warm_stages:?}"
        );
        assert_eq!(cold[0].value, run(&mut Checker::default(), "N=3,back=0.3001", &formula, &options).0[0].value);
    }
}

#[test]
fn a_rate_of_zero_changes_the_markings() {
    let mut checker = Checker::default();
    let mut states =
        |constants| run(&mut checker, constants, &["S=? [ x1 = 0 ]"], &Options::default()).0[0].states.clone().unwrap();
    assert_eq!([states("N=1"), states("N=1,arrival=0"), states("N=1")], ["160", "1", "160"]);
}

#[test]
fn curves_follow_their_closed_forms() {
    let formulas = ["P=? [ F[0,2] x1 = 1 ]", "P=? [ card1 = 1 U[0.5,2] x1 = 1 ]", "P{card1}=? [ F[0,9][0,2] x1 = 1 ]"];
    let (answers, _) = run(&mut Checker::default(), "N=1", &formulas, &Options { curves: true, ..Options::default() });
    for (answer, (axis, start)) in answers.iter().zip([("time", 0.0), ("time", 0.5), ("card1", 0.0)]) {
        let curve = answer.curve.as_ref().unwrap();
        assert!(
            curve.axis == axis && curve.points[0].0 == start && curve.points[curve.points.len() - 1].0 == 2.0,
            "{curve:?}"
        );
        assert!(
            curve.points.iter().all(|(at, number)| (number.value - (f64::exp(-start) - f64::exp(-at))).abs() < 1e-4),
            "{curve:?}"
        );
    }
}

/// Kanban with N=3 has 58,400 markings and 446,400 rates.
#[test]
fn what_is_kept_counts_against_the_memory_limit() {
    let (net, explicit) =
        (load("N=3", &["S=? [ x1 = 0 ]"]), Options { engine: Engine::Explicit, ..Options::default() });
    let within = |limit: u64| {
        let (options, outcome) = (Options { memory_limit: Some(limit), ..explicit.clone() }, Mutex::new(None));
        Checker::default().check(&net.0, &net.1, &options, &Budget::default(), &|_, event| {
            if let Event::Finished(finished) = event {
                *outcome.lock().unwrap() = Some(finished);
            }
        });
        outcome.into_inner().unwrap().unwrap()
    };
    // The rates alone take 12 bytes each, and a solver at least nine vectors.
    let (rates, vectors) = (12 * 446_400, 9 * 8 * 58_400);
    assert_eq!(within(rates).unwrap_err().lack(), Some(Resource::Memory));
    let tight = within(rates + vectors);
    assert!(tight.as_ref().map_or(true, |answer| answer.notes.iter().any(Note::lacked_memory)), "{tight:?}");
    assert_eq!(within(4 * (rates + vectors)).unwrap().guarantee, Guarantee::Proved);
}
