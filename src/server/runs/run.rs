//! Some questions of one file, and where their answers go.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::budget::Progress;
use crate::check::{Event, Failure, Note, Options, Outcome, Summary};
use crate::ide::results::{Question, Record, Results};
use crate::ide::sheet::{Sheet, Slot, Topic};
use crate::ide::{Analysis, Key};
use crate::model::Net;
use crate::model::lower::Observables;
use crate::project::Texts;
use crate::server::worker::{Job, Report, Work};

/// A longer sweep is drawn over its constants, and keeps no curve for each point.
const MOST_CURVES: usize = 32;

#[derive(Clone)]
struct Asked {
    /// Among the file's properties.
    index: usize,
    question: Question,
    /// The points that lack their answer, and those of them that the worker is at.
    waiting: BTreeSet<usize>,
    begun: BTreeSet<usize>,
    /// Whether its only point has a first value.
    interim: bool,
}

#[derive(Clone)]
pub struct Run {
    subject: Arc<Analysis>,
    topic: Topic,
    /// Those that are not finished.
    asked: Vec<Asked>,
    options: Options,
    /// The nets of the points whose traces are about to come.
    nets: BTreeMap<usize, Arc<Net>>,
    progress: Option<Progress>,
    /// Whether the worker has done all that it will.
    has_ended: bool,
    pub started: Instant,
}

impl Run {
    /// The slots have one topic; `None` if none of them has a question. An automatic run has a time `limit`, which holds
    /// for each property, and for a sweep as a whole.
    pub fn new<'a>(
        sheet: &Sheet,
        slots: impl IntoIterator<Item = &'a Slot>,
        options: &Options,
        limit: Option<Duration>,
    ) -> Option<Self> {
        let (mut seen, mut slots) = (HashSet::new(), slots.into_iter().peekable());
        let topic = slots.peek()?.topic;
        let questions = slots.filter_map(|slot| Some((slot.index, *slot.question.as_ref().ok()?)));
        let distinct = questions.filter(|(_, question)| seen.insert(question.key));
        let asked = |(index, question)| Asked {
            index,
            question,
            waiting: BTreeSet::new(),
            begun: BTreeSet::new(),
            interim: false,
        };
        let run = Self {
            subject: sheet.subject.clone(),
            topic,
            asked: distinct.map(asked).collect(),
            options: Options {
                timeout: limit,
                curves: sheet.subject.project.points.len() <= MOST_CURVES && topic != Topic::Slopes,
                sensitivity: options.sensitivity || topic == Topic::Slopes,
                ..options.clone()
            },
            nets: BTreeMap::new(),
            progress: None,
            has_ended: false,
            started: Instant::now(),
        };
        (!run.asked.is_empty()).then_some(run)
    }

    fn is_of_net(&self) -> bool {
        matches!(self.topic, Topic::Header | Topic::Overview)
    }

    /// A click computes again what is complete, and completes what is not.
    pub fn open(&mut self, results: &mut Results) {
        let (points, count) = (
            if self.is_of_net() { Arc::default() } else { Arc::from(&self.subject.project.points[..]) },
            self.points(),
        );
        for asked in &mut self.asked {
            results.begin(&asked.question, Arc::clone(&points), self.options.timeout);
            let rows = results.record(asked.question.key).map_or(&[][..], |record| &record.rows);
            asked.waiting = (0..count).filter(|&point| rows.get(point).is_none_or(Option::is_none)).collect();
            if asked.waiting.is_empty() && self.options.timeout.is_none() {
                asked.waiting.extend(0..count);
            }
        }
        self.finish_answered(results);
    }

    pub fn is_automatic(&self) -> bool {
        self.options.timeout.is_some()
    }

    pub fn path(&self) -> &Path {
        &self.subject.document.path
    }

    fn points(&self) -> usize {
        if self.is_of_net() { 1 } else { self.subject.project.points.len() }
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
        let mut rest = Self { progress: None, ..self.clone() };
        rest.asked.iter_mut().for_each(|asked| asked.begun.clear());
        rest
    }

    /// The question that the worker is at, or will be next.
    fn foremost(&self) -> Option<&Asked> {
        self.asked.iter().find(|asked| !asked.begun.is_empty()).or(self.asked.first())
    }

    /// Whether the worker is at this question. In a sweep it is at all of them.
    pub fn is_at(&self, key: Key) -> bool {
        self.points() > 1 || self.foremost().is_some_and(|asked| asked.question.key == key)
    }

    pub fn label(&self) -> &str {
        match (self.topic, self.foremost().and_then(|asked| self.subject.instance.properties.get(asked.index))) {
            (Topic::Overview, _) => "the overview",
            (Topic::Header, _) | (_, None) => "the size of the net",
            (_, Some(property)) => property.name.as_deref().unwrap_or(&property.text),
        }
    }

    pub fn progress(&self) -> Option<Progress> {
        let all = self.points();
        let done = all - self.asked.iter().map(|asked| asked.waiting.len()).max().unwrap_or(0);
        let of_sweep = || Progress {
            stage: format!("point {} of {all}", all.min(done + 1)),
            fraction: Some(done as f64 / all as f64),
        };
        if all > 1 { Some(of_sweep()) } else { self.progress.clone() }
    }

    /// For all that lacks an answer. `None` once the run is over.
    pub fn next_job(&self) -> Option<Job> {
        let Analysis { instance, project, .. } = &*self.subject;
        let net = || instance.net().ok().cloned();
        let work = match self.topic {
            _ if self.has_ended || self.asked.is_empty() => return None,
            Topic::Header => Work::Size(net()?),
            Topic::Overview => Work::Overview(net()?, Observables::of(self.subject.lowered()?)),
            _ if self.points() > 1 => {
                let mut points = BTreeMap::<_, Vec<_>>::new();
                for asked in &self.asked {
                    asked.waiting.iter().for_each(|&point| points.entry(point).or_default().push(asked.index));
                }
                Work::Sweep(Texts::of(project), points)
            }
            _ => {
                let property =
                    |asked: &Asked| Some((asked.index, instance.properties[asked.index].property.clone().ok()?));
                Work::Properties(net()?, self.asked.iter().filter_map(property).collect())
            }
        };
        Some(Job { options: self.options.clone(), work })
    }

    pub fn take(&mut self, report: Report, results: &mut Results) -> Option<()> {
        match report {
            Report::Progress(progress) => self.progress = Some(progress),
            Report::Net(point, net) => _ = self.nets.insert(point, net),
            Report::Event { point, property, event } => {
                let asked = self.asked.iter_mut().find(|asked| asked.index == property)?;
                let record = results.record(asked.question.key)?;
                match event {
                    Event::Started => (_, self.progress) = (asked.begun.insert(point), None),
                    Event::Interim(answer) => (*record.rows.get_mut(point)?, asked.interim) = (Some(Ok(answer)), true),
                    Event::Finished(outcome) => asked.answer(point, outcome, record),
                }
                record.nets.extend(self.nets.remove_entry(&point));
            }
            Report::Summary(summary) => self.whole(results)?.summary = Some(summary),
            Report::Overview(overview) => self.whole(results)?.overview = Some(overview),
            Report::Log(_) | Report::Done(_) => {}
        }
        self.finish_answered(results);
        Some(())
    }

    /// The record of a question about the net, which counts as answered.
    fn whole<'a>(&mut self, results: &'a mut Results) -> Option<&'a mut Record> {
        let asked = self.asked.first_mut()?;
        asked.waiting.clear();
        results.record(asked.question.key)
    }

    fn finish_answered(&mut self, results: &mut Results) {
        self.asked.extract_if(.., |asked| asked.waiting.is_empty()).for_each(|asked| results.end(asked.question.key));
    }

    /// What the job left without an answer fails by `fault`. A sweep goes on past the points at which it broke off.
    pub fn end_job(&mut self, fault: Option<String>, results: &mut Results) {
        let is_sweep = self.points() > 1;
        let goes_on = is_sweep && fault.is_some() && self.asked.iter().any(|asked| !asked.begun.is_empty());
        self.has_ended = !goes_on || self.options.timeout.is_some_and(|limit| self.started.elapsed() >= limit);
        if is_sweep && fault.is_none() {
            return;
        }
        let failure = Failure::Unsupported(fault.unwrap_or_else(|| "the analysis gave no answer".to_owned()));
        for asked in &mut self.asked {
            let Some(record) = results.record(asked.question.key) else { continue };
            match self.topic {
                Topic::Header => {
                    record.summary = Some(Summary { failure: Some(failure.clone()), ..Summary::default() })
                }
                Topic::Overview => record.overview = Some(Err(failure.clone())),
                Topic::Value | Topic::Slopes => {}
            }
            for point in if goes_on { asked.begun.clone() } else { asked.waiting.clone() } {
                asked.answer(point, Err(failure.clone()), record);
            }
        }
        self.finish_answered(results);
    }

    /// Marks these questions as ended with what they have. A first value stays, and says that it is one.
    pub fn give_up(&mut self, keys: &HashSet<Key>, results: &mut Results) {
        for asked in self.asked.iter_mut().filter(|asked| keys.contains(&asked.question.key)) {
            results.end(asked.question.key);
            if std::mem::take(&mut asked.interim)
                && let Some(Some(Ok(answer))) =
                    results.record(asked.question.key).and_then(|record| record.rows.first_mut())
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
            results.record(asked.question.key).and_then(|record| record.rows.first_mut()).map(Option::take);
        }
    }
}

impl Asked {
    fn answer(&mut self, point: usize, outcome: Outcome, record: &mut Record) {
        self.waiting.remove(&point);
        self.begun.remove(&point);
        self.interim = false;
        if let Some(row) = record.rows.get_mut(point) {
            *row = Some(outcome);
        }
    }
}
