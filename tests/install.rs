//! `cargo install --git URL` asks for a package's name if it finds several with binaries.

use std::fs;
use std::path::Path;

#[test]
fn cargo_finds_one_package_in_the_repository() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (mut manifests, mut waiting) = (Vec::new(), vec![root.to_owned()]);
    while let Some(folder) = waiting.pop() {
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let name = entry.file_name().to_string_lossy().into_owned();
            // Cargo skips hidden folders, and a clone has nothing that was built or fetched.
            let is_seen = !name.starts_with('.') && name != "target" && name != "node_modules";
            if name == "Cargo.toml" {
                manifests.push(entry.path());
            } else if is_seen && entry.file_type().unwrap().is_dir() {
                waiting.push(entry.path());
            }
        }
    }
    assert_eq!(manifests, [root.join("Cargo.toml")], "keep other packages in a hidden folder");
}
