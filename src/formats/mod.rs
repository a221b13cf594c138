//! Text as people save it, and the formats of other tools.

pub mod text;
