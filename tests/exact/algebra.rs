//! Linear systems and matrix exponentials. Only numbers of one sign are added, so that the smallest entry is as
//! accurate as the largest, and a 0 is exact.

use std::collections::BTreeMap;

use crate::big::{Big, big, decay, dot};

/// The positive rates or weights out of each state, loops included.
pub type Rows = Vec<BTreeMap<usize, Big>>;

/// A row of values for each state.
pub type Table = Vec<Vec<Big>>;

pub fn add_entry(row: &mut BTreeMap<usize, Big>, to: usize, rate: &Big) {
    if !rate.is_zero() {
        *row.entry(to).or_insert_with(|| big(0.0)) += rate;
    }
}

pub fn add_multiple(sum: &mut [Big], factor: &Big, terms: &[Big]) {
    for (sum, term) in sum.iter_mut().zip(terms).filter(|(_, term)| !term.is_zero()) {
        *sum += &(factor * term);
    }
}

pub fn indicator(holds: bool) -> Big {
    big(f64::from(holds))
}

fn exit(rows: &Rows, state: usize) -> Big {
    rows[state].iter().filter(|(to, _)| **to != state).map(|(_, rate)| rate.clone()).sum()
}

/// Solves `x[i] * sum(rows[i]) = given[i] + sum(rows[i][j] * x[j])` for the inner states, which must all be left in
/// the end. In the others, `x` is `given`.
pub fn solve(rows: &Rows, inner: &[bool], given: Table) -> Table {
    let (mut rows, mut x) = (rows.clone(), given);
    let order: Vec<usize> = (0..rows.len()).filter(|&state| inner[state]).collect();
    for (done, &pivot) in order.iter().enumerate() {
        rows[pivot].remove(&pivot);
        let total = exit(&rows, pivot);
        rows[pivot].values_mut().chain(&mut x[pivot]).for_each(|entry| *entry = &*entry / &total);
        let (row, earned) = (rows[pivot].clone(), x[pivot].clone());
        for &state in &order[done + 1..] {
            if let Some(rate) = rows[state].remove(&pivot) {
                row.iter().for_each(|(&to, share)| add_entry(&mut rows[state], to, &(&rate * share)));
                add_multiple(&mut x[state], &rate, &earned);
            }
        }
    }
    for &state in order.iter().rev() {
        for (&to, share) in &rows[state] {
            let known = x[to].clone();
            add_multiple(&mut x[state], share, &known);
        }
    }
    x
}

/// A matrix `Q + shift * I` without a negative entry.
pub struct Shifted {
    pub rows: Rows,
    pub shift: Big,
}

impl Shifted {
    /// From the generator with these rates.
    pub fn new(rows: &Rows) -> Shifted {
        let exits: Vec<Big> = (0..rows.len()).map(|state| exit(rows, state)).collect();
        let shift = big(exits.iter().map(Big::nearest).fold(1e-100, f64::max) * 1.01);
        let mut rows = rows.clone();
        for (state, exit) in exits.iter().enumerate() {
            rows[state].insert(state, &shift - exit);
        }
        Shifted { rows, shift }
    }

    fn series(&self, time: &Big, start: Table) -> Table {
        let steps = &self.shift * time;
        let (mut sum, mut term) = (start.clone(), start);
        for k in 1.. {
            let factor = time / big(f64::from(k));
            let next = self.rows.iter().map(|row| {
                let mut next = vec![big(0.0); term[0].len()];
                row.iter().for_each(|(&to, rate)| add_multiple(&mut next, rate, &term[to]));
                next.iter().map(|entry| entry * &factor).collect()
            });
            term = next.collect();
            let mut settled = f64::from(k) > 2.0 * steps.nearest();
            for (sum, term) in sum.iter_mut().flatten().zip(term.iter().flatten()) {
                *sum += term;
                settled = settled && term.is_negligible_beside(sum);
            }
            if settled {
                break;
            }
        }
        let [_, left] = decay(&steps);
        sum.iter_mut().flatten().for_each(|entry| *entry = &*entry * &left);
        sum
    }

    /// `exp(Q * time) * start`, by the Taylor series, with scaling and squaring where that is less work.
    pub fn evolve(&self, time: &Big, start: Table) -> Table {
        let (size, steps) = (self.rows.len(), &self.shift * time);
        if steps.nearest() < (3 * size * size) as f64 {
            return self.series(time, start);
        }
        let squarings = steps.magnitude() + 8;
        let identity = (0..size).map(|i| (0..size).map(|j| indicator(i == j)).collect()).collect();
        let mut matrix = self.series(&time.shifted(-squarings), identity);
        for _ in 0..squarings {
            matrix = product(&matrix, &matrix);
        }
        product(&matrix, &start)
    }
}

fn product(left: &Table, right: &Table) -> Table {
    let columns: Table = (0..right[0].len()).map(|j| right.iter().map(|row| row[j].clone()).collect()).collect();
    left.iter().map(|row| columns.iter().map(|column| dot(row, column)).collect()).collect()
}
