//! Cuts a chain's life into cycles that start at one frequent state.
//!
//! A rare exit or a tiny long-run value makes a system badly conditioned. The quantities of a single cycle are well
//! conditioned, and the value is a quotient of two of them, with no subtraction.

use rand::{RngExt, SeedableRng};

use super::absorption::Absorption;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures, widened};
use crate::numeric::linear::{Attempt, Iteration};
use crate::numeric::matrix::{Chain, Csr, vector};
use crate::numeric::method::{IterativeSolver, Solved};

const PLAN: [Attempt; 2] = [
    Attempt::Iterate(Iteration { method: IterativeSolver::Bicgstab, patience: 200, max_products: 5000 }),
    Attempt::Iterate(Iteration { method: IterativeSolver::GaussSeidel, patience: 100, max_products: 5000 }),
];
/// The errors of a quotient's two parts add up, and so does that of the solve which spreads it over the states.
const ABSORPTION_SHARE: f64 = 0.25;
/// A long-run value is the quotient alone.
const LONG_RUN_SHARE: f64 = 0.4;

/// The active state that a fixed random walk from `start` visits most often. The walk restarts when it leaves.
pub fn frequent_state(chain: Chain, active: &[bool], start: usize, budget: &Budget) -> Result<usize, Interrupted> {
    let states = vector::members(active);
    let (matrix, _) = Csr::extract(chain.rates, &states, budget)?;
    let start = states.binary_search(&start).unwrap_or(0);
    let (mut random, mut visits) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), vec![0u32; states.len()]);
    let mut here = start;
    for _ in 0..(20 * states.len()).min(5_000_000) {
        visits[here] += 1;
        let mut left = random.random::<f64>() * chain.exit[states[here]];
        let next = matrix.row(here).find(|(_, rate)| {
            left -= rate;
            left < 0.0
        });
        here = next.map_or(start, |(next, _)| next);
    }
    Ok((0..states.len()).max_by_key(|&index| visits[index]).map_or(0, |index| states[index]))
}

/// A chain whose `active` states exclude the one where cycles start.
struct Cycles<'a> {
    chain: Chain<'a>,
    home: usize,
    active: Vec<bool>,
    successors: Vec<(usize, f64)>,
}

impl<'a> Cycles<'a> {
    /// `None` if the memory does not allow it.
    fn new(chain: Chain<'a>, active: &[bool], start: usize, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        let home = match frequent_state(chain, active, start, budget) {
            Err(Interrupted::Memory { .. }) => return Ok(None),
            other => other?,
        };
        let mut active = active.to_vec();
        active[home] = false;

        Ok(Some(Self { chain, home, active, successors: chain.successors(home) }))
    }

    fn solve(
        &self,
        boundary: &[f64],
        gain: Option<&[f64]>,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Option<Solved<Enclosures>>, Interrupted> {
        let problem = Absorption { chain: self.chain, active: &self.active, boundary, gain };
        let solved =
            problem.solve_by(&PLAN, None, accuracy, &|_| Ok(None), &budget.holding(self.chain.vector_bytes(4)))?;
        Ok((accuracy.excess(&solved.value) <= 1.0).then_some(solved))
    }

    /// What one cycle gathers, times the exit rate of its first state.
    fn total(
        &self,
        boundary: &[f64],
        gain: Option<&[f64]>,
        relative: f64,
        budget: &Budget,
    ) -> Result<Option<Solved<Interval>>, Interrupted> {
        let accuracy = Accuracy { relative, floor: 0.0, focus: Some(&self.successors) };
        let own = gain.map_or(0.0, |gain| gain[self.home]);
        let later = gain.is_some_and(|gain| vector::range_among(gain, &self.active).high > 0.0);
        if !later && vector::range(boundary).high == 0.0 {
            return Ok(Some(Solved::trivial(Interval::point(own))));
        }
        let solved = self.solve(boundary, gain, &accuracy, budget)?;
        Ok(solved.map(|solved| {
            solved.map(|bounds| bounds.mean(&self.successors)).map(|v| Interval::new(own + v.low, own + v.high))
        }))
    }
}

fn quotient(a: Interval, b: Interval) -> Interval {
    Interval::new(a.low / b.high, a.high / b.low)
}

/// The value at the frequent state is a cycle's reward over the probability that the cycle is the last.
pub fn absorption(
    problem: &Absorption,
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<Option<Solved<Enclosures>>, Interrupted> {
    let start = accuracy.focus.and_then(|focus| focus.first()).map_or(0, |first| first.0);
    let Some(cycles) = Cycles::new(problem.chain, problem.active, start, budget)? else { return Ok(None) };
    let (relative, outside) =
        (ABSORPTION_SHARE * accuracy.relative, vector::indicator(&vector::complement(problem.active)));
    let Some(earned) = cycles.total(problem.boundary, problem.gain, relative, budget)? else { return Ok(None) };
    let Some(last) = cycles.total(&outside, None, relative, budget)? else { return Ok(None) };
    let at_home = quotient(earned.value, last.value);
    let mut boundary = problem.boundary.to_vec();
    boundary[cycles.home] = at_home.middle();
    let solved = cycles.solve(&boundary, problem.gain, &accuracy.share(ABSORPTION_SHARE), budget)?;
    let widen = |state: usize, value| {
        if problem.active[state] { widened(value, at_home.relative_radius(), 0.0) } else { value }
    };
    Ok(solved.map(|solved| solved.map(|bounds| bounds.map(widen))))
}

/// The long-run value is a cycle's reward over its length.
pub fn long_run(
    chain: Chain,
    active: &[bool],
    reward: &[f64],
    relative: f64,
    budget: &Budget,
) -> Result<Option<Solved<Interval>>, Interrupted> {
    let Some(cycles) = Cycles::new(chain, active, 0, budget)? else { return Ok(None) };
    let (none, time) = (vec![0.0; reward.len()], vec![1.0; reward.len()]);
    let Some(length) = cycles.total(&none, Some(&time), LONG_RUN_SHARE * relative, budget)? else { return Ok(None) };
    let earned = cycles.total(&none, Some(reward), LONG_RUN_SHARE * relative, budget)?;
    Ok(earned.map(|earned| length.map(|length| quotient(earned.value, length))))
}
