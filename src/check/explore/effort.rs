//! How long an exploration may go on before another engine gets its turn.

use crate::budget::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Under a second for each engine.
    Short,
    Medium,
    /// For a net that shows no sign of being endless.
    Long,
    /// Nothing else can answer, so only the budget ends the work.
    Unlimited,
}

impl Effort {
    /// Steps on the decision diagram.
    pub fn work(self) -> u64 {
        [8_000_000, 40_000_000, 200_000_000, u64::MAX][self as usize]
    }

    /// Markings in the explicit store.
    pub fn states(self) -> usize {
        [300_000, 3_000_000, 60_000_000, usize::MAX][self as usize]
    }

    /// One exploration's part of the time left.
    pub fn slice(self, budget: &Budget) -> Budget {
        budget.time_part([0.1, 0.1, 0.2, 1.0][self as usize])
    }
}
