//! The part of a net to draw, and the token game.

use std::collections::{HashMap, VecDeque};

use super::Analysis;
use super::analysis::holds;
use crate::model::lower::LoweredNet;
use crate::model::{MAX_TOKENS, Net, PlaceId, Tokens, TransitionId};
use crate::syntax::SymbolKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Place(PlaceId),
    Transition(TransitionId),
}

impl Node {
    pub fn name(self, net: &Net) -> &str {
        match self {
            Self::Place(id) => &net.places[id.index()].name,
            Self::Transition(id) => &net.transitions[id.index()].name,
        }
    }
}

/// The place or transition that is named at `offset`, or in whose declaration it lies.
pub fn name_at(analysis: &Analysis, offset: u32) -> Option<&str> {
    let named = analysis.symbol_at(offset).map(|(_, id)| analysis.instance.symbol(id));
    let around = analysis.declarations().map(|(_, symbol)| symbol).filter(|symbol| holds(symbol.span, offset));
    let found = named
        .into_iter()
        .chain(around)
        .find(|symbol| matches!(symbol.kind, SymbolKind::Place | SymbolKind::Transition));
    found.map(|symbol| &*symbol.name)
}

/// The node of this name, or the first that the name unfolds to.
pub fn node_named(lowered: &LoweredNet, name: &str) -> Option<Node> {
    let fits = |own: &str, symbol| own == name || lowered.scope.get(symbol).is_some_and(|symbol| symbol.name == name);
    let place = lowered.net.places.iter().zip(&lowered.places).position(|(place, from)| fits(&place.name, from.symbol));
    let transition =
        || lowered.net.transitions.iter().zip(&lowered.transitions).position(|(t, from)| fits(&t.name, from.symbol));
    place
        .map(|index| Node::Place(PlaceId::new(index)))
        .or_else(|| Some(Node::Transition(TransitionId::new(transition()?))))
}

/// All nodes if there are at most `limit`, else the `limit` nearest to `centre`; places first, each kind in order.
pub fn neighbourhood(net: &Net, centre: Option<Node>, limit: usize) -> Vec<Node> {
    let places = (0..net.places.len()).map(|index| Node::Place(PlaceId::new(index)));
    let mut all = places.chain((0..net.transitions.len()).map(|index| Node::Transition(TransitionId::new(index))));
    if net.places.len() + net.transitions.len() <= limit {
        return all.collect();
    }
    let mut neighbours = HashMap::<Node, Vec<Node>>::new();
    for (index, transition) in net.transitions.iter().enumerate() {
        let here = Node::Transition(TransitionId::new(index));
        for place in transition.arcs.iter().map(|arc| Node::Place(arc.place)) {
            neighbours.entry(here).or_default().push(place);
            neighbours.entry(place).or_default().push(here);
        }
    }
    let start = centre.or_else(|| all.find(|node| neighbours.contains_key(node)));
    let (mut found, mut waiting) = (std::collections::BTreeSet::new(), VecDeque::from_iter(start));
    while let Some(node) = waiting.pop_front().filter(|_| found.len() < limit) {
        if found.insert(node) {
            waiting.extend(neighbours.remove(&node).into_iter().flatten());
        }
    }
    found.into_iter().collect()
}

/// A marking in the token game.
pub struct Turn {
    pub marking: Vec<Tokens>,
    /// With their rates, weights or delays.
    pub firable: Vec<(TransitionId, f64)>,
    pub vanishing: bool,
}

/// Fires `transition`, if one is given, in `marked`, or else in the initial marking. A place not named there is empty.
pub fn play(
    analysis: &Analysis,
    marked: Option<&HashMap<String, Tokens>>,
    transition: Option<&str>,
) -> Result<Turn, String> {
    let (net, rules) = (analysis.instance.net()?, analysis.rules()?);
    let mut marking = if marked.is_some() { vec![0; net.places.len()] } else { rules.initial.clone() };
    let places: HashMap<_, _> = net.places.iter().enumerate().map(|(index, place)| (&place.name, index)).collect();
    for (name, &tokens) in marked.into_iter().flatten() {
        let index = *places.get(name).ok_or_else(|| format!("there is no place named {name}"))?;
        marking[index] =
            Some(tokens).filter(|&t| t <= MAX_TOKENS).ok_or_else(|| format!("{name} has too many tokens"))?;
    }
    let mut firable = Vec::new();
    let mut vanishing = rules.firable(&marking, &mut firable).map_err(|fault| fault.describe(net))?;
    if let Some(name) = transition {
        let found = firable.iter().find(|(id, _)| net.transitions[id.index()].name == name);
        let (id, _) =
            found.ok_or_else(|| format!("{name} cannot fire in the marking ({})", net.show_marking(&marking)))?;
        let fired = rules.rule(*id).fire(&mut marking).and_then(|()| rules.firable(&marking, &mut firable));
        vanishing = fired.map_err(|fault| fault.describe(net))?;
    }
    Ok(Turn { marking, firable, vanishing })
}
