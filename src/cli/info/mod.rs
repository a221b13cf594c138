//! `info`: what the arcs and the state space tell of a net.

mod overview;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value as Json, json};

use super::args::Info;
use super::excerpt::{self, Reported};
use super::output::{self, harmless};
use super::progress::Bar;
use super::results::table::{padded, trace};
use crate::budget::Budget;
use crate::check::{Depth, Failure, Options, Summary};
use crate::library::Checker;
use crate::model::Net;
use crate::project::{Disk, Instance, Project, Request};
use crate::report::overview::Overview;
use crate::report::row::{Named, Step, bare, steps};
use crate::structure::{Structure, transition_invariants};

/// For each kind of invariant.
const STRUCTURE_TIME: Duration = Duration::from_secs(2);
/// For liveness, reversibility and bottom components, unless the user sets a time.
const BEHAVIOUR_TIME: Duration = Duration::from_secs(20);
/// The most entries of a list that the table shows.
const SHOWN: usize = 24;

/// The object of `--json`. What could not be had is `None`.
#[derive(Default, Serialize)]
pub struct Description {
    name: Option<String>,
    places: Option<String>,
    transitions: Option<String>,
    states: Option<String>,
    vanishing: Option<String>,
    firings: Option<String>,
    pub deadlocks: Option<String>,
    deadlock_trace: Option<Vec<Step>>,
    dead_transitions: Option<Vec<String>>,
    pub live: Option<bool>,
    pub reversible: Option<bool>,
    bottom_components: Option<String>,
    /// Reached in some marking.
    bounds: Option<Named>,
    /// Proved from the arcs, as texts that may name parameters.
    structural_bounds: Option<Named>,
    place_invariants: Option<Invariants>,
    transition_invariants: Option<Invariants>,
    overview: Option<Overview>,
    pub error: Option<String>,
    diagnostics: Vec<Json>,
}

#[derive(Serialize)]
struct Invariants {
    found: Vec<String>,
    complete: bool,
}

/// The one net that the files give, at its only point.
pub fn single_net(
    files: Vec<PathBuf>,
    formulas: Vec<String>,
    constants: Vec<String>,
) -> Result<(Project, Instance), String> {
    let mut projects = Project::load(&Disk, &Request { files, formulas, constants })?;
    let project = projects.pop().filter(|_| projects.is_empty()).ok_or("name only one property file")?;
    if project.points.len() > 1 {
        let name = project.swept()[0];
        return Err(format!("{name} runs through a range, which only `check` takes; pick one value with --const"));
    }
    let instance = project.instance(&Disk, &project.points[0]);
    Ok((project, instance))
}

pub fn info(arguments: Info) -> Result<ExitCode, String> {
    let Info { file, constants, json, engine, overview, horizon, limits } = arguments;
    let (_, instance) = single_net(vec![file], Vec::new(), constants.settings).inspect_err(|message| {
        let diagnostics = vec![excerpt::placeless(message)];
        let nothing = Description { error: Some(message.clone()), diagnostics, ..Description::default() };
        output::print(&if json { format!("{:#}\n", json!(nothing)) } else { String::new() });
    })?;
    let reported = Reported::of(&instance);
    if !json {
        reported.show();
    }
    let options = &limits.added_to(Options { engine, ..Options::default() });
    let mut description = Description::explore(&instance, options);
    let is_asked = overview || horizon.is_some();
    match overview::compute(&instance, description.states.as_deref(), is_asked, horizon, options) {
        Some(Ok(found)) => description.overview = Some(found),
        Some(Err(failure)) if is_asked => _ = description.error.get_or_insert(failure.to_string()),
        _ => {}
    }
    description.diagnostics = reported.json();
    // A net that only lacks a parameter's value still has its structure.
    let is_sound = instance.files.first().is_some_and(|net| !net.diagnostics.iter().any(|found| found.is_error()));
    if let Some(lowered) = instance.lowered.as_ref().filter(|lowered| is_sound && lowered.is_whole()) {
        description.add_structure(&lowered.net);
    }
    output::print(&if json { format!("{:#}\n", json!(description)) } else { description.table() });
    match description.error {
        Some(error) if !json => Err(error),
        Some(_) => Ok(ExitCode::FAILURE),
        None => Ok(ExitCode::SUCCESS),
    }
}

/// The size is had first, so that a slow search for the behaviour cannot take it along.
fn summarize(net: &Arc<Net>, options: &Options, budget: &Budget) -> Summary {
    let mut checker = Checker::with_options(options.clone());
    let size = checker.describe(net, Depth::Size, budget);
    if size.failure.is_some() {
        return size;
    }
    let mut checker = checker.with_timeout(options.timeout.unwrap_or(BEHAVIOUR_TIME));
    let Summary { live, reversible, bottom_components, failure, .. } = checker.describe(net, Depth::Behaviour, budget);
    Summary { live, reversible, bottom_components, failure, ..size }
}

impl Description {
    pub fn explore(instance: &Instance, options: &Options) -> Self {
        let net = match instance.net() {
            Ok(net) => net,
            Err(error) => return Self { error: Some(error), ..Self::default() },
        };
        let summary = Bar::during(1, |_, budget| summarize(net, options, &options.for_process(budget)));
        let names = net.places.iter().map(|place| place.name.clone());
        let name = |id: crate::model::TransitionId| net.transitions[id.index()].name.clone();
        Self {
            states: summary.states,
            vanishing: summary.vanishing,
            firings: summary.firings,
            deadlocks: summary.deadlocks,
            deadlock_trace: summary.deadlock_trace.map(|trace| steps(net, &trace)),
            dead_transitions: summary.dead_transitions.map(|ids| ids.into_iter().map(name).collect()),
            live: summary.live,
            reversible: summary.reversible,
            bottom_components: summary.bottom_components,
            bounds: summary.bounds.map(|bounds| names.zip(bounds.into_iter().map(Json::from)).collect()),
            error: summary.failure.as_ref().map(Failure::to_string),
            ..Self::default()
        }
    }

    fn add_structure(&mut self, net: &Net) {
        let budget = || Budget::default().within(STRUCTURE_TIME);
        let (Structure { invariants: laws, bounds, .. }, cycles) =
            (Structure::of(net, &budget()), transition_invariants(net, &budget()));
        let limits = bounds.iter().map(|bound| bound.as_ref().map(|bound| bound.limit.show(net)).into());
        self.name = Some(net.name.clone());
        self.places = Some(net.places.len().to_string());
        self.transitions = Some(net.transitions.len().to_string());
        self.structural_bounds = Some(net.places.iter().map(|place| place.name.clone()).zip(limits).collect());
        let found = laws.found.iter().map(|law| law.show(net)).collect();
        self.place_invariants = Some(Invariants { found, complete: laws.complete });
        let found = cycles.found.iter().map(|cycle| cycle.show(net)).collect();
        self.transition_invariants = Some(Invariants { found, complete: cycles.complete });
    }

    fn table(&self) -> String {
        let Some(name) = &self.name else { return String::new() };
        let count = |count: &Option<String>| count.as_deref().map(|digits| vec![grouped(digits)]);
        let verdict = |holds: Option<bool>| holds.map(|holds| vec![if holds { "yes" } else { "no" }.to_owned()]);
        let invariants = |all: &Option<Invariants>| {
            let Invariants { found, complete } = all.as_ref()?;
            Some(
                listed(found.clone())
                    .into_iter()
                    .chain((!complete).then(|| "(there may be more)".to_owned()))
                    .collect(),
            )
        };
        let way_there = self.deadlock_trace.iter().flat_map(|steps| trace(steps));
        let rows = [
            ("Net", Some(vec![name.clone()])),
            ("Places", count(&self.places)),
            ("Transitions", count(&self.transitions)),
            ("Tangible markings", count(&self.states)),
            ("Vanishing markings", count(&self.vanishing)),
            ("Firings", count(&self.firings)),
            ("Dead markings", count(&self.deadlocks).map(|lines| lines.into_iter().chain(way_there).collect())),
            ("Dead transitions", self.dead_transitions.clone().map(listed)),
            ("Live", verdict(self.live)),
            ("Reversible", verdict(self.reversible)),
            ("Bottom components", count(&self.bottom_components)),
            ("Place bounds", Some(self.bounds_by_value())),
            ("Place invariants", invariants(&self.place_invariants)),
            ("Transition invariants", invariants(&self.transition_invariants)),
        ];
        let mut text = String::new();
        for (title, lines) in rows {
            for (index, line) in lines.unwrap_or_else(|| vec!["unknown".to_owned()]).iter().enumerate() {
                text += &format!("{}{}\n", padded(if index == 0 { title } else { "" }, 21), harmless(line));
            }
        }
        text + &self.overview.as_ref().map(overview::tables).unwrap_or_default()
    }

    /// A line for each bound, with the places that have it.
    fn bounds_by_value(&self) -> Vec<String> {
        let mut groups = Named::new();
        for (place, bound) in self.bounds.as_ref().or(self.structural_bounds.as_ref()).into_iter().flatten() {
            let shown = match bound {
                Json::Null => "none found".to_owned(),
                Json::String(limit) => format!("at most {limit}"),
                reached => bare(reached),
            };
            if let Json::Array(places) = groups.entry(shown).or_insert(json!([])) {
                places.push(place.as_str().into());
            }
        }
        let names = |places: &Json| listed(places.as_array().into_iter().flatten().map(bare).collect()).join(", ");
        listed(groups.iter().map(|(bound, places)| format!("{bound}: {}", names(places))).collect())
    }
}

fn listed(mut entries: Vec<String>) -> Vec<String> {
    let hidden = entries.len().saturating_sub(SHOWN);
    entries.truncate(SHOWN);
    entries.extend((hidden > 0).then(|| format!("… and {hidden} more, which --json lists")));
    entries.extend(entries.is_empty().then(|| "none".to_owned()));
    entries
}

/// `5519907575` as `5,519,907,575`.
fn grouped(digits: &str) -> String {
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}
