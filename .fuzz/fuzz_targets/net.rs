//! Any bytes as a net: decoding, parsing, unfolding and the writers.
#![no_main]

use petrilens_fuzz::{export, formats::text::decode, load};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((text, _)) = decode(bytes) {
        load(&[("net.andl", &text)]).iter().for_each(export);
    }
});
