//! The one view of a rate matrix that every method works through.

use std::cell::RefCell;
use std::ops::Range;

use crate::numeric::rounding::Allowance;

/// Kernels work on this many states at once.
pub const LANES: usize = 8;

/// Less work than this is not worth handing to another thread. See [`Chain::work`].
pub const SHARED_WORK: usize = 60_000;

/// What a row `i` of the matrix `R` is reduced to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `Σ R[i][j] x[j]`
    Product,
    /// `Σ R[i][j] (x[j] - x[i])`. Its rounding errors amount to last-digit changes in the rates.
    Drift,
    /// `Σ R[i][j] |x[j] - x[i]|`, in proportion to which the drift is rounded.
    Spread,
    /// `Σ R[i][j]`; `x` is not read.
    RowSums,
}

/// The rates between different states, or their transpose, cut into blocks of consecutive rows.
pub trait Operator: Send + Sync {
    /// The first row of each block, then the number of states.
    fn boundaries(&self) -> &[usize];

    /// The number of entries, where two with the same place may count twice.
    fn entries(&self) -> u64;

    fn bytes(&self) -> u64;

    /// The cost of one product, in the operations that [`Chain::work`] counts.
    fn work(&self) -> f64;

    /// How far a row's result is from that with the true rates: relative to the sum of the sizes of its terms, and
    /// absolutely where no entry of `x` exceeds 1. It also holds for each entry alone.
    fn allowance(&self) -> Allowance;

    /// Overwrites `out`, whose length is the block's rounded up to [`LANES`]. All of `x` must be finite.
    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]);

    /// Calls `visit(row, column, rate)` for the block's entries, in no particular order.
    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64));

    /// Ranges that cover the columns of the block's entries.
    fn columns_read(&self, block: usize) -> Vec<Range<usize>>;

    fn states(&self) -> usize {
        self.boundaries()[self.blocks()]
    }

    fn blocks(&self) -> usize {
        self.boundaries().len() - 1
    }

    fn rows(&self, block: usize) -> Range<usize> {
        self.boundaries()[block]..self.boundaries()[block + 1]
    }
}

/// A Markov chain. With transposed `rates`, the same routines push distributions forward.
#[derive(Clone, Copy)]
pub struct Chain<'a> {
    pub rates: &'a dyn Operator,
    /// The rate at which each state is left; self-loops do not count.
    pub exit: &'a [f64],
    /// Covers both the rates and the exits.
    pub allowance: Allowance,
}

impl<'a> Chain<'a> {
    /// `exit` holds the row sums.
    pub fn new(rates: &'a dyn Operator, exit: &'a [f64]) -> Self {
        Self { rates, exit, allowance: rates.allowance() }
    }

    pub fn states(&self) -> usize {
        self.exit.len()
    }

    /// The size of `count` vectors.
    pub fn vector_bytes(&self, count: usize) -> u64 {
        (self.states() as u64 * 8).saturating_mul(count as u64)
    }

    /// The cost of one product with its vector operations. Methods are compared in this unit: about one multiplication
    /// and addition on a number that is looked up by its index.
    pub fn work(&self) -> f64 {
        self.rates.work() + self.states() as f64 + 100.0
    }

    /// The entries of one row.
    pub fn successors(&self, state: usize) -> Vec<(usize, f64)> {
        let block = self.rates.boundaries().partition_point(|&start| start <= state) - 1;
        let mut found = Vec::new();
        self.rates.visit(block, &mut |row, column, rate| found.extend((row == state).then_some((column, rate))));
        found
    }
}

/// One block of rows, with room for its result.
pub struct Block<'a> {
    operator: &'a dyn Operator,
    pub index: usize,
    pub rows: Range<usize>,
    scratch: &'a mut Vec<f64>,
}

impl Block<'_> {
    pub fn apply(&mut self, form: Form, x: &[f64]) -> &mut [f64] {
        self.apply_other(self.operator, form, x)
    }

    /// For the same rows of another operator with the same blocks.
    pub fn apply_other(&mut self, operator: &dyn Operator, form: Form, x: &[f64]) -> &mut [f64] {
        let padded = self.rows.len().next_multiple_of(LANES);
        if self.scratch.len() < padded + LANES {
            self.scratch.resize(padded + LANES, 0.0);
        }
        let aligned = self.scratch.as_ptr().align_offset(LANES * 8).min(LANES);
        let out = &mut self.scratch[aligned..aligned + padded];
        operator.apply(form, self.index, x, out);
        &mut out[..self.rows.len()]
    }
}

thread_local! {
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Runs `work` on each block with its part of `y`, on all cores, and merges the results in a fixed order, so nothing
/// depends on the number of threads. `y` may be empty.
pub fn over_blocks<T: Send>(
    operator: &dyn Operator,
    y: &mut [f64],
    work: impl Fn(Block, &mut [f64]) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    over_range(operator, 0..operator.blocks(), y, &work, &merge)
}

/// [`over_blocks`] for some blocks; `y` starts at the first of them.
pub fn over_range<T: Send>(
    operator: &dyn Operator,
    blocks: Range<usize>,
    y: &mut [f64],
    work: &(impl Fn(Block, &mut [f64]) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    let starts = operator.boundaries();
    let rows = starts[blocks.start]..starts[blocks.end];
    if blocks.len() == 1 {
        return SCRATCH.with_borrow_mut(|scratch| work(Block { operator, index: blocks.start, rows, scratch }, y));
    }
    let middle = blocks.start + blocks.len() / 2;
    let (left, right) = y.split_at_mut((starts[middle] - rows.start).min(y.len()));
    let mut left = || over_range(operator, blocks.start..middle, left, work, merge);
    let mut right = || over_range(operator, middle..blocks.end, right, work, merge);
    let is_shared = rows.len() as f64 * (operator.work() / starts[starts.len() - 1] as f64 + 1.0) > SHARED_WORK as f64;
    let (left, right) = if is_shared { rayon::join(left, right) } else { (left(), right()) };
    merge(left, right)
}

/// Sets `y` to the given form of `x`.
pub fn multiply(operator: &dyn Operator, form: Form, x: &[f64], y: &mut [f64]) {
    over_blocks(operator, y, |mut block, y| y.copy_from_slice(block.apply(form, x)), |(), ()| ());
}
