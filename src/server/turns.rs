//! Holds a message back until the files that it needs are read, and lets others pass that it does not bear on.

use std::path::PathBuf;

use tower_lsp_server::ls_types::Uri;

use super::state::State;
use super::tasks::{Concern, Task, Waiting};
use super::threads;
use crate::project::{is_net_file, is_property_file};

impl State {
    pub fn line_up(&mut self, concern: Concern, uri: Option<Uri>, task: Task<Self>) {
        let path = uri.as_ref().map(|uri| self.path(uri));
        let is_view = matches!(concern, Concern::Draws | Concern::Lists);
        if let Some((uri, path)) = uri.zip(path.as_ref()).filter(|(_, path)| is_view && self.is_closed_model(path)) {
            self.spellings.note(&uri);
            self.followed.view(path);
        }
        if concern == Concern::Searches {
            // A rename must not miss what has just been saved.
            self.look_at_disk();
        }
        self.waiting.push(Waiting { concern, path, task });
        self.take_turns();
    }

    fn is_closed_model(&self, path: &PathBuf) -> bool {
        !self.files.contains_key(path) && (is_net_file(path) || is_property_file(path))
    }

    /// The closed files that a message waits for.
    pub fn awaited(&self) -> impl Iterator<Item = PathBuf> {
        let views = self.waiting.iter().filter(|waiting| matches!(waiting.concern, Concern::Draws | Concern::Lists));
        views.filter_map(|waiting| waiting.path.clone()).filter(|path| self.is_closed_model(path))
    }

    /// Does each waiting task whose turn has come.
    pub fn take_turns(&mut self) {
        let mut at = 0;
        while let Some(next) = self.waiting.get(at) {
            if self.waiting[..at].iter().any(|earlier| self.holds_back(earlier, next)) || !self.has_input(next) {
                at += 1;
            } else {
                let task = self.waiting.remove(at).task;
                threads::guarded(|| task(self)).ok();
                at = 0;
            }
        }
    }

    fn holds_back(&self, earlier: &Waiting<Self>, later: &Waiting<Self>) -> bool {
        let Some((first, second)) = earlier.path.as_ref().zip(later.path.as_ref()) else { return true };
        match (earlier.concern, later.concern) {
            (Concern::Lists, Concern::Edits) => false,
            (Concern::Edits, Concern::Shows | Concern::Draws | Concern::Lists | Concern::Searches) => true,
            (Concern::Edits, Concern::Reads) => {
                self.ready(second).is_none_or(|analysis| analysis.file(first).is_some())
            }
            (Concern::Searches, Concern::Edits) => true,
            (_, Concern::Edits) | (Concern::Lists, Concern::Lists) => first == second,
            _ => false,
        }
    }

    fn has_input(&self, waiting: &Waiting<Self>) -> bool {
        let is_read = |path: &PathBuf| self.workspace.ready(path).is_some();
        match (waiting.concern, &waiting.path) {
            (Concern::Edits, _) => true,
            (Concern::Searches, _) => self.files.keys().all(is_read),
            (_, None) => self.files.keys().all(|path| self.is_complete(path, true)),
            (Concern::Draws | Concern::Lists, Some(path)) if self.is_closed_model(path) => self.is_complete(path, true),
            (_, Some(path)) if !self.files.contains_key(path) => true,
            (Concern::Reads, Some(path)) => is_read(path),
            (concern, Some(path)) => self.is_complete(path, concern == Concern::Lists),
        }
    }
}
