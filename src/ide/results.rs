//! Results kept by meaning, and the properties of each file that they belong to.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use super::{Analysis, Key, Workspace};
use crate::budget::Progress;
use crate::check::{Answer, Failure, Options, Outcome, Summary};
use crate::model::lower::LoweredProperty;
use crate::project::{Instance, Point, Tree};
use crate::syntax::Span;

/// Beyond so many, the oldest records that no file shows are dropped.
const RECORDS_KEPT: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Question {
    pub key: Key,
    /// Of what only a failure depends on: names, and the limits.
    pub details: Key,
}

/// A property, or the header of a net, across edits.
pub struct Slot {
    pub span: Span,
    pub text: String,
    /// Or why nothing can be asked.
    pub question: Result<Question, String>,
    /// The key of the question, or while the text has an error, of the last one.
    pub asked: Option<Key>,
    /// The last earlier question that had a value.
    earlier: Option<Key>,
}

/// The slots of one file.
pub struct Sheet {
    /// For a header, the analysis that gives the net its values.
    pub subject: Arc<Analysis>,
    pub is_header: bool,
    pub slots: Vec<Slot>,
}

/// What is known of one question.
pub struct Record {
    pub points: Arc<[Point]>,
    /// One for each point.
    pub rows: Vec<Option<Outcome>>,
    /// The answer to a header, which has no rows.
    pub summary: Option<Summary>,
    pub details: Key,
    /// The time that the last run had, if it started by itself.
    pub limit: Option<Duration>,
    /// Whether that run came to its end or was stopped by the user, and did not just give way to another.
    pub ended: bool,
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
    clock: u64,
}

impl Record {
    pub fn answers(&self) -> impl Iterator<Item = &Answer> {
        self.rows.iter().flatten().flatten()
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        let of_rows = self.rows.iter().flatten().filter_map(|row| row.as_ref().err());
        of_rows.chain(self.summary.iter().flat_map(|summary| &summary.failure))
    }

    pub fn has_value(&self) -> bool {
        self.answers().next().is_some() || self.summary.as_ref().is_some_and(|summary| summary.states.is_some())
    }

    /// Whether more time might have given more.
    fn is_cut_short(&self) -> bool {
        self.rows.iter().any(Option::is_none)
            || self.failures().any(|failure| matches!(failure, Failure::TooLarge { .. }))
    }
}

impl Results {
    /// The record, unless all it holds is a failure that may no longer be so.
    pub fn current(&self, question: &Question) -> Option<&Record> {
        self.records.get(&question.key).filter(|record| record.details == question.details || record.has_value())
    }

    /// The last value that a slot had.
    pub fn stale(&self, slot: &Slot) -> Option<&Record> {
        self.last_with_value(slot).map(|key| &self.records[&key])
    }

    fn last_with_value(&self, slot: &Slot) -> Option<Key> {
        [slot.asked, slot.earlier]
            .into_iter()
            .flatten()
            .find(|key| self.records.get(key).is_some_and(Record::has_value))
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
        let (mut rows, summary) =
            self.records.remove(&question.key).map(|old| (old.rows, old.summary)).unwrap_or_default();
        rows.resize(points.len(), None);
        rows.iter_mut().for_each(|row| drop(row.take_if(|outcome| outcome.is_err())));
        let summary = summary.filter(|summary| summary.failure.is_none());
        let record = Record { points, rows, summary, details: question.details, limit, ended: false, age: self.clock };
        self.records.insert(question.key, record);
    }

    pub fn record(&mut self, key: Key) -> Option<&mut Record> {
        self.records.get_mut(&key)
    }

    pub fn trim<'a>(&mut self, sheets: impl Iterator<Item = &'a Sheet>) {
        if self.records.len() > RECORDS_KEPT {
            let slots = sheets.flat_map(|sheet| &sheet.slots);
            let shown: HashSet<_> = slots.flat_map(|slot| [slot.asked, slot.earlier]).flatten().collect();
            let young = self.clock.saturating_sub(RECORDS_KEPT as u64 / 2);
            self.records.retain(|key, record| record.age > young || shown.contains(key));
        }
    }
}

impl Sheet {
    /// `subject` is the file's own analysis, or for a net what [`Workspace::with_values`] makes of it.
    pub fn new(workspace: &Workspace, own: &Analysis, subject: Arc<Analysis>, options: &Options) -> Self {
        let details = |more: Key| Key::of(&(subject.net_key(), more, options.memory_limit));
        let method = Key::of(&Options { threads: None, memory_limit: None, timeout: None, ..options.clone() });
        let net = subject.instance.net().map(|net| Key::of_net(net));
        let slot = |span, text, question: Result<Question, String>| Slot {
            span,
            text,
            asked: question.as_ref().ok().map(|question| question.key),
            question,
            earlier: None,
        };
        let slots = if let Tree::Net(tree) = &own.document.tree {
            let question = net.map(|net| Question { key: Key::of(&(net, options.engine)), details: details(net) });
            let has_header = !tree.class.is_empty() || own.document.is_imported();
            has_header.then(|| slot(tree.class, String::new(), question)).into_iter().collect()
        } else if subject.is_sweep() {
            let (setting, last) = (sweep_key(&subject), std::cell::OnceCell::new());
            let question = |index: usize, property: &LoweredProperty| {
                let fit =
                    |instance: &Instance| instance.net().and(instance.properties[index].property.clone()).map(drop);
                let points = &subject.project.points;
                let at_last =
                    || fit(last.get_or_init(|| subject.project.instance(workspace, &points[points.len() - 1])));
                fit(&subject.instance).or_else(|first| at_last().map_err(|_| first))?;
                let key = Key::of(&(setting, &property.text, method));
                Ok(Question { key, details: details(key) })
            };
            let properties = subject.instance.properties.iter().enumerate();
            properties
                .map(|(index, property)| slot(property.span, property.text.clone(), question(index, property)))
                .collect()
        } else {
            let question = |property: &LoweredProperty| {
                let (net, property) = (net.clone()?, property.property.as_ref().map_err(String::clone)?);
                let named = Key::of(&(subject.net_key(), property));
                let key =
                    Key::of(&(net, Key::of_formula(&property.formula), method, options.sensitivity.then_some(named)));
                Ok(Question { key, details: details(named) })
            };
            let properties = subject.instance.properties.iter();
            properties.map(|property| slot(property.span, property.text.clone(), question(property))).collect()
        };
        Self { is_header: own.property_tree().is_none(), subject, slots }
    }

    /// Takes over the history of each slot: from the old one with the same text, else from the one that stood there.
    pub fn follow(&mut self, old: &Self, results: &Results) {
        let by_text: HashMap<_, _> = old.slots.iter().enumerate().map(|(index, slot)| (&*slot.text, index)).collect();
        let same: Vec<_> = self.slots.iter().map(|slot| by_text.get(&*slot.text).copied()).collect();
        let taken: HashSet<_> = same.iter().flatten().copied().collect();
        let mut next = 0;
        for (slot, same) in self.slots.iter_mut().zip(same) {
            let Some(index) = same.or((next < old.slots.len() && !taken.contains(&next)).then_some(next)) else {
                continue;
            };
            next = index + 1;
            slot.earlier = results.last_with_value(&old.slots[index]);
            slot.asked = slot.asked.or(old.slots[index].asked);
        }
    }
}

/// One point's net does not tell what the others are, so a sweep is known by its tokens, those of the properties aside.
fn sweep_key(analysis: &Analysis) -> Key {
    let project = &analysis.project;
    let mut words = Vec::new();
    for document in project.documents() {
        let source = document.source();
        words.extend(document.is_imported().then_some(&*document.text));
        let properties = analysis.instance.properties.iter().filter(|property| property.file == document.path);
        let mut properties = properties.map(|property| property.span).peekable();
        for token in &source.tokens {
            while properties.next_if(|span| span.end <= token.span.start).is_some() {}
            if properties.peek().is_none_or(|span| token.span.start < span.start) {
                words.push(token.span.of(&source.text));
            }
        }
        words.extend(source.directives.iter().flat_map(|line| line.span.of(&source.text).split_whitespace()));
    }
    Key::of(&words)
}
