//! The rate matrix of a decision diagram, as blocks of rows that share a few patterns, and its vectorized product.
//!
//! A block is a sum of terms: a pattern, a factor, and the index that its columns start from. A pattern is a list of
//! windows, each of which adds eight neighbouring entries of `x`, times eight coefficients, to eight neighbouring rows.

use std::ops::Range;

use crate::numeric::vector::vectorized;
use crate::numeric::{Form, LANES, Operator};

pub type Lanes = [f64; LANES];

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Coefficients(pub Lanes);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    /// The rows, in units of [`LANES`].
    pub chunk: u16,
    /// The window stands for this many in a row, each [`LANES`] further on.
    pub repeats: u16,
    pub column: i32,
    pub coefficients: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// Those that repeat come first.
    pub windows: Vec<Window>,
    pub repeating: usize,
    pub entries: u64,
}

#[derive(Clone, Copy)]
pub struct Term {
    pub pattern: u32,
    pub base: usize,
    pub factor: f64,
}

#[derive(Default)]
pub struct Kernel {
    pub boundaries: Vec<usize>,
    /// The terms of each block.
    pub blocks: Vec<Range<u32>>,
    pub terms: Vec<Term>,
    pub patterns: Vec<Pattern>,
    pub coefficients: Vec<Coefficients>,
}

/// A window may hang over either end of the vector, where its coefficients are zero.
#[inline(always)]
fn load(x: &[f64], at: usize) -> Lanes {
    #[cold]
    #[inline(never)]
    fn at_the_edge(x: &[f64], at: usize) -> Lanes {
        std::array::from_fn(|lane| x.get(at.wrapping_add(lane)).copied().unwrap_or(0.0))
    }
    match x.get(at..).and_then(|rest| rest.first_chunk()) {
        Some(lanes) => *lanes,
        None => at_the_edge(x, at),
    }
}

impl Kernel {
    fn terms(&self, block: usize) -> &[Term] {
        &self.terms[self.blocks[block].start as usize..self.blocks[block].end as usize]
    }

    /// Adds `coefficient * value(column, chunk)` over all windows.
    #[inline(always)]
    fn accumulate(&self, block: usize, out: &mut [Lanes], value: impl Fn(usize, usize) -> Lanes) {
        out.fill([0.0; LANES]);
        for term in self.terms(block) {
            let pattern = &self.patterns[term.pattern as usize];
            let (repeating, single) = pattern.windows.split_at(pattern.repeating);
            let scaled = |window: &Window| self.coefficients[window.coefficients as usize].0.map(|c| c * term.factor);
            let add = |out: &mut Lanes, rates: &Lanes, values: Lanes| {
                *out = std::array::from_fn(|l| out[l] + rates[l] * values[l])
            };
            for window in repeating {
                let (rates, chunk) = (scaled(window), usize::from(window.chunk));
                let column = term.base.wrapping_add_signed(window.column as isize);
                for (step, out) in out[chunk..][..usize::from(window.repeats)].iter_mut().enumerate() {
                    add(out, &rates, value(column.wrapping_add(step * LANES), chunk + step));
                }
            }
            for window in single {
                let (column, chunk) =
                    (term.base.wrapping_add_signed(window.column as isize), usize::from(window.chunk));
                add(&mut out[chunk], &scaled(window), value(column, chunk));
            }
        }
    }
}

impl Operator for Kernel {
    fn boundaries(&self) -> &[usize] {
        &self.boundaries
    }

    fn entries(&self) -> u64 {
        self.terms.iter().map(|term| self.patterns[term.pattern as usize].entries).sum()
    }

    fn bytes(&self) -> u64 {
        let windows: usize =
            self.patterns.iter().map(|pattern| size_of::<Pattern>() + size_of_val(&pattern.windows[..])).sum();
        (windows + 16 * self.blocks.len() + size_of_val(&self.terms[..]) + size_of_val(&self.coefficients[..])) as u64
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        let (out, first) = (out.as_chunks_mut().0, self.boundaries[block]);
        let difference = |column, chunk: usize| {
            let (there, here) = (load(x, column), load(x, first + chunk * LANES));
            std::array::from_fn(|lane| there[lane] - here[lane])
        };
        vectorized(
            #[inline(always)]
            || match form {
                Form::Product => self.accumulate(
                    block,
                    out,
                    #[inline(always)]
                    |column, _| load(x, column),
                ),
                Form::Drift => self.accumulate(block, out, difference),
                Form::RowSums => self.accumulate(block, out, |_, _| [1.0; LANES]),
            },
        );
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        for term in self.terms(block) {
            for window in &self.patterns[term.pattern as usize].windows {
                let row = self.boundaries[block] + usize::from(window.chunk) * LANES;
                let column = term.base.wrapping_add_signed(window.column as isize);
                let rates = &self.coefficients[window.coefficients as usize].0;
                for step in (0..usize::from(window.repeats) * LANES).filter(|step| rates[step % LANES] != 0.0) {
                    visit(row + step, column.wrapping_add(step), term.factor * rates[step % LANES]);
                }
            }
        }
    }
}
