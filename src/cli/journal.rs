//! The file of `--resume` and `--shard`: JSON lines, first the question and then each result as it finishes.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::output;
use super::request::Request;
use crate::formats::text::decode;
use crate::report::row::Row;
use crate::simulation::{Batches, Shard};

const FORMAT: &str = "petrilens-results";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stamp {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    #[serde(flatten)]
    stamp: Stamp,
    pub shard: Shard,
    pub request: Request,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Entry {
    /// `position` counts the rows of the unsplit output from 0.
    Result { position: usize, row: Box<Row> },
    /// A shard's part of a simulation.
    Runs { position: usize, batches: Batches },
    /// The shard is complete.
    End {},
}

/// What one or more files hold. Of two entries for one result, the later counts.
#[derive(Default)]
pub struct Record {
    pub rows: BTreeMap<usize, Row>,
    pub batches: BTreeMap<usize, Batches>,
    pub complete: bool,
}

impl Record {
    /// Adds the entries of a file, and gives its header. A last line that was cut short is left out.
    fn read(&mut self, path: &Path, bytes: &[u8]) -> Result<Header, String> {
        let name = path.display();
        let mut lines = whole_lines(bytes).split(|&byte| byte == b'\n');
        let first = lines.next().unwrap_or_default();
        let stamp = serde_json::from_slice::<Stamp>(first).ok().filter(|stamp| stamp.format == FORMAT);
        let stamp = stamp.ok_or_else(|| {
            format!("{name} is not a file as `check --shard`, `--resume` or `--save-snapshot` writes it")
        })?;
        if stamp.version != VERSION {
            return Err(format!("{name} has format version {}, which needs a newer petrilens", stamp.version));
        }
        let damaged = |line: usize, error| format!("{name}:{line}: the line is damaged ({error})");
        let header: Header = serde_json::from_slice(first).map_err(|error| damaged(1, error))?;
        if !(1..=header.shard.count).contains(&header.shard.index) {
            return Err(format!("{name}:1: there is no shard {}", header.shard));
        }
        self.complete = false;
        for (index, line) in lines.enumerate().filter(|(_, line)| !line.trim_ascii().is_empty()) {
            let entry = serde_json::from_slice(line).map_err(|error| damaged(index + 2, error))?;
            self.complete = matches!(entry, Entry::End {});
            match entry {
                Entry::Result { position, row } => drop(self.rows.insert(position, *row)),
                Entry::Runs { position, batches } => self.batches.entry(position).or_default().extend(batches),
                Entry::End {} => {}
            }
        }
        Ok(header)
    }

    fn read_file(&mut self, path: &Path) -> Result<Header, String> {
        // PowerShell's `>` writes UTF-16.
        let text = std::fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| decode(&bytes));
        let (text, _) = text.map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
        self.read(path, text.as_bytes())
    }

    /// Reads all shards of one run, and gives what they were asked.
    pub fn of_shards(paths: &[PathBuf]) -> Result<(Request, Self), String> {
        let (mut record, mut first, mut seen) = (Self::default(), None::<Header>, BTreeMap::new());
        for path in paths {
            let (header, name) = (record.read_file(path)?, path.display());
            if !record.complete {
                return Err(format!("{name} is unfinished; run shard {} again", header.shard));
            }
            if let Some(difference) = first.as_ref().and_then(|first| first.difference(&header)) {
                return Err(format!("{name} and {} do not belong together: {difference}", paths[0].display()));
            }
            if let Some(other) = seen.insert(header.shard.index, path) {
                return Err(format!("{name} and {} are both shard {}", other.display(), header.shard));
            }
            first.get_or_insert(header);
        }
        let Header { shard: Shard { count, .. }, request, .. } = first.ok_or("no shard was given")?;
        match (1..=count).find(|index| !seen.contains_key(index)) {
            Some(index) => Err(format!("shard {index}/{count} is missing")),
            None => Ok((request, record)),
        }
    }
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    let end = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
    if serde_json::from_slice::<Entry>(&bytes[end..]).is_ok() { bytes } else { &bytes[..end] }
}

fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("the entries are plain data") + "\n"
}

impl Header {
    pub fn new(request: Request, shard: Shard) -> Self {
        Self { stamp: Stamp { format: FORMAT.to_owned(), version: VERSION }, shard, request }
    }

    pub fn of_file(path: &Path) -> Result<Self, String> {
        Record::default().read_file(path)
    }

    /// A snapshot is the question without any results.
    pub fn save(&self, path: &Path) -> Result<(), String> {
        output::write_atomically(path, line(self).as_bytes())
    }

    fn difference(&self, other: &Self) -> Option<&'static str> {
        let split = (self.shard.count != other.shard.count).then_some("the number of shards differs");
        self.request.difference(&other.request).or(split)
    }
}

/// Where entries go: a file that is added to, and the text of a shard.
#[derive(Default)]
pub struct Journal {
    file: Option<(PathBuf, File)>,
    pub shard_text: Option<String>,
}

impl Journal {
    /// Also gives what the file already holds. A file that answers another question is refused and left as it is.
    pub fn open(header: &Header, resume: Option<&Path>, is_shard: bool) -> Result<(Self, Record), String> {
        let (mut journal, mut record) =
            (Self { file: None, shard_text: is_shard.then(|| line(header)) }, Record::default());
        let Some(path) = resume else { return Ok((journal, record)) };
        let (name, failure) = (path.display(), |error| output::failure(path, &error));
        if std::fs::metadata(path).map_or(true, |found| found.len() == 0) {
            header.save(path)?;
        }
        let (mut file, mut bytes) = (File::options().read(true).append(true).open(path).map_err(failure)?, Vec::new());
        // Some network file systems have no locks, which is no reason to refuse.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(format!("{name} is in use by another run"));
        }
        file.read_to_end(&mut bytes).map_err(failure)?;
        let found = record.read(path, &bytes)?;
        let other_shard = (found.shard != header.shard).then_some("it is another shard");
        if let Some(difference) = found.difference(header).or(other_shard) {
            return Err(format!(
                "{name} holds the results of another run: {difference}; remove it or name another file"
            ));
        }
        let kept = whole_lines(&bytes);
        file.set_len(kept.len() as u64).map_err(failure)?;
        file.write_all(if kept.ends_with(b"\n") { b"" } else { b"\n" }).map_err(failure)?;
        journal.file = Some((path.to_owned(), file));
        Ok((journal, record))
    }

    /// An entry that is not `fresh` came from the file.
    pub fn add(&mut self, entry: &Entry, fresh: bool) -> Result<(), String> {
        if let Some(text) = &mut self.shard_text {
            *text += &line(entry);
        }
        match self.file.as_mut().filter(|_| fresh) {
            Some((path, file)) => file.write_all(line(entry).as_bytes()).map_err(|error| output::failure(path, &error)),
            None => Ok(()),
        }
    }
}
