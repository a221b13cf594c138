//! `check` and `merge`. A merge is a check that finds its results already recorded.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use serde_json::json;

use super::args::{Check, Limits, Report};
use super::excerpt::{self, Reported};
use super::journal::{Entry, Header, Journal, Record};
use super::output;
use super::plan::Plan;
use super::progress::Bar;
use super::request::Request;
use super::results::Results;
use crate::budget::Budget;
use crate::check::{Engine, Failure, Options, Outcome, Simulation};
use crate::library::STACK;
use crate::model::Net;
use crate::model::rules::Rules;
use crate::project::{self, Disk, Files, Project};
use crate::report::row::{Heading, Named, Row};
use crate::simulation::Shard;
use crate::sweep::{self, Sweep, Task};

pub fn check(arguments: Check) -> Result<ExitCode, String> {
    let Check { files, formulas, constants, resume, shard, save_snapshot, snapshot, report, method, limits } =
        arguments;
    let report = report.formed();
    let run = || {
        let named = project::Request { files, formulas, constants: constants.settings };
        let recorded = snapshot.as_deref().map(Header::of_file).transpose()?;
        let source = recorded.as_ref().map_or(&Disk as &dyn Files, |header| &header.request);
        let (request, projects) = Request::record(source, named, &method)?;
        output::check_writable(
            request.paths().chain(snapshot.as_deref()).collect(),
            &[&resume, &save_snapshot, &report.output, &report.plot, &report.curves],
        )?;
        let options = limits.added_to(request.options()?);
        let header = Header::new(request, shard.unwrap_or(Shard::WHOLE));
        if let Some(path) = &save_snapshot {
            return Ok(header.save(path).map(|()| ExitCode::SUCCESS));
        }
        let open = || {
            let (journal, mut record) = Journal::open(&header, resume.as_deref(), shard.is_some())?;
            record.rows.retain(|_, row| row.error.is_none());
            Ok((journal, record))
        };
        compute(&projects, options, shard, &report, open)
    };
    run().inspect_err(|message| tell_in_json(&report, message))?
}

pub fn merge(files: &[PathBuf], report: &Report, limits: &Limits) -> Result<ExitCode, String> {
    let run = || {
        output::check_writable(
            files.iter().map(PathBuf::as_path).collect(),
            &[&report.output, &report.plot, &report.curves],
        )?;
        let (request, record) = Record::of_shards(files)?;
        let options = limits.added_to(request.options()?);
        compute(&request.replay()?, options, None, report, || Ok((Journal::default(), record)))
    };
    run().inspect_err(|message| tell_in_json(report, message))?
}

/// Who reads JSON from standard output gets an object even if nothing could start.
fn tell_in_json(report: &Report, message: &str) {
    if report.json && report.output.is_none() {
        output::print(&format!("{:#}\n", json!({ "results": [], "diagnostics": [excerpt::placeless(message)] })));
    }
}

/// The outer error means that nothing could start; the inner one, that the results could not all be written.
fn compute(
    projects: &[Project],
    options: Options,
    shard: Option<Shard>,
    report: &Report,
    open: impl FnOnce() -> Result<(Journal, Record), String>,
) -> Result<Result<ExitCode, String>, String> {
    let mut reported = Reported::default();
    let mut plan = Plan::new(projects, options.sensitivity, report.all_constants, &mut reported);
    let in_json = report.json && shard.is_none();
    if !in_json {
        reported.show();
    }
    if plan.points.is_empty() && !(in_json && reported.has_error()) {
        return Err("there is no property to check; name a property file, or give a formula with -f".to_owned());
    }
    let (journal, mut record) = open()?;
    let options =
        Options { curves: report.curves.is_some() || report.plot.is_some() && plan.layout.swept.is_empty(), ..options };
    if options.curves && record.rows.extract_if(.., |_, row| row.curve.is_none()).count() > 0 {
        output::complain("note: the recorded values without a curve are computed again for the curves");
    }
    let by_runs = plan.points.len() == 1 && options.engine == Engine::Simulation;
    if shard.is_some_and(|shard| shard.count > 1) && plan.points.len() == 1 && !by_runs {
        output::complain("note: only a sweep or `--engine simulation` can be split, so shard 1 does all the work");
    }
    let own = |&point: &usize| by_runs || shard.is_none_or(|shard| shard.owns(point as u64));
    let points: Vec<_> = (0..plan.points.len()).filter(own).collect();
    let firsts = std::mem::take(&mut plan.firsts);
    let results = shard.is_none().then(|| Results::new(&plan.layout, report));
    let ledger = Mutex::new(Ledger { results, journal, reported, failure: None });
    let warnings = Bar::during(points.len(), |bar, budget| {
        let budget = &options.for_process(budget);
        let warnings = LazyLock::new(|| {
            let mut found = Reported::default();
            firsts.into_iter().for_each(|(project, instance)| found.add_warnings(project, instance));
            let found = found.without(&ledger.lock().expect("no point has panicked").reported);
            if !in_json {
                bar.aside(|| found.show());
            }
            found
        });
        let warn = &|| _ = LazyLock::force(&warnings);
        let all_constants = report.all_constants;
        let checking = Checking {
            plan: &plan,
            options: &options,
            record: &record,
            ledger: &ledger,
            bar,
            budget,
            all_constants,
            warn,
        };
        std::thread::scope(|scope| {
            // Without this thread, the first row finds the warnings.
            std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, warn).ok();
            if by_runs && (shard.is_some() || !record.batches.is_empty()) {
                checking.simulate_in_batches(shard);
            } else {
                sweep::run(&checking, &points, &options, budget);
            }
        });
        warnings.json()
    });
    let Ledger { results, mut journal, reported, failure } = ledger.into_inner().expect("no point has panicked");
    Ok(failure.map_or(Ok(()), Err).and_then(|()| match results {
        Some(results) => results.finish([reported.json(), warnings].concat(), !reported.has_error()),
        None => {
            journal.add(&Entry::End {}, true)?;
            output::deliver(report.output.as_deref(), &journal.shard_text.unwrap_or_default())?;
            Ok(ExitCode::SUCCESS)
        }
    }))
}

/// Where the rows of all threads come together.
struct Ledger<'a> {
    /// A shard prints no results.
    results: Option<Results<'a>>,
    journal: Journal,
    reported: Reported,
    failure: Option<String>,
}

struct Checking<'a, 'b> {
    plan: &'a Plan<'a>,
    options: &'a Options,
    record: &'a Record,
    ledger: &'a Mutex<Ledger<'b>>,
    bar: &'a Bar,
    budget: &'a Budget,
    all_constants: bool,
    /// Returns once the warnings are out, which are sought beside the first values.
    warn: &'a (dyn Fn() + Sync),
}

/// A point that is being computed.
struct Pending {
    net: Arc<Net>,
    constants: Named,
    /// For each property of the task, its position in the output and its heading.
    rows: Vec<(usize, Heading)>,
}

impl<'b> Checking<'_, 'b> {
    fn ledger(&self) -> MutexGuard<'_, Ledger<'b>> {
        self.ledger.lock().expect("no point has panicked")
    }

    fn enter(&self, entry: Entry, fresh: bool) {
        (self.warn)();
        let mut ledger = self.ledger();
        if let Err(failure) = ledger.journal.add(&entry, fresh) {
            ledger.failure.get_or_insert(failure);
            self.budget.cancel();
        }
        if let (Some(results), Entry::Result { position, row }) = (&mut ledger.results, entry) {
            self.bar.aside(|| results.add(position, *row));
        }
    }

    /// A shard makes its batches of runs; a merge puts those of all shards together.
    fn simulate_in_batches(&self, shard: Option<Shard>) {
        let Some((Task { net, properties }, pending)) = self.load(0) else { return };
        let (options, rules) = (self.options, Rules::new(&net).map_err(Failure::Invalid));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| Failure::Unsupported(format!("cannot start threads: {error}")));
        for (index, property) in properties.iter().enumerate() {
            let position = pending.rows[index].0;
            let mut batches = self.record.batches.get(&position).cloned().unwrap_or_default();
            let budget = &options.timeout.map_or_else(|| self.budget.clone(), |time| self.budget.within(time));
            let outcome = rules.as_ref().map_err(Failure::clone).and_then(|rules| {
                let simulation = Simulation { net: &net, rules, property, options, budget };
                pool.as_ref().map_err(Failure::clone)?.install(|| simulation.run(shard, &mut batches, &|_| {}))
            });
            // A fault that ends a shard's runs shows again in the merge.
            match shard {
                Some(_) => self.enter(Entry::Runs { position, batches }, true),
                None => self.answer(&pending, index, outcome),
            }
        }
    }
}

impl Sweep for Checking<'_, '_> {
    type Context = Pending;

    fn load(&self, index: usize) -> Option<(Task, Pending)> {
        let point = &self.plan.points[index];
        let instance = point.instance();
        let constants = point.constants(self.all_constants.then_some(&instance));
        self.ledger().reported.add(index, &instance);
        let (mut properties, mut rows) = (Vec::new(), Vec::new());
        let headings = self.plan.layout.headings[point.headings.clone()].iter().cloned();
        for ((position, heading), lowered) in (point.position..).zip(headings).zip(&instance.properties) {
            let (row, fresh) = match (self.record.rows.get(&position), instance.net().and(lowered.property.clone())) {
                (Some(row), _) => (Row { heading, constants: constants.clone(), ..row.clone() }, false),
                (None, Err(error)) => (Row::failed(heading, constants.clone(), error), true),
                (None, Ok(property)) => {
                    properties.push(property);
                    rows.push((position, heading));
                    continue;
                }
            };
            self.enter(Entry::Result { position, row: Box::new(row) }, fresh);
        }
        let Some(net) = instance.net().ok().filter(|_| !properties.is_empty()) else {
            self.bar.count_point();
            return None;
        };
        Some((Task { net: net.clone(), properties }, Pending { net: net.clone(), constants, rows }))
    }

    fn answer(&self, pending: &Pending, property: usize, outcome: Outcome) {
        let ((position, heading), constants) = (pending.rows[property].clone(), pending.constants.clone());
        let row = match outcome {
            Ok(answer) => Row::answered(heading, constants, &pending.net, answer, self.options.sensitivity),
            Err(Failure::TooLarge { message, states, .. }) => {
                Row { states, ..Row::failed(heading, constants, message) }
            }
            Err(failure) => Row::failed(heading, constants, failure.to_string()),
        };
        self.enter(Entry::Result { position, row: Box::new(row) }, true);
        if property + 1 == pending.rows.len() {
            self.bar.count_point();
        }
    }
}
