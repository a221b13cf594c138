//! The `//@ const` lines that take the place of a constant's declared value.

use std::sync::Arc;

use super::Analysis;
use super::markdown::clipped;

#[derive(Debug, PartialEq, serde::Serialize)]
pub struct Override<'a> {
    pub name: &'a str,
    /// The value or the range, as it is written.
    pub value: String,
    /// The name of the file with the line.
    pub file: String,
}

/// Those in a file and in what it reads, and for a net those in its property files, which are `others`.
pub fn overrides<'a>(own: &'a Analysis, others: &'a [Arc<Analysis>]) -> Vec<Override<'a>> {
    let mut found = Vec::new();
    for (name, value, path) in
        [own].into_iter().chain(others.iter().map(|other| &**other)).flat_map(|one| one.project.given())
    {
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let given = Override { name, value: clipped(value, 40), file };
        if !found.contains(&given) {
            found.push(given);
        }
    }
    found
}
