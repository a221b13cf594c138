//! The progress bar on standard error. It shows only on a terminal, and only once the work has lasted a moment.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::budget::Budget;

const QUIET: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);
const STEPS: f64 = 1000.0;

pub struct Bar(ProgressBar);

impl Bar {
    /// Runs `work` under a bar that counts a sweep's `points`, or else follows the reports to the budget.
    pub fn during<T>(points: usize, work: impl FnOnce(&Self, &Budget) -> T) -> T {
        let (template, length) = match points {
            0 | 1 => ("{spinner} {elapsed:>3} [{bar:30}] {wide_msg}", STEPS as u64),
            _ => ("{spinner} {elapsed:>3} [{bar:30}] {pos} of {len} points", points as u64),
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
        let bar = Self(ProgressBar::with_draw_target(Some(length), ProgressDrawTarget::hidden()).with_style(style));
        let mut budget = Budget::default();
        if points <= 1 {
            let bar = bar.0.clone();
            budget = budget.reporting_to(move |progress| {
                bar.set_position((progress.fraction.unwrap_or(0.0) * STEPS) as u64);
                bar.set_message(progress.stage);
            });
        }
        let (running, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let ticking = bar.0.clone();
            let tick = move || {
                if ended.recv_timeout(QUIET) == Err(RecvTimeoutError::Timeout) {
                    ticking.set_draw_target(ProgressDrawTarget::stderr());
                    while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                        ticking.tick();
                    }
                    ticking.finish_and_clear();
                }
            };
            // The work can do without a bar.
            std::thread::Builder::new().spawn_scoped(scope, tick).ok();
            let _running = running;
            work(&bar, &budget)
        })
    }

    pub fn count_point(&self) {
        self.0.inc(1);
    }

    /// Takes the bar off the screen while `print` writes.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}
