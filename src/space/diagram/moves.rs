//! Transitions as moves of constant effect, which is what a decision diagram can fire.
//!
//! A transition with marking-dependent arc weights becomes one move for each combination of tokens that they read.
//! Where those are too many, the net may yet be small, and then only the combinations that occur are taken.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::rules::{Effect, Rule, Rules};
use crate::model::{Expr, Net, PlaceId, Tokens, TransitionId};
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, admitted, neutral};
use crate::table::RowTable;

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
    /// Those that have gone into the numbers in `share`.
    pub roundings: usize,
    /// An arc's weight is no number of tokens, so the move must never be enabled.
    pub faulty: bool,
}

impl Move {
    /// Whether it can give the rate matrix an entry.
    pub fn is_jump(&self) -> bool {
        !self.faulty && self.effects.iter().any(Effect::writes)
    }

    /// Its rate is the product of these.
    pub fn factors(&self) -> impl Iterator<Item = &Expr> {
        self.intensity.factors().into_iter().chain(self.share.factors())
    }

    /// For the product of its factors, in any order.
    pub fn allowance(&self) -> Allowance {
        let mut operations = 2 * self.intensity.factors().len();
        self.share.walk(&mut |_| operations += 2);
        Allowance::roundings(operations + self.roundings)
    }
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
    let (mut moves, mut marking, mut reachable) = (Vec::new(), vec![0; caps.len()], None);
    for rule in &rules.all {
        let places = case_places(rule);
        let ranges: Vec<_> = places.iter().map(|&place| admitted(&rule.effects, place, caps[place.index()])).collect();
        let cases = ranges.iter().fold(1u64, |cases, (low, high)| cases.saturating_mul(u64::from(high - low) + 1));
        let tuples: BTreeSet<Vec<Tokens>> = if cases > MAX_CASES {
            let name = &net.transitions[rule.id.index()].name;
            let refusal = || {
                EngineError::Unsupported(format!(
                    "the arc weights of {name} take too many values for a decision diagram"
                ))
            };
            let markings = reachable.get_or_insert_with(|| few_markings(rules)).as_ref().ok_or_else(refusal)?;
            markings.rows().map(|marking| places.iter().map(|place| marking[place.index()]).collect()).collect()
        } else {
            let digit = |case: &mut Tokens, (low, high): &(Tokens, Tokens)| {
                Some(low + std::mem::replace(case, *case / (high - low + 1)) % (high - low + 1))
            };
            (0..cases as Tokens).map(|case| ranges.iter().scan(case, digit).collect()).collect()
        };
        for tuple in tuples {
            let mut parts = rule.effects.clone();
            for (&place, tokens) in places.iter().zip(tuple) {
                marking[place.index()] = tokens;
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
                moves.push(Move { transition: rule.id, effects, intensity, share: Expr::ONE, roundings: 0, faulty });
            }
        }
    }
    Ok(moves)
}

/// All reachable markings, if they are no more than [`MAX_CASES`]. A firing that fails is left to the diagram to report.
fn few_markings(rules: &Rules) -> Option<RowTable<Tokens>> {
    let (mut markings, mut firable, mut done) = (RowTable::new(rules.initial.len()), Vec::new(), 0);
    markings.insert(&rules.initial);
    while done < markings.count() && markings.count() as u64 <= MAX_CASES {
        rules.firable(markings.row(done), &mut firable).unwrap_or_default();
        for &(transition, _) in &firable {
            let mut next = markings.row(done).to_vec();
            rules.rule(transition).fire(&mut next).ok()?;
            markings.insert(&next);
        }
        done += 1;
    }
    (done == markings.count()).then_some(markings)
}
