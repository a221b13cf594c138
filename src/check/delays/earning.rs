//! What a reward comes to in each marking: for each unit of time, and when the clock rings.

use crate::budget::Budget;
use crate::check::measure::RewardRate;
use crate::model::{Reward, RewardItem};
use crate::numeric::embedded::Earning;
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, Model};
use crate::space::delayed::{Delayed, Firer};

/// The gains and the losses in the `chosen` markings, summed apart so that nothing cancels.
pub fn earnings(
    model: &Model,
    space: &Delayed,
    reward: &Reward,
    chosen: &[bool],
    budget: &Budget,
) -> Result<[Earning; 2], EngineError> {
    let (paid, name) = (RewardRate { model, reward, impulses: true }, format!("reward {}", reward.name));
    let (mut firer, mut firings, mut payments) = (Firer::new(model, budget)?, Vec::new(), Vec::new());
    let mut sides = [(); 2].map(|()| Earning::of_rates(vec![0.0; space.states()]));
    let (has_payments, pays_immediates) =
        (!reward.impulses.is_empty() || !reward.firings.is_empty(), paid.pays_immediates());
    let mut worst = Allowance::NONE;
    for (state, marking) in space.markings.rows().enumerate().filter(|&(state, _)| chosen[state]) {
        if state.is_multiple_of(64) {
            budget.poll()?;
        }
        // An amount, how often it is paid, whether that is at a ringing, and the relative error of the two.
        let (rate, error) = RewardItem::total(&reward.rates, marking);
        payments.push((rate, 1.0, false, if error > 0.0 { error / rate.abs() } else { 0.0 }));
        if has_payments {
            firer.firings(marking, space.clock(state), &mut firings)?;
        }
        for &firing in &firings {
            let (times, rings) = (firing.rate.unwrap_or(1.0), firing.rate.is_none());
            payments.push((paid.payment(firing.transition, marking), times, rings, 0.0));
            if pays_immediates {
                let settled = firer.settle(marking, Some(firing), space.clock(state))?;
                let Allowance { relative, absolute } = settled.allowance();
                let own =
                    |[visits, amount]: [f64; 2]| (amount, times * visits, rings, relative + 2.0 * absolute / visits);
                payments.extend(paid.payments(settled).map(own));
            }
        }
        payments.retain(|payment| payment.0 != 0.0 || payment.3 == f64::INFINITY);
        let count = payments.len();
        for (amount, times, rings, relative) in payments.drain(..) {
            if !amount.is_finite() {
                return Err(model.undefined(&name, marking));
            }
            let side = &mut sides[usize::from(amount < 0.0)];
            let sums = if rings { &mut side.firings } else { &mut side.rates };
            sums[state] += firer.in_range(firer.in_range(times, "a rate", marking)? * amount.abs(), &name, marking)?;
            let product =
                if has_payments { space.process.allowance + Allowance::roundings(count + 8) } else { Allowance::NONE };
            worst = worst.max(Allowance::relative(relative) + product);
        }
    }
    Ok(sides.map(|side| Earning { allowance: worst, ..side }))
}
