//! Finds the nets and property files of a workspace, and which of them read a given file.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Analysis, Workspace};
use crate::project::{Disk, Document, Files, is_net_file, is_property_file};

/// A search of the workspace stops after so many folders.
const MOST_FOLDERS: usize = 2_000;
const SKIPPED_FOLDERS: [&str; 2] = ["node_modules", "target"];

/// With links followed.
pub fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a == b || real(a) == real(b)
}

/// The files of a workspace with every net empty, which is enough to tell what is linked to what.
struct WithoutNets<'a>(&'a Workspace);

impl Files for WithoutNets<'_> {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        match self.0.opened(path) {
            _ if !is_net_file(path) => self.0.read(path),
            None if !path.is_file() => Err("there is no such file".to_owned()),
            _ => Ok(Arc::new(Document::new(path, "".into()))),
        }
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.0.list(folder)
    }
}

impl Workspace {
    /// The nets and property files that are open, in `folder`, or anywhere below a root. A link to one does not count again.
    pub fn known_files(&self, folder: Option<&Path>) -> BTreeSet<PathBuf> {
        let mut found: Vec<_> = folder.map(|folder| Disk.list(folder)).unwrap_or_default();
        let mut waiting = VecDeque::from(self.roots.clone());
        for _ in 0..MOST_FOLDERS {
            let Some(next) = waiting.pop_front() else { break };
            for entry in std::fs::read_dir(next).into_iter().flatten().flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    found.push(entry.path());
                } else if !name.starts_with('.') && !SKIPPED_FOLDERS.contains(&&*name) {
                    waiting.push_back(entry.path());
                }
            }
        }
        found.retain(|path| {
            (is_net_file(path) || is_property_file(path)) && path.is_file() && self.opened(path).is_none()
        });
        found.sort_by_cached_key(|path| (path.is_symlink(), path.clone()));
        let mut seen = HashSet::new();
        found.into_iter().filter(|path| seen.insert(real(path))).chain(self.open_paths().cloned()).collect()
    }

    /// The other known files that read the one at `path`. No net is parsed for this.
    pub fn linked_to(&self, path: &Path) -> Vec<PathBuf> {
        let reads = |file: &Path| {
            let project = self.project(&WithoutNets(self), file);
            project.is_ok_and(|project| project.documents().any(|document| is_same_file(&document.path, path)))
        };
        self.known_files(path.parent())
            .into_iter()
            .filter(|file| file != path && !is_net_file(file) && reads(file))
            .collect()
    }

    /// The analyses of all known files that are, or that read, the file at `path`.
    pub fn readers(&self, path: &Path) -> Vec<Arc<Analysis>> {
        [path.into()].into_iter().chain(self.linked_to(path)).filter_map(|file| self.analysis(&file).ok()).collect()
    }
}
