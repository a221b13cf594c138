//! Results on disk, a file for each, so that they outlive the server.
//!
//! A file appears whole or not at all, and its name tells what it must hold, so several servers need no lock.
//! Whatever goes wrong here only costs a run.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_128;

use super::threads;
use super::worker::own_binary;
use crate::formats::text::write_atomically;
use crate::ide::Key;
use crate::ide::results::Record;

/// What a file takes at least.
const BLOCK: u64 = 4096;
/// The folder is measured again when this part of the limit has been written, and trimmed so that another fits.
const SLACK: u64 = 16;

/// The folder of all that the program caches.
pub fn cache_folder() -> Option<PathBuf> {
    let asked = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(asked.or_else(dirs::cache_dir)?.join("petrilens"))
}

struct Saving {
    path: PathBuf,
    bytes: Vec<u8>,
    limit: u64,
}

pub struct Store {
    folder: Option<PathBuf>,
    /// Tells this build from others, which may have the same version and other results.
    program: Key,
    writer: Option<(mpsc::Sender<Saving>, JoinHandle<()>)>,
}

impl Store {
    pub fn new() -> Self {
        let build = own_binary().and_then(fs::metadata).ok().map(|found| (found.len(), found.modified().ok()));
        let folder = cache_folder().map(|folder| folder.join("results"));
        Self { folder, program: Key::of(&(env!("CARGO_PKG_VERSION"), build)), writer: None }
    }

    fn name(&self, key: Key) -> Key {
        Key::of(&(self.program, key))
    }

    fn path(&self, key: Key) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(self.name(key).to_string()))
    }

    pub fn load(&self, key: Key) -> Option<Record> {
        let path = self.path(key).filter(|path| path.is_file())?;
        let bytes = fs::read(&path).ok()?;
        let sound = bytes.split_first_chunk().filter(|(sum, body)| u128::from_le_bytes(**sum) == xxh3_128(body));
        let found = sound.and_then(|(_, body)| postcard::from_bytes::<(Key, Record)>(body).ok());
        let found = found.filter(|(name, _)| *name == self.name(key));
        match found {
            Some(_) => {
                File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now())).ok()
            }
            None => fs::remove_file(&path).ok(),
        };
        found.map(|(_, record)| record)
    }

    /// Returns at once. `limit` is for the whole folder.
    pub fn save(&mut self, key: Key, record: &Record, limit: u64) -> Option<()> {
        let (path, body) = (self.path(key)?, postcard::to_stdvec(&(self.name(key), record)).ok()?);
        let (queue, _) = self.writer.get_or_insert_with(|| {
            let (queue, waiting) = mpsc::channel();
            (queue, threads::spawn("store", move || write(&waiting)))
        });
        queue.send(Saving { path, bytes: [&xxh3_128(&body).to_le_bytes()[..], &body].concat(), limit }).ok()
    }

    /// Waits until all is written.
    pub fn flush(&mut self) {
        if let Some((queue, writer)) = self.writer.take() {
            drop(queue);
            writer.join().ok();
        }
    }
}

fn write(waiting: &mpsc::Receiver<Saving>) {
    let mut unmeasured = u64::MAX;
    for Saving { path, bytes, limit } in waiting {
        let (size, Some(folder)) = ((bytes.len() as u64).next_multiple_of(BLOCK), path.parent()) else { continue };
        if size <= limit && fs::create_dir_all(folder).is_ok() && write_atomically(&path, &bytes).is_ok() {
            unmeasured = unmeasured.saturating_add(size);
        }
        if unmeasured > limit / SLACK {
            trim(folder, limit - limit / SLACK);
            unmeasured = 0;
        }
    }
}

/// Keeps the files that were used last.
fn trim(folder: &Path, limit: u64) {
    let measure = |entry: fs::DirEntry| {
        let found = entry.metadata().ok()?;
        Some((found.modified().ok()?, found.len().max(1).next_multiple_of(BLOCK), entry.path()))
    };
    let mut files: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().filter_map(measure).collect();
    files.sort();
    let mut total = 0;
    for (_, size, path) in files.into_iter().rev() {
        total += size;
        if total > limit {
            fs::remove_file(path).ok();
        }
    }
}
