//! Unbounded until and rewards until a goal: what the graph decides, and a linear system for the rest.

use super::env::Env;
use crate::check::cache::problem_key;
use crate::check::outcome::{Computed, Derived};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed, Enclosures};
use crate::numeric::longrun::{Absorption, solve_absorption};
use crate::numeric::matrix::{Values, vector};
use crate::space::common::{Direction, EngineError};

/// The states that reach a goal with probability 1, and those that do with a probability strictly between 0 and 1.
pub struct Prob01 {
    pub certain: Vec<bool>,
    pub open: Vec<bool>,
}

impl Prob01 {
    pub fn new(env: &Env, through: &[bool], goal: &[bool]) -> Result<Self, EngineError> {
        let possible = env.reaching(goal, through)?;
        let risky = env.reaching(&vector::complement(&possible), through)?;
        Ok(Self { certain: vector::complement(&risky), open: vector::both(&possible, &risky) })
    }
}

pub fn probability(env: &Env, through: &[bool], goal: &[bool], accuracy: &Accuracy) -> Computed<Enclosed> {
    let Prob01 { certain, open } = Prob01::new(env, through, goal)?;
    Ok(absorb(env, &open, &vector::indicator(&certain), None, accuracy)?.map(|each| accuracy.select(each)))
}

pub fn earned(env: &Env, goal: &[bool], rates: &[f64], accuracy: &Accuracy) -> Computed<Enclosed> {
    let (certain, endless) =
        (Prob01::new(env, &vector::complement(goal), goal)?.certain, Interval::point(f64::INFINITY));
    if accuracy.focus.is_some_and(|focus| focus.iter().any(|&(state, _)| !certain[state])) {
        return Ok(Derived::exact(Enclosed::Mean(endless)));
    }
    let waiting = vector::without(&certain, goal);
    let earning = env.reaching(&vector::both(&waiting, &vector::positive(rates)), &waiting)?;
    let _room = env.vectors("a reward until a goal", 1)?;
    let solved = absorb(env, &earning, &vec![0.0; goal.len()], Some(rates), accuracy)?;
    Ok(solved.map(|each| accuracy.select(each.map(|state, value| if certain[state] { value } else { endless }))))
}

/// For all states, the value received on leaving `active`, plus what `gain` earns until then.
pub fn absorb(
    env: &Env,
    active: &[bool],
    boundary: &[f64],
    gain: Option<&[f64]>,
    accuracy: &Accuracy,
) -> Computed<Enclosures> {
    if accuracy.focus.map_or(!active.contains(&true), |focus| focus.iter().all(|&(state, _)| !active[state])) {
        let unasked = |state: usize, known| if active[state] { Interval::new(0.0, f64::INFINITY) } else { known };
        return Ok(Derived::exact(Enclosures::exact(boundary.to_vec()).map(unasked)));
    }
    let problem = Absorption { chain: env.chain(Direction::Backward)?, active, boundary, gain };
    let support = Values::Set(vector::positive(gain.unwrap_or(boundary)));
    let key = problem_key(("absorption", gain.is_some(), env.ctmc.choice.engine), active, &support);
    let guess = env.cache.guess(key);
    let solved = solve_absorption(
        &problem,
        guess.as_deref().map(Vec::as_slice),
        accuracy,
        env.asked(problem.chain)?,
        &env.solving(),
    )?;
    let is_tight = accuracy.excess(&solved.value) <= 1.0;
    if is_tight {
        env.remember(key, solved.value.middle().into());
    }
    Ok(Derived::from(solved).stalled_unless(|_| is_tight))
}
