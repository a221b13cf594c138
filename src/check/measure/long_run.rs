//! Long-run measures: finds the bottom components, solves each, and weighs them by the chance of ending there.

use std::sync::Arc;

use super::env::Env;
use super::reach::absorb;
use crate::check::cache::problem_key;
use crate::check::outcome::{Computed, Derived};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed, Enclosures, NEGLIGIBLE_VALUE};
use crate::numeric::longrun::{Average, LongRun, solve_long_run};
use crate::numeric::matrix::{Chain, Operator, Values, vector};
use crate::numeric::method::Method;
use crate::space::common::Direction;

/// The errors of the components and of the chances of ending in them add up. The rest is for their product.
const COMPONENT_SHARE: f64 = 0.4;
const CHANCE_SHARE: f64 = 0.5;

/// The solver starts from a blend of this many earlier solutions.
const KEPT_BIASES: usize = 4;

/// The value of one component, and the bias that goes with it.
pub struct Component {
    pub value: Interval,
    pub bias: Option<Arc<Vec<f64>>>,
}

/// `name` tells the component from the others, so that the solver can start from its last solution.
pub fn solve_component(env: &Env, problem: LongRun, name: usize, accuracy: &Accuracy) -> Computed<Component> {
    let key = problem_key(
        ("long run", name, env.ctmc.choice.engine),
        problem.active,
        &Values::Set(vector::positive(problem.reward)),
    );
    let aged = |age: usize| key.wrapping_add(age as u128);
    let earlier: Vec<_> = (0..KEPT_BIASES).map_while(|age| env.cache.guess(aged(age))).collect();
    let guess = if earlier.len() > 1 { Some(Arc::new(problem.blend(&earlier))) } else { earlier.first().cloned() };
    let _blend = env.limits.count(problem.chain.vector_bytes(usize::from(earlier.len() > 1)));
    for (age, bias) in earlier.into_iter().enumerate().take(KEPT_BIASES - 1).rev() {
        env.remember(aged(age + 1), bias);
    }
    let solved = solve_long_run(
        &problem,
        guess.as_deref().map(Vec::as_slice),
        accuracy,
        env.asked(problem.chain)?,
        &env.solving(),
    )?;
    let is_direct = solved.method == Some(Method::ELIMINATION);
    let solved = Derived::from(solved).stalled_unless(|found| {
        found.value.relative_radius() <= accuracy.relative || found.value.high <= NEGLIGIBLE_VALUE
    });
    Ok(solved.map(|Average { value, bias }| Component {
        value,
        bias: bias.map(|bias| if is_direct { Arc::new(bias) } else { env.remember(key, bias.into()) }),
    }))
}

pub fn solve(env: &Env, reward: &[f64], accuracy: &Accuracy) -> Computed<Enclosed> {
    let (bsccs, chain) = (env.bsccs()?, env.chain(Direction::Backward)?);
    let dead = chain.exit.iter().filter(|&&exit| exit == 0.0).count();
    let single = bsccs.large.len() + bsccs.small.len() + dead == 1;
    // The value of a component is one number, whichever states are asked for.
    let own = Distribution::default();
    let each = &Accuracy { focus: Some(&own), ..accuracy.share(if single { 1.0 } else { COMPONENT_SHARE }) };
    let mut values = Vec::new();
    for (name, active) in bsccs.large.iter().enumerate() {
        values.push(solve_component(env, LongRun { chain, active, reward }, name, each)?.map(|found| found.value));
    }
    for (states, matrix) in &bsccs.small {
        let (exit, reward) = (matrix.row_sums(), Vec::from_iter(states.iter().map(|&state| reward[state])));
        let own = LongRun {
            chain: Chain { rates: matrix, exit: &exit, allowance: chain.allowance + matrix.allowance() },
            active: &vec![true; states.len()],
            reward: &reward,
        };
        values.push(solve_component(env, own, bsccs.large.len() + states[0], each)?.map(|found| found.value));
    }
    Derived::from_iter(values).then(|values: Vec<_>| match values[..] {
        [value] if single => Ok(Derived::exact(accuracy.constant(value, reward.len()))),
        _ => weigh(env, reward, values, accuracy),
    })
}

/// Weighs the values of the components, and the rewards of the dead states, by the chance of ending there.
fn weigh(env: &Env, reward: &[f64], values: Vec<Interval>, accuracy: &Accuracy) -> Computed<Enclosed> {
    let (bsccs, _room) = (env.bsccs()?, env.vectors("weighing the bottom components", 2)?);
    let mut ends = Enclosures::exact(vector::masked(reward, &bsccs.all));
    let members =
        bsccs.large.iter().map(|mask| vector::members(mask)).chain(bsccs.small.iter().map(|small| small.0.clone()));
    members.zip(values).for_each(|(states, value)| states.into_iter().for_each(|state| ends.set(state, value)));
    let range = vector::hull(vector::range_among(&ends.low, &bsccs.all), vector::range_among(&ends.high, &bsccs.all));
    if range.is_point() {
        return Ok(Derived::exact(accuracy.constant(range, reward.len())));
    }
    let (boundary, blur) = ends.centred(NEGLIGIBLE_VALUE);
    let open =
        vector::without(&env.reaching(&vector::positive(&boundary), &vector::complement(&bsccs.all))?, &bsccs.all);
    let weighed = absorb(env, &open, &boundary, None, &accuracy.share(CHANCE_SHARE))?;
    Ok(weighed.map(|each| {
        accuracy.select(each).map(|value| if value.high == 0.0 { value } else { blur.around(value).meet(range) })
    }))
}
