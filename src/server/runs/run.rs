//! Some questions of one file, worked off point by point, and where their answers go.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::budget::Progress;
use crate::check::{Event, Failure, Note, Options, Outcome, Summary};
use crate::ide::results::{Question, Results, Sheet};
use crate::ide::{Analysis, Key, Workspace};
use crate::server::worker::{Job, Report};

/// A longer sweep is drawn over its constants, and keeps no curve for each point.
const MOST_CURVES: usize = 32;

#[derive(Clone)]
struct Asked {
    /// Among the file's properties.
    index: usize,
    question: Question,
    /// Whether points that have a value are computed again.
    anew: bool,
    /// Whether the current point has only a first value.
    interim: bool,
}

#[derive(Clone)]
pub struct Run {
    subject: Arc<Analysis>,
    is_header: bool,
    /// Those that are not finished.
    asked: Vec<Asked>,
    options: Options,
    /// The point that is being computed, or is next.
    point: usize,
    /// The key of each property in the worker's job, until its answer is in, and whether it has been started.
    job: Vec<Option<(Key, bool)>>,
    progress: Option<Progress>,
    pub started: Instant,
}

impl Run {
    /// An automatic run has a time `limit`, which holds for each property, and for a sweep as a whole.
    pub fn new(sheet: &Sheet, questions: Vec<(usize, Question)>, options: &Options, limit: Option<Duration>) -> Self {
        let mut seen = HashSet::new();
        let distinct = questions.into_iter().filter(|(_, question)| seen.insert(question.key));
        Self {
            subject: sheet.subject.clone(),
            is_header: sheet.is_header,
            asked: distinct.map(|(index, question)| Asked { index, question, anew: false, interim: false }).collect(),
            options: Options {
                timeout: limit,
                curves: sheet.subject.project.points.len() <= MOST_CURVES,
                ..options.clone()
            },
            point: 0,
            job: Vec::new(),
            progress: None,
            started: Instant::now(),
        }
    }

    /// A click computes again what is complete, and completes what is not.
    pub fn open(&mut self, results: &mut Results) {
        let points = if self.is_header { Arc::default() } else { Arc::from(&self.subject.project.points[..]) };
        for asked in &mut self.asked {
            let is_complete =
                results.current(&asked.question).is_some_and(|record| record.answers().count() == record.rows.len());
            asked.anew = is_complete && self.options.timeout.is_none();
            results.begin(&asked.question, Arc::clone(&points), self.options.timeout);
        }
    }

    pub fn is_automatic(&self) -> bool {
        self.options.timeout.is_some()
    }

    pub fn path(&self) -> &Path {
        &self.subject.document.path
    }

    fn points(&self) -> usize {
        if self.is_header { 1 } else { self.subject.project.points.len() }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.asked.iter().map(|asked| asked.question.key)
    }

    pub fn includes(&self, other: &Self) -> bool {
        let own: HashSet<_> = self.keys().collect();
        other.keys().all(|key| own.contains(&key))
    }

    /// Tells whether any question is left.
    pub fn retain(&mut self, keep: impl Fn(Key) -> bool) -> bool {
        self.asked.retain(|asked| keep(asked.question.key));
        !self.asked.is_empty()
    }

    /// What is left to do if the current job is stopped.
    pub fn remainder(&self) -> Self {
        Self { job: Vec::new(), progress: None, ..self.clone() }
    }

    /// Whether the worker is at this question. In a sweep it is at all of them.
    pub fn is_at(&self, key: Key) -> bool {
        let any_started = self.job.iter().flatten().any(|&(_, started)| started);
        self.points() > 1 || self.job.contains(&Some((key, true))) || !any_started && self.keys().next() == Some(key)
    }

    pub fn label(&self) -> &str {
        let current = self.asked.iter().find(|asked| self.is_at(asked.question.key));
        let property =
            current.and_then(|asked| self.subject.instance.properties.get(asked.index)).filter(|_| !self.is_header);
        property.map_or("the size of the net", |property| property.name.as_deref().unwrap_or(&property.text))
    }

    pub fn progress(&self) -> Option<Progress> {
        let (point, all) = (self.point, self.points());
        let of_sweep = || Progress {
            stage: format!("point {} of {all}", all.min(point + 1)),
            fraction: Some(point as f64 / all as f64),
        };
        if all > 1 { Some(of_sweep()) } else { self.progress.clone() }
    }

    pub fn is_over(&self) -> bool {
        self.point >= self.points()
            || self.point > 0 && self.options.timeout.is_some_and(|limit| self.started.elapsed() >= limit)
    }

    /// The job for the next point. There is none if that point has errors or is known.
    pub fn next_job(&mut self, workspace: &Workspace, results: &mut Results) -> Option<Job> {
        let (subject, point) = (self.subject.clone(), self.point);
        let mut is_known = |asked: &Asked| {
            results.record(asked.question.key).is_some_and(|r| r.rows.get(point).is_some_and(Option::is_some))
        };
        let open: Vec<_> = self
            .asked
            .iter()
            .filter(|asked| asked.anew || !is_known(asked))
            .map(|a| (a.index, a.question.key))
            .collect();
        let later = (point > 0 && !open.is_empty())
            .then(|| subject.project.instance(workspace, &subject.project.points[point]));
        let (instance, mut properties) = (later.as_ref().unwrap_or(&subject.instance), Vec::new());
        self.job.clear();
        for (index, key) in open {
            match instance.net().and_then(|_| {
                if self.is_header { Ok(None) } else { instance.properties[index].property.clone().map(Some) }
            }) {
                Ok(property) => {
                    properties.extend(property);
                    self.job.push(Some((key, false)));
                }
                Err(cause) => self.store(key, Err(Failure::Invalid(cause)), results),
            }
        }
        self.point += usize::from(self.job.is_empty());
        let net = instance.net().ok().filter(|_| !self.job.is_empty())?.clone();
        Some(Job { net, options: self.options.clone(), properties })
    }

    pub fn take(&mut self, report: Report, results: &mut Results) -> Option<()> {
        match report {
            Report::Progress(progress) => self.progress = Some(progress),
            Report::Event(at, Event::Started) => (self.job.get_mut(at)?.as_mut()?.1, self.progress) = (true, None),
            Report::Event(at, Event::Interim(answer)) => {
                let (key, _) = (*self.job.get(at)?)?;
                *results.record(key)?.rows.get_mut(self.point)? = Some(Ok(answer));
                self.asked.iter_mut().find(|asked| asked.question.key == key)?.interim = true;
            }
            Report::Event(at, Event::Finished(outcome)) => {
                let (key, _) = self.job.get_mut(at)?.take()?;
                self.store(key, outcome, results);
            }
            Report::Summary(summary) => {
                let (key, _) = self.job.pop()??;
                self.store_summary(key, summary, results);
            }
            Report::Log(_) | Report::Done(_) => {}
        }
        Some(())
    }

    fn store(&mut self, key: Key, outcome: Outcome, results: &mut Results) {
        if self.is_header {
            return self.store_summary(key, Summary { failure: outcome.err(), ..Summary::default() }, results);
        }
        self.asked.iter_mut().filter(|asked| asked.question.key == key).for_each(|asked| asked.interim = false);
        if let Some(row) = results.record(key).and_then(|record| record.rows.get_mut(self.point)) {
            *row = Some(outcome);
        }
        if self.point + 1 == self.points() {
            self.give_up(&HashSet::from([key]), results);
            self.retain(|other| other != key);
        }
    }

    fn store_summary(&mut self, key: Key, summary: Summary, results: &mut Results) {
        if let Some(record) = results.record(key) {
            (record.summary, record.ended) = (Some(summary), true);
        }
        self.asked.clear();
    }

    /// What the job left without an answer fails by `fault`.
    pub fn end_job(&mut self, fault: Option<String>, results: &mut Results) {
        let cause = fault.unwrap_or_else(|| "the analysis gave no answer".to_owned());
        for (key, _) in std::mem::take(&mut self.job).into_iter().flatten() {
            self.store(key, Err(Failure::Unsupported(cause.clone())), results);
        }
        self.point += 1;
    }

    /// Marks these questions as ended with what they have. A first value stays, and says that it is one.
    pub fn give_up(&mut self, keys: &HashSet<Key>, results: &mut Results) {
        for asked in self.asked.iter_mut().filter(|asked| keys.contains(&asked.question.key)) {
            let Some(record) = results.record(asked.question.key) else { continue };
            record.ended = true;
            if std::mem::take(&mut asked.interim)
                && let Some(Some(Ok(answer))) = record.rows.get_mut(self.point)
            {
                answer.notes.push(Note::Cancelled);
            }
        }
    }

    /// A run that only gave way leaves no first values behind, so that it can be taken up again.
    pub fn close(&mut self, has_ended: bool, results: &mut Results) {
        if has_ended {
            self.give_up(&self.keys().collect(), results);
        }
        for asked in self.asked.iter().filter(|asked| asked.interim) {
            results.record(asked.question.key).and_then(|record| record.rows.get_mut(self.point)).map(Option::take);
        }
    }
}
