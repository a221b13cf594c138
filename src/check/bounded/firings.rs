//! The moves of a chain with what each pays, the immediate firings that follow it included.

use std::collections::BTreeMap;

use crate::check::measure::{Env, RewardRate};
use crate::model::{Reward, RewardItem, Tokens, TransitionId};
use crate::numeric::reward::Firing;
use crate::numeric::rounding::Allowance;
use crate::space::common::{Direction, EngineError, Hop, Successors, VanishingResolver};

pub struct Firings {
    /// For each state; one that absorbs has none.
    pub each: Vec<Vec<Firing>>,
    /// For the rates of a state, and their sum.
    pub allowance: Allowance,
}

/// The marking in which the immediate firings end, what was paid by then, and the probability of both.
type Ending<'a> = (&'a [Tokens], f64, f64);

pub fn refusal(reward: &Reward, why: &str) -> EngineError {
    EngineError::Unsupported(format!("a bound on the impulses of reward {} has no exact method: {why}", reward.name))
}

fn impulse(env: &Env, reward: &Reward, transition: TransitionId, marking: &[Tokens]) -> Result<f64, EngineError> {
    let items = reward.impulses.iter().filter(|impulse| impulse.0 == transition).map(|impulse| &impulse.1);
    let impulse = RewardItem::total(items, marking).0;
    if (0.0..f64::INFINITY).contains(&impulse) {
        return Ok(impulse);
    }
    let (name, marking) = (&reward.name, env.model.net.show_marking(marking));
    let message = format!("reward {name} pays {impulse} in the marking ({marking}), so it cannot be bounded");
    Err(if impulse < 0.0 { EngineError::Unsupported(message) } else { EngineError::Invalid(message) })
}

/// With `paid` before them. Also gives the number of sums that went into the probabilities.
fn endings<'a>(
    env: &Env,
    reward: &Reward,
    settled: &'a VanishingResolver,
    paid: f64,
) -> Result<(Vec<Ending<'a>>, usize), EngineError> {
    let mut choices = BTreeMap::<usize, Vec<(&Hop, f64)>>::new();
    if (RewardRate { model: env.model, reward, impulses: true }).pays_immediates() {
        for hop in settled.choices().flat_map(|choice| choice.1) {
            let own = impulse(env, reward, hop.transition, settled.marking(hop.from))?;
            choices.entry(hop.from).or_default().push((hop, own));
        }
    }
    if choices.values().flatten().all(|choice| choice.1 == 0.0) {
        return Ok((settled.outcomes().map(|(end, share)| (end, paid, share)).collect(), 0));
    }
    // Each round takes one more firing. Without a cycle, no way is longer than there are markings.
    let (mut ends, mut ways, mut sums) = (Vec::new(), BTreeMap::from([((0, paid.to_bits()), 1.0)]), 0);
    for _ in 0..settled.size() {
        env.limits.poll()?;
        env.solving().admit("the ways through vanishing markings", 128 * (ways.len() + ends.len()) as u64)?;
        for ((from, paid), chance) in std::mem::take(&mut ways) {
            let (paid, hops) = (f64::from_bits(paid), choices.get(&from));
            ends.extend(hops.is_none().then(|| (settled.marking(from), paid, f64::max(chance, f64::from_bits(1)))));
            for (hop, own) in hops.into_iter().flatten() {
                *ways.entry((hop.to, (paid + own).to_bits())).or_insert(0.0) += chance * hop.probability;
                sums += 1;
            }
        }
    }
    if ways.is_empty() {
        Ok((ends, sums))
    } else {
        Err(refusal(reward, "immediate transitions pay, and can fire in a cycle"))
    }
}

impl Firings {
    pub fn new(env: &Env, reward: &Reward, active: &[bool]) -> Result<Self, EngineError> {
        let (budget, chain) = (&env.solving(), env.chain(Direction::Backward)?);
        let expected = 2 * size_of::<Firing>() as u64 * (chain.rates.entries() + active.len() as u64);
        budget.admit("the firings of each marking", expected)?;
        let (mut successors, mut each, mut worst) = (Successors::new(env.model, budget), Vec::new(), Allowance::NONE);
        env.ctmc.states.try_markings(0..active.len(), None, |marking, _| {
            let (state, mut own, mut allowance) = (each.len(), Vec::new(), Allowance::NONE);
            if active[state] {
                successors.each(marking, |transition, rate, settled| {
                    let (ends, sums) = endings(env, reward, settled, impulse(env, reward, transition, marking)?)?;
                    let ways = (settled.size() + sums) as f64;
                    allowance = allowance.max(settled.allowance().scaled(rate * ways) + Allowance::roundings(sums));
                    for (end, impulse, share) in ends {
                        let (to, rate) = (env.ctmc.index_of(end)?, (rate * share).max(f64::from_bits(1)));
                        own.extend((to != state || impulse > 0.0).then_some(Firing { to, rate, impulse }));
                    }
                    Ok(())
                })?;
            }
            worst = worst.max(allowance.scaled(own.len() as f64) + Allowance::row(own.len()));
            each.push(own);
            Ok(if state % 1024 == 0 { budget.poll() } else { Ok(()) }?)
        })?;
        Ok(Self { each, allowance: worst + chain.allowance })
    }

    pub fn bytes(&self) -> u64 {
        self.each.iter().map(|own| size_of::<Vec<Firing>>() + own.capacity() * size_of::<Firing>()).sum::<usize>()
            as u64
    }
}
