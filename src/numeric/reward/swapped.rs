//! The chain whose clock is the reward, as a stored matrix, which is open to the methods for stiff chains.
//!
//! States that earn nothing take no time on that clock, so they are replaced by where they lead. A way back to the same
//! state is then left out, and with it the fast moves that change nothing.

use std::collections::BTreeMap;

use crate::budget::{Budget, Interrupted};
use crate::numeric::direct::Factors;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed};
use crate::numeric::matrix::{Chain, Csr, Operator, Values, vector};
use crate::numeric::method::{Method, Solved};
use crate::numeric::rounding::{Allowance, TINY};
use crate::numeric::transient::{Span, Transient, TransientSolution, solve_transient};

/// Of the idle states times those that they lead to at once.
const MOST_EXITS: usize = 4_000_000;

/// The active states that earn nothing, with the factors for leaving them, and the allowance of a solution.
pub struct Idle<'a> {
    pub states: &'a [usize],
    pub factors: &'a Factors,
    pub allowance: Allowance,
}

pub struct Swapped {
    rates: Csr,
    /// For each idle state, in their order, where it leads.
    exits: Vec<(usize, Distribution)>,
}

impl Swapped {
    /// `allowance` is that of a rate over a reward. `None` if the matrix is too large.
    pub fn new(
        chain: Chain,
        earning: &[bool],
        reward: &[f64],
        idle: Option<Idle>,
        allowance: Allowance,
        budget: &Budget,
    ) -> Result<Option<Self>, Interrupted> {
        let Ok(plain) = Csr::copy(chain.rates, &budget.memory_part(3)) else { return Ok(None) };
        let mut swapped = Self { rates: Csr::default(), exits: Vec::new() };
        swapped.rates.inherited = allowance;
        if let Some(idle) = idle {
            let Some(exits) = exits(&plain, &idle, budget)? else { return Ok(None) };
            let most = exits.iter().map(|exit| exit.allowance).fold(Allowance::NONE, Allowance::max);
            let fastest = (0..earning.len())
                .filter(|&state| earning[state])
                .map(|state| chain.exit[state] / reward[state])
                .fold(0.0, f64::max);
            swapped.rates.inherited = allowance + most.scaled(fastest) + Allowance::relative(chain.allowance.relative);
            swapped.exits = idle.states.iter().copied().zip(exits).collect();
        }
        let mut entries = 0;
        for state in 0..earning.len() {
            let mut row = Vec::new();
            for (to, rate) in plain.row(state).filter(|_| earning[state]) {
                let (rate, direct) = (rate / reward[state], [(to, 1.0)]);
                let ends = swapped.exit(to).map_or(&direct[..], |exit| exit).iter().filter(|end| end.0 != state);
                row.extend(ends.map(|&(end, share)| (end as u32, (rate * share).max(f64::from_bits(1)))));
            }
            entries += row.len() as u64;
            if entries > plain.entries() + MOST_EXITS as u64 || budget.admit("the swapped chain", 48 * entries).is_err()
            {
                return Ok(None);
            }
            swapped.rates.push_row(&mut row);
        }
        Ok(Some(swapped))
    }

    fn exit(&self, state: usize) -> Option<&Distribution> {
        self.exits.binary_search_by_key(&state, |exit| exit.0).ok().map(|at| &self.exits[at].1)
    }

    pub fn solve(
        &self,
        earning: &[bool],
        values: Vec<f64>,
        span: Span,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Solved<TransientSolution>, Interrupted> {
        let focus = accuracy.focus.map(|focus| {
            let (mut shares, mut allowance) = (BTreeMap::new(), Allowance::NONE);
            for &(state, share) in focus.iter() {
                let direct = [(state, 1.0)];
                allowance = self
                    .exit(state)
                    .map_or(allowance, |exit| allowance.max(exit.allowance + Allowance::row(focus.len())));
                for &(end, part) in self.exit(state).map_or(&direct[..], |exit| exit) {
                    *shares.entry(end).or_insert(0.0) += share * part;
                }
            }
            if allowance == Allowance::NONE {
                focus.clone()
            } else {
                Distribution::new(shares.into_iter().collect(), focus.allowance + allowance)
            }
        });
        let (exit, accuracy) = (self.rates.row_sums(), &Accuracy { focus: focus.as_ref(), ..*accuracy });
        let problem = Transient { chain: Chain::new(&self.rates, &exit), active: earning, span };
        let mut solved =
            solve_transient(&problem, &Values::Real(values), accuracy, None, &budget.holding(2 * self.rates.bytes()))?;
        if let Some(Method::Transient(solver)) = solved.method {
            solved.method = Some(Method::OverReward(solver));
        }
        if let Enclosed::Each(each) = &mut solved.value.value {
            self.exits.iter().for_each(|(state, exit)| each.set(*state, each.mean(exit)));
        }
        Ok(solved)
    }
}

/// `None` if there are too many, or a chance is so small that underflow may have hidden another.
fn exits(plain: &Csr, idle: &Idle, budget: &Budget) -> Result<Option<Vec<Distribution>>, Interrupted> {
    let mut columns = BTreeMap::<usize, Vec<(usize, f64)>>::new();
    for (row, &state) in idle.states.iter().enumerate() {
        let leaving = plain.row(state).filter(|(to, _)| idle.states.binary_search(to).is_err());
        leaving.for_each(|(to, rate)| columns.entry(to).or_default().push((row, rate)));
    }
    let size = columns.len().saturating_mul(idle.states.len());
    if size > MOST_EXITS || budget.admit("where the idle states lead", 32 * size as u64).is_err() {
        return Ok(None);
    }
    let (mut shares, allowance) = (vec![Vec::new(); idle.states.len()], idle.allowance.scaled(columns.len() as f64));
    for (end, rates) in columns {
        budget.poll()?;
        let mut inflow = vec![0.0; idle.states.len()];
        rates.into_iter().for_each(|(row, rate)| inflow[row] = rate);
        let chances = idle.factors.solve(&inflow);
        let is_lost = |row: usize| {
            let mut next = plain.row(idle.states[row]).filter_map(|(to, _)| idle.states.binary_search(&to).ok());
            !(TINY..2.0).contains(&chances[row])
                && (chances[row] != 0.0 || inflow[row] > 0.0 || next.any(|to| chances[to] > 0.0))
        };
        if (0..chances.len()).any(is_lost) {
            return Ok(None);
        }
        vector::members(&vector::positive(&chances)).into_iter().for_each(|row| shares[row].push((end, chances[row])));
    }
    Ok(Some(shares.into_iter().map(|shares| Distribution::new(shares, allowance)).collect()))
}
