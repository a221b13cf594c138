//! The tangible markings with their indices and rates, whichever engine holds them.

use std::ops::Range;

use rayon::prelude::*;

use super::error::EngineError;
use super::graph::Direction;
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens};
use crate::numeric::disk::DiskMatrix;
use crate::numeric::matrix::Operator;

pub trait Tangible: Send + Sync {
    fn states(&self) -> usize;
    fn bytes(&self) -> u64;
    /// Backward the rate matrix, forward its transpose.
    fn rates(&self, direction: Direction, budget: &Budget) -> Result<&dyn Operator, EngineError>;
    /// Those of the two that lie on disk, the backward one first.
    fn on_disk(&self) -> Vec<&DiskMatrix> {
        Vec::new()
    }
    fn index_of(&self, marking: &[Tokens]) -> Option<usize>;
    /// Calls `visit(marking, count)` for the states in `range`, in order. If `reads` is given, other places may be
    /// unset, and `count` states that agree on those may come as one.
    fn markings(&self, range: Range<usize>, reads: Option<&[PlaceId]>, visit: &mut dyn FnMut(&[Tokens], usize));
    /// `from`, and all that it leads to (or backward, that leads to it) without leaving `through`.
    fn reach(
        &self,
        direction: Direction,
        from: &[bool],
        through: &[bool],
        budget: &Budget,
    ) -> Result<Vec<bool>, EngineError>;
    /// Whether every state leads to every other.
    fn is_irreducible(&self, budget: &Budget) -> Result<bool, EngineError>;
}

/// The states that one thread takes at a time.
pub const CHUNK: usize = 1 << 13;

impl dyn Tangible + '_ {
    /// Calls `visit` on the markings of `range` until one fails.
    pub fn try_markings(
        &self,
        range: Range<usize>,
        reads: Option<&[PlaceId]>,
        mut visit: impl FnMut(&[Tokens], usize) -> Result<(), EngineError>,
    ) -> Result<(), EngineError> {
        let (mut outcome, start) = (Ok(()), range.start);
        let mut next = start;
        self.markings(range.clone(), reads, &mut |marking, count| {
            if outcome.is_ok() {
                outcome = visit(marking, count);
                next += if outcome.is_ok() { count } else { 0 };
            }
        });
        // The message should show the whole marking, not only the places read.
        if outcome.is_err() && reads.is_some() {
            self.try_markings(next..next + 1, None, visit)?;
        }
        outcome
    }

    /// Sets `part` to the values of the states from `first` on.
    pub fn fill<T: Copy>(
        &self,
        first: usize,
        mut part: &mut [T],
        reads: Option<&[PlaceId]>,
        mut value: impl FnMut(&[Tokens]) -> Result<T, EngineError>,
    ) -> Result<(), EngineError> {
        self.try_markings(first..first + part.len(), reads, |marking, count| {
            value(marking).map(|value| part.split_off_mut(..count).unwrap_or_default().fill(value))
        })
    }

    /// A value for each state, on all cores. `worker` makes each thread's function.
    pub fn tabulate<T: Copy + Default + Send, F: FnMut(&[Tokens]) -> Result<T, EngineError>>(
        &self,
        reads: Option<&[PlaceId]>,
        worker: impl Fn() -> F + Sync,
        budget: &Budget,
    ) -> Result<Vec<T>, EngineError> {
        budget.admit("a value for each marking", (self.states() * size_of::<T>()) as u64)?;
        let mut values = vec![T::default(); self.states()];
        let fill = |(index, part): (usize, &mut [T])| {
            let polled = budget.poll().map_err(EngineError::Interrupted);
            polled.and_then(|()| self.fill(index * CHUNK, part, reads, worker())).err()
        };
        let failure = values.par_chunks_mut(CHUNK).enumerate().find_map_first(fill);
        failure.map_or(Ok(values), Err)
    }
}
