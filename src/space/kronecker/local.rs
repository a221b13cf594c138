//! The small sparse matrix from one class of a part to another, and the product that rates are put together with.

use std::ops::Range;

/// The size of `a * b`, or infinity if that is undefined or has lost digits by leaving the range of a double.
///
/// A rate is never negative where it is used, so the signs of its factors cancel. Zero wins over all else, as a move
/// with a factor of zero does not fire.
pub fn times(a: f64, b: f64) -> f64 {
    let product = (a * b).abs();
    if a == 0.0 || b == 0.0 {
        0.0
    } else if product.is_normal() || product.is_finite() && (a == 1.0 || b == 1.0) {
        product
    } else {
        f64::INFINITY
    }
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

pub struct Local {
    pub rows: usize,
    pub columns: usize,
    /// Positive, and sorted by row. Several may have the same place.
    pub entries: Vec<Entry>,
    /// The most entries in a row.
    pub longest: usize,
    /// The least and the greatest of the entries and 1.
    pub least: f64,
    pub greatest: f64,
}

impl Local {
    pub fn new(rows: usize, columns: usize, mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|entry| (entry.row, entry.column));
        let longest = entries.chunk_by(|a, b| a.row == b.row).map(<[_]>::len).max().unwrap_or(0);
        let values = || entries.iter().map(|entry| entry.value);
        let (least, greatest) = (values().fold(1.0, f64::min), values().fold(1.0, f64::max));
        Self { rows, columns, entries, longest, least, greatest }
    }

    pub fn transposed(&self) -> Self {
        let entries =
            self.entries.iter().map(|&Entry { row, column, value }| Entry { row: column, column: row, value });
        Self::new(self.columns, self.rows, entries.collect())
    }

    pub fn bytes(&self) -> u64 {
        (size_of::<Self>() + size_of_val(&self.entries[..])) as u64
    }

    /// The number that this is the identity matrix times, if there is one.
    pub fn as_scalar(&self) -> Option<f64> {
        let value = self.entries.first()?.value;
        let fits = |(at, entry): (u32, &Entry)| (entry.row, entry.column, entry.value) == (at, at, value);
        let is_full = self.rows == self.columns && self.rows == self.entries.len();
        (is_full && (0..).zip(&self.entries).all(fits)).then_some(value)
    }

    pub fn within(&self, rows: Range<usize>) -> &[Entry] {
        if rows.len() == self.rows {
            return &self.entries;
        }
        let [start, end] = [rows.start, rows.end].map(|row| self.entries.partition_point(|e| (e.row as usize) < row));
        &self.entries[start..end]
    }
}
