//! Reads text files as people save them, and writes them back the same way.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const MAX_FILE_SIZE: u64 = 64 << 20;

/// How a text was stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Storage {
    encoding: &'static Encoding,
    has_mark: bool,
    line_end: &'static str,
}

impl Default for Storage {
    fn default() -> Self {
        Self { encoding: UTF_8, has_mark: false, line_end: "\n" }
    }
}

/// The text, with `\n` for every line end. The error says what is wrong, without the path.
pub fn read(path: &Path) -> Result<(String, Storage), String> {
    let too_large = || format!("the file is larger than the limit of {} MB", MAX_FILE_SIZE >> 20);
    let file = File::open(path).map_err(cause)?;
    let size = file.metadata().map_err(cause)?.len();
    if size > MAX_FILE_SIZE {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes).map_err(cause)?;
    if bytes.len() as u64 > MAX_FILE_SIZE { Err(too_large()) } else { decode(&bytes) }
}

fn cause(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    }
}

/// UTF-16 without a mark shows by the zero bytes that its ASCII letters have on one side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(512)];
    let zeros = |side: usize| start.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > start.len() / 4 && even < odd / 8 + 1 => Some(UTF_16LE),
        (even, odd) if even > start.len() / 4 && odd < even / 8 + 1 => Some(UTF_16BE),
        _ => None,
    }
}

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes.strip_prefix(b"<?xml")?[..(bytes.len() - 5).min(100)]);
    let label = head.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|found| found.is_ascii_compatible() && *found != UTF_8)
}

pub fn decode(bytes: &[u8]) -> Result<(String, Storage), String> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("the file is in UTF-32; save it as UTF-8".to_owned());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| {
        let plain = || if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { declared(bytes).unwrap_or(WINDOWS_1252) };
        (unmarked_utf16(bytes).unwrap_or_else(plain), 0)
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or_else(|| {
        format!("the file starts as {} but does not go on so; save it again as UTF-8", encoding.name())
    })?;
    if text.contains('\0') {
        return Err("this is not a text file: it holds zero bytes".to_owned());
    }
    let count = |end: &str| text.matches(end).count();
    let both = count("\r\n");
    let ends = [(count("\r") - both, "\r"), (both, "\r\n"), (count("\n") - both, "\n")];
    let line_end = ends.into_iter().max_by_key(|&(count, _)| count).map_or("\n", |(_, end)| end);
    Ok((unix_lines(&text), Storage { encoding, has_mark: mark > 0, line_end }))
}

fn unix_lines(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

impl Storage {
    /// A file with several kinds of line end gets its most frequent one.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, String> {
        let mark = if self.has_mark { "\u{FEFF}" } else { "" };
        let text = format!("{mark}{}", unix_lines(text).replace('\n', self.line_end));
        if self.encoding == UTF_16LE || self.encoding == UTF_16BE {
            let order = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(text.encode_utf16().flat_map(order).collect());
        }
        match self.encoding.encode(&text) {
            (bytes, _, false) => Ok(bytes.into_owned()),
            _ => Err(format!("the new text does not fit the file's encoding, {}", self.encoding.name())),
        }
    }
}

/// Replaces or creates a file in one step, so that it is never half written. Keeps its permissions and links to it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), String> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let existing = fs::metadata(&path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A device or a pipe must not be replaced by a file.
        return fs::write(&path, bytes).map_err(cause);
    }
    if existing.as_ref().is_some_and(|found| found.permissions().readonly()) {
        return Err("the file is read-only".to_owned());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let write = || {
        let mut draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        if let Some(found) = &existing {
            draft.as_file().set_permissions(found.permissions())?;
        }
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        draft.persist(&path).map(drop).map_err(io::Error::from)
    };
    write().map_err(|error| {
        if error.kind() == io::ErrorKind::NotFound { "there is no such folder".to_owned() } else { cause(error) }
    })
}
