//! `fmt` and `convert`.
