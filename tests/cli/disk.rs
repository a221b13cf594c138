//! The scratch files of the disk engine: where they lie, what happens without room, and that none stays behind.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::*;

const KANBAN: &str = include_str!("../../models/kanban.andl");

/// Runs `check` under a limit on the size of a file, in blocks of 512 bytes, which stands in for a full disk.
fn with_files_up_to(blocks: u32, options: &str) -> Json {
    let (folder, script) = (Folder::new(KANBAN), format!("ulimit -f {blocks} && exec \"$0\" \"$@\""));
    let mut shell = Command::new("sh");
    shell.current_dir(folder.0.path()).args(["-c", &script, env!("CARGO_BIN_EXE_petrilens"), "check", "net.andl"]);
    let output = shell.args(options.split_whitespace()).args(["--json", "-f", "R{enter}=? [ S ]"]).output().unwrap();
    serde_json::from_slice::<Json>(&output.stdout).unwrap()["results"][0].take()
}

#[test]
fn without_room_the_error_gives_the_need_and_the_folder() {
    let result = with_files_up_to(100, "--const N=3 --engine disk");
    for part in ["the rate matrix needs", "of scratch space in /", "files are limited to", "TMPDIR"] {
        assert!(result["error"].as_str().unwrap().contains(part), "{result}");
    }
    // One vector of these 1.3e13 states takes 94 TB.
    let result = Folder::new(KANBAN).result("--const N=26 --engine disk", "R{enter}=? [ S ]");
    assert!(
        ["one vector needs", " TB of", "are free"].iter().all(|part| result["error"].to_string().contains(part)),
        "{result}"
    );
}

/// Deavours and Sanders 1997, Table 3.1, print 0.23307.
#[test]
fn without_room_auto_estimates_and_says_why() {
    let result = with_files_up_to(100, "--const N=3 --memory-limit 6M --threads 2");
    assert!(
        result["guarantee"] == "estimate" && (result["value"].as_f64().unwrap() - 0.23307).abs() < 1e-5,
        "{result}"
    );
    assert!(result["notes"].to_string().contains("The disk was not used: a vector needs 456 kB"), "{result}");
}

#[test]
fn a_folder_that_is_missing_is_named() {
    let folder = Folder::new(KANBAN);
    let mut command = folder.command("check net.andl --const N=1 --engine disk", &["R{enter}=? [ S ]"]);
    let output = command.env("TMPDIR", folder.path("nowhere")).output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stdout).contains("nowhere"),
        "{output:?}"
    );
}

#[test]
fn nothing_stays_behind_after_a_kill() {
    let (folder, scratch) = (Folder::new(KANBAN), tempfile::tempdir().unwrap());
    let mut command =
        folder.command("check net.andl -v --const N=4 --engine disk --solver streamed", &["R{enter}=? [ S ]"]);
    let mut child = command.env("TMPDIR", scratch.path()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
    assert!(lines.any(|line| line.contains("on disk for")));
    let open = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
    let is_used =
        open.flatten().flat_map(|entry| fs::read_link(entry.path())).any(|file| file.starts_with(scratch.path()));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(is_used && fs::read_dir(scratch.path()).unwrap().count() == 0);
}
