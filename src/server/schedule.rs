//! Which questions run by themselves, and in which order.

use std::collections::HashSet;
use std::time::Instant;

use super::runs::Run;
use super::state::State;
use crate::ide::sheet::{Sheet, Slot, Topic};

/// Each topic, with whether its files are open.
const ORDER: [(Topic, bool); 8] = [
    (Topic::Value, true),
    (Topic::Header, true),
    (Topic::Value, false),
    (Topic::Header, false),
    (Topic::Slopes, true),
    (Topic::Slopes, false),
    (Topic::Overview, true),
    (Topic::Overview, false),
];

/// The states of an unbounded net need no counting.
fn is_asked(sheet: &Sheet, slot: &Slot) -> bool {
    match slot.topic {
        Topic::Value => true,
        Topic::Header => !sheet.subject.is_unbounded(),
        Topic::Slopes | Topic::Overview => slot.is_wanted,
    }
}

impl State {
    /// Once typing has paused, stops what no file asks any more, and starts what is due. Tells when to look again.
    pub fn schedule(&mut self) -> Option<Instant> {
        let is_paused = Instant::now() >= self.pause;
        if is_paused {
            self.start_what_is_due();
        }
        let bars = self.abilities.progress.then_some(&self.outbox);
        let wake = self.runs.advance(&mut self.results, bars);
        self.has_news |= self.runs.take_news();
        self.save();
        wake.into_iter().chain((!is_paused).then_some(self.pause)).min()
    }

    fn start_what_is_due(&mut self) {
        let current: Vec<_> = self.followed().into_iter().filter(|path| self.update_sheet(path).is_some()).collect();
        let sheets = || self.followed.sheets.values().map(|kept| &kept.sheet);
        let slots = sheets().flat_map(|sheet| sheet.slots.iter().filter(|slot| is_asked(sheet, slot)));
        self.runs.keep_only(&slots.filter_map(|slot| slot.asked).collect::<HashSet<_>>(), self.settings.auto_run);
        self.results.trim(sheets().flat_map(|sheet| &sheet.slots).flat_map(Slot::history));
        let (time, results) = (self.settings.auto_run_time, &self.results);
        let due = |sheet: &Sheet, topic| {
            let is_due = |slot: &&Slot| {
                is_asked(sheet, slot) && slot.question.as_ref().is_ok_and(|question| results.is_due(question, time))
            };
            let mut due: Vec<_> = sheet.of_topic(topic).filter(is_due).collect();
            // What has never been tried comes before what had to give way.
            due.sort_by_key(|slot| slot.question.as_ref().is_ok_and(|question| results.current(question).is_some()));
            Run::new(sheet, due, &self.settings.options, Some(time))
        };
        let first = ORDER.into_iter().filter(|_| self.settings.auto_run).find_map(|(topic, is_open)| {
            let paths = current.iter().filter(|path| self.files.contains_key(*path) == is_open);
            paths.filter_map(|path| self.sheet(path)).find_map(|sheet| due(sheet, topic))
        });
        if let Some(run) = first {
            self.runs.offer(run, &mut self.results);
        }
    }

    /// Hands the results that have ended to the store.
    pub fn save(&mut self) {
        for (key, record) in self.results.take_unsaved().filter(|_| self.settings.cache_size > 0) {
            self.store.save(key, record, self.settings.cache_size);
        }
    }
}
