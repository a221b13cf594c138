//! Inlay hints: the value of a computed constant, and the bound of a place.

use std::ops::Range;

use super::analysis::covers;
use super::{Analysis, Findings};
use crate::model::ConstantKind;
use crate::model::lower::Target;
use crate::model::notation::Notation;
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
pub fn hints(analysis: &Analysis, within: Span) -> Vec<(u32, String)> {
    let constants =
        analysis.net_tree().map(|tree| &tree.constants).or(analysis.property_tree().map(|tree| &tree.constants));
    let end = |span: Span| span.end - u32::from(span.of(analysis.text()).ends_with(';'));
    let mut found = Vec::new();
    for Statement { span, node, .. } in constants.into_iter().flatten().filter(|c| !analysis.is_sweep() && !c.broken) {
        let id = analysis.instance.find(SymbolKind::Constant, node.name.of(analysis.text()));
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
            let limit = bound(&notation, findings, ids.clone()).map(|limit| format!("≤ {limit}"));
            found.extend(limit.or(is_pumped.then(|| "unbounded".to_owned())).map(|label| (end(symbol.span), label)));
        }
    }
    found.retain(|&(offset, _)| covers(within, Span::at(offset)));
    found
}
