//! Standard input and output for the protocol library. It would stop for good at the first message that it cannot
//! decode, and is stricter than editors are, so each message is mended on its way in.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::runtime::Handle;
use tower_lsp_server::jsonrpc::{Request, Response};

use super::{threads, uris};

/// Stand-ins for a message that is no JSON, and for one that is no request. Their handlers answer with the error.
pub const UNREADABLE: &str = "petrilens/internal/unreadable";
pub const INVALID: &str = "petrilens/internal/invalid";

const BUFFER: usize = 1 << 16;

/// The URIs that had to be escaped, and their folders, each with what the client wrote. Both are as they stand in JSON.
#[derive(Default)]
struct Escaped(Mutex<BTreeMap<String, String>>);

/// The library's input and output, and the thread that ends when all of that output is written.
pub fn open(runtime: &Handle) -> (DuplexStream, DuplexStream, JoinHandle<()>) {
    let ((mut to_library, input), (from_library, output)) = (tokio::io::duplex(BUFFER), tokio::io::duplex(BUFFER));
    let (escaped, handle) = (Arc::new(Escaped::default()), runtime.clone());
    let (known, mut from_library) =
        (escaped.clone(), BufReader::with_capacity(BUFFER, Blocking(runtime.clone(), from_library)));
    threads::spawn("input", move || {
        while let Some(body) = next_body(&mut io::stdin().lock()) {
            if handle.block_on(to_library.write_all(&framed(mended(&body, &escaped).to_string().as_bytes()))).is_err() {
                break;
            }
        }
    });
    let writer = threads::spawn("output", move || {
        while let Some(body) = next_body(&mut from_library) {
            let (frame, mut out) = (framed(&known.respelt(body)), io::stdout().lock());
            // If the client has gone, its end of the input tells.
            out.write_all(&frame).and_then(|()| out.flush()).ok();
        }
    });
    (input, output, writer)
}

struct Blocking(Handle, DuplexStream);

impl Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.block_on(self.1.read(buffer))
    }
}

fn framed(body: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// Skips whatever comes before the next length header.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body).ok()?;
            return Some(body);
        }
    }
}

fn mended(body: &[u8], escaped: &Escaped) -> Value {
    let call = |id: Option<&Value>, method| json!({"jsonrpc": "2.0", "id": id, "method": method});
    let Ok(mut message) = serde_json::from_slice::<Value>(body) else { return call(None, UNREADABLE) };
    let Some(method) = message.get("method") else {
        return if message.is_object() && Response::deserialize(&message).is_ok() {
            message
        } else {
            call(None, INVALID)
        };
    };
    let id = message.get("id").filter(|id| id.is_i64() || id.is_string());
    match method.as_str().unwrap_or_default() {
        _ if Request::deserialize(&message).is_err() => return call(id, INVALID),
        // The library would leave it unanswered, as if it were a notification.
        name if name.starts_with("$/") && id.is_some() => message["method"] = format!(" {name}").into(),
        "shutdown" | "exit" => _ = message.as_object_mut().and_then(|fields| fields.remove("params")),
        "initialized" => message["params"] = json!({}),
        _ => escaped.escape(&mut message, false),
    }
    message
}

impl Escaped {
    fn known(&self) -> MutexGuard<'_, BTreeMap<String, String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn escape(&self, value: &mut Value, is_uri: bool) {
        match value {
            Value::String(text) if is_uri && let Some(valid) = uris::escaped(text) => {
                let written = std::mem::replace(text, valid.clone());
                let folders = valid.rsplit_once('/').zip(written.rsplit_once('/')).filter(|(new, old)| new.0 != old.0);
                let mut known = self.known();
                known.extend(folders.map(|(new, old)| (format!("\"{}/", new.0), quoted(old.0) + "/")));
                known.insert(format!("\"{valid}\""), quoted(&written) + "\"");
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.escape(item, is_uri)),
            Value::Object(fields) => {
                for (name, field) in fields {
                    self.escape(field, matches!(&**name, "uri" | "rootUri" | "arguments"));
                }
            }
            _ => {}
        }
    }

    /// A file comes before its folder.
    fn respelt(&self, body: Vec<u8>) -> Vec<u8> {
        let respell = |body: Vec<u8>, (valid, written): (&String, &String)| {
            String::from_utf8_lossy(&body).replace(valid, written).into_bytes()
        };
        self.known().iter().rev().fold(body, respell)
    }
}

/// A JSON string without its closing quote.
fn quoted(text: &str) -> String {
    let mut json = json!(text).to_string();
    json.pop();
    json
}
