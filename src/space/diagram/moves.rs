//! Transitions as moves of constant effect, which is what a decision diagram can fire.
//!
//! A transition with marking-dependent arc weights becomes one move for each combination of tokens that they read.

use std::collections::BTreeMap;

use crate::model::rules::{Effect, Rule, Rules};
use crate::model::{Expr, Net, PlaceId, Tokens, TransitionId};
use crate::space::common::{EngineError, admitted, neutral};

/// The most moves that one transition may become.
const MAX_CASES: u64 = 20_000;

#[derive(Clone, Debug)]
pub struct Move {
    pub transition: TransitionId,
    /// Sorted by place.
    pub effects: Vec<Effect>,
    /// The transition's own rate or weight. The move fires only where this is positive.
    pub intensity: Expr,
    /// The probability that the firing takes this course through the immediate transitions.
    pub share: Expr,
    /// An arc's weight is no number of tokens, so the move must never be enabled.
    pub faulty: bool,
}

/// The places that the rule's arc weights read, sorted.
pub fn case_places(rule: &Rule) -> Vec<PlaceId> {
    let weights = rule.variables.iter().flat_map(|variable| &variable.arcs);
    let mut places: Vec<_> = weights.flat_map(|(_, weight)| weight.places()).collect();
    places.sort_unstable();
    places.dedup();
    places
}

/// The moves of all transitions, for markings with at most `caps` tokens.
pub fn moves(net: &Net, rules: &Rules, caps: &[Tokens]) -> Result<Vec<Move>, EngineError> {
    let (mut moves, mut marking) = (Vec::new(), vec![0; caps.len()]);
    for rule in &rules.all {
        let places = case_places(rule);
        let ranges: Vec<_> = places.iter().map(|&place| admitted(&rule.effects, place, caps[place.index()])).collect();
        let cases = ranges.iter().fold(1u64, |cases, (low, high)| cases.saturating_mul(u64::from(high - low) + 1));
        if cases > MAX_CASES {
            let name = &net.transitions[rule.id.index()].name;
            return Err(EngineError::Unsupported(format!(
                "the arc weights of {name} take too many values for a decision diagram"
            )));
        }
        for mut case in 0..cases as Tokens {
            let mut parts = rule.effects.clone();
            for (&place, (low, high)) in places.iter().zip(&ranges) {
                let tokens = low + case % (high - low + 1);
                (marking[place.index()], case) = (tokens, case / (high - low + 1));
                parts.push(Effect { least: tokens, limit: tokens + 1, ..neutral(place) });
            }
            let mut faulty = false;
            for (effect, bad) in rule.variables.iter().map(|variable| variable.resolve(&marking)) {
                faulty |= bad.is_some();
                parts.push(effect);
            }
            let mut effects = BTreeMap::new();
            for part in parts {
                let effect = effects.entry(part.place).or_insert(neutral(part.place));
                (effect.least, effect.limit) = (effect.least.max(part.least), effect.limit.min(part.limit));
                (effect.reset, effect.change) = (effect.reset || part.reset, effect.change + part.change);
            }
            if effects.values().all(|effect| effect.least < effect.limit) {
                let (effects, intensity) = (effects.into_values().collect(), rule.intensity.clone());
                moves.push(Move { transition: rule.id, effects, intensity, share: Expr::ONE, faulty });
            }
        }
    }
    Ok(moves)
}
