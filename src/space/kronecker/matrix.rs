//! The block Kronecker matrix as an [`Operator`].
//!
//! A large macro state is cut into slabs, and small ones are gathered, so that each block has a few thousand rows.
//! Terms are added in a fixed order, and a block writes only its own rows, so threads change no digit.

use std::ops::Range;

use super::descriptor::{Descriptor, Term};
use super::layout::Layout;
use super::shuffle::{Corner, Product};
use crate::budget::Budget;
use crate::numeric::matrix::{Form, Operator};
use crate::numeric::rounding::Allowance;
use crate::space::common::EngineError;

/// What it costs to begin a term on a slab, in the unit of [`Operator::work`].
const TERM_WORK: f64 = 40.0;

struct Slab {
    /// The first row of its macro state, and its own rows counted from there.
    base: usize,
    rows: Range<usize>,
    terms: Range<usize>,
}

pub struct Matrix {
    pub descriptor: Descriptor,
    /// The first index of each macro state.
    starts: Vec<usize>,
    slabs: Vec<Slab>,
    /// The first slab of each block, then their number.
    firsts: Vec<usize>,
    boundaries: Vec<usize>,
    entries: u64,
    work: f64,
    allowance: Allowance,
    bytes: u64,
}

impl Matrix {
    /// A block gets at most `block` rows.
    pub fn new(descriptor: Descriptor, layout: &Layout, block: usize, budget: &Budget) -> Result<Self, EngineError> {
        let (starts, fixed) = (layout.starts.clone(), descriptor.bytes() + 8 * layout.starts.len() as u64);
        let (mut slabs, mut terms, mut longest, mut entries, mut begun) = (Vec::new(), 0..0, 0, 0, 0);
        for (macro_state, ends) in starts.windows(2).enumerate() {
            budget.poll()?;
            let (base, size) = (ends[0], ends[1] - ends[0]);
            terms = terms.end..descriptor.terms.partition_point(|term| term.rows as usize <= macro_state);
            // The digit that runs through a range is the last one at which the rows would outgrow a block.
            let (mut stride, mut period) = (1, 1);
            for digits in layout.sizes(macro_state).rev() {
                if period <= block {
                    (stride, period) = (period, period * digits);
                }
            }
            let step = block / stride * stride;
            let count = size / period * period.div_ceil(step);
            budget.admit(
                "the blocks of the rate matrix",
                fixed + 2 * ((slabs.len() + count) * size_of::<Slab>()) as u64,
            )?;
            for first in (0..size).step_by(period) {
                let rows = (first..first + period).step_by(step).map(|row| row..(row + step).min(first + period));
                slabs.extend(rows.map(|rows| Slab { base, rows, terms: terms.clone() }));
            }
            let own = &descriptor.terms[terms.clone()];
            let in_row = |term: &Term| descriptor.factors(term).map(|(local, _)| local.longest).product::<usize>();
            let in_all = |term: &Term| {
                let each = descriptor.factors(term).map(|(local, after)| (local.entries.len() * after) as u64);
                term.before as u64 * each.product::<u64>()
            };
            longest = longest.max(own.iter().map(in_row).sum());
            entries += own.iter().map(in_all).sum::<u64>();
            begun += count * own.len();
        }
        let (mut firsts, mut boundaries) = (vec![0], vec![0]);
        for (index, slab) in slabs.iter().enumerate() {
            if slab.base + slab.rows.end - boundaries[boundaries.len() - 1] > block {
                firsts.push(index);
                boundaries.push(slab.base + slab.rows.start);
            }
        }
        firsts.push(slabs.len());
        boundaries.push(layout.states());
        slabs.shrink_to_fit();
        let allowance = descriptor.allowance + Allowance::row(longest).scaled(descriptor.greatest);
        let work = entries as f64 + TERM_WORK * begun as f64 + layout.states() as f64;
        let bytes = fixed + (size_of_val(&slabs[..]) + 16 * firsts.len()) as u64;
        Ok(Self { descriptor, starts, slabs, firsts, boundaries, entries, work, allowance, bytes })
    }

    /// Calls `each` for each term on each slab of a block. The corner's row counts from the block's first.
    #[inline]
    fn products(&self, block: usize, mut each: impl FnMut(&Product, Range<usize>, Corner)) {
        for slab in &self.slabs[self.firsts[block]..self.firsts[block + 1]] {
            let row = slab.base + slab.rows.start - self.boundaries[block];
            for term in &self.descriptor.terms[slab.terms.clone()] {
                let corner = Corner { row, column: self.starts[term.columns as usize], scalar: term.scalar };
                each(&Product::new(&self.descriptor, term), slab.rows.clone(), corner);
            }
        }
    }

    /// A shuffle would subtract after it has summed, so differences are taken entry by entry.
    fn drift(&self, block: usize, x: &[f64], out: &mut [f64], difference: impl Fn(f64, f64) -> f64) {
        let own = &x[self.rows(block)];
        self.products(block, |product, rows, corner| {
            product.runs(
                rows,
                corner,
                #[inline(always)]
                |row, column, length, rate| {
                    let pairs = x[column..][..length].iter().zip(&own[row..][..length]);
                    for (out, (&other, &own)) in out[row..][..length].iter_mut().zip(pairs) {
                        *out += rate * difference(other, own);
                    }
                },
            );
        });
    }
}

impl Operator for Matrix {
    fn boundaries(&self) -> &[usize] {
        &self.boundaries
    }

    fn entries(&self) -> u64 {
        self.entries
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn allowance(&self) -> Allowance {
        self.allowance
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match form {
            Form::Product => self.products(block, |product, rows, corner| product.add(rows, corner, x, out)),
            Form::Drift => self.drift(block, x, out, |a, b| a - b),
            Form::Spread => self.drift(block, x, out, |a, b| (a - b).abs()),
            Form::RowSums => self.products(block, |product, rows, corner| {
                product.runs(rows, corner, |row, _, length, rate| {
                    out[row..][..length].iter_mut().for_each(|sum| *sum += rate)
                });
            }),
        }
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        let first = self.boundaries[block];
        self.products(block, |product, rows, corner| {
            product.runs(rows, corner, |row, column, length, rate| {
                (0..length).for_each(|step| visit(first + row + step, column + step, rate));
            });
        });
    }

    fn columns_read(&self, block: usize) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        self.products(block, |product, rows, corner| product.columns(rows, corner, &mut ranges));
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|later, kept| {
            let touches = later.start <= kept.end;
            if touches {
                kept.end = kept.end.max(later.end);
            }
            touches
        });
        ranges
    }
}
