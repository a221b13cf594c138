//! Keeps each layer of `src/` from using a later one, and the architecture page in step with the layers.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter([path.to_owned(), path.with_extension("rs")].into_iter().find(|path| path.is_file())),
    }
}

#[test]
fn a_layer_uses_only_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let layers: Vec<_> = table.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).skip(1).collect();
    let library = fs::read_to_string(root.join("src/lib.rs")).unwrap();
    let mut declared: Vec<_> =
        library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    declared.sort_by_key(|module| layers.iter().position(|layer| layer == module));
    assert_eq!(declared, layers);

    for (index, layer) in layers.iter().enumerate() {
        for file in sources(&root.join("src").join(layer))
            .into_iter()
            .filter(|file| file.extension().is_some_and(|e| e == "rs"))
        {
            let text = fs::read_to_string(&file).unwrap();
            // A test may load its net through any layer.
            let code =
                if file.ends_with("tests.rs") { "" } else { text.split("#[cfg(test)]\nmod tests {").next().unwrap() };
            assert!(!code.contains("crate::{"), "{}: name one layer in each import", file.display());
            for later in &layers[index + 1..] {
                assert!(!code.contains(&format!("crate::{later}:")), "{} uses the later layer {later}", file.display());
            }
        }
    }
}
