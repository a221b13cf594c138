//! Multiplies by some rows of one Kronecker product, without forming it.
//!
//! The product of the matrices `Aᵢ` is the ordinary product of the `I ⊗ Aᵢ ⊗ I`. The shuffle applies those in turn, as
//! one *pass* each, with a scratch vector in between. Rows are taken a *slab* at a time: the first digits of their
//! index are fixed, one runs through a range, and the others take all values. The fixed digits only select columns and
//! a scalar, so the scratch vectors are about as long as the slab.

use std::cell::RefCell;
use std::ops::Range;

use smallvec::SmallVec;

use super::descriptor::{Descriptor, Term};
use super::local::{Entry, Local};

/// A scratch vector is at most this many times as long as the rows. Otherwise one more digit is fixed.
const GROWTH: usize = 4;

/// One matrix of a product, or with no `local` an identity matrix.
#[derive(Clone, Copy)]
struct Axis<'a> {
    local: Option<&'a Local>,
    rows: usize,
    /// The rows and the columns of the product of the later axes, and the most that a pass over them can give.
    row_stride: usize,
    column_stride: usize,
    room: usize,
    /// The local matrices from this axis on.
    matrices: usize,
}

/// Where some rows lie in the result, the first column of their product, and its scalar.
#[derive(Clone, Copy)]
pub struct Corner {
    pub row: usize,
    pub column: usize,
    pub scalar: f64,
}

/// `I(left) ⊗ A ⊗ I(right)`, for the `rows` of `A`.
struct Pass<'a> {
    left: usize,
    entries: &'a [Entry],
    rows: Range<usize>,
    columns: usize,
    right: usize,
}

impl Pass<'_> {
    /// Calls `run(row, column, length, value)` for each stretch of equal entries along a diagonal.
    #[inline(always)]
    fn runs(&self, mut run: impl FnMut(usize, usize, usize, f64)) {
        for outer in 0..self.left {
            let (top, left) = (outer * self.rows.len(), outer * self.columns);
            let places = self
                .entries
                .iter()
                .map(|entry| (top + entry.row as usize - self.rows.start, left + entry.column as usize, entry.value));
            // A length that the compiler knows saves the setup of a loop.
            if self.right == 1 {
                places.for_each(|(row, column, value)| run(row, column, 1, value));
            } else {
                places.for_each(|(row, column, value)| run(row * self.right, column * self.right, self.right, value));
            }
        }
    }

    fn add(&self, scalar: f64, x: &[f64], out: &mut [f64]) {
        self.runs(
            #[inline(always)]
            |row, column, length, value| {
                let rate = scalar * value;
                out[row..][..length].iter_mut().zip(&x[column..][..length]).for_each(|(out, x)| *out += rate * x);
            },
        );
    }
}

/// The passes for the `digits` of the first axis, of which there is at least one, and the column that they start at.
fn passes<'a>(axes: &[Axis<'a>], digits: Range<usize>) -> (SmallVec<[Pass<'a>; 4]>, usize) {
    let (mut passes, mut left) = (SmallVec::new(), 1);
    for (index, axis) in axes.iter().enumerate() {
        let rows = if index == 0 { digits.clone() } else { 0..axis.rows };
        let count = rows.len();
        if let Some(local) = axis.local {
            let entries = local.within(rows.clone());
            passes.push(Pass { left, entries, rows, columns: local.columns, right: axis.column_stride });
        }
        left *= count;
    }
    if passes.is_empty() {
        let entries = &[Entry { row: 0, column: 0, value: 1.0 }];
        passes.push(Pass { left: 1, entries, rows: 0..1, columns: 1, right: left });
    }
    (passes, if axes[0].local.is_none() { digits.start * axes[0].column_stride } else { 0 })
}

/// Fixes digits of the slab `rows` until the other axes are whole and `suit`, and hands over their passes.
fn descend(
    axes: &[Axis],
    rows: Range<usize>,
    at: Corner,
    suit: &impl Fn(&Axis) -> bool,
    work: &mut impl FnMut(&[Pass], Corner),
) {
    let (axis, stride) = (&axes[0], axes[0].row_stride);
    let digits = rows.start / stride..rows.end.div_ceil(stride);
    if rows.len() >= stride && (axis.matrices <= 1 || suit(axis)) {
        let (passes, column) = passes(axes, digits);
        if !passes[0].entries.is_empty() {
            work(&passes, Corner { column: at.column + column, ..at });
        }
        return;
    }
    let mut fix = |digit: usize, column: usize, value: f64| {
        let (first, end) = (rows.start.max(digit * stride), rows.end.min((digit + 1) * stride));
        let (row, column) = (at.row + first - rows.start, at.column + column * axis.column_stride);
        let inner = first - digit * stride..end - digit * stride;
        descend(&axes[1..], inner, Corner { row, column, scalar: at.scalar * value }, suit, work);
    };
    match axis.local {
        Some(local) => local.within(digits).iter().for_each(|e| fix(e.row as usize, e.column as usize, e.value)),
        None => digits.for_each(|digit| fix(digit, digit, 1.0)),
    }
}

thread_local! {
    static SCRATCH: RefCell<[Vec<f64>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

/// A term, ready to be multiplied by. Its last axis is an identity matrix.
pub struct Product<'a>(SmallVec<[Axis<'a>; 7]>);

impl<'a> Product<'a> {
    #[inline]
    pub fn new(descriptor: &'a Descriptor, term: &Term) -> Self {
        let mut axes = SmallVec::<[Axis; 7]>::new();
        let (mut row_stride, mut column_stride, mut room, mut matrices) = (1, 1, 1usize, 0);
        let mut prepend = |local: Option<&'a Local>, rows: usize, columns: usize| {
            if local.is_some() || rows > 1 || axes.is_empty() {
                matrices += usize::from(local.is_some());
                axes.push(Axis { local, rows, row_stride, column_stride, room, matrices });
                (row_stride, column_stride) = (row_stride * rows, column_stride * columns);
                room = room.saturating_mul(rows.max(columns));
            }
        };
        for (local, after) in descriptor.factors(term).rev() {
            prepend(None, after, after);
            prepend(Some(local), local.rows, local.columns);
        }
        prepend(None, term.before, term.before);
        axes.reverse();
        Self(axes)
    }

    /// Adds the slab `rows` times `x` to `out`, by the shuffle.
    pub fn add(&self, rows: Range<usize>, at: Corner, x: &[f64], out: &mut [f64]) {
        descend(&self.0, rows, at, &|axis| axis.room <= GROWTH * axis.row_stride, &mut |passes, at| {
            let (x, out) = (&x[at.column..], &mut out[at.row..]);
            let (inner, last) = (&passes[..passes.len() - 1], &passes[passes.len() - 1]);
            if inner.is_empty() {
                return last.add(at.scalar, x, out);
            }
            SCRATCH.with_borrow_mut(|[done, next]| {
                for (index, pass) in inner.iter().enumerate() {
                    next.clear();
                    next.resize(pass.left * pass.rows.len() * pass.right, 0.0);
                    pass.add(1.0, if index == 0 { x } else { done }, next);
                    std::mem::swap(done, next);
                }
                last.add(at.scalar, done, out);
            });
        });
    }

    /// Calls `run(row, column, length, rate)` for each stretch of equal entries along a diagonal of the slab `rows`.
    #[inline]
    pub fn runs(&self, rows: Range<usize>, at: Corner, mut run: impl FnMut(usize, usize, usize, f64)) {
        descend(&self.0, rows, at, &|_| false, &mut |passes, at| {
            passes[0].runs(
                #[inline(always)]
                |row, column, length, value| run(at.row + row, at.column + column, length, at.scalar * value),
            );
        });
    }

    /// Adds ranges that cover the columns of the slab `rows`.
    pub fn columns(&self, rows: Range<usize>, at: Corner, ranges: &mut Vec<Range<usize>>) {
        descend(&self.0, rows, at, &|_| true, &mut |passes, at| {
            let Pass { left, entries, columns, right, .. } = passes[0];
            let used = || entries.iter().map(|entry| entry.column as usize);
            let (first, last) = (used().min().unwrap_or(0), (left - 1) * columns + used().max().unwrap_or(0));
            ranges.push(at.column + first * right..at.column + (last + 1) * right);
        });
    }
}
