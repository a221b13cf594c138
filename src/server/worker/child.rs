//! The worker's own side: reads jobs, keeps one checker alive between them, and ends when its input does.

use std::io;
use std::process::ExitCode;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use super::{Job, Order, Report, Work, read_frame, report, sweep};
use crate::budget::Budget;
use crate::check::{Checker, Depth};
use crate::server::threads;

const PROGRESS_EVERY: Duration = Duration::from_millis(100);

/// The hidden subcommand `worker`. The caller must end the process on return, which is how a dying server stops a job.
pub fn worker() -> ExitCode {
    crate::log::send_to(|line| report(&Report::Log(line.to_owned())));
    let (jobs, queue) = mpsc::channel::<(Job, Budget)>();
    threads::spawn("analysis", move || {
        let mut checker = Checker::default();
        for (job, budget) in queue {
            let panic = threads::guarded(|| run(&mut checker, &job, &budget)).err();
            if panic.is_some() {
                checker = Checker::default();
            }
            report(&Report::Done(panic));
        }
    });
    let listener = threads::spawn("orders", move || {
        let mut newest = Budget::default();
        while let Ok(order) = read_frame(&mut io::stdin()) {
            match order {
                Order::Cancel => newest.cancel(),
                Order::Start(job) => {
                    newest = Budget::default();
                    jobs.send((*job, newest.clone())).ok();
                }
            }
        }
    });
    if listener.join().is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run(checker: &mut Checker, job: &Job, budget: &Budget) {
    let last = Mutex::new(Instant::now());
    let budget = job.options.for_process(budget).reporting_to(move |progress| {
        if let Ok(mut last) = last.try_lock()
            && last.elapsed() >= PROGRESS_EVERY
        {
            *last = Instant::now();
            report(&Report::Progress(progress));
        }
    });
    let options = &job.options;
    match &job.work {
        Work::Size(net) => report(&Report::Summary(checker.describe(net, Depth::Size, options, &budget))),
        Work::Overview(net, observed) => {
            report(&Report::Overview(checker.overview(net, observed, None, options, &budget)))
        }
        Work::Properties(net, asked) => {
            let (indexes, properties): (Vec<_>, Vec<_>) = asked.iter().cloned().unzip();
            let listener = |at: usize, event| report(&Report::Event { point: 0, property: indexes[at], event });
            checker.check(net, &properties, options, &budget, &listener);
        }
        Work::Sweep(texts, asked) => sweep::run(texts, asked, options, &checker.make_room(options, &budget.silent())),
    }
}
