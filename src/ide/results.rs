//! Results, kept by the meaning of their questions.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Key;
use crate::budget::Progress;
use crate::check::{Answer, Failure, Outcome, Overview, Summary};
use crate::model::Net;
use crate::project::Point;

/// Beyond so many, the oldest records that no file shows are dropped.
const RECORDS_KEPT: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Question {
    pub key: Key,
    /// Of what only a failure depends on: names, and the limits.
    pub details: Key,
}

/// What is known of one question.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    pub points: Arc<[Point]>,
    /// One for each point.
    pub rows: Vec<Option<Outcome>>,
    /// In a sweep, the net of each point that has a trace.
    pub nets: BTreeMap<usize, Arc<Net>>,
    /// The answers about a net as a whole, which have no rows.
    pub summary: Option<Summary>,
    pub overview: Option<Result<Overview, Failure>>,
    pub details: Key,
    /// The time that the last run had, if it started by itself.
    pub limit: Option<Duration>,
    /// Whether that run came to its end or was stopped by the user, and did not just give way to another.
    pub ended: bool,
    #[serde(skip)]
    age: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Activity {
    Queued,
    Running(Option<Progress>),
}

#[derive(Default)]
pub struct Results {
    records: HashMap<Key, Record>,
    pub activity: HashMap<Key, Activity>,
    /// The records that have ended since they were last saved.
    unsaved: HashSet<Key>,
    clock: u64,
}

impl Record {
    pub fn answers(&self) -> impl Iterator<Item = &Answer> {
        self.rows.iter().flatten().flatten()
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        let of_rows = self.rows.iter().flatten().filter_map(|row| row.as_ref().err());
        let of_overview = self.overview.iter().filter_map(|overview| overview.as_ref().err());
        of_rows.chain(self.summary.iter().flat_map(|summary| &summary.failure)).chain(of_overview)
    }

    pub fn has_value(&self) -> bool {
        self.answers().next().is_some()
            || self.summary.as_ref().is_some_and(|summary| summary.states.is_some())
            || matches!(self.overview, Some(Ok(_)))
    }

    /// Whether more time might have given more.
    fn is_cut_short(&self) -> bool {
        self.rows.iter().any(Option::is_none)
            || self.overview.iter().flatten().any(Overview::lacked_time)
            || self.failures().any(|failure| matches!(failure, Failure::TooLarge { .. }))
    }
}

impl Results {
    /// The record, unless all it holds is a failure that may no longer be so.
    pub fn current(&self, question: &Question) -> Option<&Record> {
        self.records.get(&question.key).filter(|record| record.details == question.details || record.has_value())
    }

    pub fn with_value(&self, key: Key) -> Option<&Record> {
        self.records.get(&key).filter(|record| record.has_value())
    }

    /// Whether a run that starts by itself, with this much time, could tell something new.
    pub fn is_due(&self, question: &Question, time: Duration) -> bool {
        self.current(question).is_none_or(|record| {
            !record.ended
                || record.details != question.details && record.failures().next().is_some()
                || record.limit.is_some_and(|limit| limit < time) && record.is_cut_short()
        })
    }

    /// Opens the record for a run. Values stay until better ones arrive; failures go.
    pub fn begin(&mut self, question: &Question, points: Arc<[Point]>, limit: Option<Duration>) {
        self.clock += 1;
        let mut record = self.records.remove(&question.key).unwrap_or_default();
        record.rows.resize(points.len(), None);
        record.rows.iter_mut().for_each(|row| drop(row.take_if(|outcome| outcome.is_err())));
        record.summary.take_if(|summary| summary.failure.is_some());
        record.overview.take_if(|overview| overview.is_err());
        let record = Record { points, details: question.details, limit, ended: false, age: self.clock, ..record };
        self.records.insert(question.key, record);
    }

    /// Its run has come to the end, or was stopped by the user.
    pub fn end(&mut self, key: Key) {
        if let Some(record) = self.records.get_mut(&key) {
            record.ended = true;
            self.unsaved.insert(key);
        }
    }

    /// The records with a value that have ended since the last call.
    pub fn take_unsaved(&mut self) -> impl Iterator<Item = (Key, &Record)> {
        let keys = std::mem::take(&mut self.unsaved);
        keys.into_iter().filter_map(|key| Some((key, self.with_value(key).filter(|record| record.ended)?)))
    }

    /// Asks `load` for a record that is not here.
    pub fn restore(&mut self, key: Key, load: impl FnOnce() -> Option<Record>) {
        if !self.records.contains_key(&key)
            && let Some(record) = load()
        {
            self.clock += 1;
            self.records.insert(key, Record { age: self.clock, ..record });
        }
    }

    pub fn record(&mut self, key: Key) -> Option<&mut Record> {
        self.records.get_mut(&key)
    }

    pub fn trim(&mut self, shown: impl Iterator<Item = Key>) {
        if self.records.len() > RECORDS_KEPT {
            let shown: HashSet<_> = shown.collect();
            let young = self.clock.saturating_sub(RECORDS_KEPT as u64 / 2);
            self.records.retain(|key, record| record.age > young || shown.contains(key));
        }
    }
}
