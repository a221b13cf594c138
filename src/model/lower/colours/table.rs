//! The listed members of a colour set, and the search for those that lie in a box.

use std::ops::Range;

use crate::model::Interval;

/// Rows of equal width, sorted.
pub struct Table {
    width: usize,
    cells: Vec<f64>,
    /// For each column but the first, the rows in its order.
    by_column: Vec<Vec<u32>>,
}

/// The first index in `range` for which `before` is false.
fn partition(mut range: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        range = if before(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// The part of a sorted `range` whose values lie in `side`.
fn narrowed(range: Range<usize>, side: Interval, value: impl Fn(usize) -> f64) -> Range<usize> {
    let start = partition(range.clone(), |at| value(at) < side.low);
    start..partition(start..range.end, |at| value(at) <= side.high)
}

impl Table {
    pub fn new(width: usize, cells: Vec<f64>) -> Self {
        let sorted = |column: usize| {
            let mut rows: Vec<_> = (0..(cells.len() / width) as u32).collect();
            rows.sort_by_key(|&row| cells[row as usize * width + column] as i64);
            rows
        };
        Self { width, by_column: (1..width).map(sorted).collect(), cells }
    }

    pub fn len(&self) -> usize {
        self.cells.len() / self.width
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.width..][..self.width]
    }

    pub fn find(&self, colour: &[f64]) -> Option<usize> {
        Some(partition(0..self.len(), |row| self.row(row) < colour))
            .filter(|&row| row < self.len() && self.row(row) == colour)
    }

    pub fn is_inside(&self, row: usize, sides: &[Interval]) -> bool {
        self.row(row).iter().zip(sides).all(|(&value, side)| side.contains(value))
    }

    /// Few rows among which are all that lie in the box.
    pub fn candidates(&self, sides: &[Interval]) -> impl ExactSizeIterator<Item = usize> {
        let mut range = 0..self.len();
        for (column, &side) in sides.iter().enumerate() {
            range = narrowed(range, side, |row| self.row(row)[column]);
            if !side.is_point() {
                break;
            }
        }
        let mut order = None;
        for (rows, (column, &side)) in self.by_column.iter().zip(sides.iter().enumerate().skip(1)) {
            if range.len() > 8 {
                let other = narrowed(0..rows.len(), side, |at| self.row(rows[at] as usize)[column]);
                if other.len() < range.len() {
                    (range, order) = (other, Some(rows));
                }
            }
        }
        range.map(move |at| order.map_or(at, |rows| rows[at] as usize))
    }
}
