//! Work for the thread that owns a state `S`: how it gets there, what waits, and what other threads are busy with.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::mpsc;

/// So many threads may read open files, so that a large one holds up no other.
const MOST_THREADS: usize = 8;

pub type Task<S> = Box<dyn FnOnce(&mut S) + Send>;

/// The way to the state from any thread.
pub struct Post<S>(pub mpsc::Sender<Task<S>>);

impl<S> Clone for Post<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S> Post<S> {
    pub fn send(&self, task: impl FnOnce(&mut S) + Send + 'static) {
        self.0.send(Box::new(task)).ok();
    }
}

/// What a message has to do with its file.
#[derive(Clone, Copy, PartialEq)]
pub enum Concern {
    Edits,
    /// It needs the file's analysis, and its answer is about this version of the text.
    Reads,
    /// Also a net's property files, for the values that they give it.
    Shows,
    /// As `Shows`, but the file need not be open.
    Draws,
    /// It needs the current sheets of the file, open or not, and of its property files. Edits need not wait for it.
    Lists,
    /// It needs all open files.
    Searches,
}

pub struct Waiting<S> {
    pub concern: Concern,
    /// `None` for all that are open.
    pub path: Option<PathBuf>,
    pub task: Task<S>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Job {
    Open(PathBuf),
    /// Those that nobody types in take turns.
    Closed,
    Search,
    Early,
}

/// The jobs that have a thread.
#[derive(Default)]
pub struct Readers(HashSet<Job>);

impl Readers {
    /// `None` if the job has to wait.
    pub fn start(&mut self, job: &Job) -> Option<()> {
        (self.0.len() < MOST_THREADS && self.0.insert(job.clone())).then_some(())
    }

    pub fn end(&mut self, job: &Job) {
        self.0.remove(job);
    }
}
