//! Counts the outcomes, and prints them as a table.

use std::collections::BTreeMap;
use std::fmt;

use crate::judge::Outcome;

#[derive(Clone, Copy, Default)]
pub struct Count {
    pub values: usize,
    /// Misses included.
    pub proved: usize,
    refused: usize,
    misses: usize,
    seconds: f64,
}

impl Count {
    pub fn add(&mut self, outcome: Outcome, seconds: f64) {
        self.values += 1;
        self.proved += usize::from(matches!(outcome, Outcome::Proved | Outcome::Miss(_)));
        self.refused += usize::from(outcome == Outcome::Refused);
        self.misses += usize::from(matches!(outcome, Outcome::Miss(_)));
        self.seconds += seconds;
    }

    pub fn proved_share(&self) -> f64 {
        self.proved as f64 / self.values as f64
    }
}

#[derive(Default)]
pub struct Tally {
    pub all: Count,
    /// The values that should be proved, as they are in the range of a double and asked for with the defaults.
    pub ordinary: Count,
    /// By a heading, such as `engine`, and a name under it.
    pub groups: BTreeMap<(&'static str, String), Count>,
    /// The seed of the case, and a report from which the failure can be reproduced.
    pub failures: Vec<(u64, String)>,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{:32}  values  proved   share  errors  misses seconds", "")?;
        let groups = self.groups.iter().map(|((heading, name), count)| (format!("{heading:10}{name}"), count));
        for (name, count) in groups.chain([("ordinary".into(), &self.ordinary), ("all".into(), &self.all)]) {
            let (Count { values, proved, refused, misses, seconds }, percent) = (count, 100.0 * count.proved_share());
            writeln!(f, "{name:32}{values:8}{proved:8}{percent:7.1}%{refused:8}{misses:8}{seconds:8.1}")?;
        }
        Ok(())
    }
}
