//! The open texts over the files on disk, and what has been worked out from them since they last changed.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::Analysis;
use crate::model::lower::{LoweredNet, Values};
use crate::project::{Disk, Document, Files, Project, Request, is_net_file, is_property_file};
use crate::recent::Recent;
use crate::syntax::Language;

const LOWERINGS_KEPT: usize = 8;
/// A search of the workspace stops after so many folders.
const MOST_FOLDERS: usize = 2_000;
const SKIPPED_FOLDERS: [&str; 2] = ["node_modules", "target"];

/// What tells that a file or a folder has changed.
type Stamp = Option<(SystemTime, u64)>;
type Stamped<T> = RefCell<HashMap<PathBuf, (Stamp, T)>>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())))
}

struct Open {
    text: Arc<str>,
    language: Option<Language>,
    /// With links followed.
    real: Option<PathBuf>,
    parsed: OnceCell<Arc<Document>>,
}

type LoweredNets = Recent<(Arc<Document>, Values), Arc<LoweredNet>>;

#[derive(Default)]
pub struct Workspace {
    pub roots: Vec<PathBuf>,
    /// From the command line: the net of property files that find none of their own, and values of constants.
    pub fallback_net: Option<PathBuf>,
    pub constants: Vec<String>,
    open: BTreeMap<PathBuf, Open>,
    edits: u64,
    stored: Stamped<Result<Arc<Document>, String>>,
    folders: Stamped<Vec<PathBuf>>,
    lowered: RefCell<LoweredNets>,
    analyses: RefCell<HashMap<PathBuf, Arc<Analysis>>>,
}

impl Workspace {
    /// `language` decides where the extension does not.
    pub fn open(&mut self, path: &Path, text: Arc<str>, language: Option<Language>) {
        let language = language.filter(|_| !is_net_file(path) && !is_property_file(path));
        self.open.insert(path.into(), Open { text, language, real: path.canonicalize().ok(), parsed: OnceCell::new() });
        self.analyses.get_mut().clear();
    }

    pub fn change(&mut self, path: &Path, text: Arc<str>) {
        if let Some(open) = self.open.get_mut(path) {
            (open.text, open.parsed) = (text, OnceCell::new());
            self.lowered.get_mut().retain(|(net, ..)| *net.path != *path);
            self.analyses
                .get_mut()
                .retain(|_, analysis| analysis.project.net.is_some() && analysis.file(path).is_none());
            self.edits += 1;
        }
    }

    /// How often [`Self::change`] has replaced a text.
    pub fn edits(&self) -> u64 {
        self.edits
    }

    pub fn close(&mut self, path: &Path) {
        self.open.remove(path);
        self.stored.get_mut().remove(path);
        self.analyses.get_mut().clear();
    }

    pub fn text(&self, path: &Path) -> Option<&Arc<str>> {
        self.open.get(path).map(|open| &open.text)
    }

    /// Forgets what was read from files and folders that have changed since, and tells whether there were any.
    pub fn notice_changes(&mut self) -> bool {
        let (stored, folders) = (self.stored.get_mut(), self.folders.get_mut());
        let known = stored.len() + folders.len();
        stored.retain(|path, (then, _)| stamp(path) == *then);
        folders.retain(|path, (then, _)| stamp(path) == *then);
        let changed = stored.len() + folders.len() < known;
        if changed {
            self.analyses.get_mut().clear();
        }
        changed
    }

    /// The same object is returned until something that it rests on changes.
    pub fn analysis(&self, path: &Path) -> Result<Arc<Analysis>, String> {
        if let Some(known) = self.analyses.borrow().get(path) {
            return Ok(known.clone());
        }
        let analysis = Arc::new(Analysis::new(self, self.read(path)?, self.project(path)?));
        if self.open.contains_key(path) {
            self.analyses.borrow_mut().insert(path.into(), analysis.clone());
        }
        Ok(analysis)
    }

    fn project(&self, path: &Path) -> Result<Project, String> {
        let load = |files| {
            let mut projects =
                Project::load(self, &Request { files, constants: self.constants.clone(), ..Request::default() })?;
            projects.pop().ok_or_else(|| format!("{} holds nothing", path.display()))
        };
        match (load(vec![path.into()])?, &self.fallback_net) {
            (Project { net: None, .. }, Some(net)) => load(vec![net.clone(), path.into()]),
            (project, _) => Ok(project),
        }
    }

    /// The analysis itself, or for a net that lacks values, that of an open property file which supplies them.
    pub fn with_values(&self, analysis: Arc<Analysis>) -> Arc<Analysis> {
        if analysis.net_tree().is_none() || analysis.lowered().is_none_or(|net| net.missing.is_empty()) {
            return analysis;
        }
        let mut others = self.open.keys().filter_map(|path| self.analysis(path).ok());
        others
            .find(|other| other.file(&analysis.document.path).is_some() && other.instance.net().is_ok())
            .unwrap_or(analysis)
    }

    /// The nets and property files that are open, in `folder`, or anywhere below a root.
    pub fn known_files(&self, folder: Option<&Path>) -> BTreeSet<PathBuf> {
        let mut found: BTreeSet<_> = folder.map(|folder| Disk.list(folder)).into_iter().flatten().collect();
        let mut waiting = VecDeque::from(self.roots.clone());
        for _ in 0..MOST_FOLDERS {
            let Some(next) = waiting.pop_front() else { break };
            for entry in std::fs::read_dir(next).into_iter().flatten().flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    found.insert(entry.path());
                } else if !name.starts_with('.') && !SKIPPED_FOLDERS.contains(&&*name) {
                    waiting.push_back(entry.path());
                }
            }
        }
        found.retain(|path| {
            (is_net_file(path) || is_property_file(path)) && path.is_file() && self.opened(path).is_none()
        });
        found.extend(self.open.keys().cloned());
        found
    }

    /// The analyses of all known files that are, or that read, the file at `path`.
    pub fn readers(&self, path: &Path) -> Vec<Arc<Analysis>> {
        let reads = |project: Project| project.documents().any(|document| *document.path == *path);
        let mut files = self.known_files(path.parent());
        files.insert(path.into());
        let linked =
            files.iter().filter(|file| *file == path || !is_net_file(file) && self.project(file).is_ok_and(reads));
        linked.filter_map(|file| self.analysis(file).ok()).collect()
    }

    fn opened(&self, path: &Path) -> Option<(&PathBuf, &Open)> {
        self.open.get_key_value(path).or_else(|| {
            let real = path.canonicalize().ok()?;
            self.open.iter().find(|(_, open)| open.real.as_ref() == Some(&real))
        })
    }
}

impl Files for Workspace {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        let Some((path, open)) = self.opened(path) else {
            let mut stored = self.stored.borrow_mut();
            return stored.entry(path.into()).or_insert_with(|| (stamp(path), Disk.read(path))).1.clone();
        };
        let parse = || match open.language {
            Some(language) => Document::in_language(path, open.text.clone(), language),
            None => Document::new(path, open.text.clone()),
        };
        Ok(open.parsed.get_or_init(|| Arc::new(parse())).clone())
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        let mut folders = self.folders.borrow_mut();
        let mut all = folders.entry(folder.into()).or_insert_with(|| (stamp(folder), Disk.list(folder))).1.clone();
        all.extend(self.open.keys().filter(|path| path.parent() == Some(folder)).cloned());
        all.sort();
        all.dedup();
        all
    }

    fn lower(&self, net: &Arc<Document>, values: &Values) -> Arc<LoweredNet> {
        let mut kept = self.lowered.borrow_mut();
        let known = kept.take(|(document, given)| Arc::ptr_eq(document, net) && given == values);
        let (key, lowered) = known.unwrap_or_else(|| ((net.clone(), values.clone()), Arc::new(net.lower(values))));
        kept.shrink(LOWERINGS_KEPT - 1, 0, |_| 0);
        kept.push(key, lowered.clone());
        lowered
    }
}
