//! Keeps `src/` in the order that the architecture page gives, and free of import circles.

mod examples;
mod modules;
mod rules;
mod tokens;
mod uses;

use std::fs;
use std::path::Path;

use modules::{Crate, Sources};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn sources() -> Sources {
    let (mut found, mut waiting) = (Sources::new(), vec![String::new()]);
    while let Some(folder) = waiting.pop() {
        for entry in fs::read_dir(Path::new(ROOT).join("src").join(&folder)).unwrap().map(Result::unwrap) {
            let name = format!("{folder}{}", entry.file_name().display());
            if entry.path().is_dir() {
                waiting.push(name + "/");
            } else if name.ends_with(".rs") {
                found.insert(name, fs::read_to_string(entry.path()).unwrap());
            }
        }
    }
    found
}

fn page() -> String {
    fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap()
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn a_layer_uses_only_those_before_it() {
    assert_none(&rules::layer_order(&Crate::read(&sources()), &rules::table(&page(), "Layers")));
}

#[test]
fn files_make_no_circle() {
    assert_none(&rules::file_circles(&Crate::read(&sources())));
}

#[test]
fn sibling_folders_make_no_circle() {
    assert_none(&rules::folder_circles(&Crate::read(&sources())));
}

#[test]
fn a_folder_of_the_engine_is_small_and_says_what_it_is_for() {
    assert_none(&rules::folder_shapes(&sources()));
}

#[test]
fn a_folder_of_the_engine_uses_only_those_before_it() {
    let (sources, page) = (sources(), page());
    assert_none(&rules::folder_order(&sources, &Crate::read(&sources), &rules::table(&page, "Folders of the engine")));
}
