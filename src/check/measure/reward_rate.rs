//! What a reward comes to in a marking.

use crate::budget::Budget;
use crate::model::{PlaceId, Reward, Tokens, TransitionId};
use crate::space::common::{EngineError, Model, Successors, VanishingResolver};

/// The expected rate at which tangible markings earn a reward.
#[derive(Clone, Copy)]
pub struct RewardRate<'a> {
    pub model: &'a Model,
    pub reward: &'a Reward,
    /// Whether impulses count. At an instant they do not.
    pub impulses: bool,
}

impl<'a> RewardRate<'a> {
    /// The transitions whose firings earn something, some more than once.
    fn paying(self) -> impl Iterator<Item = TransitionId> + 'a {
        let impulses = self.reward.impulses.iter().filter(move |_| self.impulses);
        impulses.map(|impulse| impulse.0).chain(self.reward.firings.iter().copied())
    }

    pub fn pays_immediates(self) -> bool {
        self.paying().any(|id| self.model.rules.rule(id).priority.is_some())
    }

    /// What one firing from `marking` earns.
    pub fn payment(self, transition: TransitionId, marking: &[Tokens]) -> f64 {
        let impulses = self.reward.impulses.iter().filter(|impulse| self.impulses && impulse.0 == transition);
        impulses
            .fold(f64::from(self.reward.firings.contains(&transition)), |sum, impulse| sum + impulse.1.eval(marking))
    }

    /// The expected earnings of the immediate transitions on the way to a tangible marking.
    pub fn on_the_way(self, settled: &VanishingResolver) -> f64 {
        let hops = settled.choices().flat_map(|(visits, hops)| hops.iter().map(move |hop| (visits, hop)));
        hops.fold(0.0, |sum, (visits, hop)| {
            sum + visits * hop.probability * self.payment(hop.transition, settled.marking(hop.from))
        })
    }

    /// The places that the rate depends on, if that is known.
    pub fn reads(self) -> Option<Vec<PlaceId>> {
        let items = self.reward.rates.iter().chain(self.reward.impulses.iter().map(|impulse| &impulse.1));
        let own = items.flat_map(|item| [item.condition.places(), item.value.places()]).flatten();
        (!self.pays_immediates())
            .then(|| own.chain(self.paying().flat_map(|id| self.model.rules.rule(id).reads())).collect())
    }

    /// A function from a tangible marking to its rate.
    pub fn rate(self, budget: &'a Budget) -> impl FnMut(&[Tokens]) -> Result<f64, EngineError> + 'a {
        let (model, mut paying) = (self.model, Vec::from_iter(self.paying()));
        paying.sort_unstable();
        paying.dedup();
        let mut successors = self.pays_immediates().then(|| Successors::new(model, budget));
        move |marking| {
            let mut rate = self.reward.rates.iter().fold(0.0, |sum, item| sum + item.eval(marking));
            for &id in &paying {
                let firings = model.rules.rule(id).intensity(marking).map_err(|fault| model.fault(fault))?;
                rate += if firings > 0.0 { firings * self.payment(id, marking) } else { 0.0 };
            }
            if let Some(successors) = &mut successors {
                successors.each(marking, |_, firings, settled| {
                    rate += firings * self.on_the_way(settled);
                    Ok(())
                })?;
            }
            if rate.is_finite() {
                Ok(rate)
            } else {
                Err(model.undefined(&format!("reward {}", self.reward.name), marking))
            }
        }
    }
}
