//! The pending firings of deterministic, general and scheduled transitions.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// Sums like 0.1 + 0.2 miss the number that the user means, so values this close, relatively, count as equal.
pub const SLACK: f64 = 1e-11;

/// The times `start`, `start + period`, ... up to `last`. A period of 0 leaves only the first.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub start: f64,
    pub period: f64,
    pub last: f64,
}

impl Schedule {
    /// The first time that is not before `now` and lies after `fired`.
    pub fn next(self, now: f64, fired: f64) -> Option<f64> {
        let earliest = (now * (1.0 - SLACK)).max((fired * (1.0 + 2.0 * SLACK)).next_up());
        let time = match earliest - self.start {
            ..=0.0 => self.start,
            late if self.period > 0.0 => self.start + (late / self.period).ceil().max(1.0) * self.period,
            _ => return None,
        };
        (time.is_finite() && time <= self.last * (1.0 + SLACK)).then_some(time)
    }
}

/// A time with what rounding took from it, so that random delays keep their order however short they are beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub time: f64,
    rest: f64,
}

impl Moment {
    pub fn at(time: f64) -> Self {
        Self { time: time.abs(), rest: 0.0 }
    }

    pub fn after(self, delay: f64) -> Self {
        let two_sum = |a: f64, b: f64| (a + b, (a - ((a + b) - ((a + b) - a))) + (b - ((a + b) - a)));
        let (sum, lost) = two_sum(self.time, delay);
        let (time, rest) = two_sum(sum, lost + self.rest);
        if time.is_finite() { Self { time, rest: rest + 0.0 } } else { Self::at(f64::INFINITY) }
    }
}

impl Eq for Moment {}

impl Ord for Moment {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.time.total_cmp(&other.time).then(self.rest.total_cmp(&other.rest))
    }
}

impl PartialOrd for Moment {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The clocks of a transition with several servers. Each has a number, which grows with each start.
#[derive(Clone, Debug, Default)]
struct Several {
    started: u64,
    by_age: BTreeMap<u64, Moment>,
    by_time: BTreeSet<(Moment, u64)>,
}

#[derive(Clone, Debug)]
struct Slot {
    is_drawn: bool,
    /// When its first clock rings.
    due: Option<Moment>,
    fired: f64,
    several: Option<Several>,
}

/// The clocks of the clocked transitions, by their slots.
#[derive(Clone, Debug)]
pub struct Clocks {
    slots: Vec<Slot>,
    /// The slots whose times are fixed, which may coincide, and those whose times are drawn, which do not.
    queues: [BTreeSet<(Moment, usize)>; 2],
}

impl Clocks {
    /// For each slot, whether its delays are random, and whether it has several servers.
    pub fn new(kinds: impl Iterator<Item = (bool, bool)>) -> Self {
        let slot = |(is_drawn, several): (bool, bool)| Slot {
            is_drawn,
            due: None,
            fired: f64::NEG_INFINITY,
            several: several.then(Several::default),
        };
        Self { slots: kinds.map(slot).collect(), queues: Default::default() }
    }

    pub fn reset(&mut self) {
        for slot in 0..self.slots.len() {
            self.keep(slot, 0);
            self.slots[slot].fired = f64::NEG_INFINITY;
        }
    }

    pub fn running(&self, slot: usize) -> usize {
        let Slot { due, several, .. } = &self.slots[slot];
        several.as_ref().map_or(usize::from(due.is_some()), |several| several.by_age.len())
    }

    pub fn last_fired(&self, slot: usize) -> f64 {
        self.slots[slot].fired
    }

    /// Enters the first of the slot's clocks in its queue; with one server, that is `only`.
    fn enter(&mut self, index: usize, only: Option<Moment>) {
        let slot = &mut self.slots[index];
        let first = slot.several.as_ref().map_or(only, |several| several.by_time.first().map(|clock| clock.0));
        if first != slot.due {
            let queue = &mut self.queues[usize::from(slot.is_drawn)];
            if let Some(before) = std::mem::replace(&mut slot.due, first) {
                queue.remove(&(before, index));
            }
            queue.extend(first.map(|due| (due, index)));
        }
    }

    pub fn start(&mut self, slot: usize, due: Moment) {
        if let Some(Several { started, by_age, by_time }) = &mut self.slots[slot].several {
            *started += 1;
            by_age.insert(*started, due);
            by_time.insert((due, *started));
        }
        self.enter(slot, Some(due));
    }

    /// Drops the youngest clocks until at most `count` are left.
    #[inline]
    pub fn keep(&mut self, slot: usize, count: usize) {
        if self.running(slot) <= count {
            return;
        }
        if let Some(Several { by_age, by_time, .. }) = &mut self.slots[slot].several {
            while by_age.len() > count
                && let Some((number, due)) = by_age.pop_last()
            {
                by_time.remove(&(due, number));
            }
        }
        self.enter(slot, None);
    }

    /// Of the clocks with a fixed time.
    #[inline]
    pub fn earliest(&self) -> f64 {
        self.queues[0].first().map_or(f64::INFINITY, |(due, _)| due.time)
    }

    /// The first of the clocks with a random time, and its slot.
    #[inline]
    pub fn earliest_drawn(&self) -> Option<(Moment, usize)> {
        self.queues[1].first().copied()
    }

    /// Of the slots with a fixed time that is due at `now`, the one at `fraction` of their number.
    pub fn pick(&self, now: f64, fraction: f64) -> usize {
        let due = || self.queues[0].range(..=(Moment::at(now * (1.0 + 2.0 * SLACK)), usize::MAX));
        let chosen = (fraction * due().count() as f64) as usize;
        due().nth(chosen).expect("a clock is due").1
    }

    /// Stops the first clock of a slot, which has rung at `now`.
    pub fn ring(&mut self, slot: usize, now: f64) {
        if let Some(Several { by_age, by_time, .. }) = &mut self.slots[slot].several
            && let Some((_, number)) = by_time.pop_first()
        {
            by_age.remove(&number);
        }
        self.enter(slot, None);
        self.slots[slot].fired = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_gives_each_time_once_despite_rounding() {
        let times = |schedule: Schedule| {
            std::iter::successors(schedule.next(0.0, f64::NEG_INFINITY), |&now| schedule.next(now, now)).count()
        };
        assert_eq!(times(Schedule { start: 0.0, period: 0.1, last: 0.3 }), 4);
        assert_eq!(times(Schedule { start: 0.0, period: 10.0, last: 30.0 }), 4);
        assert_eq!(times(Schedule { start: 2.0, period: 0.0, last: 9.0 }), 1);
    }
}
