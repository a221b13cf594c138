//! Decoding text, and the formats of other tools.
