//! Parses and unfolds files on other threads, each from a snapshot of the workspace.

use std::path::Path;
use std::sync::Arc;

use super::files::Candidates;
use super::state::State;
use super::tasks::Job;
use super::threads;
use crate::ide::diagnostics::early;
use crate::project::Files;

/// From this many bytes on, the edited part of a net is checked ahead of the whole.
const LARGE: usize = 1 << 18;

impl State {
    /// Starts on the file, unless its analysis is current or under way.
    pub fn read(&mut self, path: &Path) {
        let is_open = self.files.contains_key(path);
        let job = if is_open { Job::Open(path.into()) } else { Job::Closed };
        let Some(post) = self
            .workspace
            .ready(path)
            .is_none()
            .then(|| self.readers.start(&job).map(|()| self.post.clone()))
            .flatten()
        else {
            return;
        };
        let (snapshot, path, known) = (self.workspace.clone(), path.to_owned(), self.background.known());
        threads::spawn("reader", move || {
            let analysed = threads::guarded(|| snapshot.analysis(&path)).flatten();
            let analysis = analysed.as_ref().ok().map(Arc::clone);
            let prepare = |analysis| {
                known.supply(Arc::as_ref(analysis));
                Candidates::of(analysis)
            };
            let candidates =
                analysis.as_ref().filter(|_| is_open).and_then(|analysis| threads::guarded(|| prepare(analysis)).ok());
            post.send(move |state| {
                state.readers.end(&job);
                state.workspace.adopt(&snapshot, &path, analysed);
                state.has_news = true;
                if let Some(file) = state.files.get_mut(&path) {
                    file.prepared = candidates;
                }
            });
            // The lenses will want these, and the diagnostics need not wait for them.
            threads::guarded(|| analysis.map(|analysis| (analysis.meaning(), analysis.net_key()))).ok();
        });
    }

    /// Gives a large net its early diagnostics, unless it has some for this version.
    pub fn check_early(&mut self, path: &Path) -> Option<()> {
        let text = self
            .workspace
            .text(path)
            .filter(|text| text.len() >= LARGE && self.workspace.ready(path).is_none())?
            .clone();
        let file = self.files.get_mut(path).filter(|file| file.checked_early != Some(file.version))?;
        let ((before, said), version) = (file.published.as_ref()?.of_another(file.version)?, file.version);
        let (post, path) = (self.readers.start(&Job::Early).map(|()| self.post.clone())?, path.to_owned());
        file.checked_early = Some(version);
        threads::spawn("early", move || {
            let found = threads::guarded(|| early(&before, &said, &text)).ok().flatten();
            post.send(move |state| {
                state.readers.end(&Job::Early);
                found.and_then(|found| state.publish_early(&path, &text, &found));
            });
        });
        Some(())
    }

    /// Starts to look for the files that read a net.
    pub fn search(&mut self, net: &Path) {
        let Some(post) = self.readers.start(&Job::Search).map(|()| self.post.clone()) else { return };
        let (snapshot, net) = (self.workspace.clone(), net.to_owned());
        threads::spawn("search", move || {
            // From now on, a new file beside the net is noticed at once.
            net.parent().map(|folder| snapshot.list(folder));
            let (found, epoch) = (threads::guarded(|| snapshot.linked_to(&net)).unwrap_or_default(), snapshot.epoch());
            post.send(move |state| {
                state.readers.end(&Job::Search);
                state.followed.learn(net, found, epoch, epoch == state.workspace.epoch());
            });
        });
    }
}
