//! Plots and curves for a report, and the warnings that come with values.

use super::*;

const SURVIVES: &str = "P=? [ G[0,10] up = 1 ]";

fn texts(folder: &Folder, options: &str, formula: &str) -> Vec<String> {
    let ran = folder.run(&format!("check net.andl --plot out.svg {options}"), &[formula]);
    assert_eq!(ran.code, 0, "{}", ran.err);
    let svg = folder.read("out.svg");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    let texts = picture.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
    texts.map(|text| text.trim().to_owned()).collect()
}

#[test]
fn the_value_axis_suits_the_values() {
    let folder = Folder::new(MACHINE);
    let has = |options: &str, formula: &str, wanted: &[&str]| {
        let found = texts(&folder, options, formula);
        assert!(wanted.iter().all(|text| found.iter().any(|one| one == text)), "{options}: {found:?}");
        found
    };
    has("--const fail=1e-7", SURVIVES, &["time", "1 − probability", "4e-7"]);
    has("--const fail=1e-7 --scale linear", SURVIVES, &["probability", "0.9999996"]);
    has("--const fail=2", SURVIVES, &["probability", "1e-6", "0.01"]);
    has("--scale complement", "R{up}=? [ C<=1 ]", &["expected total of up"]);
    let plain = has("--const fail=9", "P=? [ F[0,0.9] up = 0 ]", &["0", "1"]);
    assert!(
        plain.iter().filter_map(|text| text.parse::<f64>().ok()).all(|tick| (0.0..=1.0).contains(&tick)),
        "{plain:?}"
    );
}

#[test]
fn curves_are_written_with_every_constant() {
    let folder = Folder::new(&MACHINE.replace("constants:", "constants: int spare = 2 * 3; double at = 1;"));
    let ran = folder.run("check net.andl --const fail=1..2 --csv --curves c.csv --all-constants", &[SURVIVES]);
    assert!(ran.out.starts_with("fail,spare,at,name,") && ran.out.contains("\n2,6,1,"), "{}{}", ran.out, ran.err);
    let text = folder.read("c.csv");
    assert!(text.starts_with("fail,spare,const at,name,formula,axis,at,value,low,high,guarantee\n"), "{text}");
    let rows: Vec<_> = csv::Reader::from_reader(text.as_bytes()).records().map(Result::unwrap).collect();
    assert!(rows.len() > 20);
    for row in rows {
        let [rate, at, low, high] = [0, 6, 8, 9].map(|column| row[column].parse::<f64>().unwrap());
        assert!(covers(&serde_json::json!({"low": low, "high": high}), (-rate * at).exp()), "{row:?}");
    }
    folder.run("check net.andl --curves none.csv", &["AG up = 1"]).fails(1, "no curve");
    folder.run("check net.andl --curves net.andl", &[SURVIVES]).fails(1, "choose another name");
}

#[test]
fn check_prints_the_warnings_that_bear_on_its_values() {
    let net = "gspn [n] { constants: int unused = 1; places: idle = 1; asked = 0; transitions:
        ask : : [idle - 1] & [asked + 1] : 2; immediate: yes : : [asked - 1] & [idle + 1] : 3; }";
    let folder = Folder::new(net);
    let ran = folder.run("check net.andl", &["S=? [ asked = 1 ]"]);
    assert!(
        ran.code == 0 && ran.err.matches("warning[").count() == 1 && ran.err.contains("vanishing-place"),
        "{}",
        ran.err
    );
    let json = folder.run("check net.andl --json", &["S=? [ asked = 1 ]"]).json();
    assert_eq!(json["diagnostics"][0]["code"], "vanishing-place");
    assert_eq!(folder.run("check net.andl", &["R{ask}=? [ S ]"]).err, "");
}
