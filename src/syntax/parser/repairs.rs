//! The fixes that come with a syntax error.

use crate::syntax::{Fix, Span};

pub fn insertion(at: Span, text: &str, certain: bool) -> Fix {
    Fix::replace(format!("Insert `{}`", text.trim()), at, text, certain)
}

pub fn replacement(span: Span, text: &str, certain: bool) -> Fix {
    Fix::replace(format!("Change to `{text}`"), span, text, certain)
}
