//! A preconditioner that merges states along their fastest moves, level by level (after Horton and Leutenegger).
//!
//! Gauss-Seidel soon evens out the error among states that fast moves connect. What is left is nearly constant on
//! them, and is solved for on the next level, where they are one state. Its rates are the means of theirs, weighted by
//! the time that the chain spends in each. So every time scale gets a level on which it is the fastest.

use crate::budget::{Budget, Interrupted, Reservation};
use crate::numeric::direct::Factors;
use crate::numeric::matrix::{Csr, Operator};

/// A move is strong if it has this share of the fastest one of its state.
const STRONG: f64 = 0.25;
/// A level of this many states is eliminated.
const COARSEST: usize = 100;
/// The rounds that improve the weights. Each builds all levels anew.
const ROUNDS: usize = 3;
/// The cost of all that, in products.
pub const SETTING_UP: f64 = 250.0;
/// Keeps the weights of a deep well from underflowing.
const LEAST_MASS: f64 = 1e-200;

/// How a level's states are merged.
struct Merge {
    parents: Vec<u32>,
    /// They add up to 1 among the states with the same parent.
    weights: Vec<f64>,
    rates: Csr,
    leak: Vec<f64>,
}

pub struct Hierarchy<'a> {
    rates: &'a Csr,
    leak: &'a [f64],
    merges: Vec<Merge>,
    /// For each level, the inverse of its diagonal, and how often it is solved for each visit of the one before.
    inverses: Vec<Vec<f64>>,
    visits: Vec<usize>,
    coarsest: Option<Factors>,
    shift: f64,
    /// Roughly, the share of the time that the chain spends in each state.
    pub mass: Vec<f64>,
    _room: Reservation,
}

/// Pairs each state with the free one that its strongest move leads to, or else adds it to that one's pair.
fn pair(rates: &Csr) -> (Vec<u32>, usize) {
    const FREE: u32 = u32::MAX;
    let (mut parents, mut is_core, mut count) = (vec![FREE; rates.states()], vec![false; rates.states()], 0);
    for state in 0..rates.states() {
        if parents[state] != FREE {
            continue;
        }
        let least = STRONG * rates.row(state).fold(0.0, |most, (_, rate)| rate.max(most));
        let best = |fits: &dyn Fn(usize) -> bool| {
            rates
                .row(state)
                .filter(|&(to, rate)| rate >= least && fits(to))
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|entry| entry.0)
        };
        match (best(&|to| parents[to] == FREE), best(&|to| is_core[to])) {
            (None, Some(core)) => parents[state] = parents[core],
            (partner, _) => {
                [state]
                    .into_iter()
                    .chain(partner)
                    .for_each(|member| (parents[member], is_core[member]) = (count, true));
                count += 1;
            }
        }
    }
    (parents, count as usize)
}

fn add_up(parents: &[u32], count: usize, values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    parents.iter().zip(values).for_each(|(&parent, value)| sums[parent as usize] += value);
    sums
}

impl Merge {
    /// With the mass of each parent. `None` if the level is not worth having.
    fn new(rates: &Csr, leak: &[f64], mass: &[f64]) -> Option<(Self, Vec<f64>)> {
        let (parents, count) =
            Some(pair(rates)).filter(|paired| leak.len() > COARSEST && 10 * paired.1 < 9 * leak.len())?;
        let total = add_up(&parents, count, mass.iter().copied());
        let weights: Vec<_> = mass.iter().zip(&parents).map(|(mass, &parent)| mass / total[parent as usize]).collect();
        let mut members = Vec::from_iter(0..leak.len() as u32);
        members.sort_by_key(|&state| parents[state as usize]);
        let (mut merged, mut row) = (Csr::default(), Vec::new());
        for family in members.chunk_by(|&a, &b| parents[a as usize] == parents[b as usize]) {
            row.clear();
            for state in family.iter().map(|&state| state as usize) {
                let outward = rates.row(state).filter(|&(to, _)| parents[to] != parents[state]);
                row.extend(outward.map(|(to, rate)| (parents[to], weights[state] * rate)));
            }
            merged.push_row(&mut row);
        }
        let leak = add_up(&parents, count, weights.iter().zip(leak).map(|(weight, leak)| weight * leak));
        Some((Self { parents, weights, rates: merged, leak }, total))
    }
}

/// Improves the `mass` on this level and all below, whose merges it returns. What leaks comes back by the shares `source`.
fn weigh(
    rates: &Csr,
    leak: &[f64],
    shift: f64,
    source: &[f64],
    mass: &mut [f64],
    budget: &Budget,
) -> Result<Vec<Merge>, Interrupted> {
    budget.poll()?;
    let (inflows, n) = (rates.transposed(), mass.len());
    let exit: Vec<_> = rates.row_sums().iter().zip(leak).map(|(sum, leak)| sum + leak + shift).collect();
    let relax = |mass: &mut [f64], sweeps: usize| {
        for _ in 0..sweeps {
            let lost: f64 = mass.iter().zip(leak).map(|(mass, leak)| mass * (leak + shift)).sum();
            for state in (0..n).chain((0..n).rev()).filter(|&state| exit[state] > 0.0) {
                mass[state] =
                    ((inflows.inflow(state, mass) + lost * source[state]) / exit[state]).clamp(LEAST_MASS, 1e100);
            }
            let total: f64 = mass.iter().sum();
            mass.iter_mut().for_each(|mass| *mass = (*mass / total).max(LEAST_MASS));
        }
    };
    relax(mass, if n <= COARSEST { 50 } else { 2 });
    let Some((merge, mut total)) = Merge::new(rates, leak, mass) else { return Ok(Vec::new()) };
    let source = add_up(&merge.parents, total.len(), source.iter().copied());
    let mut merges = weigh(&merge.rates, &merge.leak, shift, &source, &mut total, budget)?;
    for ((mass, weight), &parent) in mass.iter_mut().zip(&merge.weights).zip(&merge.parents) {
        *mass = weight * total[parent as usize];
    }
    relax(mass, 1);
    merges.insert(0, merge);
    Ok(merges)
}

impl<'a> Hierarchy<'a> {
    /// For `diag(exit + shift) - rates`, where `exit` includes the leak.
    pub fn new(rates: &'a Csr, leak: &'a [f64], shift: f64, budget: &Budget) -> Result<Self, Interrupted> {
        let _room =
            budget.reserve("the levels of the multilevel method", 6 * rates.bytes() + 200 * leak.len() as u64)?;
        let (source, mut merges) = (vec![1.0 / leak.len() as f64; leak.len()], Vec::new());
        let mut mass = source.clone();
        for _ in 0..ROUNDS {
            merges.clear();
            merges = weigh(rates, leak, shift, &source, &mut mass, budget)?;
        }
        // A level is solved twice where that still costs half of the last one that was.
        let mut reference = rates.work();
        let twice = |merge: &Merge| {
            if 4.0 * merge.rates.work() <= reference {
                reference = merge.rates.work();
                2
            } else {
                1
            }
        };
        let visits = [1].into_iter().chain(merges.iter().map(twice)).collect();
        let mut hierarchy =
            Self { rates, leak, merges, inverses: Vec::new(), visits, coarsest: None, shift, mass, _room };
        hierarchy.shift_to(shift, budget).map(|()| hierarchy)
    }

    fn level(&self, depth: usize) -> (&Csr, &[f64]) {
        depth
            .checked_sub(1)
            .map_or((self.rates, self.leak), |index| (&self.merges[index].rates, &self.merges[index].leak))
    }

    pub fn shift_to(&mut self, shift: f64, budget: &Budget) -> Result<(), Interrupted> {
        let inverse = |(rates, leak): (&Csr, &[f64])| {
            let exit = rates.row_sums().into_iter().zip(leak).map(|(sum, leak)| sum + leak + shift);
            exit.map(|exit| if exit > 0.0 { 1.0 / exit } else { 0.0 }).collect()
        };
        let inverses: Vec<Vec<_>> = (0..=self.merges.len()).map(|depth| inverse(self.level(depth))).collect();
        let (rates, leak) = self.level(self.merges.len());
        let mut leak: Vec<_> = leak.iter().map(|leak| leak + shift).collect();
        // A closed chain is pinned at its busiest state.
        if !leak.iter().any(|&leak| leak > 0.0) {
            let mass = self
                .merges
                .iter()
                .fold(self.mass.clone(), |mass, merge| add_up(&merge.parents, merge.leak.len(), mass.into_iter()));
            let home = (0..mass.len()).max_by(|&a, &b| mass[a].total_cmp(&mass[b])).unwrap_or(0);
            leak[home] = Some(1.0 / inverses[self.merges.len()][home]).filter(|exit| exit.is_finite()).unwrap_or(1e300);
        }
        self.coarsest =
            if leak.len() <= COARSEST { Factors::within(rates, &leak, f64::INFINITY, &budget.silent())? } else { None };
        (self.inverses, self.shift) = (inverses, shift);
        Ok(())
    }

    /// The cost of one cycle.
    pub fn work(&self) -> f64 {
        (0..self.visits.len())
            .rev()
            .fold(0.0, |below, depth| self.visits[depth] as f64 * (4.0 * self.level(depth).0.work() + below))
    }

    /// Approximately the reward that is earned at the rates `rhs` until the leak.
    pub fn cycle(&self, rhs: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; rhs.len()];
        self.improve(0, rhs, &mut x);
        x
    }

    fn improve(&self, depth: usize, rhs: &[f64], x: &mut [f64]) {
        let ((rates, leak), inverse, merge) = (self.level(depth), &self.inverses[depth], self.merges.get(depth));
        if let (None, Some(factors)) = (merge, &self.coarsest) {
            return x.copy_from_slice(&factors.solve(rhs));
        }
        for state in 0..x.len() {
            x[state] = (rhs[state] + rates.inflow(state, x)) * inverse[state];
        }
        if let Some(merge) = merge {
            let residual = |state: usize| {
                let own = rhs[state] - (leak[state] + self.shift) * x[state];
                merge.weights[state] * rates.row(state).fold(own, |sum, (to, rate)| sum + rate * (x[to] - x[state]))
            };
            let (below, mut correction) =
                (add_up(&merge.parents, merge.leak.len(), (0..x.len()).map(residual)), vec![0.0; merge.leak.len()]);
            (0..self.visits[depth + 1]).for_each(|_| self.improve(depth + 1, &below, &mut correction));
            x.iter_mut().zip(&merge.parents).for_each(|(x, &parent)| *x += correction[parent as usize]);
        }
        for state in (0..x.len()).rev() {
            x[state] = (rhs[state] + rates.inflow(state, x)) * inverse[state];
        }
    }
}
