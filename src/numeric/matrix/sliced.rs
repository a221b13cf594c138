//! A stored matrix whose product takes eight rows at a time, so that no branch depends on the length of a row.

use std::ops::Range;

use super::csr::Csr;
use super::operator::{Form, LANES, Operator};
use super::simd::vectorized;
use crate::numeric::rounding::Allowance;

/// The cost of an entry with its share of the padding, and of a row.
pub const SLICED_WORK: [f64; 2] = [0.6, 0.5];

/// One entry of each of [`LANES`] rows. A row that has ended has the rate 0.
struct Slice {
    columns: [u32; LANES],
    rates: [f64; LANES],
}

pub struct Sliced {
    rows: Csr,
    slices: Vec<Slice>,
    /// For each group of rows, its first slice.
    starts: Vec<usize>,
}

impl Sliced {
    pub fn new(rows: Csr) -> Self {
        let (mut slices, mut starts, n) = (Vec::new(), vec![0], rows.states());
        for first in (0..n).step_by(LANES) {
            let start = slices.len();
            for (lane, row) in (first..n.min(first + LANES)).enumerate() {
                for (index, (column, rate)) in (start..).zip(rows.row(row)) {
                    if index == slices.len() {
                        slices.push(Slice { columns: [column as u32; LANES], rates: [0.0; LANES] });
                    }
                    (slices[index].columns[lane], slices[index].rates[lane]) = (column as u32, rate);
                }
            }
            starts.push(slices.len());
        }
        Self { rows, slices, starts }
    }
}

impl Operator for Sliced {
    fn boundaries(&self) -> &[usize] {
        self.rows.boundaries()
    }

    fn entries(&self) -> u64 {
        self.rows.entries()
    }

    fn bytes(&self) -> u64 {
        self.rows.bytes() + (size_of_val(&self.slices[..]) + size_of_val(&self.starts[..])) as u64
    }

    fn work(&self) -> f64 {
        0.45 * (LANES * self.slices.len()) as f64 + SLICED_WORK[1] * self.states() as f64
    }

    fn allowance(&self) -> Allowance {
        self.rows.allowance()
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        if form != Form::Product {
            return self.rows.apply(form, block, x, out);
        }
        let groups = self.starts[self.rows(block).start / LANES..].windows(2);
        vectorized(
            #[inline(always)]
            || {
                for (out, group) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(groups) {
                    let mut sums = [0.0; LANES];
                    for Slice { columns, rates } in &self.slices[group[0]..group[1]] {
                        let values: [f64; LANES] = std::array::from_fn(|lane| x[columns[lane] as usize]);
                        sums = std::array::from_fn(|lane| sums[lane] + rates[lane] * values[lane]);
                    }
                    *out = sums;
                }
            },
        );
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        self.rows.visit(block, visit);
    }

    fn columns_read(&self, block: usize) -> Vec<Range<usize>> {
        self.rows.columns_read(block)
    }
}
