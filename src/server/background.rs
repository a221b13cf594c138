//! Structural analysis and the short exploration, on a thread of their own.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::threads;
use crate::budget::Budget;
use crate::ide::{Analysis, Findings, Key};
use crate::model::Net;

/// Work starts this late, so that it does not compete with the answer to the keystroke that caused it.
const DELAY: Duration = Duration::from_millis(30);
/// Beyond those in use, for an edit that is taken back.
const SPARE: usize = 2;

pub struct Background {
    jobs: mpsc::Sender<(Key, Arc<Net>, Budget, Instant)>,
    pending: HashMap<Key, Budget>,
    known: Known,
}

/// Findings by their nets, the newest first.
#[derive(Clone, Default)]
pub struct Known(VecDeque<(Key, Arc<Findings>)>);

impl Known {
    /// Gives the analysis its findings, if they are there.
    pub fn supply(&self, analysis: &Analysis) {
        if analysis.findings.get().is_none()
            && analysis.intact_net().is_some()
            && let Some((_, found)) = self.0.iter().find(|(key, _)| *key == analysis.net_key())
        {
            analysis.findings.get_or_init(|| found.clone());
        }
    }
}

impl Background {
    /// `deliver` is called on the other thread, and must pass the findings on to [`Self::learn`].
    pub fn start(deliver: impl Fn(Key, Findings) + Send + 'static) -> Self {
        let (jobs, queue) = mpsc::channel::<(Key, Arc<Net>, Budget, Instant)>();
        threads::spawn("structure", move || {
            for (key, net, budget, start) in queue {
                std::thread::sleep(start.saturating_duration_since(Instant::now()));
                let found = budget.poll().ok().and_then(|()| threads::guarded(|| Findings::of(&net, &budget)).ok());
                if let Some(found) = found.filter(|_| budget.poll().is_ok()) {
                    deliver(key, found);
                }
            }
        });
        Self { jobs, pending: HashMap::new(), known: Known::default() }
    }

    pub fn learn(&mut self, key: Key, found: Findings) {
        self.pending.remove(&key);
        self.known.0.push_front((key, Arc::new(found)));
    }

    pub fn known(&self) -> Known {
        self.known.clone()
    }

    /// Starts on what these analyses lack, and stops all other work.
    pub fn want(&mut self, analyses: &[Arc<Analysis>]) {
        analyses.iter().for_each(|analysis| self.known.supply(analysis));
        let lacking = analyses.iter().filter(|analysis| analysis.findings.get().is_none());
        let wanted: Vec<_> =
            lacking.filter_map(|analysis| Some((analysis.intact_net()?, analysis.net_key()))).collect();
        self.pending
            .extract_if(|key, _| wanted.iter().all(|(_, other)| other != key))
            .for_each(|(_, budget)| budget.cancel());
        for (net, key) in wanted {
            self.pending.entry(key).or_insert_with(|| {
                let budget = Budget::default();
                self.jobs.send((key, net.clone(), budget.clone(), Instant::now() + DELAY)).ok();
                budget
            });
        }
        let mut idle = 0;
        self.known.0.retain(|(_, found)| {
            idle += usize::from(Arc::strong_count(found) == 1);
            Arc::strong_count(found) > 1 || idle <= SPARE
        });
    }
}
