//! Which files are kept current, open or not, and their sheets.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tower_lsp_server::ls_types::Uri;

use super::files::{Kept, Links};
use super::state::{Reply, State};
use crate::ide::Analysis;
use crate::ide::sheet::Sheet;
use crate::project::is_net_file;

/// A new file in another folder than its net's is found after this long.
const SEARCH_EVERY: Duration = Duration::from_secs(10);

/// Where folders change faster than they can be searched, requests wait for no more searches than this.
const MOST_OVERTAKEN: u32 = 3;

fn given(kept: Option<&Kept>) -> Vec<(&str, &str, &Path)> {
    kept.into_iter().flat_map(|kept| kept.own.project.given()).collect()
}

impl State {
    /// The files that are open, the last edited first, and then those that a view or a waiting request shows.
    fn shown(&self) -> Vec<PathBuf> {
        let closed: BTreeSet<_> = self.followed.viewed.iter().cloned().chain(self.awaited()).collect();
        self.newest_first()
            .into_iter()
            .chain(closed.into_iter().filter(|path| !self.files.contains_key(path)))
            .collect()
    }

    /// Those, and the files that read one of them.
    pub fn followed(&self) -> Vec<PathBuf> {
        let mut all = self.shown();
        let linked: BTreeSet<_> =
            all.iter().flat_map(|path| self.followed.links.get(path)).flat_map(|links| &links.files).collect();
        let closed: Vec<_> = linked.into_iter().filter(|path| !all.contains(path)).cloned().collect();
        all.extend(closed);
        all
    }

    /// The files that may read this net, the open ones first. An open one may have named it since the last search.
    fn linked(&self, net: &Path) -> Vec<PathBuf> {
        let Some(links) = self.followed.links.get(net) else { return Vec::new() };
        let names_it = |path: &Path| self.ready(path).is_some_and(|other| other.file(net).is_some());
        let open = self.files.keys().filter(|path| *path != net && (links.files.contains(path) || names_it(path)));
        open.chain(links.files.iter().filter(|path| !self.files.contains_key(*path))).cloned().collect()
    }

    /// The property files of a net, each as it was last read.
    pub fn others(&self, net: &Path) -> Vec<Arc<Analysis>> {
        let last = |path: &PathBuf| self.ready(path).or_else(|| Some(self.followed.sheets.get(path)?.own.clone()));
        self.linked(net).iter().filter_map(last).filter(|other| other.file(net).is_some()).collect()
    }

    /// Whether the file is read, and for a net its property files: anew if `all` or if it borrows values, else at least once.
    pub fn is_complete(&self, path: &Path, all: bool) -> bool {
        let Some(analysed) = self.workspace.ready(path) else { return false };
        let Some(own) = analysed.ok().filter(|own| own.property_tree().is_none()) else { return true };
        let anew = all || own.lacks_values();
        let is_read = |other: &PathBuf| {
            self.workspace.ready(other).is_some()
                || !anew && !self.files.contains_key(other) && self.followed.sheets.contains_key(other)
        };
        let is_searched = |links: &Links| links.epoch == self.workspace.epoch() || links.overtaken >= MOST_OVERTAKEN;
        self.followed.links.get(path).is_some_and(is_searched) && self.linked(path).iter().all(is_read)
    }

    /// Starts to read what is not current. Closed files that nothing waits for are left until typing pauses.
    pub fn read_followed(&mut self) {
        let (shown, mut is_searching) = (self.shown(), false);
        self.followed.links.retain(|net, _| shown.contains(net));
        for path in &shown {
            self.check_early(path);
            self.read(path);
            if is_net_file(path) || self.ready(path).is_some_and(|own| own.property_tree().is_none()) {
                let links = self.followed.links.get(path).filter(|links| links.epoch == self.workspace.epoch());
                is_searching |= links.is_none();
                if links.is_none_or(|links| !is_searching && links.found.elapsed() >= SEARCH_EVERY) {
                    self.search(path);
                }
            }
        }
        let all = self.followed();
        let is_urgent = Instant::now() >= self.pause
            || shown.iter().filter_map(|path| self.ready(path)).any(|own| own.lacks_values());
        for path in &all[shown.len()..] {
            if is_urgent || !self.followed.sheets.contains_key(path) {
                self.read(path);
            }
        }
        let is_lost =
            |path: &PathBuf| !is_searching && !all.contains(path) || matches!(self.workspace.ready(path), Some(Err(_)));
        for (_, kept) in self.followed.sheets.extract_if(.., |path, _| is_lost(path)) {
            self.has_news = true;
            self.has_new_hints |= !given(Some(&kept)).is_empty();
        }
    }

    pub fn sheet(&self, path: &Path) -> Option<&Sheet> {
        self.followed.sheets.get(path).map(|kept| &kept.sheet)
    }

    /// Brings the sheet up to date with the text and the settings. `None` while something is still being read.
    pub fn update_sheet(&mut self, path: &Path) -> Option<()> {
        let own = self.ready(path).filter(|own| !own.lacks_values() || self.is_complete(path, true))?;
        let subject = own.with_values(&self.others(path));
        self.background.known().supply(&subject);
        let old = self.followed.sheets.get(path);
        if old
            .is_some_and(|old| old.is_valid && Arc::ptr_eq(&old.own, &own) && Arc::ptr_eq(&old.sheet.subject, &subject))
        {
            return Some(());
        }
        let mut sheet = Sheet::new(&own, subject, &self.settings.options);
        for key in sheet.slots.iter().filter_map(|slot| slot.asked).filter(|_| self.settings.cache_size > 0) {
            self.results.restore(key, || self.store.load(key));
        }
        old.iter().for_each(|old| sheet.follow(&old.sheet, &self.results));
        let kept = Kept { own, sheet, is_valid: true };
        self.has_new_hints |= given(old) != given(Some(&kept));
        self.has_news = true;
        self.followed.sheets.insert(path.into(), kept);
        Some(())
    }

    /// The path of a file whose sheet is current, or why it has none.
    pub fn current(&mut self, uri: &Uri) -> Reply<PathBuf> {
        let path = self.path(uri);
        match self.workspace.ready(&path) {
            Some(Err(cause)) => Err(format!("{} is not open, and cannot be read: {cause}", uri.as_str())),
            _ => self.update_sheet(&path).map(|()| path).ok_or_else(|| format!("{} is not open", uri.as_str())),
        }
    }

    /// The paths with current sheets that a view or a command on this file takes in: its own, and for a net its property files.
    pub fn family(&mut self, path: &Path) -> Vec<PathBuf> {
        let mut others: Vec<_> = self.others(path).iter().map(|other| other.document.path.to_path_buf()).collect();
        others.sort();
        others.dedup();
        [path.into()].into_iter().chain(others).filter(|path| self.update_sheet(path).is_some()).collect()
    }
}
