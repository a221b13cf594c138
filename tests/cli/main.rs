//! The command line, simulation, truncation and sweeps, through the built binary.

mod check;
mod delays;
#[cfg(target_os = "linux")]
mod disk;
mod files;
mod info;
#[cfg(target_os = "linux")]
mod memory;
mod overview;
mod pictures;
mod simulation;
mod sweeps;
mod truncation;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value as Json;

/// One machine that fails at rate `fail` and is never repaired.
const MACHINE: &str = "spn [machine] {
constants:
  double fail = 0.5;
places:
  up = 1;
  broken = 0;
transitions:
  wear : : [up - 1] & [broken + 1] : fail;
}
";

/// An M/M/1 queue with room for `N`.
const QUEUE: &str = "spn [queue] {
constants:
  int N = 3;
  double load = 1;
places:
  waiting = 0;
  free = N;
transitions:
  arrive : : [free - 1] & [waiting + 1] : load;
  serve : : [waiting - 1] & [free + 1] : 2;
}
";

/// A scratch folder in which commands run. It starts with `net.andl`.
struct Folder(tempfile::TempDir);

struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Folder {
    fn new(net: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("net.andl", net);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `words` are split at spaces, and each formula follows an `-f`.
    fn command(&self, words: &str, formulas: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command.args(formulas.iter().flat_map(|formula| ["-f", formula]));
        command
    }

    fn run(&self, words: &str, formulas: &[&str]) -> Ran {
        let output = self.command(words, formulas).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    fn results(&self, options: &str, formulas: &[&str]) -> Vec<Json> {
        self.run(&format!("check net.andl --json {options}"), formulas).results()
    }

    fn result(&self, options: &str, formula: &str) -> Json {
        self.results(options, &[formula]).remove(0)
    }
}

impl Ran {
    fn json(&self) -> Json {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON: {}\n{}", self.out, self.err))
    }

    fn results(&self) -> Vec<Json> {
        self.json()["results"].as_array().unwrap().clone()
    }

    #[track_caller]
    fn fails(&self, code: i32, cause: &str) {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        assert!(self.err.contains(cause), "{}", self.err);
    }
}

fn covers(result: &Json, truth: f64) -> bool {
    let end = |name| result[name].as_f64().unwrap_or_else(|| panic!("no {name} in {result}"));
    end("low") <= truth * (1.0 + 1e-11) && truth * (1.0 - 1e-11) <= end("high")
}

/// The enclosure holds the truth, and its half-width is at most `precision` of that.
#[track_caller]
fn assert_encloses(result: &Json, truth: f64, precision: f64) {
    assert!(covers(result, truth), "{truth} is missed by {result}");
    let width = result["high"].as_f64().unwrap() - result["low"].as_f64().unwrap();
    assert!(width <= 2.0 * precision * truth, "too wide: {result}");
}

#[track_caller]
fn assert_says(text: &Json, words: &str) {
    assert!(text.to_string().contains(words), "`{words}` is not in {text}");
}

fn untimed(mut results: Vec<Json>) -> Vec<Json> {
    results.iter_mut().for_each(|result| result["seconds"] = 0.into());
    results
}
