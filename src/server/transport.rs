//! Reads standard input for the protocol library, which would stop for good at the first message it cannot decode.

use std::io::{self, BufRead, Read};

use serde_json::{Value, json};
use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::runtime::Handle;
use tower_lsp_server::jsonrpc::{Request, Response};

use super::threads;

/// Stand-ins for a message that is no JSON, and for one that is no request. Their handlers answer with the error.
pub const UNREADABLE: &str = "petrilens/internal/unreadable";
pub const INVALID: &str = "petrilens/internal/invalid";

/// Standard input with only well-formed messages left in it.
pub fn input(runtime: Handle) -> DuplexStream {
    let (mut near, far) = tokio::io::duplex(1 << 16);
    threads::spawn("input", move || {
        while let Some(body) = next_body(&mut io::stdin().lock()) {
            let body = stand_in(&body).map_or(body, |message| message.to_string().into_bytes());
            let frame = [format!("Content-Length: {}\r\n\r\n", body.len()).into_bytes(), body].concat();
            if runtime.block_on(near.write_all(&frame)).is_err() {
                break;
            }
        }
    });
    far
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

fn stand_in(body: &[u8]) -> Option<Value> {
    let call = |id: Option<&Value>, method| Some(json!({"jsonrpc": "2.0", "id": id, "method": method}));
    let Ok(message) = serde_json::from_slice::<Value>(body) else { return call(None, UNREADABLE) };
    let sound = match message.get("method") {
        Some(_) => serde_json::from_slice::<Request>(body).is_ok(),
        None => message.is_object() && serde_json::from_slice::<Response>(body).is_ok(),
    };
    let id = message.get("id").filter(|id| message.get("method").is_some() && (id.is_i64() || id.is_string()));
    if sound { None } else { call(id, INVALID) }
}
