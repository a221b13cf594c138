//! What has been read from disk and lowered. Several threads share it, and none repeats another's work.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::SystemTime;

use super::meaning::NetKeys;
use crate::model::lower::{LoweredNet, Values};
use crate::project::{Disk, Document, Files};
use crate::recent::Recent;

const LOWERINGS_KEPT: usize = 8;

/// What tells that a file or a folder has changed.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())))
}

/// No lock is held during long work, so a panic there leaves nothing half done.
fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Something for each path, until the path changes on disk.
struct Stamped<T>(Mutex<HashMap<PathBuf, Entry<T>>>);
type Entry<T> = (Stamp, Arc<OnceLock<T>>);

impl<T> Default for Stamped<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Stamped<T> {
    fn get(&self, path: &Path, make: impl FnOnce() -> T) -> T {
        let cell = locked(&self.0).entry(path.into()).or_insert_with(|| (stamp(path), Arc::default())).1.clone();
        cell.get_or_init(make).clone()
    }

    fn drop_changed(&self) -> bool {
        locked(&self.0).extract_if(|path, (then, _)| stamp(path) != *then).count() > 0
    }
}

#[derive(Default)]
struct Lowering {
    net: OnceLock<Arc<LoweredNet>>,
    keys: Arc<NetKeys>,
}

type Lowerings = Recent<(Arc<Document>, Values), Arc<Lowering>>;

#[derive(Default)]
pub struct Shelf {
    documents: Stamped<Result<Arc<Document>, String>>,
    folders: Stamped<Vec<PathBuf>>,
    lowered: Mutex<Lowerings>,
}

impl Shelf {
    /// Forgets the files and folders that have changed, and tells whether there were any.
    pub fn drop_changed(&self) -> bool {
        self.documents.drop_changed() | self.folders.drop_changed()
    }

    pub fn forget(&self, path: &Path) {
        locked(&self.documents.0).remove(path);
        locked(&self.lowered).retain(|(net, _)| *net.path != *path);
    }

    /// The fingerprints that all analyses with this net share.
    pub fn keys(&self, net: Option<&Arc<LoweredNet>>) -> Arc<NetKeys> {
        let is_it = |known: &&Arc<Lowering>| known.net.get().zip(net).is_some_and(|(a, b)| Arc::ptr_eq(a, b));
        locked(&self.lowered).values().find(is_it).map(|known| known.keys.clone()).unwrap_or_default()
    }
}

impl Files for Shelf {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        self.documents.get(path, || Disk.read(path))
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.folders.get(folder, || Disk.list(folder))
    }

    fn lower(&self, net: &Arc<Document>, values: &Values) -> Arc<LoweredNet> {
        let lowering = {
            let mut kept = locked(&self.lowered);
            let known = kept.take(|(document, given)| Arc::ptr_eq(document, net) && given == values);
            let (key, lowering) = known.unwrap_or_else(|| ((net.clone(), values.clone()), Arc::default()));
            kept.shrink(LOWERINGS_KEPT - 1, 0, |_| 0);
            kept.push(key, lowering.clone());
            lowering
        };
        lowering.net.get_or_init(|| Arc::new(net.lower(values))).clone()
    }
}
