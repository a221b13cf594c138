//! What a reward comes to in a marking.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::budget::Budget;
use crate::model::{PlaceId, Reward, RewardItem, Tokens, TransitionId};
use crate::numeric::rounding::{Allowance, TINY, Worst};
use crate::space::common::{EngineError, Model, Successors, VanishingResolver};

/// A marking's gain, or its loss.
type Side<'a> = Box<dyn FnMut(&[Tokens]) -> Result<f64, EngineError> + 'a>;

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
        f64::from(self.reward.firings.contains(&transition))
            + RewardItem::total(impulses.map(|impulse| &impulse.1), marking).0
    }

    /// What each immediate firing on the way to a tangible marking pays, after the expected number of times that it does.
    pub fn payments(self, settled: &VanishingResolver) -> impl Iterator<Item = [f64; 2]> {
        let hops = settled.choices().flat_map(|(visits, hops)| hops.iter().map(move |hop| (visits, hop)));
        hops.map(move |(visits, hop)| {
            [visits * hop.probability, self.payment(hop.transition, settled.marking(hop.from))]
        })
    }

    pub fn on_the_way(self, settled: &VanishingResolver) -> f64 {
        self.payments(settled).map(|[times, payment]| times * payment).sum()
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
        static UNHEEDED: LazyLock<Worst> = LazyLock::new(Worst::default);
        let mut parts = self.parts(&UNHEEDED, budget);
        move |marking| parts(marking).map(|[gain, loss]| gain - loss)
    }

    /// What `tabulate` makes of the gains, and of the losses if any marking has one. It gets each thread's function.
    pub fn sides<T>(
        self,
        worst: &Worst,
        budget: &Budget,
        tabulate: impl for<'w> Fn(&'w (dyn Fn() -> Side<'w> + Sync)) -> Result<T, EngineError>,
    ) -> Result<Vec<T>, EngineError> {
        let loses = &AtomicBool::new(false);
        let side = |side: usize| {
            tabulate(&|| {
                let mut parts = self.parts(worst, budget);
                Box::new(move |marking| {
                    let parts = parts(marking)?;
                    if parts[1] > 0.0 {
                        loses.store(true, Ordering::Relaxed);
                    }
                    Ok(parts[side])
                })
            })
        };
        let gains = side(0)?;
        Ok([gains].into_iter().chain(loses.load(Ordering::Relaxed).then(|| side(1)).transpose()?).collect())
    }

    /// A function from a tangible marking to what it gains and loses, summed apart so that nothing cancels.
    pub fn parts(
        self,
        worst: &'a Worst,
        budget: &'a Budget,
    ) -> impl FnMut(&[Tokens]) -> Result<[f64; 2], EngineError> + 'a {
        let (model, mut paying) = (self.model, Vec::from_iter(self.paying()));
        paying.sort_unstable();
        paying.dedup();
        let mut successors = self.pays_immediates().then(|| Successors::new(model, budget));
        move |marking| {
            let (rate, error) = RewardItem::total(&self.reward.rates, marking);
            let (mut parts, mut allowance) =
                ([0.0; 2], Allowance::relative(if error > 0.0 { error / rate.abs() } else { 0.0 }));
            parts[usize::from(rate < 0.0)] = rate.abs();
            let mut pay = |times: f64, payment: f64, own: Allowance| {
                let amount = times * payment.abs();
                parts[usize::from(payment < 0.0)] += if amount == 0.0 { f64::MIN_POSITIVE } else { amount };
                // An amount near underflow has lost its digits.
                let lost =
                    Allowance::relative(if amount.min(times) < TINY { f64::INFINITY } else { own.absolute / times });
                allowance =
                    allowance.max(Allowance::relative(own.relative) + lost + model.allowance) + Allowance::roundings(6);
            };
            for &id in &paying {
                let firings = model.rules.rule(id).intensity(marking).map_err(|fault| model.fault(fault))?;
                let payment = if firings > 0.0 { self.payment(id, marking) } else { 0.0 };
                if payment != 0.0 {
                    pay(firings, payment, Allowance::NONE);
                }
            }
            if let Some(successors) = &mut successors {
                successors.each(marking, |_, firings, settled| {
                    for [times, payment] in self.payments(settled).filter(|[_, payment]| *payment != 0.0) {
                        pay(firings * times, payment, settled.allowance().scaled(firings));
                    }
                    Ok(())
                })?;
            }
            worst.note(allowance);
            if (parts[0] + parts[1]).is_finite() {
                Ok(parts)
            } else {
                Err(model.undefined(&format!("reward {}", self.reward.name), marking))
            }
        }
    }
}
