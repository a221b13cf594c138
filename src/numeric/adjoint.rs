//! The adjoint vectors that turn a change in the rates into a change in a value. These routines give no bounds.
//!
//! Each derivative is a sum of terms `mass · (dQ values + d gain)`; the caller knows `dQ` and forms them.

use crate::budget::{Budget, Interrupted};
use crate::numeric::linear::{Approach, System, factorize, refine};
use crate::numeric::matrix::{Chain, Form, multiply, vector};
use crate::numeric::transient::{Span, Uniformized, Weights};

/// The expected time in each active state until they are left, or `None` if no method converged.
pub fn occupancy(
    chain: Chain,
    transposed: Chain,
    active: &[bool],
    start: &[f64],
    approach: Approach,
    budget: &Budget,
) -> Result<Option<Vec<f64>>, Interrupted> {
    budget.admit("the adjoint system", chain.vector_bytes(11))?;
    let mut time = vec![0.0; start.len()];
    if approach == Approach::Direct && active.contains(&true) {
        let states = vector::members(active);
        let Some(factors) = factorize(chain, &states, None, f64::INFINITY, budget)? else { return Ok(None) };
        let solution = factors.solve_transposed(&states.iter().map(|&state| start[state]).collect::<Vec<_>>());
        states.iter().zip(solution).for_each(|(&state, value)| time[state] = value);
        return Ok(Some(time));
    }
    let system = System::new(transposed, active, None);
    let rhs: Vec<f64> = start.iter().zip(&system.inverse).map(|(start, inverse)| start * inverse).collect();
    Ok(refine(&system, &rhs, &mut time, 1e-12, budget)?.then_some(time))
}

/// Where the mass ends that spends `time` in the active states, together with the mass that starts outside them.
pub fn arrivals(transposed: Chain, active: &[bool], start: &[f64], time: &[f64]) -> Vec<f64> {
    let mut arrived = vec![0.0; start.len()];
    multiply(transposed.rates, Form::Product, time, &mut arrived);
    (0..start.len()).map(|state| if active[state] { 0.0 } else { start[state] + arrived[state] }).collect()
}

/// What the forward half of a transient adjoint run leaves.
pub struct Passage {
    /// The distribution at the end of the span, or for a cumulative one the time spent in each state.
    pub mass: Vec<f64>,
    /// The derivative of the value by the length of the span.
    pub per_time: f64,
}

/// Calls `term(mass, values)` with pairs whose `mass · dQ values` add up to the derivative of a transient value.
///
/// The forward vectors are needed in reverse order. Only every `√steps`-th is kept, and the others are computed again.
pub fn transient(
    [chain, transposed]: [Chain; 2],
    active: &[bool],
    span: Span,
    start: &[f64],
    values: &[f64],
    term: &mut dyn FnMut(&[f64], &[f64]),
    budget: &Budget,
) -> Result<Passage, Interrupted> {
    let mut backward = Uniformized::new(chain, active);
    if backward.rate == 0.0 {
        backward.rate = 1.0 / span.time.max(1e-100);
    }
    let (forward, weights) = (Uniformized { chain: transposed, ..backward }, Weights::new(backward.rate, span));
    let steps = weights.steps(1e-30).max(1);
    let stride = steps.isqrt().max(1);
    budget.admit("the adjoint run", chain.vector_bytes(2 * stride + 8))?;
    let advance = |x: &[f64]| {
        let mut y = vec![0.0; x.len()];
        forward.step(x, &mut y);
        budget.poll().map(|()| y)
    };
    let (mut x, mut kept) = (vector::masked(start, active), Vec::new());
    let (mut mass, mut time) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for step in 0..steps {
        budget.report("sensitivity", Some(step as f64 / steps as f64 / 4.0));
        vector::update(&mut mass, &x, |mass, x| mass + weights.at(step) * x);
        vector::update(&mut time, &x, |time, x| time + weights.from(step + 1) / backward.rate * x);
        let next = advance(&x)?;
        kept.extend((step % stride == 0).then_some(x));
        x = next;
    }
    // `later` is the weighted sum of what follows step `k + 1`, divided by the rate.
    let (mut later, mut spare) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    while let Some(first) = kept.pop() {
        let (base, mut stretch) = (kept.len() * stride, vec![first]);
        budget.report("sensitivity", Some(1.0 - 0.75 * base as f64 / steps as f64));
        while stretch.len() < stride.min(steps - base) {
            stretch.push(advance(&stretch[stretch.len() - 1])?);
        }
        for (offset, x) in stretch.iter().enumerate().rev() {
            backward.step(&later, &mut spare);
            std::mem::swap(&mut later, &mut spare);
            let weight = weights.at(base + offset + 1) / backward.rate;
            vector::update(&mut later, values, |later, value| later + weight * value);
            term(x, &later);
        }
    }
    multiply(chain.rates, Form::Drift, values, &mut spare);
    let mut per_time = vector::dot(&mass, &spare);
    if span.is_cumulative() {
        per_time += vector::dot(start, values);
    }
    let (arrived, share) = (arrivals(transposed, active, start, &time), span.unit());
    vector::update(&mut mass, &arrived, |mass, arrived| mass + share * arrived);
    Ok(Passage { mass, per_time })
}
