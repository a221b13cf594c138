//! The places and transitions of a net, each as a reward.

use serde::{Deserialize, Serialize};

use super::term::token_sum;
use super::{LoweredNet, Target};
use crate::model::{Expr, Reward, RewardItem, TransitionId};

/// A coloured net of more places and transitions is observed by its declared names.
const MOST_UNFOLDED: usize = 60;
/// Of places, and of transitions.
const MOST: usize = 100;

#[derive(Serialize, Deserialize)]
pub struct Observables {
    /// Each earns the tokens of a place.
    pub places: Vec<Reward>,
    /// Each earns the firings of a transition.
    pub transitions: Vec<Reward>,
    /// How many more there are.
    pub omitted: usize,
}

impl Observables {
    pub fn of(lowered: &LoweredNet) -> Self {
        let (net, mut places, mut transitions) = (&lowered.net, Vec::new(), Vec::new());
        if net.places.len() + net.transitions.len() <= MOST_UNFOLDED {
            places.extend((0..).zip(&net.places).map(|(id, place)| (&place.name, id..id + 1)));
            transitions.extend((0..).zip(&net.transitions).map(|(id, transition)| (&transition.name, id..id + 1)));
        } else {
            for (_, symbol) in lowered.scope.symbols() {
                match &symbol.target {
                    Target::Places(ids) => places.push((&symbol.name, ids.clone())),
                    Target::Transitions(ids) => transitions.push((&symbol.name, ids.clone())),
                    _ => {}
                }
            }
        }
        let omitted = places.len().saturating_sub(MOST) + transitions.len().saturating_sub(MOST);
        let named = |name: &String| Reward { name: name.clone(), ..Reward::default() };
        let places = places.into_iter().take(MOST).map(|(name, ids)| Reward {
            rates: vec![RewardItem { condition: Expr::ONE, value: token_sum(ids) }],
            ..named(name)
        });
        let transitions = transitions.into_iter().take(MOST);
        let transitions =
            transitions.map(|(name, ids)| Reward { firings: ids.map(TransitionId).collect(), ..named(name) });
        Self { places: places.collect(), transitions: transitions.collect(), omitted }
    }

    pub fn count(&self) -> usize {
        self.places.len() + self.transitions.len()
    }
}
