//! A stored sparse matrix, by rows.

use std::ops::Range;

use super::operator::{Form, Operator};
use super::vector;
use crate::budget::{Budget, Interrupted};

const BLOCK: usize = 2048;

#[derive(Clone, Debug)]
pub struct Csr {
    starts: Vec<usize>,
    columns: Vec<u32>,
    rates: Vec<f64>,
    boundaries: Vec<usize>,
}

impl Default for Csr {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), rates: Vec::new(), boundaries: vec![0] }
    }
}

impl Csr {
    /// Appends a row. Entries with the same column add up.
    pub fn push_row(&mut self, entries: &mut [(u32, f64)]) {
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

    /// The part of `operator` among `states`, which are sorted, and the rate at which each leaves them.
    pub fn extract(
        operator: &dyn Operator,
        states: &[usize],
        budget: &Budget,
    ) -> Result<(Self, Vec<f64>), Interrupted> {
        let share = states.len() as f64 / operator.states() as f64;
        let expected = (operator.entries() as f64 * share * 12.0) as u64;
        budget.admit("a stored matrix", expected + 16 * states.len() as u64 + 4 * operator.states() as u64)?;
        let mut local = vec![u32::MAX; operator.states()];
        for (index, &state) in states.iter().enumerate() {
            local[state] = index as u32;
        }
        let (mut matrix, mut leak, mut rows) = (Self::default(), vec![0.0; states.len()], Vec::<Vec<_>>::new());
        matrix.columns.reserve(expected as usize / 12);
        matrix.rates.reserve(expected as usize / 12);
        for block in 0..operator.blocks() {
            budget.poll()?;
            let range = operator.rows(block);
            if local[range.clone()].iter().all(|&index| index == u32::MAX) {
                continue;
            }
            rows.resize_with(rows.len().max(range.len()), Vec::new);
            operator.visit(block, &mut |row, column, rate| match (local[row], local[column]) {
                (u32::MAX, _) => {}
                (from, u32::MAX) => leak[from as usize] += rate,
                (_, to) => rows[row - range.start].push((to, rate)),
            });
            for (state, row) in range.zip(&mut rows) {
                if local[state] != u32::MAX {
                    matrix.push_row(row);
                    row.clear();
                }
            }
        }
        Ok((matrix, leak))
    }

    /// A stored copy of all of `operator`.
    pub fn copy(operator: &dyn Operator, budget: &Budget) -> Result<Self, Interrupted> {
        Ok(Self::extract(operator, &Vec::from_iter(0..operator.states()), budget)?.0)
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
        Self { starts, columns, rates, boundaries: self.boundaries.clone() }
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

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        let rows = self.rows(block).zip(out);
        match form {
            Form::Product => rows.for_each(|(i, out)| *out = self.row(i).fold(0.0, |sum, (j, r)| sum + r * x[j])),
            Form::Drift => {
                rows.for_each(|(i, out)| *out = self.row(i).fold(0.0, |sum, (j, r)| sum + r * (x[j] - x[i])))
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
