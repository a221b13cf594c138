//! One set of properties over many values of the constants.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::budget::{Budget, Resource};
use crate::check::{Event, Note, Options, Outcome};
use crate::library::{Checker, STACK};
use crate::model::{Net, Property};

/// What is asked at one point of a sweep.
pub struct Task {
    pub net: Arc<Net>,
    pub properties: Vec<Property>,
}

/// The points of a sweep, and where their results go. Called from several threads.
pub trait Sweep: Sync {
    /// What `answer` needs to know of a point.
    type Context: Sync;

    /// `None` if the point leaves nothing to compute. May be called twice for a point.
    fn load(&self, point: usize) -> Option<(Task, Self::Context)>;

    /// Is called once for each property of the point's task.
    fn answer(&self, context: &Self::Context, property: usize, outcome: Outcome);
}

/// Runs points side by side, each with an equal share of the threads and the memory. Once a point is short of
/// memory, it and the rest run one at a time with all of it, so no result depends on how many points there are.
pub fn run(sweep: &impl Sweep, points: &[usize], options: &Options, budget: &Budget) {
    let threads = options.threads.or_else(|| std::thread::available_parallelism().ok().map(usize::from)).unwrap_or(1);
    let lanes = threads.min(points.len());
    if lanes <= 1 {
        return lane(sweep, points.iter().copied(), options, budget, None);
    }
    let part = budget.with_memory(options.memory()).memory_part(lanes as u64);
    let share = Options { threads: Some(threads / lanes), spills: false, ..options.clone() };
    let (taken, postponed) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let take = || points.get(taken.fetch_add(1, Ordering::Relaxed)).copied();
    let queue = || std::iter::from_fn(|| if locked(&postponed).is_empty() { take() } else { None });
    let work = || lane(sweep, queue(), &share, &part, Some(&postponed));
    std::thread::scope(|scope| {
        for _ in 1..lanes {
            // If no thread can be had, the other lanes take its points.
            std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work).ok();
        }
        work();
    });
    let mut postponed = std::mem::take(&mut *locked(&postponed));
    postponed.sort_unstable();
    lane(sweep, postponed.into_iter().chain(std::iter::from_fn(take)), options, budget, None);
}

/// One checker serves the whole lane, and keeps a state space while only rates change.
fn lane(
    sweep: &impl Sweep,
    points: impl Iterator<Item = usize>,
    options: &Options,
    budget: &Budget,
    postponed: Option<&Mutex<Vec<usize>>>,
) {
    let mut checker = Checker::with_options(options.clone());
    for point in points.take_while(|_| budget.poll().is_ok()) {
        let Some((task, context)) = sweep.load(point) else { continue };
        // A start from the last solution would make the final digits depend on the order of the points.
        checker.forget_solutions();
        let held = Mutex::new(Vec::new());
        checker.run(&task.net, &task.properties, budget, &|property, event| match event {
            Event::Finished(outcome) if postponed.is_some() => locked(&held).push((property, outcome)),
            Event::Finished(outcome) => sweep.answer(&context, property, outcome),
            Event::Started | Event::Interim(_) => {}
        });
        let held = std::mem::take(&mut *locked(&held));
        match postponed.filter(|_| held.iter().any(|(_, outcome)| lacked_memory(outcome))) {
            Some(postponed) => locked(postponed).push(point),
            None => held.into_iter().for_each(|(property, outcome)| sweep.answer(&context, property, outcome)),
        }
    }
}

fn locked<T>(list: &Mutex<T>) -> MutexGuard<'_, T> {
    list.lock().expect("no lane has panicked")
}

/// A lack of memory shows as a failure, or as a note on why a weaker engine or method was taken.
fn lacked_memory(outcome: &Outcome) -> bool {
    match outcome {
        Ok(answer) => answer.notes.iter().any(Note::lacked_memory),
        Err(failure) => failure.lack() == Some(Resource::Memory),
    }
}
