//! A long-run estimate for chains whose proof would not fit the memory.

use rayon::prelude::*;

use super::env::Env;
use super::reward_rate::RewardRate;
use crate::budget::Interrupted;
use crate::check::outcome::Computed;
use crate::model::{Interval, Reward};
use crate::numeric::longrun::stationary;
use crate::numeric::method::{Doubt, IterativeSolver, Solved};
use crate::space::common::{CHUNK, Direction, EngineError};

/// The vectors that a long-run value with a proof takes.
const PROVED_VECTORS: u64 = 16;
/// The error is only guessed, so the guess must be well inside the precision.
const GUESS_SHARE: f64 = 0.5;

/// Why a proof of a long-run value does not fit, if it does not.
pub fn shortage(env: &Env) -> Option<Interrupted> {
    env.budget().admit("A proved bound", PROVED_VECTORS * 8 * env.ctmc.len() as u64).err()
}

pub fn takes(env: &Env) -> Result<bool, EngineError> {
    Ok(env.ctmc.len() > 1 && env.ctmc.states.is_irreducible(&env.budget())?)
}

/// For a chain that this method [`takes`].
pub fn estimate(env: &Env, reward: &Reward, relative: f64, shortage: Interrupted) -> Computed<Interval> {
    let (states, budget) = (&env.ctmc.states, env.budget());
    let [exits, inflows] = [states.rates(Direction::Backward, &budget)?, states.rates(Direction::Forward, &budget)?];
    let (earning, budget) = (RewardRate { model: env.model, reward, impulses: true }, env.budget());
    let reads = earning.reads();
    let weigh_part = |(index, mut mass): (usize, &[f64])| {
        let (mut rate, mut sum) = (earning.rate(&budget), 0.0);
        states.try_markings(index * CHUNK..index * CHUNK + mass.len(), reads.as_deref(), |marking, count| {
            sum += rate(marking)? * mass.split_off(..count).unwrap_or_default().iter().sum::<f64>();
            Ok(())
        })?;
        Ok(sum)
    };
    let weigh = |mass: &[f64]| {
        Ok(mass.par_chunks(CHUNK).enumerate().map(weigh_part).collect::<Result<Vec<f64>, EngineError>>()?.iter().sum())
    };
    let (value, error) =
        stationary::in_one_vector::<EngineError>(exits, inflows, &weigh, GUESS_SHARE * relative, &budget)?;
    if error > 0.5 * value.abs() {
        return Err(EngineError::Stalled("block Gauss-Seidel on one vector did not converge".to_owned()));
    }
    let (range, method) = (Interval::new(value - error, value + error), IterativeSolver::BlockGaussSeidel.into());
    Ok(Solved::estimate(range, method, Doubt::OneVector(shortage)).into())
}
