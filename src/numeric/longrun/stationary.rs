//! The stationary distribution of an irreducible chain. These routines give no bounds.

use super::walk::frequent_state;
use crate::budget::{Budget, Interrupted};
use crate::numeric::linear::{Approach, DAMPING, System, factorize, refine, replace, waves};
use crate::numeric::matrix::{Block, Chain, Form, Operator, Stored, vector};

/// The distribution on the component `active`, or `None` if no method converged.
pub fn distribution(
    chain: Chain,
    transposed: Chain,
    active: &[bool],
    approach: Approach,
    budget: &Budget,
) -> Result<Option<Vec<f64>>, Interrupted> {
    budget.admit("the stationary distribution", chain.vector_bytes(11))?;
    let mut mass = vector::indicator(active);
    if approach == Approach::Direct && vector::count(active) > 1 {
        let home = Stored::new(chain, active, budget).map(|stored| stored.states[frequent_state(&stored, 0)])?;
        let states: Vec<_> = vector::members(active).into_iter().filter(|&state| state != home).collect();
        let Some(factors) = factorize(chain, &states, None, f64::INFINITY, budget)? else { return Ok(None) };
        let mut start = vec![0.0; mass.len()];
        chain.successors(home).into_iter().for_each(|(state, rate)| start[state] += rate);
        let time = factors.solve_transposed(&states.iter().map(|&state| start[state]).collect::<Vec<_>>());
        states.iter().zip(time).for_each(|(&state, time)| mass[state] = time);
    } else if vector::count(active) > 1 {
        let none = vec![0.0; mass.len()];
        if !refine(&System::new(transposed, active, None), &none, &mut mass, 1e-8, budget)? {
            return Ok(None);
        }
    }
    let total: f64 = mass.iter().sum();
    mass.iter_mut().for_each(|mass| *mass /= total);
    Ok(total.is_finite().then_some(mass))
}

/// An estimate of a long-run value and of its error, by block Gauss-Seidel on a single vector.
///
/// `exits` and `inflows` are the two directions of the chain, with the same blocks. `weigh` gives the inner product of
/// a vector with the reward.
pub fn in_one_vector<E: From<Interrupted>>(
    exits: &dyn Operator,
    inflows: &dyn Operator,
    weigh: &dyn Fn(&[f64]) -> Result<f64, E>,
    relative: f64,
    budget: &Budget,
) -> Result<(f64, f64), E> {
    const SWEEPS: usize = 20;
    const MAX_ROUNDS: usize = 5000;
    budget.admit("one vector", 8 * exits.states() as u64 + (1 << 20))?;
    let (mut mass, mut spare, waves) = (vec![1.0; exits.states()], Vec::new(), waves(inflows));
    let relax = |mut block: Block, mass: &[f64], out: &mut [f64]| {
        out.copy_from_slice(block.apply(Form::Product, mass));
        let own = &mass[block.rows.clone()];
        let exit = block.apply_other(exits, Form::RowSums, &[]);
        out.iter_mut().zip(own).zip(exit).for_each(|((out, own), exit)| *out = own + DAMPING * (*out / *exit - own));
    };
    let (mut values, mut error) = (Vec::<f64>::new(), f64::INFINITY);
    while values.len() < MAX_ROUNDS {
        for wave in (0..SWEEPS).flat_map(|_| &waves) {
            budget.poll()?;
            replace(inflows, wave.clone(), &mut mass, &mut spare, relax);
        }
        let total: f64 = mass.iter().sum();
        mass.iter_mut().for_each(|mass| *mass /= total);
        values.push(weigh(&mass)?);
        // The changes shrink about geometrically, so their sum from here on can be guessed; twice in a row, to be safe.
        let remaining = |v: &[f64]| {
            let (before, change) = ((v[1] - v[0]).abs(), (v[2] - v[1]).abs());
            if change <= 1e-14 * v[2].abs() { change } else { change / (1.0 - change / before).max(0.0) }
        };
        if let [.., a, b, c, d] = values[..] {
            error = remaining(&[a, b, c]).max(remaining(&[b, c, d]));
            budget.report(
                "block Gauss-Seidel",
                Some(((error / d).ln() / relative.ln()).clamp(0.0, 0.99)).filter(|f| f.is_finite()),
            );
            if error <= relative * d.abs() {
                break;
            }
        }
    }
    Ok((values[values.len() - 1], error))
}
