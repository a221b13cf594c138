//! Standard output and files, written so that a closed pipe is no panic and a failure leaves no half-written file.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::formats::text;

/// The status of a process that a closed pipe has ended, as shells report it.
const CLOSED_PIPE: i32 = 141;

/// Ends the process if standard output takes no more: quietly if its reader has gone, as under `| head`.
pub fn print(text: &str) {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => std::process::exit(CLOSED_PIPE),
        Err(error) => {
            complain(format_args!("error: cannot write to standard output: {error}"));
            std::process::exit(1);
        }
    }
}

/// A line on standard error, whose own failure has nowhere to be told.
pub fn complain(line: impl Display) {
    writeln!(io::stderr(), "{line}").ok();
}

/// Writes to the file, or without one to standard output.
pub fn deliver(path: Option<&Path>, text: &str) -> Result<(), String> {
    match path {
        Some(path) => write_atomically(path, text.as_bytes()),
        None => {
            print(text);
            Ok(())
        }
    }
}

/// Tells before long work whether its results could be stored, and that doing so would destroy none of the `taken` files.
pub fn check_writable<'a>(mut taken: Vec<&'a Path>, outputs: &[&'a Option<PathBuf>]) -> Result<(), String> {
    let real = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    for path in outputs.iter().copied().flatten() {
        if taken.iter().any(|other| real(other) == real(path)) {
            return Err(format!("{} is also read or written by this command; choose another name", path.display()));
        }
        let writable = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => Ok(()),
            Ok(found) if found.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
            _ => tempfile::tempfile_in(folder(path)).map(drop),
        };
        writable.map_err(|error| failure(path, &error))?;
        taken.push(path);
    }
    Ok(())
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), String> {
    text::write_atomically(path, bytes).map_err(|cause| format!("cannot write {}: {cause}", path.display()))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn failure(path: &Path, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => format!("cannot write {}: its folder does not exist", path.display()),
        _ => format!("cannot write {}: {error}", path.display()),
    }
}

/// Text from a user's file, without the control characters that a terminal would obey.
pub fn harmless(text: &str) -> String {
    text.replace(char::is_control, " ")
}
