//! Any text as the properties of a net whose names are also operators.
#![no_main]

use petrilens_fuzz::{load, to_prism};

const NET: &str = "spn [net] {
constants: int N = 2; double k = 0.5; int open;
places: a = N; b = 0; P = 0; F = 1; U = 0; S = 0;
transitions: t : : [a - 1] & [b + 1] : k * a;
} rewards [cost] { a > 0 : 1; [t] true : open; }";

libfuzzer_sys::fuzz_target!(|text: &str| {
    load(&[("net.andl", NET), ("net.csrl", text)]).iter().for_each(to_prism);
});
