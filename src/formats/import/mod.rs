//! Reads GreatSPN projects and PNML by translating them to ANDL, with a map from the translation back to the file.

mod draft;
mod expression;
mod greatspn;
mod pnml;
mod xml;

use std::path::Path;
use std::sync::Arc;

use draft::Draft;

use crate::model::lower::{LoweredNet, Values, lower_net};
use crate::syntax::tree::NetTree;
use crate::syntax::{Diagnostic, Span, parse_net};

#[derive(Debug, Default)]
pub struct Translation {
    pub tree: NetTree,
    /// Where each piece of the translation starts, and what in the file it comes from.
    origins: Vec<(u32, Span)>,
}

pub fn is_xml(text: &str) -> bool {
    let start = text.trim_start();
    ["<?xml", "<pnml", "<project", "<!"].iter().any(|opening| start.starts_with(opening))
}

/// Translates the file's only net, or the one that `pick` names. With errors, the translation holds what could be read.
pub fn translate(text: &str, pick: Option<&str>) -> (Translation, Vec<Diagnostic>) {
    let mut draft = Draft::default();
    match xml::parse(text) {
        Ok(document) => match document.root_element() {
            root if root.has_tag_name("project") => greatspn::read(root, pick, &mut draft),
            root if root.has_tag_name("pnml") => pnml::read(root, pick, &mut draft),
            root => draft.error("syntax", xml::tag(root), "this is neither PNML nor a GreatSPN project"),
        },
        Err(error) => draft.errors.push(*error),
    }
    let (andl, origins, mut errors) = draft.finish();
    let translation = Translation { tree: parse_net(andl.into()), origins };
    for error in &translation.tree.source.errors {
        errors.push(Diagnostic::error(error.code, translation.origin(error.span), &error.message));
    }
    errors.sort_by_key(|error| error.span);
    (translation, errors)
}

impl Translation {
    fn origin(&self, span: Span) -> Span {
        let after = self.origins.partition_point(|&(start, _)| start <= span.start);
        after.checked_sub(1).map_or_else(Span::default, |piece| self.origins[piece].1)
    }

    /// The net, with every span pointing into the original file.
    pub fn lower(&self, file: &Arc<Path>, values: &Values) -> LoweredNet {
        let mut lowered = lower_net(file, &self.tree, values);
        lowered.relocate(|span| self.origin(span));
        lowered
    }
}
