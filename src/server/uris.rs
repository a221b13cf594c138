//! Between URIs and paths. Editors compare URIs as texts, so each goes back as the client spelt it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use tower_lsp_server::ls_types::Uri;

const IN_A_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const FORBIDDEN: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// A valid URI for a text that only lacks some escapes. `None` if it is valid as it stands, or no URI at all.
pub fn escaped(text: &str) -> Option<String> {
    text.parse::<Uri>().err()?;
    let mut parts = text.split('%');
    let first = parts.next()?.to_owned();
    let is_escape =
        |part: &str| part.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    let text = parts.fold(first, |text, part| text + if is_escape(part) { "%" } else { "%25" } + part);
    Some(utf8_percent_encode(&text, FORBIDDEN).to_string()).filter(|valid| valid.parse::<Uri>().is_ok())
}

pub fn file_path(uri: &Uri) -> Option<PathBuf> {
    let path = uri.to_file_path().filter(|_| uri.scheme().as_str().eq_ignore_ascii_case("file"))?;
    match uri.authority().map(|authority| authority.host()).filter(|host| cfg!(windows) && !host.is_empty()) {
        Some("localhost") => Some(uri.path().decode().to_string_lossy().trim_start_matches('/').into()),
        Some(host) => Some(format!("//{host}{}", uri.path().decode().to_string_lossy()).into()),
        None => Some(path.into_owned()),
    }
}

/// How the client has spelt files, and the folders above them.
#[derive(Default)]
pub struct Spellings(HashMap<PathBuf, String>);

impl Spellings {
    /// Gives the path, if it is a file's URI.
    pub fn note(&mut self, uri: &Uri) -> Option<PathBuf> {
        let (path, mut text) = (file_path(uri)?, uri.as_str().trim_end_matches('/'));
        for above in path.ancestors() {
            self.0.insert(above.into(), text.to_owned());
            text = text.rsplit_once('/').map_or(text, |(folder, _)| folder);
        }
        Some(path)
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        let spelt = path.ancestors().find_map(|above| {
            let below = path.strip_prefix(above).ok()?.iter();
            let step = |text: String, name: &std::ffi::OsStr| {
                format!("{text}/{}", utf8_percent_encode(&name.to_string_lossy(), IN_A_NAME))
            };
            below.fold(self.0.get(above)?.clone(), step).parse().ok()
        });
        spelt.filter(|uri| file_path(uri).is_some_and(|back| back == path)).or_else(|| Uri::from_file_path(path))
    }
}
