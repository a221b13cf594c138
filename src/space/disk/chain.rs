//! The disk engine's chain.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::sweeps;
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens};
use crate::numeric::disk::{DiskMatrix, Entry, Paged};
use crate::numeric::matrix::Operator;
use crate::numeric::rounding::Worst;
use crate::space::common::{Direction, EngineError, Model, Tangible};
use crate::space::explicit::{PackedMarkings, Store, timed_moves};
use crate::space::symbolic::Symbolic;

/// The rows in a block of stored markings.
const BLOCK: usize = 2048;

enum Markings {
    /// Searches run on the diagram.
    Diagram(Box<Symbolic>),
    /// Searches sweep over the matrix.
    Stored(Arc<PackedMarkings>),
}

pub struct OnDisk {
    markings: Markings,
    backward: DiskMatrix,
    forward: OnceLock<DiskMatrix>,
}

impl OnDisk {
    /// Refuses, before any work, more than `most` states, or more than the disk could hold one vector of.
    pub fn admit(states: f64, most: f64) -> Result<(), EngineError> {
        Paged::admit(1, states.min(1e17) as usize)?;
        if states <= most.min(1e17) { Ok(()) } else { Err(EngineError::too_slow_on_disk()) }
    }

    /// The kernel of `symbolic` is only kept until it is written out.
    pub fn of_diagram(symbolic: Symbolic, budget: &Budget) -> Result<Self, EngineError> {
        let kernel = symbolic.kernel(Direction::Backward, budget)?;
        let backward = DiskMatrix::copy(&kernel, &budget.holding(kernel.bytes() + symbolic.bytes()))?;
        Ok(Self { markings: Markings::Diagram(symbolic.into()), backward, forward: OnceLock::new() })
    }

    /// `store` holds all tangible markings of `model`. The rates are found again, block by block.
    pub fn of_store(model: &Model, store: Arc<PackedMarkings>, budget: &Budget) -> Result<Self, EngineError> {
        let (boundaries, worst) =
            (Vec::from_iter((0..store.len()).step_by(BLOCK).chain([store.len()])), &Worst::default());
        let source = |blocks: Range<usize>, entries: &mut Vec<Entry>| {
            let (mut marking, mut moves) = (vec![0; store.places()], timed_moves(model, worst, budget));
            (boundaries[blocks.start]..boundaries[blocks.end]).try_for_each(|row| {
                store.get(row, &mut marking);
                moves(&marking, &mut |next, rate| {
                    entries.push((row, store.find(next).expect("the store is closed under firing"), rate))
                })
            })
        };
        let mut backward = DiskMatrix::write(&boundaries, 1, source, budget)?;
        backward.inherited = model.allowance + worst.get();
        Ok(Self { markings: Markings::Stored(store), backward, forward: OnceLock::new() })
    }
}

impl Tangible for OnDisk {
    fn states(&self) -> usize {
        self.backward.states()
    }

    fn bytes(&self) -> u64 {
        let markings = match &self.markings {
            Markings::Diagram(symbolic) => symbolic.bytes(),
            Markings::Stored(store) => store.own_bytes(),
        };
        markings + self.backward.bytes() + self.forward.get().map_or(0, DiskMatrix::bytes)
    }

    fn rates(&self, direction: Direction, budget: &Budget) -> Result<&dyn Operator, EngineError> {
        if direction == Direction::Backward {
            return Ok(&self.backward);
        } else if let Some(forward) = self.forward.get() {
            return Ok(forward);
        }
        let forward = self.backward.transposed(budget)?;
        Ok(self.forward.get_or_init(|| forward))
    }

    fn on_disk(&self) -> Vec<&DiskMatrix> {
        [&self.backward].into_iter().chain(self.forward.get()).collect()
    }

    fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        match &self.markings {
            Markings::Diagram(symbolic) => symbolic.index_of(marking),
            Markings::Stored(store) => store.find(marking),
        }
    }

    fn markings(&self, range: Range<usize>, reads: Option<&[PlaceId]>, visit: &mut dyn FnMut(&[Tokens], usize)) {
        match &self.markings {
            Markings::Diagram(symbolic) => symbolic.markings(range, reads, visit),
            Markings::Stored(store) => store.each(range, &mut |marking| visit(marking, 1)),
        }
    }

    fn reach(
        &self,
        direction: Direction,
        from: &[bool],
        through: &[bool],
        budget: &Budget,
    ) -> Result<Vec<bool>, EngineError> {
        match &self.markings {
            Markings::Diagram(symbolic) => symbolic.reach(direction, from, through, budget),
            Markings::Stored(_) => Ok(sweeps::reach(&self.backward, direction, from, through, budget)?),
        }
    }

    fn is_irreducible(&self, budget: &Budget) -> Result<bool, EngineError> {
        if let Markings::Diagram(symbolic) = &self.markings {
            return symbolic.is_irreducible(budget);
        }
        budget.admit("a search", 3 * self.states() as u64)?;
        let (first, all) = (Vec::from_iter((0..self.states()).map(|state| state == 0)), vec![true; self.states()]);
        let connects = |direction| Ok::<_, EngineError>(self.reach(direction, &first, &all, budget)? == all);
        Ok(connects(Direction::Backward)? && connects(Direction::Forward)?)
    }
}
