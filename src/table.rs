//! Rows of equal length, such as markings, each stored once and found by its content.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Rows are numbered in the order of their insertion.
#[derive(Clone, Debug, Default)]
pub struct RowTable<T> {
    width: usize,
    cells: Vec<T>,
    index: HashTable<u32>,
}

impl<T: Copy + Eq + Hash> RowTable<T> {
    pub fn new(width: usize) -> Self {
        Self { width, cells: Vec::new(), index: HashTable::new() }
    }

    pub fn count(&self) -> usize {
        self.index.len()
    }

    pub fn bytes(&self) -> u64 {
        (size_of::<T>() * self.cells.capacity() + 6 * self.index.capacity()) as u64
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.index.clear();
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[T] {
        &self.cells[number * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[T]> {
        (0..self.count()).map(|number| self.row(number))
    }

    #[inline]
    pub fn find(&self, row: &[T]) -> Option<usize> {
        let found = self.index.find(FxBuildHasher.hash_one(row), |&number| self.row(number as usize) == row);
        found.map(|&number| number as usize)
    }

    /// The row's number, which is the count so far unless it was there.
    #[inline]
    pub fn insert(&mut self, row: &[T]) -> usize {
        debug_assert_eq!(row.len(), self.width);
        let (next, Self { width, cells, index }) = (self.count() as u32, self);
        let at = |&number: &u32| &cells[number as usize * *width..][..*width];
        let entry =
            index.entry(FxBuildHasher.hash_one(row), |old| at(old) == row, |old| FxBuildHasher.hash_one(at(old)));
        let number = *entry.or_insert(next).get();
        if number == next {
            cells.extend_from_slice(row);
        }
        number as usize
    }
}
