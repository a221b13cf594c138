//! Runs commands in a scratch folder with the models, where the built binary is the only program.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

/// With no `PATH`, any command but these and the shell's own is unknown. `fpath` is zsh's, and counts from 1.
const PRELUDE: &str = r#"set -euo pipefail
PATH=/dev/null
fpath=([1]="$HOME")
petrilens() { "$BINARY" "$@"; }
mkdir() { command -p mkdir "$@"; }
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
"#;

pub struct Shell(TempDir);

impl Shell {
    pub fn new(models: &Path) -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("models")).unwrap();
        for model in fs::read_dir(models).unwrap().map(Result::unwrap) {
            fs::copy(model.path(), folder.path().join("models").join(model.file_name())).unwrap();
        }
        Self(folder)
    }

    pub fn save(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// The standard output, or what went wrong.
    pub fn run(&self, script: &str) -> Result<String, String> {
        let mut bash = Command::new("bash");
        bash.arg("-c").arg(PRELUDE.to_owned() + &script.replace("cargo run --release --", "petrilens"));
        bash.current_dir(&self.0).env("HOME", self.0.path()).env("BINARY", env!("CARGO_BIN_EXE_petrilens"));
        let done = bash.output().unwrap();
        let [out, err] = [done.stdout, done.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        if done.status.success() { Ok(out) } else { Err(format!("{script}\n{out}{err}")) }
    }
}
