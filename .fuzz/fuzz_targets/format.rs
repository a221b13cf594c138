//! Parse, format, parse: what has no syntax error can be formatted, keeps its comments, and is then tidy.
#![no_main]

use std::path::Path;

use petrilens_fuzz::project::Document;

fn comments(document: &Document) -> Vec<String> {
    let each = document.source().comments.iter();
    each.map(|comment| comment.span.of(&document.text).split_whitespace().collect()).collect()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    for path in ["net.andl", "net.csrl"].map(Path::new) {
        let before = Document::new(path, text.into());
        if !before.syntax_errors().is_empty() || before.is_imported() {
            continue;
        }
        let tidy = match before.formatted() {
            Ok(tidy) => tidy,
            // Without `;`, where a property ends can depend on its layout.
            Err(_) if path.ends_with("net.csrl") => continue,
            Err(cause) => panic!("{cause}"),
        };
        let after = Document::new(path, tidy.as_str().into());
        assert_eq!(comments(&before), comments(&after));
        assert_eq!(after.formatted(), Ok(tidy));
    }
});
