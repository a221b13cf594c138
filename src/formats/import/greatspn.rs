//! Reads an uncoloured net from a GreatSPN project (`.PNPRO`).

use roxmltree::Node;

use super::draft::{Draft, Servers, Text};
use super::expression::choice;
use super::xml::{attribute, child, choose, elements, tag};
use crate::model::ArcKind;

pub fn read(project: Node, pick: Option<&str>, draft: &mut Draft) {
    // Measures, automata and resources are no nets; a composed or unfolded page is one that cannot be read.
    let is_net = |page: &Node| !matches!(page.tag_name().name(), "measures" | "dta" | "resource-list");
    let named = |page: Node<'_, '_>| page.attribute("name").into_iter().map(str::to_owned).collect();
    let nets: Vec<_> = elements(project).filter(is_net).map(|page| (page, named(page))).collect();
    let Some(net) = choose(project, &nets, pick, draft) else { return };
    if !net.has_tag_name("gspn") {
        return draft.refuse(tag(net), &format!("a page of the kind `{}`", net.tag_name().name()));
    }
    draft.title = net.attribute("name").unwrap_or_default().to_owned();
    let nodes = child(net, "nodes").into_iter().flat_map(elements);
    let declared: Vec<_> = nodes.filter_map(|node| Some((node, declare(node, draft)?))).collect();
    for (node, index) in declared {
        match node.tag_name().name() {
            "constant" => {
                let whole = draft.constants[index].kind == "int";
                draft.constants[index].value = Some(value(node, "value", whole, "0", draft));
            }
            "place" => draft.places[index].initial = value(node, "marking", true, "0", draft),
            "transition" => transition(node, index, draft),
            _ => {}
        }
    }
    child(net, "edges").into_iter().flat_map(elements).for_each(|edge| arc(edge, draft));
}

/// The expression in an attribute, or `default`.
fn value(node: Node, name: &str, whole: bool, default: &str, draft: &mut Draft) -> Text {
    attribute(node, name)
        .map_or_else(|| Text::new(default, tag(node)), |source| draft.expression(&source, whole, default))
}

fn declare(node: Node, draft: &mut Draft) -> Option<usize> {
    let kind = Some(node.tag_name().name()).filter(|kind| *kind != "text-box")?;
    let Some(name) = attribute(node, "name") else {
        draft.error("syntax", tag(node), format!("this `{kind}` has no name"));
        return None;
    };
    if let Some(domain) = attribute(node, "domain").filter(|_| kind != "color-var") {
        draft.refuse(domain.span, &format!("the coloured {kind} `{}`", name.text));
    }
    match (kind, attribute(node, if kind == "constant" { "consttype" } else { "type" })) {
        ("constant" | "template", Some(of)) if !matches!(of.text.as_str(), "INTEGER" | "REAL") => {
            draft.refuse(of.span, &format!("a {kind} of the type {}", of.text));
            Some(draft.add_constant(&name, "double"))
        }
        ("constant" | "template", of) => {
            Some(draft.add_constant(&name, if of.is_some_and(|of| of.text == "INTEGER") { "int" } else { "double" }))
        }
        ("place", of) => {
            if let Some(of) = of.filter(|of| of.text != "DISCRETE") {
                draft.refuse(of.span, &format!("the {} place `{}`", of.text.to_lowercase(), name.text));
            }
            Some(draft.add_place(&name, &name))
        }
        ("transition", _) => Some(draft.add_transition(&name, &name)),
        ("color-class" | "color-var", _) => {
            draft.refuse(name.span, &format!("the colour declaration `{}`", name.text));
            None
        }
        _ => {
            draft.refuse(tag(node), &format!("the element `{kind}`"));
            None
        }
    }
}

fn transition(node: Node, index: usize, draft: &mut Draft) {
    let name = draft.transitions[index].name.text.clone();
    let of = attribute(node, "type").unwrap_or_else(|| Text::new("EXP", tag(node)));
    let count = attribute(node, "nservers");
    let is_infinite = count.as_ref().is_none_or(|count| count.text.eq_ignore_ascii_case("infinite"));
    let fixed_delay = attribute(node, "delay").and_then(|Text { text, span }| {
        Some(Text::new(text.strip_prefix("I[")?.strip_suffix(']').filter(|inner| !inner.starts_with(']'))?, span))
    });
    let (kind, mut timing, servers) = match (of.text.as_str(), fixed_delay) {
        ("EXP", _) => {
            let servers = match count {
                // GreatSPN's solvers take a rate that reads places as the whole rate, whatever the number of servers.
                _ if node.attribute("delay").is_some_and(|rate| rate.contains('#')) => Servers::One,
                Some(count) if count.text == "1" => Servers::One,
                Some(count) if !is_infinite => Servers::Many(draft.expression(&count, true, "1")),
                _ => Servers::Infinite,
            };
            ("stochastic", vec![value(node, "delay", false, "1", draft)], servers)
        }
        ("IMM", _) => {
            let timing = vec![value(node, "weight", false, "1", draft), value(node, "priority", true, "1", draft)];
            ("immediate", timing, Servers::One)
        }
        ("GEN" | "DET", _) if count.as_ref().is_some_and(|count| count.text != "1" && !is_infinite) => {
            return draft.refuse(of.span, &format!("the general transition `{name}` with several servers"));
        }
        ("GEN", Some(delay)) => ("deterministic", vec![draft.expression(&delay, false, "1")], Servers::One),
        ("DET", _) => ("deterministic", vec![value(node, "delay", false, "1", draft)], Servers::One),
        ("GEN", None) => {
            return draft.refuse(of.span, &format!("the general distribution of `{name}`, which is not `I[delay]`,"));
        }
        (other, _) => return draft.refuse(of.span, &format!("the transition `{name}` of the type {other}")),
    };
    if let Some(guard) = attribute(node, "guard").filter(|guard| guard.text != "True") {
        if kind == "deterministic" {
            return draft.refuse(guard.span, &format!("the guard of the deterministic transition `{name}`"));
        }
        // What has the rate or the weight 0 does not fire.
        timing[0].text = choice(&draft.expression(&guard, true, "0 = 0").text, &timing[0].text, "0");
    }
    let transition = &mut draft.transitions[index];
    (transition.kind, transition.timing, transition.servers) = (kind, timing, servers);
}

fn arc(edge: Node, draft: &mut Draft) {
    let of = attribute(edge, "kind").or_else(|| attribute(edge, "type"));
    let (Some(of), Some(head), Some(tail)) = (of, attribute(edge, "head"), attribute(edge, "tail")) else {
        return draft.error("syntax", tag(edge), "an arc needs a `kind`, a `head` and a `tail`");
    };
    let (kind, place, transition) = match of.text.as_str() {
        "INPUT" => (ArcKind::Input, tail, head),
        "OUTPUT" => (ArcKind::Output, head, tail),
        "INHIBITOR" => (ArcKind::Inhibitor, tail, head),
        other => return draft.refuse(of.span, &format!("an arc of the kind {other}")),
    };
    let weight = value(edge, "mult", true, "1", draft);
    match (draft.place_ids.get(&place.text), draft.transition_ids.get(&transition.text)) {
        (Some(&place), Some(&transition)) => draft.transitions[transition].arcs.push((kind, place, weight)),
        (None, _) => draft.error("unknown-name", place.span, format!("there is no place named `{}`", place.text)),
        (_, None) => {
            draft.error("unknown-name", transition.span, format!("there is no transition named `{}`", transition.text))
        }
    }
}
