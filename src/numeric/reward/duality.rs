//! Reaching a goal within an amount of reward, at any time, by swapping time and reward.
//!
//! Dividing each state's rates by its reward gives a chain whose clock is the reward, and uniformization applies.
//! States that earn nothing take no time on that clock, so after each step they get the value of where they lead.

use super::swapped::{Idle, Swapped};
use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::{Accuracy, NEGLIGIBLE_VALUE};
use crate::numeric::linear::Resolvent;
use crate::numeric::longrun::{Absorption, solve_absorption};
use crate::numeric::matrix::{Chain, Form, multiply, vector};
use crate::numeric::method::{Method, Pace, Solved, TransientSolver};
use crate::numeric::rounding::{Allowance, HEADROOM, TINY};
use crate::numeric::transient::{Backward, Span, TransientSolution, flushed};

/// The errors of the solves for the idle states add up over the steps, and must stay small beside the Poisson tail.
const SOLVES_SHARE: f64 = 0.1;

/// From this many steps on, the swapped chain is stored.
const MILD_STEPS: f64 = 1e4;

/// Every active state must be able to leave the active ones; `values` is what each state is worth at the end.
pub fn solve(
    chain: Chain,
    active: &[bool],
    reward: &[f64],
    mut values: Vec<f64>,
    amount: f64,
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<Solved<TransientSolution>, Interrupted> {
    budget.admit("swapping time and reward", chain.vector_bytes(9))?;
    let (n, quiet) = (active.len(), budget.holding(chain.vector_bytes(9)).silent());
    let earning = vector::both(active, &vector::positive(reward));
    let idle = vector::without(active, &earning);
    let rate =
        HEADROOM * (0..n).filter(|&i| earning[i]).map(|i| (chain.exit[i] / reward[i]).max(TINY)).fold(0.0, f64::max);
    if rate.is_infinite() {
        return Ok(Solved::trivial(TransientSolution::unknown(accuracy, n, 1.0)));
    }
    let (span, least) = (Span::instant(amount), vector::range_among(reward, &earning).low);
    let allowance = chain.allowance.scaled(1.0 / least) + Allowance::row(0);
    let resolvent = if idle.contains(&true) { Some(Resolvent::new(chain, &idle, None, &quiet)?) } else { None };
    // A direct solve has its allowance in each step; what an iterative one leaves open is added up as it goes.
    let direct = match &resolvent {
        Some(Resolvent::Direct { factors, .. }) => {
            let time = vector::range(&factors.solve(&vec![1.0; vector::count(&idle)])).high;
            factors.allowance
                + Allowance::absolute(vector::range(&factors.underflow()).high + 2.0 * chain.allowance.absolute * time)
        }
        _ => Allowance::NONE,
    };
    let steps = rate * amount + 100.0;
    let is_direct = direct != Allowance::NONE
        && direct.relative * steps < SOLVES_SHARE * accuracy.relative
        && direct.absolute < NEGLIGIBLE_VALUE;
    let replaced = match &resolvent {
        Some(Resolvent::Direct { states, factors }) if direct.absolute < NEGLIGIBLE_VALUE => {
            Some(Idle { states, factors, allowance: direct })
        }
        _ => None,
    };
    if (rate * amount > MILD_STEPS || replaced.is_some() && !is_direct)
        && replaced.is_some() == resolvent.is_some()
        && let Some(swapped) = Swapped::new(chain, &earning, reward, replaced, allowance, &quiet)?
    {
        return swapped.solve(&earning, values, span, accuracy, budget);
    }
    let (mut inflow, mut slack) = (vec![0.0; n], Allowance::NONE);
    let each = Accuracy::new(SOLVES_SHARE * accuracy.relative / steps, accuracy.floor);
    let mut settle = |x: &mut [f64], inflow: &mut [f64]| {
        let Some(resolvent) = &resolvent else { return Ok(()) };
        let boundary = vector::masked(x, &vector::complement(&idle));
        if is_direct {
            multiply(chain.rates, Form::Product, &boundary, inflow);
            slack = slack + if resolvent.solve(inflow, x, &quiet)? { direct } else { Allowance::absolute(1.0) };
            return Ok(());
        }
        let problem = Absorption { chain, active: &idle, boundary: &boundary, gain: None };
        let (middles, blur) = solve_absorption(&problem, Some(x), &each, None, &quiet)?.value.centred(each.floor);
        slack = slack + blur;
        x.copy_from_slice(&middles);
        Ok::<_, Interrupted>(())
    };
    settle(&mut values, &mut inflow)?;
    let step = &mut |x: &[f64], y: &mut [f64]| {
        multiply(chain.rates, Form::Product, x, &mut inflow);
        for i in 0..n {
            let stay = 1.0 - chain.exit[i] / reward[i] / rate;
            y[i] = if earning[i] { flushed(stay * x[i] + inflow[i] / reward[i] / rate) } else { x[i] };
        }
        settle(y, &mut inflow)
    };
    let run = Backward {
        rate,
        step,
        allowance: allowance.step(rate),
        work: chain.work(),
        span,
        has_envelope: resolvent.is_none(),
    };
    let course = Pace::alone(async |pace| run.run(values, accuracy, pace, budget).await)?;
    let solution = TransientSolution::of_course(course, span).widened(slack);
    Ok(Solved::proved(solution, Method::OverReward(TransientSolver::Uniformization)))
}
