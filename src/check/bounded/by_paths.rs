//! A bound on a reward that may have impulses, by following the paths.

use super::problem::Bounded;
use crate::check::measure::{Env, RewardRate};
use crate::check::outcome::{Computed, Derived};
use crate::log;
use crate::model::{Reward, RewardItem};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, RewardSolver};
use crate::numeric::reward::{Firing, Paths};
use crate::numeric::rounding::Allowance;
use crate::space::common::{Direction, EngineError, Successors};

/// Unless they are asked for, so many paths are followed at most.
const MOST_WORK: f64 = 3e7;

pub fn takes(problem: &Bounded) -> bool {
    problem.time.high.is_finite() && (problem.is_from_the_start() || problem.time.is_point())
}

/// Those of the `active` states, with the allowance of a state's rates.
fn firings(env: &Env, reward: &Reward, active: &[bool]) -> Result<(Vec<Vec<Firing>>, Allowance), EngineError> {
    let (budget, chain) = (&env.solving(), env.chain(Direction::Backward)?);
    budget.admit(
        "the firings of each marking",
        2 * size_of::<Firing>() as u64 * (chain.rates.entries() + active.len() as u64),
    )?;
    let (mut successors, mut all, mut worst) = (Successors::new(env.model, budget), Vec::new(), Allowance::NONE);
    env.ctmc.states.try_markings(0..active.len(), None, |marking, _| {
        let (state, mut own, mut allowance) = (all.len(), Vec::new(), Allowance::NONE);
        if active[state] {
            successors.each(marking, |transition, rate, settled| {
                let items = reward.impulses.iter().filter(|impulse| impulse.0 == transition).map(|impulse| &impulse.1);
                let impulse = RewardItem::total(items, marking).0;
                if !(0.0..f64::INFINITY).contains(&impulse) {
                    let (name, marking) = (&reward.name, env.model.net.show_marking(marking));
                    let message =
                        format!("reward {name} pays {impulse} in the marking ({marking}), so it cannot be bounded");
                    return Err(if impulse < 0.0 {
                        EngineError::Unsupported(message)
                    } else {
                        EngineError::Invalid(message)
                    });
                }
                allowance = allowance.max(settled.allowance().scaled(rate * settled.size() as f64));
                for (end, share) in settled.outcomes() {
                    let to = env.ctmc.index_of(end)?;
                    own.extend((to != state || impulse > 0.0).then_some(Firing { to, rate: rate * share, impulse }));
                }
                Ok(())
            })?;
        }
        worst = worst.max(allowance.scaled(own.len() as f64) + Allowance::row(own.len()));
        all.push(own);
        Ok(if state % 1024 == 0 { budget.poll() } else { Ok(()) }?)
    })?;
    Ok((all, worst + chain.allowance))
}

pub fn solve(
    env: &Env,
    problem: &Bounded,
    reward: &Reward,
    asked: Option<RewardSolver>,
    accuracy: &Accuracy,
) -> Computed<Enclosed> {
    let refuse =
        |why: &str| EngineError::Unsupported(format!("the paths give no bound over reward {}: {why}", reward.name));
    if (RewardRate { model: env.model, reward, impulses: true }).pays_immediates() {
        return Err(refuse("it has impulses on immediate transitions"));
    } else if !takes(problem) {
        return Err(refuse("with impulses, the intervals must be [0,t][0,y] or [t,t][y1,y2]"));
    }
    let stops = problem.is_from_the_start();
    let [active, target] = problem.stopping(stops);
    let spare = if stops { 0.0 } else { vector::range_among(&problem.rates, &active).low.min(f64::MAX) };
    let (firings, allowance) = firings(env, reward, &active)?;
    let paths = Paths {
        firings: &firings,
        allowance,
        reward: &problem.rates_within(&active, spare),
        target: &target,
        time: problem.time.high,
        window: problem.up_to(problem.earned.high),
        snap: problem.snap,
        most_work: if asked == Some(RewardSolver::Paths) { f64::INFINITY } else { MOST_WORK },
    };
    let held = firings.iter().map(|own| size_of::<Vec<Firing>>() + size_of_val(&own[..])).sum::<usize>();
    let (why, budget) = (
        if reward.impulses.is_empty() { "asked for" } else { "the reward has impulses" },
        env.solving().holding(held as u64),
    );
    let tell = |found: &Option<_>| if found.is_some() { "done" } else { "given up" }.to_owned();
    let found = log::attempt("the paths", why, || paths.solve(accuracy, &budget), tell)?;
    let found =
        found.ok_or_else(|| refuse("they are too many, or its impulses too far apart to be added up exactly"))?;
    Ok(Derived::by(Method::Reward(RewardSolver::Paths), problem.signed(found)))
}
