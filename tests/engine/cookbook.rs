//! The examples of the tutorial and the cookbook, and the property files of the case studies.

use std::fs;
use std::process::Command;

use crate::{Subject, root};

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").filter_map(|block| block.strip_prefix(language)).collect()
}

/// The page gives each value in a comment, rounded, from a closed form that it states.
#[test]
fn every_recipe_gives_the_value_printed_beside_it() {
    let page = fs::read_to_string(root().join("docs/cookbook.md")).unwrap();
    // Each recipe is about the last net before it.
    let counts = page.split("```andl").skip(1).map(|part| check_recipes(&format!("```andl{part}")));
    assert!(counts.sum::<usize>() >= 15);
}

/// Gives their number.
fn check_recipes(part: &str) -> usize {
    let subject = Subject::text(blocks(part, "andl")[0]);
    let recipes: Vec<_> =
        blocks(part, "csrl").into_iter().flat_map(str::lines).filter_map(|line| line.split_once("// ")).collect();
    for (result, (_, comment)) in
        subject.check(&Vec::from_iter(recipes.iter().map(|recipe| recipe.0))).iter().zip(&recipes)
    {
        let printed = comment.split([' ', ':']).next().unwrap();
        let near = |value: f64| (result["value"].as_f64().unwrap_or(f64::NAN) / value - 1.0).abs() < 1e-5;
        assert!(
            printed.parse().map_or(result["value"].as_bool() == Some(printed == "true"), near),
            "wanted {printed}: {result}"
        );
    }
    recipes.len()
}

/// The queue is an M/M/1/3 one at load 1/2, so its lengths have the probabilities 8, 4, 2 and 1 in 15.
#[test]
fn the_tutorial_runs_from_top_to_bottom() {
    let (page, folder) = (fs::read_to_string(root().join("docs/tutorial.md")).unwrap(), tempfile::tempdir().unwrap());
    for language in ["andl", "csrl"] {
        fs::write(folder.path().join("server").with_extension(language), blocks(&page, language)[0]).unwrap();
    }
    let mut printed = String::new();
    for line in blocks(&page, "sh").into_iter().flat_map(str::lines).filter_map(|line| line.strip_prefix("petrilens "))
    {
        let output =
            Command::new(env!("CARGO_BIN_EXE_petrilens")).args(line.split(' ')).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        printed += &String::from_utf8_lossy(&output.stdout);
    }
    assert!(["0.0666667", "0.785714", "0.000977517"].iter().all(|value| printed.contains(value)), "{printed}");
    assert!(
        ["time.svg", "room.svg"]
            .iter()
            .all(|plot| fs::read_to_string(folder.path().join(plot)).unwrap().contains("fills"))
    );
}

#[test]
fn every_case_study_has_properties_that_compute() {
    let nets = fs::read_dir(root().join("models")).unwrap().map(|entry| entry.unwrap().path());
    let nets: Vec<_> = nets.filter(|path| path.extension().is_some_and(|extension| extension == "andl")).collect();
    assert!(nets.len() >= 12);
    for net in nets {
        let subject = Subject { path: net.with_extension("csrl"), options: Vec::new(), _folder: None };
        // The largest polling models take too long to solve here, and differ from the others only in size.
        if ["polling15.andl", "polling20.andl"].iter().any(|name| net.ends_with(name)) {
            assert_eq!(subject.run("lint", &[])["diagnostics"], serde_json::json!([]));
            continue;
        }
        let output = subject.run("check", &[]);
        let results = output["results"].as_array().unwrap();
        assert!(results.len() >= 3 && results.iter().all(|result| result["guarantee"] == "proved"), "{output}");
    }
}
