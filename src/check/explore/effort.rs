//! How much work an exploration may take before another engine gets its turn.

use std::time::Duration;

/// What a second of a time limit stands for. The limit as it was given counts, never the time that has passed.
const STEPS_PER_SECOND: f64 = 4e7;
const MARKINGS_PER_SECOND: f64 = 1.5e6;
const STREAMED_PER_SECOND: f64 = 2e5;
/// Without a time limit. That stands for an hour or two.
const MOST_STREAMED: f64 = 5e8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    Short,
    Medium,
    /// For a net that shows no sign of being endless.
    Long,
    /// Nothing else can answer, so only the budget ends the work.
    Unlimited,
}

impl Effort {
    /// The seconds of a time limit that one exploration may stand for.
    fn share(self, limit: Option<Duration>) -> f64 {
        limit
            .map_or(f64::INFINITY, |limit| [0.1, 0.1, 0.2, f64::INFINITY][self as usize] * limit.as_secs_f64().max(0.1))
    }

    /// Steps on the decision diagram.
    pub fn work(self, limit: Option<Duration>) -> u64 {
        [8_000_000, 40_000_000, 200_000_000, u64::MAX][self as usize].min((STEPS_PER_SECOND * self.share(limit)) as u64)
    }

    /// The states of a linear system on disk.
    pub fn streamed_states(self, limit: Option<Duration>) -> f64 {
        let allowed = limit.map_or(MOST_STREAMED, |limit| STREAMED_PER_SECOND * limit.as_secs_f64());
        if self == Self::Unlimited { f64::INFINITY } else { allowed }
    }

    /// Markings in the explicit store.
    pub fn states(self, limit: Option<Duration>) -> usize {
        [300_000, 3_000_000, 60_000_000, usize::MAX][self as usize]
            .min((MARKINGS_PER_SECOND * self.share(limit)) as usize)
    }
}
