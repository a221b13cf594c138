//! `fmt`: formats files in place.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use similar::TextDiff;

use super::excerpt::{Excerpts, wants_colour};
use super::output;
use crate::project::Document;

/// A file that cannot be formatted does not keep the others from it.
pub fn format(files: &[PathBuf], only_check: bool) -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    for path in files {
        let outcome = format_file(path, only_check).inspect_err(|cause| {
            output::complain(output::harmless(&format!("error: cannot format {}: {cause}", path.display())));
        });
        if outcome != Ok(true) {
            code = ExitCode::FAILURE;
        }
    }
    code
}

/// Tells whether the file is now formatted.
fn format_file(path: &Path, only_check: bool) -> Result<bool, String> {
    let document = Document::read(path)?;
    if let Some(error) = document.syntax_errors().first() {
        let mut excerpts = Excerpts::default();
        excerpts.add(&document);
        output::complain(excerpts.render(&document.path, error, wants_colour(&std::io::stderr())).trim_end());
    }
    let (old, new) = (document.text.replace("\r\n", "\n").replace('\r', "\n"), document.formatted()?);
    if old == new {
        return Ok(true);
    }
    if only_check {
        let name = path.to_string_lossy();
        let diff = TextDiff::configure().timeout(std::time::Duration::from_secs(1)).diff_lines(&old, &new);
        let text = diff.unified_diff().header(&name, &name).to_string();
        output::print(&text.replace(|c: char| c.is_control() && !c.is_ascii_whitespace(), " "));
    } else {
        document.write_back(&new)?;
    }
    Ok(!only_check)
}
