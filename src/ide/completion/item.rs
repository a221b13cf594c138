//! What a list of completions is made of.

use crate::ide::hints::constant_value;
use crate::model::lower::{Symbol, Target};
use crate::syntax::{Span, SymbolKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Symbol(SymbolKind),
    Keyword,
    Snippet,
    File,
    Folder,
}

pub struct Item {
    pub label: String,
    pub kind: Kind,
    pub detail: String,
    /// What is inserted in place of the label, in the protocol's snippet syntax.
    pub snippet: Option<String>,
}

#[derive(Default)]
pub struct Completions {
    /// What an item replaces.
    pub span: Span,
    /// The likeliest first.
    pub items: Vec<Item>,
    /// Whether further typing needs a new list.
    pub partial: bool,
}

impl Item {
    pub(super) fn new(label: &str, kind: Kind, detail: &str) -> Self {
        Self { label: label.to_owned(), kind, detail: detail.to_owned(), snippet: None }
    }

    /// What is inserted for a client without snippets: each field is its default, or its first choice.
    pub fn plain_text(&self) -> String {
        let Some(snippet) = &self.snippet else { return self.label.clone() };
        let mut pieces = snippet.split('$');
        let start = pieces.next().unwrap_or_default().to_owned();
        let filled = |piece: &str| match piece.strip_prefix('{').and_then(|field| field.split_once('}')) {
            Some((field, rest)) => format!("{}{rest}", field[2..].split(',').next().unwrap_or_default()),
            None => piece[1..].to_owned(),
        };
        start + &pieces.map(filled).collect::<String>().replace("\\}", "}")
    }

    pub(super) fn of(symbol: &Symbol) -> Self {
        let detail = match symbol.target {
            Target::Constant { kind, value, .. } if !value.is_nan() => format!("= {}", constant_value(kind, value)),
            _ => symbol.kind.noun().to_owned(),
        };
        Self { label: symbol.name.clone(), kind: Kind::Symbol(symbol.kind), detail, snippet: None }
    }
}
