//! Runs the built binary.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::cases::Options;
use crate::queries::Query;

const BINARY: &str = env!("CARGO_BIN_EXE_petrilens");

/// The names that `--solver` takes, besides `auto`.
pub fn solvers() -> Vec<String> {
    let help = String::from_utf8(Command::new(BINARY).args(["check", "--help"]).output().unwrap().stdout).unwrap();
    let (_, entry) = help.split_once("--solver <").expect("the help has --solver");
    let (_, list) = entry.split_once("[possible values:").expect("the help lists the solvers");
    let names = list.split(']').next().unwrap().split(',').map(str::trim);
    let names: Vec<String> = names.filter(|name| *name != "auto").map(String::from).collect();
    assert!(names.iter().any(|name| name == "uniformization"), "these are not the solvers: {names:?}");
    names
}

pub fn flags(Options { engine, solver, precision }: Options) -> String {
    // The approximation only estimates, and would spend seconds on refining that.
    let levels = if solver == "markovian" { " --levels 8" } else { "" };
    let limits = format!("--timeout {} --threads 1", crate::setting("PETRILENS_EXACT_SECONDS", 5));
    format!("--json {limits} --engine {engine} --solver {solver} --precision {precision}{levels}")
}

/// A result for each query, or what went wrong with the process as a whole.
pub fn check(net: &Path, options: Options, queries: &[&Query]) -> Result<Vec<Value>, String> {
    let mut command = Command::new(BINARY);
    command.arg("check").arg(net).args(flags(options).split(' '));
    let output = command.args(queries.iter().flat_map(|query| ["-f", &query.formula])).output().unwrap();
    let (stdout, stderr) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let fault = |what: &str| format!("{what} ({})\n{stderr}\n{stdout}", output.status);
    if !matches!(output.status.code(), Some(0 | 1)) || stderr.contains("panicked") || stdout.contains("internal error")
    {
        return Err(fault("a crash"));
    }
    let json: Value = serde_json::from_str(&stdout).map_err(|_| fault("no JSON"))?;
    if json["diagnostics"].as_array().into_iter().flatten().any(|diagnostic| diagnostic["severity"] == "error") {
        return Err(fault("an error in the input"));
    }
    match json["results"].as_array() {
        Some(results) if results.len() == queries.len() => Ok(results.clone()),
        _ => Err(fault("not one result for each formula")),
    }
}
