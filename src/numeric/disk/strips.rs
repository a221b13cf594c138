//! The compact form of one block of rows.
//!
//! A block is cut into *strips* of neighbouring columns, so that it can be applied to a vector of which only one strip's
//! part is in memory. Rows, columns and rates then take 16 bits each. In words of 64 bits, a strip is
//!
//! ```text
//! first column | width, rates, runs, singles | each distinct rate | runs: row, column, rate, length | singles: row, column, rate
//! ```
//!
//! A *run* is a piece of a diagonal with one rate.

use std::ops::Range;

use bytemuck::{cast, cast_slice};
use rustc_hash::FxHashMap;

use crate::numeric::matrix::{Form, vectorized};

/// The most columns in a strip, and the most rows in a block.
pub const WIDTH: usize = 1 << 14;
/// Reading so many unused columns costs about as much as a further read.
const GAP: usize = 512;
/// A shorter piece of a diagonal is applied faster entry by entry.
const SHORTEST_RUN: usize = 4;

/// The row, the column and the rate.
pub type Entry = (usize, usize, f64);

/// An entry, and how many stand on the diagonal from it on.
type Piece = (Entry, usize);

pub struct Strip<'a> {
    pub columns: Range<usize>,
    rates: &'a [f64],
    runs: &'a [[u16; 4]],
    singles: &'a [[u16; 3]],
}

/// The words of a block with these entries, whose rows count from its first.
pub fn encode(entries: &mut [Entry]) -> Vec<u64> {
    entries.sort_unstable_by_key(|&(row, column, rate)| (column.wrapping_sub(row), row, rate.to_bits()));
    let mut pieces = Vec::<Piece>::new();
    for run in entries.chunk_by(|a, b| (a.0 + 1, a.1 + 1, a.2) == *b) {
        let length = if run.len() >= SHORTEST_RUN { run.len() } else { 1 };
        pieces.extend(run.iter().step_by(length).map(|&first| (first, length)));
    }
    pieces.sort_by_key(|piece| piece.0.1);
    let (mut words, mut rest) = (Vec::new(), &mut pieces[..]);
    while let Some(&((_, first, _), _)) = rest.first() {
        let mut end = first;
        let joins = |&&((_, column, _), length): &&Piece| {
            let fits = column <= end + GAP && column + length <= first + WIDTH;
            end = if fits { end.max(column + length) } else { end };
            fits
        };
        let count = rest.iter().take(u16::MAX.into()).take_while(joins).count();
        push_strip(first..end, rest.split_off_mut(..count).unwrap_or_default(), &mut words);
    }
    words
}

fn push_strip(columns: Range<usize>, pieces: &mut [Piece], words: &mut Vec<u64>) {
    let (mut known, mut rates, mut runs, mut singles) = (FxHashMap::default(), Vec::new(), Vec::new(), Vec::new());
    for &mut ((row, column, rate), length) in pieces {
        let rate = *known.entry(rate.to_bits()).or_insert_with(|| {
            rates.push(rate.to_bits());
            rates.len() - 1
        });
        let fields = [row, column - columns.start, rate, length].map(|field| field as u16);
        if length > 1 { runs.push(cast(fields)) } else { singles.extend(&fields[..3]) }
    }
    let counts = [columns.len(), rates.len(), runs.len(), singles.len() / 3].map(|count| count as u16);
    singles.resize(singles.len().next_multiple_of(4), 0u16);
    words.extend([columns.start as u64, cast(counts)].into_iter().chain(rates).chain(runs));
    words.extend(singles.as_chunks::<4>().0.iter().map(|&fields| cast::<_, u64>(fields)));
}

/// The inverse of [`encode`].
pub fn decode(mut words: &[u64]) -> impl Iterator<Item = Strip<'_>> {
    std::iter::from_fn(move || {
        let &[first, counts] = words.split_off(..2)? else { return None };
        let [width, rates, runs, singles] = cast::<_, [u16; 4]>(counts).map(usize::from);
        Some(Strip {
            columns: first as usize..first as usize + width,
            rates: cast_slice(words.split_off(..rates)?),
            runs: cast_slice(words.split_off(..runs)?),
            singles: &cast_slice::<_, u16>(words.split_off(..(3 * singles).div_ceil(4))?).as_chunks().0[..singles],
        })
    })
}

impl Strip<'_> {
    /// Adds the strip's terms to `out`. `x` is the vector at the strip's columns, and `own` at the block's rows.
    pub fn add(&self, form: Form, x: &[f64], own: &[f64], out: &mut [f64]) {
        match form {
            Form::Product => self.add_terms(x, own, out, |x, _| x),
            Form::Drift => self.add_terms(x, own, out, |x, own| x - own),
            Form::Spread => self.add_terms(x, own, out, |x, own| (x - own).abs()),
            Form::RowSums => self.visit(|row, _, rate| out[row] += rate),
        }
    }

    #[inline(always)]
    fn add_terms(&self, x: &[f64], own: &[f64], out: &mut [f64], term: impl Fn(f64, f64) -> f64) {
        let own = &own[..out.len()];
        vectorized(
            #[inline(always)]
            || {
                for [row, column, rate, length] in self.runs.iter().map(|run| run.map(usize::from)) {
                    let (rate, pairs) = (self.rates[rate], x[column..][..length].iter().zip(&own[row..]));
                    out[row..].iter_mut().zip(pairs).for_each(|(out, (&x, &own))| *out += rate * term(x, own));
                }
                for [row, column, rate] in self.singles.iter().map(|single| single.map(usize::from)) {
                    out[row] += self.rates[rate] * term(x[column], own[row]);
                }
            },
        );
    }

    /// Calls `visit(row, column, rate)`, where rows count from the block's first.
    pub fn visit(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let singles = self.singles.iter().map(|&[row, column, rate]| [row, column, rate, 1]);
        for [row, column, rate, length] in self.runs.iter().copied().chain(singles).map(|run| run.map(usize::from)) {
            (0..length).for_each(|step| visit(row + step, self.columns.start + column + step, self.rates[rate]));
        }
    }
}
