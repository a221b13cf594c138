//! A client with a folder of its own.

use std::collections::{HashMap, HashSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    pub process: Child,
    pub folder: Rc<TempDir>,
    /// The notifications and requests of the server so far.
    pub heard: Vec<Value>,
    pub texts: HashMap<String, String>,
    /// The capabilities of the server.
    pub offer: Value,
    /// The answer to `workspace/configuration`.
    pub settings: Value,
    messages: mpsc::Receiver<Value>,
    count: i64,
}

fn capabilities() -> Value {
    json!({
        "window": {"workDoneProgress": true},
        "workspace": {"codeLens": {"refreshSupport": true}},
        "textDocument": {
            "codeLens": {},
            "hover": {"contentFormat": ["markdown"]},
            "rename": {"prepareSupport": true},
            "publishDiagnostics": {"relatedInformation": true, "codeDescriptionSupport": true, "tagSupport": {"valueSet": [1]}},
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}, "isPreferredSupport": true},
            "signatureHelp": {"signatureInformation": {"parameterInformation": {"labelOffsetSupport": true}}},
        },
    })
}

impl Client {
    pub fn new(settings: Value) -> Self {
        Self::starting(json!({"initializationOptions": settings}))
    }

    /// `start` replaces fields of the first request.
    pub fn starting(start: Value) -> Self {
        Self::in_folder(TempDir::with_prefix("lsp").unwrap().into(), start)
    }

    pub fn in_folder(folder: Rc<TempDir>, mut start: Value) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        command.args(["lsp", "--stdio"]).env("XDG_CACHE_HOME", folder.path().join(".cache"));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(process.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            loop {
                let mut head = String::new();
                output.read_line(&mut head).and_then(|_| output.read_line(&mut head)).ok()?;
                let mut body = vec![0; head.trim().strip_prefix("Content-Length: ")?.parse().ok()?];
                output.read_exact(&mut body).ok()?;
                if sender.send(serde_json::from_slice(&body).ok()?).is_err() {
                    return Some(());
                }
            }
        });
        let mut client = Self {
            process,
            folder,
            heard: Vec::new(),
            texts: HashMap::new(),
            messages,
            count: 0,
            offer: Value::Null,
            settings: Value::Null,
        };
        let fields = start.as_object_mut().unwrap();
        fields.entry("capabilities").or_insert_with(capabilities);
        fields.entry("rootUri").or_insert(client.uri("").into());
        client.offer = client.ask("initialize", start)["capabilities"].take();
        client.tell("initialized", json!({}));
        client
    }

    /// With the net `m.andl` and the properties `p.csrl` open and unsaved.
    pub fn with(settings: Value, net: &str, properties: &str) -> Self {
        let mut client = Self::new(settings);
        client.open("m.andl", net);
        client.open("p.csrl", properties);
        client
    }

    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') { name.to_owned() } else { format!("file://{}/{name}", self.folder.path().display()) }
    }

    pub fn save(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.process.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn frame(&mut self, body: &[u8]) {
        self.write(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        message.as_object_mut().unwrap().retain(|key, value| key != "params" || !value.is_null());
        self.frame(message.to_string().as_bytes());
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    /// The next response.
    pub fn response(&mut self) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("the server is silent");
            match (message.get("method"), message.get("id")) {
                (None, _) => return message,
                (Some(method), Some(id)) if method == "workspace/configuration" => {
                    self.send(json!({"id": id, "result": [self.settings]}))
                }
                (_, Some(id)) => self.send(json!({"id": id, "result": null})),
                _ => {}
            }
            self.heard.push(message);
        }
    }

    pub fn attempt(&mut self, method: &str, params: Value) -> Result<Value, Value> {
        self.count += 1;
        self.send(json!({"id": self.count, "method": method, "params": params}));
        let mut response = self.response();
        assert_eq!(response["id"], self.count, "{response}");
        response.get("error").cloned().map_or_else(|| Ok(response["result"].take()), Err)
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.attempt(method, params).unwrap()
    }

    pub fn about(&mut self, method: &str, name: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri(name)});
        self.ask(method, params)
    }

    /// Where `needle` first stands.
    pub fn position(&self, name: &str, needle: &str) -> Value {
        let text = &self.texts[name];
        let before = &text[..text.find(needle).unwrap()];
        json!({"line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count()})
    }

    pub fn hover(&mut self, name: &str, needle: &str) -> String {
        let found = self.about("textDocument/hover", name, json!({"position": self.position(name, needle)}));
        found["contents"]["value"].as_str().unwrap().to_owned()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let language = if text.contains("pn [") { "andl" } else { "csrl" };
        self.texts.insert(name.to_owned(), text.to_owned());
        self.tell(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": self.uri(name), "languageId": language, "version": 0, "text": text}}),
        );
    }

    /// `old` lies on one line.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let start = self.position(name, old);
        let end = json!({"line": start["line"], "character": start["character"].as_u64().unwrap() + old.encode_utf16().count() as u64});
        self.texts.insert(name.to_owned(), self.texts[name].replacen(old, new, 1));
        self.count += 1;
        let (file, change) = (
            json!({"uri": self.uri(name), "version": self.count}),
            json!({"range": {"start": start, "end": end}, "text": new}),
        );
        self.tell("textDocument/didChange", json!({"textDocument": file, "contentChanges": [change]}));
    }

    pub fn lenses(&mut self, name: &str) -> Vec<Value> {
        let lenses = self.about("textDocument/codeLens", name, json!({}));
        lenses.as_array().into_iter().flatten().map(|lens| lens["command"].clone()).collect()
    }

    /// Those of the first lens of each property or header.
    pub fn titles(&mut self, name: &str) -> Vec<String> {
        let (mut lenses, mut seen) = (self.lenses(name), HashSet::new());
        lenses.retain(|lens| seen.insert(lens["arguments"].to_string()));
        lenses.iter().map(|lens| lens["title"].as_str().unwrap().to_owned()).collect()
    }

    pub fn click(&mut self, name: &str, index: usize) {
        let lens = self.lenses(name).remove(index);
        self.ask("workspace/executeCommand", lens);
    }

    pub fn close(&mut self, name: &str) {
        self.tell("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    pub fn results(&mut self, name: &str) -> Value {
        self.about("petrilens/results", name, json!({}))
    }

    /// Polls until `is_there` accepts what `look` gives.
    pub fn until<T: std::fmt::Debug>(&mut self, look: impl Fn(&mut Self) -> T, is_there: impl Fn(&T) -> bool) -> T {
        let end = Instant::now() + PATIENCE;
        loop {
            let seen = look(self);
            if is_there(&seen) {
                return seen;
            }
            assert!(Instant::now() < end, "still {seen:#?}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Waits until each title starts with its counterpart.
    pub fn await_titles(&mut self, name: &str, starts: &[&str]) -> Vec<String> {
        let fit = |titles: &Vec<String>| {
            titles.len() == starts.len()
                && titles.iter().zip(starts).all(|(title, start)| {
                    title.starts_with(start) && (start.contains("stale") || !title.contains("stale"))
                })
        };
        self.until(|client| client.titles(name), fit)
    }

    /// The parameters of all that the server has sent by this method.
    pub fn all_of(&mut self, method: &str) -> Vec<Value> {
        self.lenses("nothing:");
        self.heard
            .iter()
            .filter(|message| message["method"] == method)
            .map(|message| message["params"].clone())
            .collect()
    }

    /// Waits until the newest diagnostics have just these codes.
    pub fn await_codes(&mut self, name: &str, codes: &[&str]) -> Vec<Value> {
        let uri = self.uri(name);
        let newest = |client: &mut Self| {
            let published =
                client.all_of("textDocument/publishDiagnostics").into_iter().rfind(|params| params["uri"] == uri);
            published.and_then(|params| params["diagnostics"].as_array().cloned())
        };
        self.until(newest, |found| found.as_ref().is_some_and(|all| all.iter().map(|d| &d["code"]).eq(codes))).unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
