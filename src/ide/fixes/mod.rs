//! Quick fixes and refactorings. They are made when asked for, not with each diagnostic.

mod edits;
mod links;
mod names;
mod nearest;
mod refactor;

pub use edits::{apply, formatting};
pub use names::meant;
pub use refactor::refactorings;

use super::analysis::covers;
use super::{Analysis, Workspace};
use crate::model::PlaceId;
use crate::model::lower::Symbol;
use crate::model::lower::Target;
use crate::syntax::tree::{BinaryOp, Section};
use crate::syntax::{Diagnostic, Fix, Span};

/// The capacity that a capped place starts with.
const CAPACITY: f64 = 100.0;

/// The best one first.
pub fn for_diagnostic(workspace: &Workspace, analysis: &Analysis, diagnostic: &Diagnostic) -> Vec<Fix> {
    let symbol = || analysis.symbol_at(diagnostic.span.start).map(|(_, id)| analysis.instance.symbol(id));
    let more = match diagnostic.code {
        _ if analysis.document.is_imported() => Vec::new(),
        "unknown-name" => names::fixes(analysis, diagnostic),
        "net-not-found" => links::paths(workspace, analysis, diagnostic.span),
        "missing-value" => Vec::from_iter(links::set_constant(analysis, diagnostic)),
        "hidden-dependency" => {
            Vec::from_iter(symbol().and_then(|place| modifier_arc(analysis, place, diagnostic.span)))
        }
        "unbounded-place" | "maybe-unbounded" => Vec::from_iter(symbol().and_then(|place| cap(analysis, place))),
        "unused-constant" | "unused-place" => Vec::from_iter(symbol().map(|unused| remove(analysis, unused))),
        "duplicate-arc" => {
            vec![edits::fix("Remove this arc".to_owned(), vec![edits::remove_arc(analysis, diagnostic.span)], false)]
        }
        _ => Vec::new(),
    };
    [diagnostic.fixes.clone(), more].concat()
}

/// Not certain, since a property file elsewhere may use the name.
fn remove(analysis: &Analysis, unused: &Symbol) -> Fix {
    Fix::replace(format!("Remove `{}`", unused.name), edits::with_its_line(analysis.text(), unused.span), "", false)
}

fn modifier_arc(analysis: &Analysis, place: &Symbol, read: Span) -> Option<Fix> {
    let transition = analysis.net_tree()?.transitions.iter().find(|transition| covers(transition.span, read))?;
    let arc = format!("[{}]", place.name);
    Some(edits::fix(format!("Add the modifier arc `{arc}`"), vec![edits::add_guard(&transition.node, &arc)?], true))
}

/// A new constant, and an inhibitor arc on each transition that adds to the place.
fn cap(analysis: &Analysis, place: &Symbol) -> Option<Fix> {
    let (tree, lowered, text) = (analysis.net_tree()?, analysis.lowered()?, analysis.text());
    let Target::Places(ids) = &place.target else { return None };
    let name = edits::fresh_name(analysis, &format!("max_{}", place.name));
    let outlines = lowered.transitions.iter().zip(&analysis.findings.get()?.structure.outlines);
    let raising = outlines
        .filter(|(_, outline)| outline.touches.iter().any(|touch| touch.raises && ids.contains(&touch.place.0)));
    let mut statements: Vec<_> = raising.map(|(source, _)| source.statement).collect();
    statements.dedup();
    let initial = ids.clone().map(|id| lowered.net.places[PlaceId(id).index()].initial.eval(&[])).fold(0.0, f64::max);
    let declaration = format!("int {name} = {};", CAPACITY.max(2.0 * initial).min(1e9));
    let mut all = vec![edits::declare(analysis, Section::Constants, &declaration)?];
    for transition in statements.into_iter().map(|statement| &tree.transitions[statement].node) {
        let adds = transition
            .updates
            .iter()
            .find(|update| update.place.of(text) == place.name && update.op != BinaryOp::Subtract)?;
        let limit = match adds.weight.span.of(text).strip_prefix('{').and_then(|inner| inner.strip_suffix('}')) {
            Some(colours) if colours.contains("++") || colours.contains('[') => return None,
            Some(colours) => format!("{{{name}`{}}}", colours.rsplit('`').next()?.trim()),
            None => name.clone(),
        };
        all.push(edits::add_guard(transition, &format!("[{} < {limit}]", place.name))?);
    }
    Some(edits::fix(format!("Cap `{}` by inhibitor arcs and a constant `{name}`", place.name), all, false))
}
