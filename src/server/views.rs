//! The requests behind the editors' views: results, the drawing of the net, and the token game.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp_server::ls_types::{Position, TextDocumentIdentifier};

use super::state::{Reply, State};
use crate::formats::andl::kind_name;
use crate::formats::dot;
use crate::ide::Analysis;
use crate::ide::graph::{self, Node};
use crate::ide::lens::{Lens, lens};
use crate::ide::results::Sheet;
use crate::model::lower::{LoweredNet, LoweredProperty, SymbolId};
use crate::model::notation::Notation;
use crate::model::{ArcKind, Expr, Timing, Tokens, rules};
use crate::project::Point;
use crate::report::csv;
use crate::report::row::{Heading, Layout, Named, Row, constant, steps};

const NODES_DRAWN: usize = 150;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ResultsParams {
    text_document: TextDocumentIdentifier,
    #[serde(default)]
    brief: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FileParams {
    text_document: TextDocumentIdentifier,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NetParams {
    text_document: TextDocumentIdentifier,
    position: Option<Position>,
    around: Option<String>,
    limit: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FireParams {
    text_document: TextDocumentIdentifier,
    marking: Option<HashMap<String, Tokens>>,
    transition: Option<String>,
}

fn named(point: &Point) -> Named {
    point.iter().map(|(name, value)| (name.clone(), constant(*value))).collect()
}

impl State {
    fn current_sheet(&mut self, file: &TextDocumentIdentifier) -> Reply<(&Self, &Sheet)> {
        let path = self.path(&file.uri);
        self.update_sheet(&path);
        Ok((self, self.sheet(&path).ok_or_else(|| format!("{} is not open", file.uri.as_str()))?))
    }

    /// A row for each point that has an outcome.
    fn rows(&self, subject: &Analysis, property: &LoweredProperty, shown: &Lens) -> Vec<Row> {
        let heading = Heading::of(property);
        let outcomes = shown.record.iter().flat_map(|record| record.points.iter().zip(&record.rows).enumerate());
        let rows = outcomes.filter_map(|(index, (point, outcome))| match outcome.clone()? {
            Err(failure) => Some(Row::failed(heading.clone(), named(point), failure.to_string())),
            Ok(mut answer) => {
                // A trace names the places of the net that it was found in.
                answer.trace.take_if(|_| shown.stale);
                let own =
                    (index > 0 && answer.trace.is_some()).then(|| subject.project.instance(&self.workspace, point));
                let net = own.as_ref().unwrap_or(&subject.instance).lowered.as_ref().map(|lowered| lowered.net.clone());
                let with_slopes = !answer.sensitivity.is_empty();
                Some(Row::answered(heading.clone(), named(point), &net.unwrap_or_default(), answer, with_slopes))
            }
        });
        rows.collect()
    }

    pub fn results(&mut self, params: ResultsParams) -> Reply<Value> {
        let (this, sheet) = self.current_sheet(&params.text_document)?;
        let (subject, lines) = (&sheet.subject, this.lines(&sheet.subject.document));
        let slots = sheet.slots.iter().zip(&subject.instance.properties).filter(|_| !sheet.is_header);
        let properties = slots.map(|(slot, property)| {
            let shown = lens(sheet, slot, &this.results);
            json!({
                "name": property.name, "formula": property.text, "range": lines.range(slot.span),
                "status": shown.status, "stale": shown.stale, "title": shown.title, "problem": slot.question.as_ref().err(),
                "rows": if params.brief { Vec::new() } else { this.rows(subject, property, &shown) },
            })
        });
        let header = sheet.slots.first().filter(|_| sheet.is_header).map(|slot| lens(sheet, slot, &this.results));
        let summary = header.as_ref().filter(|shown| !shown.stale).and_then(|shown| shown.record?.summary.as_ref());
        let deadlock =
            summary.and_then(|summary| Some(steps(subject.instance.net().ok()?, summary.deadlock_trace.as_ref()?)));
        Ok(json!({
            "net": subject.project.net.as_ref().and_then(|net| this.uri(&net.path)),
            "header": header.map(|shown| shown.title),
            "deadlock": deadlock,
            "swept": subject.project.swept(),
            "points": subject.project.points.len(),
            "properties": properties.collect::<Vec<_>>(),
        }))
    }

    /// A stale value is left out, as a sheet could not mark it.
    pub fn csv(&mut self, params: FileParams) -> Reply<String> {
        let (this, sheet) = self.current_sheet(&params.text_document)?;
        let mut rows = Vec::new();
        for (slot, property) in sheet.slots.iter().zip(&sheet.subject.instance.properties).filter(|_| !sheet.is_header)
        {
            let shown = lens(sheet, slot, &this.results);
            rows.extend(if shown.stale { Vec::new() } else { this.rows(&sheet.subject, property, &shown) });
        }
        let slopes: BTreeSet<_> = rows.iter().flat_map(|row| &row.sensitivity).flat_map(Named::keys).cloned().collect();
        let swept = sheet.subject.project.swept().into_iter().map(|name| (name.to_owned(), Vec::new())).collect();
        let layout = Layout { headings: Vec::new(), swept, slopes: slopes.into_iter().collect() };
        Ok(csv::head(&layout) + &rows.iter().map(|row| csv::row(&layout, row)).collect::<String>())
    }

    /// The file's own analysis, and the one that gives its net values.
    fn subject(&self, file: &TextDocumentIdentifier) -> Reply<(Arc<Analysis>, Arc<Analysis>)> {
        let own = self.analysis(&file.uri).ok_or_else(|| format!("{} is not open", file.uri.as_str()))?;
        Ok((own.clone(), self.workspace.with_values(own)))
    }

    pub fn dot(&mut self, params: FileParams) -> Reply<String> {
        Ok(dot::write(&drawable(&self.subject(&params.text_document)?.1)?.net))
    }

    pub fn net(&mut self, params: NetParams) -> Reply<Value> {
        let (own, subject) = self.subject(&params.text_document)?;
        let (lowered, document) = (drawable(&subject)?, subject.project.net.as_ref().ok_or(NO_NET)?);
        let (net, lines, notation) = (&lowered.net, self.lines(document), Notation::new(&lowered.net));
        let at_cursor = || graph::name_at(&own, self.lines(&own.document).offset(params.position?));
        let centre = params.around.as_deref().or_else(at_cursor).and_then(|name| graph::node_named(lowered, name));
        let nodes = graph::neighbourhood(net, centre, params.limit.unwrap_or(NODES_DRAWN));
        let range = |symbol: SymbolId| lines.range(subject.instance.symbol(symbol).name_span);
        let (mut places, mut transitions, mut arcs) = (Vec::new(), Vec::new(), Vec::new());
        for node in &nodes {
            match *node {
                Node::Place(id) => {
                    let place = &net.places[id.index()];
                    places.push(json!({
                        "name": place.name, "tokens": rules::tokens(place.initial.eval(&[])), "initial": notation.number(&place.initial),
                        "fixed": place.fixed, "continuous": place.continuous, "range": range(lowered.places[id.index()].symbol),
                    }));
                }
                Node::Transition(id) => {
                    let (transition, source) = (&net.transitions[id.index()], &lowered.transitions[id.index()]);
                    let label: Vec<_> =
                        transition.timing.exprs().into_iter().map(|expr| notation.number(expr)).collect();
                    let priority =
                        if let Timing::Immediate { priority, .. } = transition.timing { Some(priority) } else { None };
                    transitions.push(json!({
                        "name": transition.name, "kind": kind_name(&transition.timing), "label": label.join(", "),
                        "priority": priority, "range": range(source.symbol),
                    }));
                    let drawn = transition
                        .arcs
                        .iter()
                        .zip(&source.arcs)
                        .filter(|(arc, _)| nodes.binary_search(&Node::Place(arc.place)).is_ok());
                    arcs.extend(drawn.map(|(arc, &span)| {
                        let is_plain = arc.weight == Expr::ONE && !matches!(arc.kind, ArcKind::Assign | ArcKind::Equal);
                        json!({
                            "place": net.places[arc.place.index()].name, "transition": transition.name,
                            "kind": format!("{:?}", arc.kind).to_lowercase(), "range": lines.range(span),
                            "label": (!is_plain).then(|| notation.number(&arc.weight)),
                        })
                    }));
                }
            }
        }
        Ok(json!({
            "uri": self.uri(&document.path), "name": net.name, "key": subject.net_key().to_string(),
            "centre": centre.map(|node| node.name(net)), "placeCount": net.places.len(), "transitionCount": net.transitions.len(),
            "partial": nodes.len() < net.places.len() + net.transitions.len(), "problem": subject.rules().err(),
            "places": places, "transitions": transitions, "arcs": arcs,
        }))
    }

    pub fn fire(&mut self, params: FireParams) -> Reply<Value> {
        let (_, subject) = self.subject(&params.text_document)?;
        let (turn, net) =
            (graph::play(&subject, params.marking.as_ref(), params.transition.as_deref())?, subject.instance.net()?);
        let marked = net.places.iter().zip(turn.marking).filter(|&(_, tokens)| tokens > 0);
        let firable = turn
            .firable
            .iter()
            .map(|&(id, rate)| json!({"transition": net.transitions[id.index()].name, "rate": rate}));
        Ok(json!({
            "marking": marked.map(|(place, tokens)| (place.name.clone(), json!(tokens))).collect::<Named>(),
            "firable": firable.collect::<Vec<_>>(),
            "vanishing": turn.vanishing,
        }))
    }
}

const NO_NET: &str = "this file has no net";

/// A net with errors is drawn as far as it goes, but not one whose shape waits for a parameter.
fn drawable(subject: &Analysis) -> Result<&LoweredNet, String> {
    let lowered = subject.lowered().ok_or(NO_NET)?;
    let waits = !lowered.missing.is_empty() && !lowered.is_whole() && !lowered.diagnostics.iter().any(|d| d.is_error());
    if waits { subject.instance.net().map(|_| lowered) } else { Ok(lowered) }
}
