//! Reaching a goal within an amount of reward, at any time, by swapping time and reward.
//!
//! Dividing each state's rates by its reward gives a chain whose clock is the reward, and uniformization applies.
//! States that earn nothing take no time on that clock, so after each step they get the value of where they lead.

use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::{Accuracy, widened};
use crate::numeric::linear::Resolvent;
use crate::numeric::longrun::{Absorption, solve_absorption};
use crate::numeric::matrix::{Chain, Csr, Form, Operator, multiply, vector};
use crate::numeric::method::{Method, Solved, TransientSolver};
use crate::numeric::transient::{Backward, MILD_STEPS, Span, Transient, TransientSolution, flushed, solve_transient};

/// The errors of the solves for the idle states add up over the steps, and must stay small beside the Poisson tail.
const SOLVES_SHARE: f64 = 0.1;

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
    let rate = 1.02 * (0..n).filter(|&i| earning[i]).map(|i| chain.exit[i] / reward[i]).fold(0.0, f64::max);
    let span = Span::instant(amount);
    if rate * amount > MILD_STEPS
        && !idle.contains(&true)
        && let Ok(plain) = Csr::copy(chain.rates, &quiet.memory_part(3))
    {
        // Stored, the swapped chain is open to the methods for stiff chains.
        let mut swapped = Csr::default();
        for i in 0..n {
            let row = plain.row(i).filter(|_| earning[i]).map(|(to, rate)| (to as u32, rate / reward[i]));
            swapped.push_row(&mut row.collect::<Vec<_>>());
        }
        let problem = Transient { chain: Chain { rates: &swapped, exit: &swapped.row_sums() }, active, span };
        let mut solved = solve_transient(&problem, values, None, accuracy, None, &budget.holding(2 * swapped.bytes()))?;
        if let Some(Method::Transient(solver)) = solved.method {
            solved.method = Some(Method::OverReward(solver));
        }
        return Ok(solved);
    }
    let resolvent = if idle.contains(&true) { Some(Resolvent::new(chain, &idle, None, &quiet)?) } else { None };
    let (mut inflow, mut slack) = (vec![0.0; n], [0.0; 2]);
    let each = Accuracy {
        relative: SOLVES_SHARE * accuracy.relative / (rate * amount + 100.0),
        floor: accuracy.floor,
        focus: None,
    };
    let mut settle = |x: &mut [f64], inflow: &mut [f64]| {
        let Some(resolvent) = &resolvent else { return Ok(()) };
        let boundary = vector::masked(x, &vector::complement(&idle));
        if let Resolvent::Direct { factors, .. } = resolvent {
            multiply(chain.rates, Form::Product, &boundary, inflow);
            let finite = resolvent.solve(inflow, x, &quiet)?;
            slack[0] += if finite { factors.rounding().sqrt() * f64::EPSILON.sqrt() } else { f64::INFINITY };
            return Ok(());
        }
        let problem = Absorption { chain, active: &idle, boundary: &boundary, gain: None };
        let bounds = solve_absorption(&problem, Some(x), &each, None, &quiet)?.value;
        slack[1] += bounds.high.iter().zip(&bounds.low).map(|(high, low)| (high - low) / 2.0).fold(0.0, f64::max);
        x.copy_from_slice(&bounds.middle());
        Ok::<_, Interrupted>(())
    };
    settle(&mut values, &mut inflow)?;
    let step = &mut |x: &[f64], y: &mut [f64]| {
        multiply(chain.rates, Form::Product, x, &mut inflow);
        for i in 0..n {
            let tick = 1.0 / (rate * reward[i]);
            y[i] = if earning[i] { flushed((1.0 - chain.exit[i] * tick) * x[i] + tick * inflow[i]) } else { x[i] };
        }
        settle(y, &mut inflow)
    };
    let run = Backward { rate, step, span, max_steps: usize::MAX };
    let TransientSolution { value, history } = match accuracy.focus {
        Some(focus) => {
            TransientSolution::of_series(run.series(values, focus, accuracy.relative, None, budget)?.into(), span)
        }
        None => TransientSolution::of_states(run.everywhere(values, accuracy, budget)?),
    };
    let solution = TransientSolution { value: value.map(|value| widened(value, slack[0], slack[1])), history };
    Ok(Solved::proved(solution, Method::OverReward(TransientSolver::Uniformization)))
}
