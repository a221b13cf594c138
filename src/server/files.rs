//! What the server keeps of each file, open or followed.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use tower_lsp_server::ls_types::Uri;

use crate::ide::Analysis;
use crate::ide::diagnostics::candidates;
use crate::ide::sheet::Sheet;
use crate::syntax::Diagnostic;

const MOST_LINKED: usize = 50;
/// Of the files that a view asks about while they are not open.
const MOST_VIEWED: usize = 2;

pub struct OpenFile {
    pub uri: Uri,
    pub version: i32,
    pub edited: Instant,
    pub published: Option<Published>,
    /// What a reader has made for the next diagnostics.
    pub prepared: Option<Candidates>,
    /// The version whose edit was last checked ahead of the whole.
    pub checked_early: Option<i32>,
}

/// What follows from an analysis alone.
#[derive(Clone)]
pub struct Candidates {
    pub analysis: Arc<Analysis>,
    with_findings: bool,
    pub found: Arc<[Diagnostic]>,
}

/// What the client was last told of a file.
pub struct Published {
    pub version: i32,
    /// What `diagnostics` were selected from, after so many edits in the workspace.
    pub candidates: Candidates,
    pub edits: u64,
    pub diagnostics: Vec<Diagnostic>,
}

impl Published {
    /// The analysis and its diagnostics, unless they are of this version.
    pub fn of_another(&self, version: i32) -> Option<(Arc<Analysis>, Vec<Diagnostic>)> {
        (self.version != version).then(|| (self.candidates.analysis.clone(), self.diagnostics.clone()))
    }
}

impl Candidates {
    pub fn of(analysis: &Arc<Analysis>) -> Self {
        Self {
            analysis: analysis.clone(),
            with_findings: analysis.findings.get().is_some(),
            found: candidates(analysis).into(),
        }
    }

    pub fn fit(&self, analysis: &Arc<Analysis>) -> bool {
        Arc::ptr_eq(&self.analysis, analysis) && self.with_findings == analysis.findings.get().is_some()
    }
}

/// The files that read a net.
pub struct Links {
    pub files: Vec<PathBuf>,
    pub epoch: u64,
    pub found: Instant,
    /// How many searches in a row were out of date when they ended.
    pub overtaken: u32,
}

pub struct Kept {
    /// The file's own analysis when the sheet was made.
    pub own: Arc<Analysis>,
    pub sheet: Sheet,
    /// False once the settings have changed.
    pub is_valid: bool,
}

#[derive(Default)]
pub struct Followed {
    pub viewed: VecDeque<PathBuf>,
    pub links: BTreeMap<PathBuf, Links>,
    pub sheets: BTreeMap<PathBuf, Kept>,
}

impl Followed {
    pub fn learn(&mut self, net: PathBuf, mut files: Vec<PathBuf>, epoch: u64, is_current: bool) {
        files.sort_by_key(|file| file.parent() != net.parent());
        files.truncate(MOST_LINKED);
        let overtaken = if is_current { 0 } else { self.links.get(&net).map_or(0, |links| links.overtaken) + 1 };
        self.links.insert(net, Links { files, epoch, found: Instant::now(), overtaken });
    }

    pub fn view(&mut self, path: &Path) {
        self.viewed.retain(|other| other != path);
        self.viewed.push_front(path.into());
        self.viewed.truncate(MOST_VIEWED);
    }

    pub fn invalidate(&mut self) {
        self.sheets.values_mut().for_each(|kept| kept.is_valid = false);
    }
}
