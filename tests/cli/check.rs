//! `check`: its forms of output, its exit codes and its options.

use std::io::Read;
use std::process::Stdio;

use super::*;

const FAILS: &str = "P=? [ F[0,1] broken = 1 ]";

#[test]
fn the_table_shows_only_supported_digits() {
    let folder = Folder::new(MACHINE);
    let ran = folder.run("check net.andl", &[FAILS, "\"likely\": P>0.5 [ F[0,1] broken = 1 ]"]);
    let lines: Vec<Vec<_>> =
        ran.out.lines().map(|line| line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect()).collect();
    assert_eq!(lines[0], ["Property", "Value", "Guarantee", "Engine", "States", "Time"]);
    assert!(lines[1][0] == FAILS && lines[1][1].starts_with("0.39346") && lines[1][2] == "proved", "{}", ran.out);
    assert!(lines[2][0] == "likely" && lines[2][1].starts_with("✗ false (0.39346"), "{}", ran.out);
    assert_eq!((ran.code, &*ran.err), (0, ""));
    let rough = folder.run("check net.andl --engine simulation --precision 0.1", &[FAILS]).out;
    assert!(rough.contains(" ± 0.0") && rough.contains("(99%)") && !rough.contains("0.3934"), "{rough}");
}

#[test]
fn json_has_every_kind_of_value() {
    let folder = Folder::new(MACHINE);
    folder.write(
        "net.csrl",
        format!("//@ const fail = 9\n\n\"soon\": {FAILS}\nR{{time}}=? [ F up = 2 ]\nAG up = 1\nP=? [ F brokn = 1 ]\n"),
    );
    let ran = folder.run("check net.csrl --const fail=2 --json", &[]);
    let [number, infinite, verdict, failed] = &ran.results()[..] else { panic!("{}", ran.out) };
    assert_encloses(number, 1.0 - (-2f64).exp(), 1e-6);
    assert!(number["name"] == "soon" && number["formula"] == FAILS && number["line"] == 3, "{number}");
    assert!(number["constants"]["fail"] == 2 && number["guarantee"] == "proved", "{number}");
    assert_eq!((&infinite["value"], &verdict["value"], &failed["value"]), (&"inf".into(), &false.into(), &Json::Null));
    assert_eq!(verdict["trace"][1], serde_json::json!({ "transition": "wear", "marking": { "broken": 1 } }));
    assert_says(&failed["error"], "brokn");
    let diagnostic = &ran.json()["diagnostics"][0];
    assert!(
        diagnostic["code"] == "unknown-name" && diagnostic["line"] == 6 && diagnostic["column"] == 9,
        "{diagnostic}"
    );
    assert_eq!(ran.code, 1);
}

#[test]
fn an_error_in_the_net_has_an_excerpt_and_reaches_every_row() {
    let folder = Folder::new(&MACHINE.replace(": fail;", ": fial;"));
    let ran = folder.run("check net.andl", &[FAILS]);
    ran.fails(1, "net.andl:8:38");
    ran.fails(1, "wear : : [up - 1] & [broken + 1] : fial;");
    assert!(!ran.err.contains('\x1b'));
    let results = folder.results("", &[FAILS, "AG up = 1"]);
    assert_eq!(results.len(), 2);
    results.iter().for_each(|result| assert_says(&result["error"], "fial"));
}

#[test]
fn exit_codes() {
    let folder = Folder::new(MACHINE);
    let code = |options: &str, formula| folder.run(&format!("check net.andl {options}"), &[FAILS, formula]).code;
    assert_eq!([code("", "AG up = 1"), code("--assert", "AG up = 1"), code("--assert", "EF up = 0")], [0, 3, 0]);
    for wrong in ["--precision 0", "--threads 0", "--memory-limit 5", "--timeout -1", "--engine fast", "--json --csv"] {
        assert_eq!(code(wrong, FAILS), 2, "{wrong}");
    }
    assert_eq!(code("--memory-limit 1.5GiB --timeout 2m --threads 1 --solver squaring", FAILS), 0);
    folder.run("check net.andl --const fial=1", &[FAILS]).fails(1, "fial");
    folder.run("check net.andl", &[]).fails(1, "no property");
    let lost = folder.run("check lost.andl --json", &[FAILS]);
    lost.fails(1, "cannot read lost.andl");
    assert_says(&lost.json()["diagnostics"], "lost.andl");
}

#[test]
fn traces_and_sensitivities_are_printed() {
    let ran = Folder::new(MACHINE).run("check net.andl --sensitivity", &["R{time}=? [ F up = 0 ]", "EF up = 0"]);
    let text = ran.out.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("d/d fail -4 1% more fail: 1% less"), "{}", ran.out);
    assert!(text.contains("0 start up = 1 1 wear up = 0, broken = 1"), "{}", ran.out);
}

#[test]
fn names_stay_text_in_csv_and_svg() {
    let folder = Folder::new(MACHINE);
    let formulas = [&*format!("\"=1+1, <script>\": {FAILS}"), "-R{time}=? [ F up = 0 ]"];
    let ran = folder.run("check net.andl --csv --plot out.svg", &formulas);
    let rows: Vec<_> = csv::Reader::from_reader(ran.out.as_bytes()).records().map(Result::unwrap).collect();
    assert_eq!((&rows[0][0], &rows[1][1]), ("'=1+1, <script>", "'-R{time}=? [ F up = 0 ]"));
    assert!((rows[1][3].parse::<f64>().unwrap() + 2.0).abs() < 1e-5);
    let svg = folder.read("out.svg");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    assert!(picture.descendants().any(|node| node.text().is_some_and(|text| text.trim() == "=1+1, <script>")));
}

#[test]
fn every_engine_gives_the_curve_of_a_plot() {
    let folder = Folder::new(MACHINE);
    for engine in ["auto", "truncated", "simulation"] {
        let result = folder.result(&format!("--engine {engine} --plot out.svg"), FAILS);
        let points = result["curve"]["points"].as_array().unwrap();
        assert!(points.len() > 10);
        points.iter().for_each(|p| assert!(covers(p, -(-0.5 * p["at"].as_f64().unwrap()).exp_m1()), "{engine}: {p}"));
    }
    folder.run("check net.andl --plot none.svg", &["AG up = 1"]).fails(1, "nothing to plot");
}

#[test]
fn output_files_never_replace_an_input() {
    let folder = Folder::new(MACHINE);
    folder.run("check net.andl -o ./net.andl", &[FAILS]).fails(1, "choose another name");
    folder.run("check net.andl -o nowhere/out.csv", &[FAILS]).fails(1, "folder does not exist");
    assert_eq!(folder.read("net.andl"), MACHINE);
    assert_eq!(folder.run("check net.andl --csv -o out.csv", &[FAILS]).out, "");
    assert_eq!(folder.read("out.csv").lines().count(), 2);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new(MACHINE);
    let mut command = folder.command("check net.andl --const fail=1..9000", &["AG up = 1"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &*ended.stderr), (Some(141), &b""[..]));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Folder::new("").run(&format!("completions {shell}"), &[]).out.contains("memory-limit"), "{shell}");
    }
}

#[test]
fn a_typo_gets_a_suggestion_and_a_range_must_reach_its_end() {
    let folder = Folder::new(QUEUE);
    folder.run("check net.andl", &["S=? [ watiing = 0 ]"]).fails(1, "did you mean `waiting`?");
    folder.run("check net.andl", &["EF deadlok"]).fails(1, "did you mean `deadlock`?");
    folder.run("check net.andl --const load=0.5..2", &["true"]).fails(1, "needs a step");
    folder.run("check net.andl --const N=1:1:3", &["true"]).fails(1, "`1..5 step 2`");
}

#[test]
fn the_extension_of_the_output_chooses_its_form() {
    let folder = Folder::new(QUEUE);
    for (file, start) in [("out.JSON", "{"), ("out.csv", "name,formula")] {
        folder.run(&format!("check net.andl -o {file}"), &["true"]);
        assert!(folder.read(file).starts_with(start), "{}", folder.read(file));
    }
}

#[test]
fn marcie_s_flags_take_limits() {
    let folder = Folder::new(QUEUE);
    folder.write("net.csl", "S=? [ waiting = 0 ]");
    let late = folder.run("--net-file=net.andl --csl-file=net.csl --timeout=0.000000001 --json", &[]).results();
    assert_says(&late[0]["error"], "time limit");
    let results = folder.run("--net-file=net.andl --csl-file=net.csl --threads=1 --json", &[]).results();
    assert_encloses(&results[0], 8.0 / 15.0, 1e-6);
}

#[test]
fn the_log_tells_what_was_tried_and_leaves_the_results_alone() {
    let folder = Folder::new(QUEUE);
    let [quiet, verbose] =
        ["", "-v"].map(|flag| folder.run(&format!("check net.andl --json {flag}"), &["S=? [ free = 0 ]"]));
    for words in ["the symbolic engine: the first choice", "the chain has 4 states", "elimination", " ms: solved"] {
        assert!(verbose.err.contains(words), "{words}: {}", verbose.err);
    }
    assert!(quiet.err.is_empty() && crate::untimed(quiet.results()) == crate::untimed(verbose.results()));
}

#[test]
fn time_zero_is_not_read_from_where_the_chain_settles() {
    // Uniformization of two states can reach the limit exactly, which must not pass for a value that never changed.
    let net = "spn [n] { places: up = 1; down = 0; transitions:
        fail : : [up - 1] & [down + 1] : 0.5; mend : : [down - 1] & [up + 1] : 2; }";
    let found = Folder::new(net).results("--curves out.csv", &["R{down}=? [ I=8 ]", "R{down}=? [ I=0 ]"]);
    assert_eq!([&found[0]["curve"]["points"][0]["high"], &found[1]["high"]], [0.0; 2]);
}
