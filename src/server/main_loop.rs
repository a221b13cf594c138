//! The thread that owns the state: it takes the tasks that other threads send, and does what follows from each change.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::background::Background;
use super::outbox::Outbox;
use super::runs::Runs;
use super::state::State;
use super::tasks::{Post, Task};
use super::threads;
use super::worker::Report;

/// Many clients do not watch files, so those that are read from disk are looked at this often.
const DISK_EVERY: Duration = Duration::from_secs(1);
/// A stream of messages holds back diagnostics no longer than this.
const LONGEST_DELAY: Duration = Duration::from_millis(100);

pub fn start(outbox: Outbox) -> Post<State> {
    let (sender, tasks) = mpsc::channel();
    let [of_worker, of_background, own] = [(); 3].map(|()| Post::<State>(sender.clone()));
    threads::spawn("state", move || {
        let runs = Runs::new(move |number, report| {
            of_worker.send(move |state| match report {
                Some(Report::Log(line)) => state.outbox.log(line),
                report => state.runs.hear(number, report, &mut state.results),
            });
        });
        let background =
            Background::start(move |key, found| of_background.send(move |state| state.background.learn(key, found)));
        run(State::new(outbox, own, runs, background), &tasks);
    });
    Post(sender)
}

/// A burst of edits is stored first and analysed once. A panic costs one step, and its message is on standard error.
fn run(mut state: State, tasks: &mpsc::Receiver<Task<State>>) {
    loop {
        let wake = threads::guarded(|| settle(&mut state)).unwrap_or_else(|_| Instant::now() + DISK_EVERY);
        let first = tasks.recv_timeout(wake.saturating_duration_since(Instant::now())).ok();
        let end = Instant::now() + LONGEST_DELAY;
        let more = std::iter::from_fn(|| if Instant::now() < end { tasks.try_recv().ok() } else { None });
        first.into_iter().chain(more).for_each(|task| drop(threads::guarded(|| task(&mut state))));
    }
}

/// Does all that is due, and tells when more will be.
fn settle(state: &mut State) -> Instant {
    if state.disk_seen.elapsed() >= DISK_EVERY {
        state.look_at_disk();
    }
    for path in state.newest_first() {
        // One file's fault must not silence the others.
        threads::guarded(|| state.publish(&path)).ok();
    }
    state.take_turns();
    state.read_followed();
    state.background.want(&state.files.keys().filter_map(|path| state.ready(path)).collect::<Vec<_>>());
    let due = [state.schedule(), state.announce(), Some(state.disk_seen + DISK_EVERY)];
    due.into_iter().flatten().min().unwrap_or_else(Instant::now)
}
