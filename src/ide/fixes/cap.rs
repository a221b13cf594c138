//! The fix that caps a place: a new constant, and an inhibitor arc on each transition that adds to the place.
//!
//! A firing that adds `g` tokens keeps `p ≤ cap` just when `p < cap + 1 - g` held before it.

use super::edits;
use crate::ide::Analysis;
use crate::model::lower::{Symbol, Target};
use crate::syntax::Fix;
use crate::syntax::tree::{BinaryOp, Expr, ExprKind, Section, Term, Transition, Update};

/// The least capacity that a capped place starts with, and the firings that it leaves room for.
const CAPACITY: f64 = 100.0;
const FIRINGS: f64 = 10.0;

pub fn cap(analysis: &Analysis, place: &Symbol) -> Option<Fix> {
    let (tree, lowered, text) = (analysis.net_tree()?, analysis.lowered()?, analysis.text());
    let Target::Places(ids) = &place.target else { return None };
    let name = edits::fresh_name(analysis, &format!("max_{}", place.name));
    let outlines = lowered.transitions.iter().zip(&analysis.findings.get()?.structure.outlines);
    let raising = outlines
        .filter(|(_, outline)| outline.touches.iter().any(|touch| touch.raises && ids.contains(&touch.place.0)));
    let mut statements: Vec<_> = raising.map(|(source, _)| source.statement).collect();
    statements.dedup();
    let initial =
        lowered.net.places[ids.start as usize..ids.end as usize].iter().map(|place| 2.0 * place.initial.eval(&[]));
    let arcs =
        lowered.net.transitions.iter().flat_map(|transition| &transition.arcs).filter(|arc| ids.contains(&arc.place.0));
    let capacity = initial.chain(arcs.filter_map(|arc| Some(FIRINGS * arc.weight.value()?))).fold(CAPACITY, f64::max);
    let mut all = vec![edits::declare(analysis, Section::Constants, &format!("int {name} = {};", capacity.min(1e9)))?];
    for transition in statements.into_iter().map(|statement| &tree.transitions[statement].node) {
        all.push(edits::add_guard(transition, &guards(text, transition, &place.name, &name)?.join(" & "))?);
    }
    Some(edits::fix(format!("Cap `{}` by inhibitor arcs and a constant `{name}`", place.name), all, false))
}

fn guards(text: &str, transition: &Transition, place: &str, cap: &str) -> Option<Vec<String>> {
    let of_kind =
        |op| transition.updates.iter().filter(move |update| update.op == op && update.place.of(text) == place);
    let assigned = of_kind(BinaryOp::Equal).next_back();
    let adding: Vec<&Update> = of_kind(BinaryOp::Add).chain(assigned).collect();
    let terms = adding
        .iter()
        .flat_map(|update| if let ExprKind::Terms(terms) = &update.weight.kind { &terms[..] } else { &[] });
    if terms.clone().next().is_none() {
        let taking =
            of_kind(BinaryOp::Subtract).filter(|_| assigned.is_none()).map(|update| (-1.0, Some(&update.weight)));
        let gain = adding.iter().map(|update| (1.0, Some(&update.weight))).chain(taking);
        // What is assigned replaces the tokens, so they count as taken.
        let room = if assigned.is_some() { format!("{cap} + {place}") } else { cap.to_owned() };
        return (!adding.is_empty()).then(|| vec![format!("[{place} < {}]", limit(text, &room, gain))]);
    }
    // Any of the colours may be the same, so each leaves room for all that is added.
    let limit = limit(text, cap, terms.clone().map(|term| (1.0, term.count.as_ref())));
    let count = if limit.contains(' ') && !limit.starts_with("max(") { format!("({limit})") } else { limit };
    let guard = |term: &Term| {
        let predicate = term.predicate.as_ref().map(|found| format!("[{}] ", found.ungrouped().span.of(text)));
        format!("[{place} < {{{}{count}`{}}}]", predicate.unwrap_or_default(), term.value.span.of(text))
    };
    Some(terms.map(guard).collect())
}

/// `room + 1` less the signed weights in `gain`, of which a missing one is 1.
fn limit<'a>(text: &str, room: &str, gain: impl Iterator<Item = (f64, Option<&'a Expr>)>) -> String {
    let (mut known, mut open) = (1.0, String::new());
    for (sign, weight) in gain {
        let minus = if sign > 0.0 { '-' } else { '+' };
        match weight.map(Expr::ungrouped) {
            None => known -= sign,
            Some(Expr { kind: ExprKind::Number(count), .. }) => known -= sign * count,
            Some(Expr { kind: ExprKind::Name | ExprKind::Call(..), span }) => {
                open += &format!(" {minus} {}", span.of(text))
            }
            Some(other) => open += &format!(" {minus} ({})", other.span.of(text)),
        }
    }
    let known = if known == 0.0 {
        String::new()
    } else {
        format!(" {} {}", if known > 0.0 { '+' } else { '-' }, f64::abs(known))
    };
    if open.is_empty() { format!("{room}{known}") } else { format!("max(0, {room}{known}{open})") }
}
