//! A stored sparse matrix, by rows.

use std::ops::Range;

use rayon::prelude::*;

use super::operator::{Chain, Form, Operator};
use super::vector;
use crate::budget::{Budget, Interrupted};
use crate::numeric::rounding::Allowance;

const BLOCK: usize = 2048;

#[derive(Clone, Debug)]
pub struct Csr {
    starts: Vec<usize>,
    columns: Vec<u32>,
    rates: Vec<f64>,
    boundaries: Vec<usize>,
    /// The most entries that one row was given.
    longest: usize,
    /// How far the entries were from the true rates when they were given.
    pub inherited: Allowance,
}

/// So many blocks are copied side by side.
const BATCH: usize = 32;

impl Default for Csr {
    fn default() -> Self {
        Self {
            starts: vec![0],
            columns: Vec::new(),
            rates: Vec::new(),
            boundaries: vec![0],
            longest: 0,
            inherited: Allowance::NONE,
        }
    }
}

impl Csr {
    /// Appends a row. Entries with the same column add up.
    pub fn push_row(&mut self, entries: &mut [(u32, f64)]) {
        self.longest = self.longest.max(entries.len());
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            self.columns.push(same[0].0);
            self.rates.push(same.iter().map(|entry| entry.1).sum());
        }
        self.starts.push(self.columns.len());
        let rows = self.starts.len() - 1;
        if !(rows - 1).is_multiple_of(BLOCK) {
            self.boundaries.pop();
        }
        self.boundaries.push(rows);
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.starts[row]..self.starts[row + 1];
        self.columns[range.clone()].iter().map(|&column| column as usize).zip(self.rates[range].iter().copied())
    }

    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    pub fn row_sums(&self) -> Vec<f64> {
        (0..self.states()).map(|row| self.row(row).fold(0.0, |sum, (_, rate)| sum + rate)).collect()
    }

    /// The part of `chain` among `states`, which are sorted, and the rate at which each leaves them.
    pub fn extract(chain: Chain, states: &[usize], budget: &Budget) -> Result<(Self, Vec<f64>), Interrupted> {
        let operator = chain.rates;
        let expected = (operator.entries() as f64 * states.len() as f64 / operator.states() as f64) as usize;
        // The blocks of a batch are stored apart first, in vectors that grow by doubling.
        let (own, batches) = (12 * expected + 16 * states.len(), (operator.blocks() / BATCH).max(1));
        budget.admit("a stored matrix", (own + 2 * own / batches + 8 * states.len() + 4 * operator.states()) as u64)?;
        let mut local = vec![u32::MAX; operator.states()];
        states.iter().enumerate().for_each(|(index, &state)| local[state] = index as u32);
        let part = |rows: &mut Vec<Vec<(u32, f64)>>, block: usize| {
            let (range, mut matrix, mut leak) = (operator.rows(block), Self::default(), Vec::new());
            if local[range.clone()].iter().any(|&index| index != u32::MAX) {
                rows.resize_with(rows.len().max(range.len()), Vec::new);
                operator.visit(block, &mut |row, column, rate| rows[row - range.start].push((local[column], rate)));
                for (state, row) in range.zip(rows) {
                    if local[state] != u32::MAX {
                        leak.push(
                            row.extract_if(.., |entry| entry.0 == u32::MAX).fold(0.0, |sum, entry| sum + entry.1),
                        );
                        matrix.push_row(row);
                    }
                    row.clear();
                }
            }
            (matrix, leak)
        };
        let (mut matrix, mut leak) =
            (Self { inherited: chain.allowance, ..Self::default() }, Vec::with_capacity(states.len()));
        matrix.columns.reserve(expected);
        matrix.rates.reserve(expected);
        for batch in Vec::from_iter(0..operator.blocks()).chunks(BATCH) {
            budget.poll()?;
            let parts: Vec<_> =
                batch.par_iter().with_min_len(4).map_init(Vec::new, |rows, &block| part(rows, block)).collect();
            for (part, own) in parts {
                matrix.starts.extend(part.starts[1..].iter().map(|start| start + matrix.columns.len()));
                matrix.columns.extend(part.columns);
                matrix.rates.extend(part.rates);
                matrix.longest = matrix.longest.max(part.longest);
                leak.extend(own);
            }
        }
        matrix.boundaries = (0..states.len()).step_by(BLOCK).chain([states.len()]).collect();
        Ok((matrix, leak))
    }

    /// A stored copy of all of `operator`.
    pub fn copy(operator: &dyn Operator, budget: &Budget) -> Result<Self, Interrupted> {
        Ok(Self::extract(Chain::new(operator, &[]), &Vec::from_iter(0..operator.states()), budget)?.0)
    }

    pub fn least_rate(&self) -> f64 {
        vector::range(&self.rates).low
    }

    /// `Σ R[row][j] x[j]`
    #[inline(always)]
    pub fn inflow(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).fold(0.0, |sum, (column, rate)| sum + rate * x[column])
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let (mut next, mut columns, mut rates) =
            (starts.clone(), vec![0; self.columns.len()], vec![0.0; self.rates.len()]);
        for row in 0..self.states() {
            for (column, rate) in self.row(row) {
                (columns[next[column]], rates[next[column]]) = (row as u32, rate);
                next[column] += 1;
            }
        }
        let longest = starts.windows(2).map(|row| row[1] - row[0]).max().unwrap_or(0);
        Self { starts, columns, rates, boundaries: self.boundaries.clone(), longest, inherited: self.allowance() }
    }

    /// `from`, and what its entries lead to without leaving `through`.
    pub fn reach(&self, from: &[bool], through: &[bool]) -> Vec<bool> {
        let (mut reached, mut open) = (from.to_vec(), vector::members(from));
        while let Some(state) = open.pop() {
            for &next in self.columns(state) {
                if through[next as usize] && !std::mem::replace(&mut reached[next as usize], true) {
                    open.push(next as usize);
                }
            }
        }
        reached
    }
}

impl Operator for Csr {
    fn boundaries(&self) -> &[usize] {
        &self.boundaries
    }

    fn entries(&self) -> u64 {
        self.columns.len() as u64
    }

    fn bytes(&self) -> u64 {
        12 * self.entries() + 8 * self.starts.len() as u64
    }

    fn work(&self) -> f64 {
        self.entries() as f64 + 1.5 * self.states() as f64
    }

    fn allowance(&self) -> Allowance {
        self.inherited + Allowance::row(self.longest)
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        let rows = self.rows(block).zip(out);
        match form {
            Form::Product => rows.for_each(|(i, out)| *out = self.inflow(i, x)),
            Form::Drift => {
                rows.for_each(|(i, out)| *out = self.row(i).fold(0.0, |sum, (j, r)| sum + r * (x[j] - x[i])))
            }
            Form::Spread => {
                rows.for_each(|(i, out)| *out = self.row(i).fold(0.0, |sum, (j, r)| sum + r * (x[j] - x[i]).abs()))
            }
            Form::RowSums => rows.for_each(|(i, out)| *out = self.row(i).fold(0.0, |sum, (_, r)| sum + r)),
        }
    }

    fn columns_read(&self, block: usize) -> Vec<Range<usize>> {
        let rows = self.rows(block);
        let columns =
            || self.columns[self.starts[rows.start]..self.starts[rows.end]].iter().map(|&column| column as usize);
        Vec::from_iter(columns().min().zip(columns().max()).map(|(first, last)| first..last + 1))
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        for row in self.rows(block) {
            self.row(row).for_each(|(column, rate)| visit(row, column, rate));
        }
    }
}
