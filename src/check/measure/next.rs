//! `X` with any time and reward interval, in closed form.

use super::env::Env;
use crate::check::outcome::{Computed, Derived};
use crate::model::rules::Rule;
use crate::model::{Interval, Path, Tokens};
use crate::numeric::enclosure::{Accuracy, Enclosed, widened};
use crate::numeric::matrix::{Form, multiply, vector};
use crate::numeric::method::Method;
use crate::space::common::{Direction, EngineError, Successors};

/// The rate of the firings that end in the marking they began in.
fn self_loops(env: &Env) -> Result<Vec<f64>, EngineError> {
    let (ctmc, model, budget) = (env.ctmc, env.model, &env.budget());
    let always_moves = |rule: &Rule| rule.effects.iter().any(|effect| !effect.reset && effect.change != 0);
    if model.rules.immediate.is_empty() && model.rules.all.iter().all(always_moves) {
        return Ok(vec![0.0; ctmc.len()]);
    }
    let worker = || {
        let mut successors = Successors::new(model, budget);
        move |marking: &[Tokens]| {
            let mut looping = 0.0;
            successors.each(marking, |_, rate, settled| {
                looping +=
                    settled.outcomes().filter(|(next, _)| *next == marking).map(|(_, share)| rate * share).sum::<f64>();
                Ok(())
            })?;
            Ok(looping)
        }
    };
    ctmc.states.tabulate(None, worker, budget)
}

pub fn solve(env: &Env, path: &Path, goal: &[bool], accuracy: &Accuracy) -> Computed<Enclosed> {
    let chain = env.chain(Direction::Backward)?;
    env.solving().admit("the next operator", chain.vector_bytes(6))?;
    let bound = path
        .reward
        .as_ref()
        .map(|(reward, window)| Ok::<_, EngineError>((env.bounded_rates(reward)?, window.interval())))
        .transpose()?;
    let (loops, mut into_goal) = (self_loops(env)?, vec![0.0; goal.len()]);
    multiply(chain.rates, Form::Product, &vector::indicator(goal), &mut into_goal);
    let time = path.time.interval();
    let value = |state: usize| {
        // While a marking lasts, its reward grows evenly, so the reward interval is one more interval of time.
        let Interval { low, high } = match &bound {
            Some((rates, earned)) if rates[state] > 0.0 => {
                Interval::new(time.low.max(earned.low / rates[state]), time.high.min(earned.high / rates[state]))
            }
            Some((_, earned)) if earned.low > 0.0 => return Interval::point(0.0),
            _ => time,
        };
        let (total, wanted) =
            (chain.exit[state] + loops[state], into_goal[state] + if goal[state] { loops[state] } else { 0.0 });
        if wanted == 0.0 || low >= high {
            return Interval::point(0.0);
        }
        let probability = wanted / total * (-total * low).exp() * -(-total * (high - low)).exp_m1();
        let cancellation = if high.is_finite() { high / (high - low) } else { 1.0 };
        widened(Interval::point(probability), 16.0 * f64::EPSILON * (4.0 + total * low + cancellation), 1e-300)
    };

    Ok(Derived::by(Method::ClosedForm, accuracy.select((0..goal.len()).map(value).collect())))
}
