//! The pending firings of deterministic and scheduled transitions.

use std::collections::BTreeSet;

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

/// One clock per clocked transition, by its slot.
#[derive(Clone, Debug)]
pub struct Clocks {
    due: Vec<Option<f64>>,
    fired: Vec<f64>,
    /// The bits of a time that is not negative sort as the time does.
    queue: BTreeSet<(u64, usize)>,
}

impl Clocks {
    pub fn new(count: usize) -> Self {
        Self { due: vec![None; count], fired: vec![f64::NEG_INFINITY; count], queue: BTreeSet::new() }
    }

    pub fn reset(&mut self) {
        self.due.fill(None);
        self.fired.fill(f64::NEG_INFINITY);
        self.queue.clear();
    }

    pub fn is_running(&self, slot: usize) -> bool {
        self.due[slot].is_some()
    }

    pub fn last_fired(&self, slot: usize) -> f64 {
        self.fired[slot]
    }

    pub fn start(&mut self, slot: usize, due: f64) {
        self.due[slot] = Some(due);
        self.queue.insert((due.abs().to_bits(), slot));
    }

    pub fn stop(&mut self, slot: usize) {
        if let Some(due) = self.due[slot].take() {
            self.queue.remove(&(due.abs().to_bits(), slot));
        }
    }

    #[inline]
    pub fn earliest(&self) -> f64 {
        self.queue.first().map_or(f64::INFINITY, |&(bits, _)| f64::from_bits(bits))
    }

    /// Stops one of the clocks that are due at `now`, the one at `fraction` of their number, and gives its slot.
    pub fn ring(&mut self, now: f64, fraction: f64) -> usize {
        let due = || self.queue.range(..=((now * (1.0 + 2.0 * SLACK)).to_bits(), usize::MAX));
        let chosen = (fraction * due().count() as f64) as usize;
        let &(_, slot) = due().nth(chosen).expect("a clock is due");
        self.stop(slot);
        self.fired[slot] = now;
        slot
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
