//! Stored copies of the part of a chain that matters to a problem.

use super::csr::Csr;
use super::lumping::Partition;
use super::operator::{Chain, Operator};
use super::sliced::Sliced;
use super::vector;
use crate::budget::{Budget, Interrupted};
use crate::numeric::rounding::Allowance;

/// What it costs to store one entry of a chain, in the unit of [`Chain::work`].
pub const STORING: f64 = 25.0;

/// The rates among some states, and the rate at which each leaves them.
pub struct Stored {
    /// Ascending.
    pub states: Vec<usize>,
    pub matrix: Csr,
    pub leak: Vec<f64>,
}

impl Stored {
    pub fn new(chain: Chain, active: &[bool], budget: &Budget) -> Result<Self, Interrupted> {
        let states = vector::members(active);
        let (matrix, leak) = Csr::extract(chain, &states, budget)?;
        Ok(Self { states, matrix, leak })
    }

    pub fn bytes(&self) -> u64 {
        self.matrix.bytes() + 16 * self.states.len() as u64
    }

    /// About how many entries the copy would have.
    pub fn entries(chain: Chain, active: &[bool]) -> f64 {
        chain.rates.entries() as f64 * vector::count(active) as f64 / chain.states() as f64
    }

    pub fn gather(&self, values: &[f64]) -> Vec<f64> {
        self.states.iter().map(|&state| values[state]).collect()
    }

    /// Among `states` in all, with zero for those that are not stored.
    pub fn scatter(&self, values: &[f64], states: usize) -> Vec<f64> {
        let mut all = vec![0.0; states];
        self.states.iter().zip(values).for_each(|(&state, &value)| all[state] = value);
        all
    }
}

/// A chain with one state for each class of active states, and a last, absorbing one for all other states.
pub struct Subchain {
    /// For each state of the whole chain, its state here.
    pub class: Vec<u32>,
    /// For each class, one of its members.
    members: Vec<usize>,
    pub active: Vec<bool>,
    rates: Sliced,
    exit: Vec<f64>,
}

impl Subchain {
    /// `states` counts those of the whole chain. Without a partition, each stored state is a class of its own.
    pub fn new(stored: &Stored, states: usize, partition: Option<Partition>) -> Self {
        let each = || Partition {
            class: Vec::from_iter(0..stored.states.len() as u32),
            first: Vec::from_iter(0..stored.states.len()),
            deviation: Allowance::NONE,
        };
        let Partition { class: local, first, deviation } = partition.unwrap_or_else(each);
        let (sink, mut rates, mut row) = (first.len() as u32, Csr::default(), Vec::new());
        rates.inherited = stored.matrix.inherited + deviation;
        for (own, &state) in first.iter().enumerate() {
            row.clear();
            row.extend(
                stored.matrix.row(state).map(|(to, rate)| (local[to], rate)).filter(|entry| entry.0 != own as u32),
            );
            row.extend((stored.leak[state] > 0.0).then_some((sink, stored.leak[state])));
            rates.push_row(&mut row);
        }
        rates.push_row(&mut []);
        let mut class = vec![sink; states];
        stored.states.iter().zip(local).for_each(|(&state, local)| class[state] = local);
        let members = first.iter().map(|&state| stored.states[state]).collect();
        Self {
            class,
            members,
            active: (0..=sink).map(|state| state < sink).collect(),
            exit: rates.row_sums(),
            rates: Sliced::new(rates),
        }
    }

    pub fn chain(&self) -> Chain<'_> {
        Chain::new(&self.rates, &self.exit)
    }

    pub fn bytes(&self) -> u64 {
        self.rates.bytes() + (4 * self.class.len() + 17 * self.exit.len()) as u64
    }

    /// The value of each class, and zero for the absorbing state.
    pub fn gather(&self, values: &[f64]) -> Vec<f64> {
        self.members.iter().map(|&state| values[state]).chain([0.0]).collect()
    }
}
