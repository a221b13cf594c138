//! The rate matrix of a decision diagram, as blocks of rows that share a few patterns, and its vectorized product.
//!
//! A block is a sum of terms: a pattern, a factor, and the index that its columns start from. A pattern is a list of
//! windows, each of which adds eight neighbouring entries of `x`, times eight coefficients, to eight neighbouring rows.
//!
//! ```text
//! y[8·chunk + lane] += factor · coefficients[lane] · x[base + left + column + lane]      for lane in 0..8
//! ```
//!
//! Invariants: a lane without an entry has the coefficient 0, so it may read any finite number. No entry lies on the
//! diagonal. Terms are added in a fixed order, and a block writes only its own rows, so threads change no digit.

use std::ops::Range;

use smallvec::SmallVec;

use crate::numeric::matrix::{Form, LANES, Operator, vectorized};
use crate::numeric::rounding::Allowance;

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
    /// Counted from the pattern's `left`.
    pub column: u32,
    pub coefficients: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub repeating: Vec<Window>,
    /// Two windows for the same rows are added in one go.
    pub pairs: Vec<[Window; 2]>,
    pub single: Vec<Window>,
    /// The windows cover `width` columns from `left` on, counted from the term's base.
    pub left: isize,
    pub width: usize,
    /// The columns with an entry lie in this range.
    pub used: Range<usize>,
    pub entries: u64,
    /// The most firings that one row stands for.
    pub longest: usize,
    /// Whether all rows have one entry, with the same coefficient and in consecutive columns.
    pub straight: bool,
}

impl Pattern {
    pub fn windows(&self) -> impl Iterator<Item = &Window> {
        self.repeating.iter().chain(self.pairs.as_flattened()).chain(&self.single)
    }

    /// The cost of one term.
    pub fn work(&self) -> f64 {
        let repeated: usize = self.repeating.iter().map(|window| usize::from(window.repeats)).sum();
        let loose = self.repeating.len() + 2 * self.pairs.len() + self.single.len();
        10.0 + 0.8 * repeated as f64 + 1.2 * loose as f64
    }

    pub fn bytes(&self) -> u64 {
        (size_of::<Self>() + size_of::<Window>() * (self.repeating.len() + 2 * self.pairs.len() + self.single.len()))
            as u64
    }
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
    pub entries: u64,
    pub work: f64,
    pub allowance: Allowance,
}

#[inline(always)]
fn load(x: &[f64], at: usize) -> Lanes {
    let part = &x[at..at + LANES];
    std::array::from_fn(|lane| part[lane])
}

/// A vector for windows that hang over one of its ends, where they read zeros.
struct Padded<'a> {
    x: &'a [f64],
    /// What lies around its start and around its end.
    ends: [[f64; 2 * LANES]; 2],
}

impl<'a> Padded<'a> {
    fn new(x: &'a [f64]) -> Self {
        let around =
            |at: usize| std::array::from_fn(|lane| x.get((at + lane).wrapping_sub(LANES)).copied().unwrap_or(0.0));
        Self { x, ends: [around(0), around(x.len())] }
    }

    /// `at` may have wrapped around below 0.
    #[inline(always)]
    fn load(&self, at: usize) -> Lanes {
        let (x, at) = match at.wrapping_add(LANES) {
            end if end < LANES => (&self.ends[0][..], end),
            end if end > self.x.len() => (&self.ends[1][..], end - self.x.len()),
            _ => (self.x, at),
        };
        load(x, at)
    }
}

#[inline(always)]
fn zip(a: Lanes, b: Lanes, f: impl Fn(f64, f64) -> f64) -> Lanes {
    std::array::from_fn(|lane| f(a[lane], b[lane]))
}

#[inline(always)]
fn add_scaled(sum: Lanes, factor: f64, values: Lanes) -> Lanes {
    zip(sum, values, |sum, value| sum + factor * value)
}

/// Adds `N` stretches of `x` times their factors.
#[inline(always)]
fn add_straight<const N: usize>(out: &mut [f64], streams: &[(f64, &[f64])]) {
    let streams: [_; N] = std::array::from_fn(|index| (streams[index].0, &streams[index].1[..out.len()]));
    for (row, out) in out.iter_mut().enumerate() {
        *out = streams.iter().fold(*out, |sum, (factor, stream)| sum + factor * stream[row]);
    }
}

impl Kernel {
    fn terms(&self, block: usize) -> &[Term] {
        &self.terms[self.blocks[block].start as usize..self.blocks[block].end as usize]
    }

    /// The columns of a term, unless its windows hang over an end of the vector.
    #[inline(always)]
    fn columns<'a>(&self, term: &Term, x: &'a [f64]) -> Option<&'a [f64]> {
        let pattern = &self.patterns[term.pattern as usize];
        x.get(term.base.checked_add_signed(pattern.left)?..)?.get(..pattern.width)
    }

    /// The first column of a term's windows, which wraps around if they begin before the vector.
    #[inline(always)]
    fn left(&self, term: &Term) -> usize {
        term.base.wrapping_add_signed(self.patterns[term.pattern as usize].left)
    }

    /// Adds `factor * coefficient * value(column, chunk)` over the term's windows.
    #[inline(always)]
    fn add_windows(&self, term: &Term, out: &mut [Lanes], value: impl Fn(usize, usize) -> Lanes) {
        let (pattern, table, factor) = (&self.patterns[term.pattern as usize], &self.coefficients[..], term.factor);
        for window in &pattern.repeating {
            let (rates, chunk) =
                (table[window.coefficients as usize].0.map(|rate| factor * rate), usize::from(window.chunk));
            for (step, out) in out[chunk..][..usize::from(window.repeats)].iter_mut().enumerate() {
                let product = zip(rates, value(window.column as usize + step * LANES, chunk + step), |a, b| a * b);
                *out = zip(*out, product, |a, b| a + b);
            }
        }
        let product = |window: &Window| {
            zip(table[window.coefficients as usize].0, value(window.column as usize, window.chunk.into()), |a, b| a * b)
        };
        for [first, second] in &pattern.pairs {
            let out = &mut out[usize::from(first.chunk)];
            *out = add_scaled(*out, factor, zip(product(first), product(second), |a, b| a + b));
        }
        for window in &pattern.single {
            let out = &mut out[usize::from(window.chunk)];
            *out = add_scaled(*out, factor, product(window));
        }
    }

    #[inline(always)]
    fn product(&self, block: usize, x: &[f64], out: &mut [Lanes]) {
        // Straight terms read far parts of the vector. Several at a time keep more of those reads under way.
        let straight = |term: &Term| {
            let pattern = &self.patterns[term.pattern as usize];
            let columns = self.columns(term, x).filter(|_| pattern.straight)?;
            Some((term.factor * self.coefficients[pattern.windows().next()?.coefficients as usize].0[0], columns))
        };
        let streams: SmallVec<[_; 16]> = self.terms(block).iter().filter_map(straight).collect();
        out.fill([0.0; LANES]);
        for group in streams.chunks(4) {
            match group.len() {
                1 => add_straight::<1>(out.as_flattened_mut(), group),
                2 => add_straight::<2>(out.as_flattened_mut(), group),
                3 => add_straight::<3>(out.as_flattened_mut(), group),
                _ => add_straight::<4>(out.as_flattened_mut(), group),
            }
        }
        let padded = Padded::new(x);
        for term in self.terms(block) {
            let left = self.left(term);
            match self.columns(term, x) {
                Some(_) if self.patterns[term.pattern as usize].straight => {}
                Some(columns) => self.add_windows(
                    term,
                    out,
                    #[inline(always)]
                    |column, _| load(columns, column),
                ),
                None => self.add_windows(
                    term,
                    out,
                    #[inline(always)]
                    |column, _| padded.load(left.wrapping_add(column)),
                ),
            }
        }
    }

    #[inline(always)]
    fn drift(&self, block: usize, x: &[f64], out: &mut [Lanes], difference: impl Fn(f64, f64) -> f64 + Copy) {
        let (first, padded) = (self.boundaries[block], Padded::new(x));
        let own = &x[first..];
        out.fill([0.0; LANES]);
        for term in self.terms(block) {
            let left = self.left(term);
            match self.columns(term, x).filter(|_| own.len() >= out.len() * LANES) {
                Some(columns) => self.add_windows(
                    term,
                    out,
                    #[inline(always)]
                    |column, chunk| zip(load(columns, column), load(own, chunk * LANES), difference),
                ),
                None => self.add_windows(
                    term,
                    out,
                    #[inline(always)]
                    |column, chunk| {
                        zip(padded.load(left.wrapping_add(column)), padded.load(first + chunk * LANES), difference)
                    },
                ),
            }
        }
    }
}

impl Operator for Kernel {
    fn boundaries(&self) -> &[usize] {
        &self.boundaries
    }

    fn entries(&self) -> u64 {
        self.entries
    }

    fn bytes(&self) -> u64 {
        let tables = 16 * self.blocks.len() + size_of_val(&self.terms[..]) + size_of_val(&self.coefficients[..]);
        tables as u64 + self.patterns.iter().map(Pattern::bytes).sum::<u64>()
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn allowance(&self) -> Allowance {
        self.allowance
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        let out = out.as_chunks_mut().0;
        match form {
            Form::Product => vectorized(
                #[inline(always)]
                || self.product(block, x, out),
            ),
            Form::Drift => vectorized(
                #[inline(always)]
                || self.drift(block, x, out, |a, b| a - b),
            ),
            Form::Spread => vectorized(
                #[inline(always)]
                || self.drift(block, x, out, |a, b| (a - b).abs()),
            ),
            Form::RowSums => vectorized(
                #[inline(always)]
                || {
                    out.fill([0.0; LANES]);
                    for term in self.terms(block) {
                        self.add_windows(term, out, |_, _| [1.0; LANES]);
                    }
                },
            ),
        }
    }

    fn columns_read(&self, block: usize) -> Vec<Range<usize>> {
        let read = |term: &Term| {
            let used = &self.patterns[term.pattern as usize].used;
            term.base + used.start..term.base + used.end
        };
        self.terms(block).iter().map(read).collect()
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        for term in self.terms(block) {
            for window in self.patterns[term.pattern as usize].windows() {
                let (row, column) = (
                    self.boundaries[block] + usize::from(window.chunk) * LANES,
                    self.left(term).wrapping_add(window.column as usize),
                );
                for (lane, &rate) in
                    self.coefficients[window.coefficients as usize].0.iter().enumerate().filter(|lane| *lane.1 != 0.0)
                {
                    let steps = (0..usize::from(window.repeats)).map(|repeat| repeat * LANES + lane);
                    steps.for_each(|step| visit(row + step, column.wrapping_add(step), term.factor * rate));
                }
            }
        }
    }
}
