//! Inlay hints: the value of a computed or overridden constant, the bound of a place, and what lenses would show.

use std::ops::Range;

use super::analysis::covers;
use super::lens::{Status, lens};
use super::markdown::listed;
use super::overrides::Override;
use super::results::Results;
use super::sheet::{Sheet, Topic};
use super::{Analysis, Findings};
use crate::model::lower::Target;
use crate::model::notation::Notation;
use crate::model::{ConstantKind, Place};
use crate::report::figures;
use crate::structure::Amount;
use crate::syntax::tree::{ExprKind, Statement};
use crate::syntax::{Span, SymbolKind};

pub fn constant_value(kind: ConstantKind, value: f64) -> String {
    if kind == ConstantKind::Bool { (value != 0.0).to_string() } else { figures::plain(value) }
}

/// The most tokens on any one of these places, as far as it is known.
pub fn bound(notation: &Notation, findings: &Findings, places: Range<u32>) -> Option<String> {
    let places = places.start as usize..places.end as usize;
    if let Some(probe) = findings.whole_space() {
        return probe.most[places].iter().max().map(u32::to_string);
    }
    let limits: Option<Vec<_>> =
        findings.structure.bounds[places].iter().map(|b| Some(b.as_ref()?.limit.clone())).collect();
    Some(notation.number(&limits?.into_iter().reduce(Amount::max)?.expr()))
}

/// Each with the offset before which it is shown.
pub fn hints(analysis: &Analysis, overrides: &[Override], within: Span) -> Vec<(u32, String)> {
    let constants =
        analysis.net_tree().map(|tree| &tree.constants).or(analysis.property_tree().map(|tree| &tree.constants));
    let end = |span: Span| span.end - u32::from(span.of(analysis.text()).ends_with(';'));
    let mut found = Vec::new();
    for Statement { span, node, .. } in constants.into_iter().flatten().filter(|c| !c.broken) {
        let name = node.name.of(analysis.text());
        let given: Vec<_> = overrides.iter().filter(|given| given.name == name).collect();
        if !given.is_empty() {
            let values = listed(given.iter().map(|given| format!("{} in {}", given.value, given.file)), 3);
            found.push((end(*span), format!("{} {values}", if node.values.is_empty() { "=" } else { "overridden:" })));
        }
        let is_set_here = analysis.project.given().any(|given| given.0 == name);
        let id = analysis.instance.find(SymbolKind::Constant, name).filter(|_| !is_set_here && !analysis.is_sweep());
        let Some(&Target::Constant { kind, value, .. }) = id.map(|id| &analysis.instance.symbol(id).target) else {
            continue;
        };
        let shown = constant_value(kind, value);
        let is_written = matches!(&node.values[..], [Some(only)]
            if matches!(only.kind, ExprKind::Number(written) if written == value) || only.span.of(analysis.text()) == shown);
        if !value.is_nan() && !is_written {
            found.push((end(*span), format!("= {shown}")));
        }
    }
    if let Some((findings, lowered)) = analysis.findings.get().zip(analysis.lowered()) {
        let notation = Notation::new(&lowered.net);
        let places = analysis.declarations().filter(|(_, s)| s.kind == SymbolKind::Place && s.span.end >= within.start);
        for (_, symbol) in places.filter(|(_, symbol)| symbol.span.start <= within.end) {
            let Target::Places(ids) = &symbol.target else { continue };
            let is_pumped =
                findings.probe.as_ref().is_some_and(|p| ids.clone().any(|id| p.pumped[id as usize].is_some()));
            let limit = bound(&notation, findings, ids.clone());
            // A bound that repeats the initial tokens beside it says nothing.
            let repeats = |place: &Place| {
                limit.iter().any(|limit| {
                    [notation.number(&place.initial), figures::plain(place.initial.eval(&[]))].contains(limit)
                })
            };
            if lowered.net.places[ids.start as usize..ids.end as usize].iter().all(repeats) {
                continue;
            }
            let limit = limit.map(|limit| format!("≤ {limit}"));
            found.extend(limit.or(is_pumped.then(|| "unbounded".to_owned())).map(|label| (end(symbol.span), label)));
        }
    }
    found.sort_by_key(|(offset, label)| (*offset, !label.starts_with('=')));
    found.retain(|&(offset, _)| covers(within, Span::at(offset)));
    found
}

/// For a client without lenses: their titles, after each property and at the end of the header's line.
pub fn values(analysis: &Analysis, sheet: &Sheet, results: &Results, within: Span) -> Vec<(u32, String)> {
    let hints = sheet.slots.iter().filter_map(|slot| {
        let (shown, rest) = (lens(sheet, slot, results), &analysis.text()[slot.span.end as usize..]);
        let offset =
            slot.span.end + if sheet.is_net { rest.find(['\r', '\n']).unwrap_or(rest.len()) as u32 } else { 0 };
        let is_worth_it = matches!(slot.topic, Topic::Header | Topic::Value)
            || slot.topic == Topic::Slopes && shown.status == Status::Done;
        (is_worth_it && covers(within, Span::at(offset)))
            .then(|| (offset, format!("→ {}", shown.title.replace(" · cancel", ""))))
    });
    hints.collect()
}
