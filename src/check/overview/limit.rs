//! Estimates of many long-run values from one distribution.

use crate::budget::Budget;
use crate::check::csl::Context;
use crate::check::measure::{Env, RewardRate};
use crate::check::outcome::{Answer, Guarantee, Note, Number, Outcome, Value};
use crate::model::{Interval, Reward};
use crate::numeric::adjoint;
use crate::numeric::linear::Approach;
use crate::numeric::longrun::stationary;
use crate::numeric::matrix::{Chain, vector};
use crate::numeric::method::Doubt;
use crate::space::common::{Direction, EngineError};

/// The errors that decide how many digits are shown: of the value, and of the greatest reward.
const RELATIVE: f64 = 1e-5;
const ABSOLUTE: f64 = 1e-9;

fn either_way<E>(solve: impl Fn(Approach) -> Result<Option<Vec<f64>>, E>) -> Result<Vec<f64>, EngineError>
where
    EngineError: From<E>,
{
    let found = solve(Approach::Iterative)?.map_or_else(|| solve(Approach::Direct), |found| Ok(Some(found)))?;
    found.ok_or_else(|| EngineError::Stalled("the long-run distribution did not converge".to_owned()))
}

/// The mass that ends in each bottom component, spread over that component.
fn distribution(env: &Env, budget: &Budget) -> Result<Vec<f64>, EngineError> {
    let (bsccs, [chain, transposed]) =
        (env.bsccs()?, [env.chain(Direction::Backward)?, env.chain(Direction::Forward)?]);
    let mut mass = vec![0.0; env.ctmc.len()];
    env.ctmc.initial.iter().for_each(|&(state, share)| mass[state] += share);
    if bsccs.all.contains(&false) {
        let passing = vector::complement(&bsccs.all);
        let time = either_way(|approach| adjoint::occupancy(chain, transposed, &passing, &mass, approach, budget))?;
        mass = adjoint::arrivals(transposed, &passing, &mass, &time);
    }
    let mut spread = |states: &[usize], shares: Vec<f64>| {
        let total: f64 = states.iter().map(|&state| mass[state]).sum();
        states.iter().zip(shares).for_each(|(&state, share)| mass[state] = total * share);
    };
    for active in &bsccs.large {
        let shares = either_way(|approach| stationary::distribution(chain, transposed, active, approach, budget))?;
        let states = vector::members(active);
        spread(&states, states.iter().map(|&state| shares[state]).collect());
    }
    for (states, matrix) in &bsccs.small {
        let (exit, inflows, all) = (matrix.row_sums(), matrix.transposed(), vec![true; states.len()]);
        let [own, transposed] = [matrix, &inflows].map(|rates| Chain { rates, exit: &exit, ..chain });
        spread(states, either_way(|approach| stationary::distribution(own, transposed, &all, approach, budget))?);
    }
    Ok(mass)
}

pub fn means(cx: &Context, rewards: &[&Reward]) -> Result<Vec<Outcome>, EngineError> {
    let env = &cx.env()?;
    // Both matrices must be there before the budget is drawn up.
    let (_, _room) = (env.chain(Direction::Forward)?, env.vectors("the long-run distribution", 2)?);
    let (mass, states) = (distribution(env, &env.solving())?, cx.explorer.states()?);
    let mean = |&reward: &&Reward| {
        let (sides, _) = env.rates_of(RewardRate { model: env.model, reward, impulses: true })?;
        let value = vector::dot(&mass, &sides[0]).max(0.0);
        let error = if value == 0.0 { 0.0 } else { RELATIVE * value + ABSOLUTE * vector::range(&sides[0]).high };
        Ok(Ok(Answer {
            value: Value::Number(Number { value, enclosure: Interval::new((value - error).max(0.0), value + error) }),
            complement: None,
            guarantee: Guarantee::Estimate,
            engine: env.ctmc.choice.engine,
            method: "one distribution".to_owned(),
            states: states.clone(),
            seconds: 0.0,
            notes: vec![Note::Estimate(Doubt::SharedDistribution)],
            curve: None,
            trace: None,
            sensitivity: Vec::new(),
        }))
    };
    rewards.iter().map(mean).collect()
}
