//! The checks themselves, on small crates in memory.

use crate::modules::{Crate, Sources};
use crate::rules;
use crate::uses::Uses;

const NONE: [&str; 0] = [];

fn sources(files: &[(&str, &str)]) -> Sources {
    files.iter().map(|&(file, text)| (file.to_owned(), text.to_owned())).collect()
}

fn read(files: &[(&str, &str)]) -> Crate {
    Crate::read(&sources(files))
}

/// The layers `low` and `high`, with `code` in `low/user.rs`. All that `high` offers is defined in `high/inner.rs`.
fn with_user(code: &str) -> Crate {
    let inner = "pub struct Thing; pub trait Able {} pub const LIMIT: u8 = 1; pub fn make() {} declare!(Made);
        #[macro_export] macro_rules! shout { () => {} }";
    read(&[
        ("lib.rs", "extern crate self as me; mod low; mod high; pub use high::Thing as Lifted;"),
        ("low/mod.rs", "mod user;"),
        ("low/user.rs", code),
        ("high/mod.rs", "pub mod inner; pub use inner::{Thing, Thing as Renamed}; pub use self::inner::*;"),
        ("high/inner.rs", inner),
    ])
}

#[test]
fn every_spelling_is_followed_to_the_defining_file() {
    for code in [
        "use crate::high::inner::Thing;",
        "use crate::{low::{self}, high::{inner::{Able, Thing}}};",
        "use {std::fmt, crate::high::Thing};",
        "use crate::high::inner::Thing as Other;",
        "use crate::high::Able as _;",
        "use crate as top; type T = top::high::Thing;",
        "use crate::high::{self as h}; type T = h::Thing;",
        "use crate::high::inner::*;",
        "use crate::*; type T = high::Thing;",
        "use crate::high::*; type T = Thing;",
        "use super::super::high::Thing;",
        "use self::super::super::high::Thing;",
        "use crate::high; use self::high::Thing;",
        "use crate::r#high::Thing;",
        "mod deeper { use super::super::super::high::Thing; }",
        "pub use crate::high::Thing;",
        "use me::high::Thing;",
        "use ::me::high::Thing;",
        "extern crate self as here; use here::high::Thing;",
        "use crate::high::Renamed;",
        "use crate::high::make;",
        "use crate::high::Made;",
        "use crate::Lifted;",
        "fn f() { use crate::high::Thing; }",
        "fn f() { crate :: high :: make(); }",
        "fn f() { Vec::<crate::high::Thing>::new(); }",
        "fn f() { <crate::high::Thing>::new(); }",
        "fn f(x: u8) { match x { crate::high::LIMIT => {} _ => {} } }",
        "use crate::high::*; fn f(x: u8) { match x { LIMIT => {} _ => {} } }",
        "use crate::high::*; fn f() { let make = make(); }",
        "use crate::high::*; fn f() { g(|make| 1); make(); }",
        "struct S(Option<crate::high::Thing>);",
        "impl crate::high::Able for u8 {}",
        "fn f<T>() where T: crate::high::Able {}",
        "#[derive(crate::high::Able)] struct S;",
        "#[arg(default_value_t = crate::high::LIMIT)] struct S;",
        "struct S { #[serde(default = \"crate::high::make\")] x: u8 }",
        "fn f() { println!(\"{}\", vec![(crate::high::LIMIT)].len()); }",
        "fn f() { assert!(matches!(1, 0..super::super::high::LIMIT)); }",
        "fn f() { m!(crate::{high::{Thing}}); }",
        "m! { use crate::high as h; type T = h::Thing; }",
        "macro_rules! m { () => { $crate::high::make() } }",
        "macro_rules! m { () => { use $crate::{high::Thing}; } }",
        "fn f() { crate::shout!(); }",
        "fn f() { shout!(); }",
        "#[cfg(not(test))] use crate::high::Thing;",
        "#[cfg(any(test, unix))] use crate::high::Thing;",
        "#[cfg(test)] mod tests {} use crate::high::Thing;",
        "fn f() { #[cfg(test)] g(); crate::high::make(); }",
    ] {
        let within = with_user(code);
        assert!(Uses::of(&within).defining.contains(&("low/user.rs".into(), "high/inner.rs".into())), "{code}");
        let faults = rules::layer_order(&within, &["low", "high"]);
        assert!(faults.contains(&"low/user.rs uses the later high/inner.rs".to_owned()), "{code}");
        assert_eq!(rules::layer_order(&within, &["high", "low"]).iter().find(|f| f.contains("high/")), None, "{code}");
    }
}

#[test]
fn tests_comments_and_strings_use_nothing() {
    for code in [
        "#[cfg(test)] use crate::high::Thing;",
        "#[cfg(all(unix, test))] fn f() { crate::high::make() }",
        "#[cfg(test)] mod tests { use crate::high::Thing; }",
        "#[cfg(test)] #[path = \"elsewhere.rs\"] mod tests;",
        "#![cfg(test)] use crate::high::Thing;",
        "impl S { #[cfg(test)] fn f() { crate::high::make() } }",
        "struct S { #[cfg(test)] x: crate::high::Thing }",
        "fn f() { #[cfg(test)] crate::high::make(); }",
        "/// See [`crate::high::Thing`].\nfn f() { g(\"crate::high::Thing\"); m!(\"crate::high::Thing\"); }",
        "use other::high::Thing; fn f(high: u8) { m!(high, x.high); }",
        "pub(crate) fn f() {} m! { pub(crate) struct S; }",
    ] {
        assert_eq!(rules::layer_order(&with_user(code), &["low", "high"]), NONE, "{code}");
    }
}

#[test]
fn what_cannot_be_followed_is_refused() {
    for (code, fault) in [
        ("#[path = \"../high/inner.rs\"] mod copy;", "has #[path]"),
        ("#[cfg_attr(unix, path = \"../high/inner.rs\")] mod copy;", "has #[path]"),
        ("m! { #[path = \"../high/inner.rs\"] mod copy; }", "has #[path]"),
        ("include!(\"../high/inner.rs\");", "has include!"),
        ("fn f() { m!(std::include!(\"../high/inner.rs\")); }", "has include!"),
        ("use std::include as paste;", "has include!"),
        ("macro_rules! m { ($layer:ident) => { crate::$layer::make() } }", "uses the later lib.rs"),
    ] {
        assert_eq!(rules::layer_order(&with_user(code), &["low", "high"]), [format!("low/user.rs {fault}")], "{code}");
    }
}

#[test]
fn a_later_layer_may_not_pass_on_an_earlier_one() {
    let within = read(&[
        ("lib.rs", "mod a; mod b; mod c;"),
        ("a.rs", "pub struct A;"),
        ("b.rs", "use crate::c::A;"),
        ("c.rs", "pub use crate::a::A;"),
    ]);
    assert_eq!(rules::layer_order(&within, &["a", "b", "c"]), ["b.rs uses the later c.rs"]);
    assert_eq!(rules::layer_order(&within, &["a", "c", "b"]), NONE);
    let faults = ["b", "d"].map(|name| format!("the table and lib.rs disagree on {name}"));
    assert_eq!(rules::layer_order(&within, &["a", "c", "d"]), faults);
}

#[test]
fn a_parent_joins_a_circle_by_using_its_child_and_not_by_exporting_it() {
    let circles = |code: &str| {
        let parent = format!("mod child; pub use child::child; pub struct Shared; {code}");
        let child = "use super::Shared; pub fn child() {}";
        rules::file_circles(&read(&[("lib.rs", "mod a;"), ("a/mod.rs", &parent), ("a/child.rs", child)]))
    };
    for code in ["", "fn f(child: u8) -> u8 { m!(child); child }"] {
        assert_eq!(circles(code), NONE, "{code}");
    }
    for code in ["fn f() { child() }", "fn f() { child::child() }", "use child::child as own;"] {
        assert_eq!(circles(code), ["a/child.rs -> a/mod.rs -> a/child.rs"], "{code}");
    }
}

#[test]
fn a_circle_is_found_through_re_exports() {
    let within = read(&[
        ("lib.rs", "mod a; mod b; mod c; pub use {a::A, b::*, c::C};"),
        ("a.rs", "use crate::B; pub struct A;"),
        ("b.rs", "pub struct B(super::C);"),
        ("c.rs", "use super::*; pub struct C(A);"),
    ]);
    assert_eq!(rules::file_circles(&within), ["a.rs -> b.rs -> c.rs -> a.rs"]);
}

/// `space/a/one.rs` uses `space/b`, and `code` is in `space/b/two.rs`.
fn two_folders(code: &str) -> Sources {
    sources(&[
        ("lib.rs", "mod space;"),
        ("space/mod.rs", "mod a; mod b; #[cfg(test)] mod tests; struct Top;"),
        ("space/a/mod.rs", "mod one; pub struct A;"),
        ("space/a/one.rs", "use crate::space::{Top, b::B};"),
        ("space/b/mod.rs", "mod deep; mod two; pub struct B(deep::Deep);"),
        ("space/b/deep/mod.rs", "pub struct Deep;"),
        ("space/b/two.rs", code),
        ("space/tests/mod.rs", ""),
    ])
}

#[test]
fn folders_make_a_circle_where_their_files_do_not() {
    let within = Crate::read(&two_folders("use crate::space::a::A;"));
    assert_eq!(rules::file_circles(&within), NONE);
    assert_eq!(rules::folder_circles(&within), ["space/a -> space/b -> space/a"]);
    assert_eq!(rules::folder_circles(&Crate::read(&two_folders(""))), NONE);
}

#[test]
fn the_table_lists_each_folder_after_those_that_it_uses() {
    let sources = two_folders("");
    let faults = |listed: &[&str]| rules::folder_order(&sources, &Crate::read(&sources), listed);
    assert_eq!(faults(&["space/b", "space/b/deep", "space/a"]), NONE);
    assert_eq!(
        faults(&["space/a", "space/b/deep", "space/b"]),
        ["space/a/one.rs uses space/b/mod.rs, whose folder is listed later"]
    );
    assert_eq!(
        faults(&["space/b", "space/a", "space/c"]),
        ["space/b/deep is not in the table", "space/c is no folder"]
    );
}

#[test]
fn a_table_is_read_under_its_own_heading() {
    let page =
        "## A\n\n| `src/` | Job |\n|---|---|\n| `x` | `y` |\n| `x/z` | |\n\n## B\n\n## C\n\n| F |\n|---|\n| `w` |\n";
    assert_eq!(["A", "B", "C"].map(|heading| rules::table(page, heading)), [vec!["x", "x/z"], vec![], vec!["w"]]);
}

#[test]
fn a_folder_has_twelve_files_at_most_and_a_comment() {
    let mut sources = sources(&[("check/mod.rs", "//! Checks."), ("check/deep/mod.rs", "//! More.")]);
    sources.extend((1..12).map(|n| (format!("check/file{n}.rs"), String::new())));
    sources.extend((1..20).map(|n| (format!("cli/file{n}.rs"), String::new())));
    assert_eq!(rules::folder_shapes(&sources), NONE);
    sources.extend(["check/file12.rs", "check/deep/mod.rs"].map(|file| (file.to_owned(), "// Plain.".to_owned())));
    assert_eq!(
        rules::folder_shapes(&sources),
        ["check has 13 files", "check/deep has no mod.rs that starts with a `//!` comment"]
    );
}
