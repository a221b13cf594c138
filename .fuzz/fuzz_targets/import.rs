//! Any text as PNML or as a GreatSPN project.
#![no_main]

use petrilens_fuzz::{export, load};

libfuzzer_sys::fuzz_target!(|text: &str| {
    load(&[("net.pnml", text)]).iter().for_each(export);
});
