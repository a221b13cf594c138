//! `petrilens lint`.

use std::process::Command;

use serde_json::Value;

use crate::MACHINE;

/// The exit status, the output, and the file afterwards.
fn lint(bytes: &[u8], flags: &[&str]) -> (i32, String, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.andl");
    std::fs::write(&path, bytes).unwrap();
    let done = Command::new(env!("CARGO_BIN_EXE_petrilens"))
        .current_dir(&folder)
        .args(["lint", "m.andl"])
        .args(flags)
        .output()
        .unwrap();
    (done.status.code().unwrap(), String::from_utf8(done.stdout).unwrap(), std::fs::read(path).unwrap())
}

#[test]
fn only_an_error_fails_and_nothing_is_written_unasked() {
    let typo = MACHINE.replace(": fail_rate", ": fail_rtae");
    let (status, text, after) = lint(typo.as_bytes(), &[]);
    assert_eq!((status, after), (1, typo.into_bytes()));
    assert!(
        text.contains("error[unknown-name]") && text.contains("m.andl:8:") && text.contains("Change to `fail_rate`"),
        "{text}"
    );
    let (status, text, _) = lint(MACHINE.replace("working = 1", "working = 0").as_bytes(), &["--json"]);
    let report: Value = serde_json::from_str(&text).unwrap();
    assert!(
        status == 0
            && report["diagnostics"]
                .as_array()
                .unwrap()
                .iter()
                .any(|d| d["code"] == "dead-transition" && d["line"] == 8)
    );
    assert_eq!(lint(MACHINE.as_bytes(), &["missing.andl"]).0, 1);
}

#[test]
fn clear_fixes_are_applied_in_the_file_s_encoding() {
    let stored = |text: &str| {
        format!("\u{feff}// é\n{text}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let slips = MACHINE
        .replace("0.5;", "0,5;")
        .replace("working = 1;", "working = 1")
        .replace("[broken + 1] :", "[brokne + 1 :");
    let (status, text, after) = lint(&stored(&slips), &["--fix"]);
    assert_eq!((status, after), (0, stored(MACHINE)), "{text}");
}

#[test]
fn a_doubtful_fix_is_left_to_the_user() {
    let net = MACHINE.replace(": 2;", ": speed;").replace("places:", "  int spare = 1;\nplaces:");
    let (status, _, after) = lint(net.as_bytes(), &["--fix"]);
    assert_eq!((status, after), (1, net.into_bytes()));
}
