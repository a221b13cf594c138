//! What the constant arcs of a transition tell of the markings in which it fires.

use crate::model::rules::Effect;
use crate::model::{Expr, Interval, MAX_TOKENS, PlaceId, Tokens};

/// Asks nothing of `place` and leaves it alone.
pub fn neutral(place: PlaceId) -> Effect {
    Effect { place, least: 0, limit: Tokens::MAX, reset: false, change: 0 }
}

/// The tokens that `effects` allow on `place`, up to `most`.
pub fn admitted(effects: &[Effect], place: PlaceId, most: Tokens) -> (Tokens, Tokens) {
    let effect = effects.binary_search_by_key(&place, |e| e.place).map_or(neutral(place), |index| effects[index]);
    (effect.least, effect.limit.saturating_sub(1).min(most).max(effect.least))
}

/// Whether `expr` is positive and finite wherever `effects` are enabled, whatever the tokens.
pub fn always_positive(expr: &Expr, effects: &[Effect]) -> bool {
    let range = |place| {
        let (low, high) = admitted(effects, place, MAX_TOKENS);
        Interval::new(low.into(), high.into())
    };
    expr.enclose(&range).is_some_and(|range| range.low > 0.0 && range.high.is_finite())
}
