//! Gives the worker one job at a time. A run that the user asked for comes before one that started by itself.

mod run;

use std::collections::{HashSet, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use run::Run;
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{ProgressToken, WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressReport};

use super::outbox::Outbox;
use super::worker::{Job, Order, Report, Worker};
use crate::budget::Progress;
use crate::ide::Key;
use crate::ide::results::{Activity, Results};

/// A worker that has not stopped this long after a cancel is killed.
const GRACE: Duration = Duration::from_millis(900);
/// A run gets a progress bar, and an automatic one shows in its lenses, only once it has taken this long.
const NOTICEABLE: Duration = Duration::from_millis(300);

struct Active {
    run: Run,
    /// Whether the worker has a job of it.
    busy: bool,
    kill_at: Option<Instant>,
    is_noticeable: bool,
    bar: Option<(ProgressToken, UnboundedSender<WorkDoneProgress>)>,
}

pub struct Runs {
    deliver: Arc<dyn Fn(u64, Option<Report>) + Send + Sync>,
    /// With its number, which tells its reports from those of a killed one.
    worker: Option<(u64, Worker)>,
    counter: u64,
    active: Option<Active>,
    /// Only runs that the user asked for; the others are found anew each time.
    queue: VecDeque<Run>,
    has_news: bool,
}

impl Runs {
    /// `deliver` is called on another thread, and must pass each report on to [`Self::hear`].
    pub fn new(deliver: impl Fn(u64, Option<Report>) + Send + Sync + 'static) -> Self {
        let deliver = Arc::new(deliver);
        Self { deliver, worker: None, counter: 0, active: None, queue: VecDeque::new(), has_news: false }
    }

    pub fn shut_down(&mut self) {
        (self.worker, self.active) = (None, None);
        self.queue.clear();
    }

    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// The active run, unless it is being stopped.
    fn going(&self) -> Option<&Active> {
        self.active.as_ref().filter(|active| active.kill_at.is_none())
    }

    /// The file, the property and the progress of a run that the user should know of.
    pub fn running(&self) -> Option<(&Path, &str, Option<Progress>)> {
        let run = &self.going().filter(|active| active.is_noticeable || !active.run.is_automatic())?.run;
        Some((run.path(), run.label(), run.progress()))
    }

    pub fn request(&mut self, mut run: Run, results: &mut Results) {
        let manual = self.going().map(|active| &active.run).filter(|run| !run.is_automatic());
        let taken: HashSet<_> = manual.into_iter().chain(&self.queue).flat_map(Run::keys).collect();
        if run.retain(|key| !taken.contains(&key)) {
            run.open(results);
            self.queue.push_back(run);
            if self.going().is_some_and(|active| active.run.is_automatic()) {
                self.stop();
            }
        }
    }

    /// Starts an automatic run if the worker is free. Another automatic one gives way if it lacks a question.
    pub fn offer(&mut self, mut run: Run, results: &mut Results) {
        match &self.active {
            None if self.queue.is_empty() => {
                run.open(results);
                self.begin(run);
            }
            Some(Active { run: other, .. }) if other.is_automatic() && !other.includes(&run) => self.stop(),
            _ => {}
        }
    }

    fn begin(&mut self, mut run: Run) {
        run.started = Instant::now();
        self.active = Some(Active { run, busy: false, kill_at: None, is_noticeable: false, bar: None });
        self.has_news = true;
    }

    /// The user's cancel: these questions do not start again by themselves, and the rest of their run goes on.
    pub fn cancel(&mut self, keys: &HashSet<Key>, results: &mut Results) {
        let active = self.active.iter_mut().map(|active| &mut active.run);
        active.chain(&mut self.queue).for_each(|run| run.give_up(keys, results));
        self.drop_questions(|key| !keys.contains(&key));
    }

    /// Drops the questions that no file asks any more.
    pub fn keep_only(&mut self, asked: &HashSet<Key>, automatic_too: bool) {
        self.drop_questions(|key| asked.contains(&key));
        if !automatic_too && self.going().is_some_and(|active| active.run.is_automatic()) {
            self.stop();
        }
    }

    fn drop_questions(&mut self, keep: impl Fn(Key) -> bool) {
        self.has_news |= !self.queue.iter().flat_map(Run::keys).all(&keep);
        self.queue.retain_mut(|run| run.retain(&keep));
        if let Some(Active { run, .. }) = self.going().filter(|active| !active.run.keys().all(&keep)) {
            let mut rest = run.remainder();
            if rest.retain(&keep) && !rest.is_automatic() {
                self.queue.push_front(rest);
            }
            self.stop();
        }
    }

    /// The questions of the run with this progress bar.
    pub fn behind(&self, token: &ProgressToken) -> HashSet<Key> {
        let shown = self.active.iter().filter(|active| active.bar.as_ref().is_some_and(|(own, _)| own == token));
        shown.flat_map(|active| active.run.keys()).collect()
    }

    fn stop(&mut self) {
        if let Some(active) = self.active.as_mut().filter(|active| active.kill_at.is_none()) {
            (active.kill_at, active.bar, self.has_news) = (Some(Instant::now() + GRACE), None, true);
            self.worker.iter().for_each(|(_, worker)| worker.send(Order::Cancel));
        }
    }

    /// Takes the next step that needs no waiting, and tells when to call again.
    pub fn advance(&mut self, results: &mut Results, bars: Option<&Outbox>) -> Option<Instant> {
        if self.active.is_none()
            && let Some(run) = self.queue.pop_front()
        {
            self.begin(run);
        }
        let wake = self.step(results, bars);
        if self.has_news {
            self.show_activity(results);
        }
        wake
    }

    fn step(&mut self, results: &mut Results, bars: Option<&Outbox>) -> Option<Instant> {
        let (active, now) = (self.active.as_mut()?, Instant::now());
        if active.busy && active.kill_at.is_some_and(|time| now >= time) {
            (self.worker, active.busy) = (None, false);
        }
        if !active.busy {
            self.has_news = true;
            let Some(job) = active.run.next_job().filter(|_| active.kill_at.is_none()) else {
                active.run.close(active.kill_at.is_none(), results);
                self.active = None;
                return Some(now);
            };
            active.busy = true;
            if let Err(cause) = self.send(job) {
                self.finish_job(Some(format!("the analysis process cannot be started: {cause}")), results);
                return Some(now);
            }
        }
        let active = self.active.as_mut()?;
        if !active.is_noticeable && active.kill_at.is_none() {
            if now < active.run.started + NOTICEABLE {
                return Some(active.run.started + NOTICEABLE);
            }
            self.counter += 1;
            let token = ProgressToken::String(format!("petrilens/{}", self.counter));
            (active.is_noticeable, self.has_news) = (true, true);
            active.bar = bars.map(|outbox| (token.clone(), outbox.progress(token)));
            let (title, message) = ("petrilens".to_owned(), Some(active.run.label().to_owned()));
            active.show(WorkDoneProgress::Begin(WorkDoneProgressBegin {
                title,
                cancellable: Some(true),
                message,
                percentage: Some(0),
            }));
        }
        active.kill_at
    }

    fn send(&mut self, job: Job) -> std::io::Result<()> {
        if !self.worker.as_mut().is_some_and(|(_, worker)| worker.is_alive()) {
            self.counter += 1;
            let (number, deliver) = (self.counter, self.deliver.clone());
            let hear = move |report| deliver(number, report);
            self.worker = Some((number, Worker::start(hear)?));
        }
        self.worker.as_ref().inspect(|(_, worker)| worker.send(Order::Start(job.into())));
        Ok(())
    }

    pub fn hear(&mut self, number: u64, report: Option<Report>, results: &mut Results) {
        if self.worker.as_ref().is_none_or(|(current, _)| *current != number) {
            return;
        }
        self.has_news = true;
        match report {
            None => {
                self.worker = None;
                self.finish_job(
                    Some("the analysis process was ended; it may have run out of memory".to_owned()),
                    results,
                );
            }
            Some(Report::Done(fault)) => self.finish_job(fault, results),
            Some(report) => {
                let Some(active) = self.active.as_mut().filter(|active| active.kill_at.is_none()) else { return };
                active.run.take(report, results);
                let Some(Progress { stage, fraction }) = active.run.progress() else { return };
                let (message, percentage) =
                    (Some(format!("{}: {stage}", active.run.label())), fraction.map(|f| (100.0 * f) as u32));
                active.show(WorkDoneProgress::Report(WorkDoneProgressReport {
                    cancellable: Some(true),
                    message,
                    percentage,
                }));
            }
        }
    }

    fn finish_job(&mut self, fault: Option<String>, results: &mut Results) {
        if let Some(active) = self.active.as_mut().filter(|active| active.busy) {
            active.busy = false;
            if active.kill_at.is_none() {
                active.run.end_job(fault, results);
            }
        }
    }

    pub fn show_activity(&self, results: &mut Results) {
        results.activity = self.queue.iter().flat_map(Run::keys).map(|key| (key, Activity::Queued)).collect();
        let Some(Active { run, is_noticeable, .. }) = self.going() else { return };
        for key in run.keys().filter(|_| *is_noticeable || !run.is_automatic()) {
            if run.is_at(key) {
                results.activity.insert(key, Activity::Running(run.progress()));
            } else if !run.is_automatic() {
                results.activity.insert(key, Activity::Queued);
            }
        }
    }
}

impl Active {
    fn show(&self, step: WorkDoneProgress) {
        if let Some((_, bar)) = &self.bar {
            bar.send(step).ok();
        }
    }
}
