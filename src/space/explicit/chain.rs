//! The explicit engine: a breadth-first search that stores every marking and every rate.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::packed::PackedMarkings;
use crate::budget::{Budget, Interrupted, Resource};
use crate::model::{PlaceId, Tokens};
use crate::numeric::matrix::{Csr, Operator, bottom_components};
use crate::numeric::rounding::Worst;
use crate::space::common::{Direction, EngineError, Model, Successors, Tangible, VanishingResolver};

/// Receives a successor and its rate.
pub type Emit<'a> = &'a mut dyn FnMut(&[Tokens], f64);

/// The successors of some markings. Those not yet stored wait in `new`, and have the column `u32::MAX`.
#[derive(Default)]
struct Rows {
    entries: Vec<(u32, f64)>,
    lengths: Vec<usize>,
    new: Vec<Tokens>,
}

/// Expands every marking in `store`, and those found on the way. `worker` makes each thread's function.
pub fn search<F: FnMut(&[Tokens], Emit) -> Result<(), EngineError>>(
    model: &Model,
    store: &mut Arc<PackedMarkings>,
    worker: impl Fn() -> F + Sync,
    max_states: usize,
    budget: &Budget,
) -> Result<Csr, EngineError> {
    let mut matrix = Csr::default();
    let keep = |row: &mut [(u32, f64)]| {
        matrix.push_row(row);
        matrix.bytes()
    };
    search_rows(model, store, worker, keep, max_states, budget).map(|()| matrix)
}

/// Hands each row to `keep`, which tells the bytes that it holds.
fn search_rows<F: FnMut(&[Tokens], Emit) -> Result<(), EngineError>>(
    model: &Model,
    store: &mut Arc<PackedMarkings>,
    worker: impl Fn() -> F + Sync,
    mut keep: impl FnMut(&mut [(u32, f64)]) -> u64,
    max_states: usize,
    budget: &Budget,
) -> Result<(), EngineError> {
    let places = store.places();
    let expand = |store: &PackedMarkings, range: Range<usize>| {
        let (mut rows, mut marking, mut successors) = (Rows::default(), vec![0; places], worker());
        for index in range {
            store.get(index, &mut marking);
            let before = rows.entries.len();
            successors(&marking, &mut |next, rate| {
                let column = store.find(next);
                rows.new.extend(if column.is_none() { next } else { &[] });
                rows.entries.push((column.map_or(u32::MAX, |column| column as u32), rate));
            })?;
            rows.lengths.push(rows.entries.len() - before);
        }
        Ok::<_, EngineError>(rows)
    };
    let (mut expanded, mut kept, part) = (0, 0, (20_000 / (places + model.rules.all.len() + 1)).clamp(1, 256));
    // For each place, its most tokens and the number of markings known when they were first seen.
    let mut records: Vec<_> = model.rules.initial.iter().map(|&tokens| (tokens, 0)).collect();
    let mut reported = 0;
    while expanded < store.len() {
        let found = store.len();
        let limit = budget.poll().and_then(|()| budget.admit("the stored chain", 2 * (store.bytes() + kept)));
        if limit.is_err() || found > max_states.min(u32::MAX as usize / 2) {
            let cause = match limit {
                Err(Interrupted::Cancelled) => return Err(Interrupted::Cancelled.into()),
                Err(stop) => EngineError::TooLarge {
                    message: format!("{stop} after {found} markings"),
                    lack: stop.lack().unwrap_or(Resource::Work),
                },
                Ok(()) => EngineError::given_up(format!("the search was given up after {found} markings")),
            };
            let rising = records
                .iter()
                .enumerate()
                .filter(|(_, record)| record.1 > found / 4)
                .max_by_key(|(_, record)| record.0);
            return Err(
                rising.map_or(cause.clone(), |(place, record)| model.growing(PlaceId::new(place), record.0, cause))
            );
        }
        if found >= reported + 10_000 {
            budget.report(&format!("exploring, {found} markings"), None);
            reported = found;
        }
        let batch = expanded..found.min(expanded + 64 * part);
        expanded = batch.end;
        let parts: Vec<_> = batch.clone().step_by(part).map(|start| start..batch.end.min(start + part)).collect();
        for rows in parts.into_par_iter().map(|range| expand(store, range)).collect::<Vec<_>>() {
            let Rows { mut entries, lengths, new } = rows?;
            let mut new = new.chunks_exact(places.max(1));
            for (column, _) in entries.iter_mut().filter(|entry| entry.0 == u32::MAX) {
                let marking = new.next().unwrap_or_default();
                *column = Arc::make_mut(store).insert(marking) as u32;
                records
                    .iter_mut()
                    .zip(marking)
                    .filter(|(record, tokens)| **tokens > record.0)
                    .for_each(|(r, &tokens)| *r = (tokens, found));
            }
            let mut rest = &mut entries[..];
            lengths.into_iter().for_each(|length| kept = keep(rest.split_off_mut(..length).unwrap_or_default()));
        }
    }
    Ok(())
}

/// A function that emits where a tangible marking goes next. `worst` learns the allowance of the rates.
pub fn timed_moves<'a>(
    model: &'a Model,
    worst: &'a Worst,
    budget: &'a Budget,
) -> impl FnMut(&[Tokens], Emit) -> Result<(), EngineError> + 'a {
    let mut successors = Successors::new(model, budget);
    move |marking, emit| {
        successors.each(marking, |_, rate, settled| {
            worst.note(settled.allowance().scaled(rate));
            settled
                .outcomes()
                .filter(|(next, _)| *next != marking)
                .for_each(|(next, share)| emit(next, (rate * share).max(f64::from_bits(1))));
            Ok(())
        })
    }
}

/// The tangible markings that the initial one settles in.
fn first_markings(model: &Model, budget: &Budget) -> Result<Arc<PackedMarkings>, EngineError> {
    let mut store = PackedMarkings::new(model.net.places.len());
    for (marking, _) in VanishingResolver::new(model, budget).resolve(&model.rules.initial)?.outcomes() {
        store.insert(marking);
    }
    Ok(store.into())
}

/// All tangible markings, without their rates.
pub fn markings_alone(model: &Model, max_states: usize, budget: &Budget) -> Result<Arc<PackedMarkings>, EngineError> {
    let (mut store, worst) = (first_markings(model, budget)?, &Worst::default());
    search_rows(model, &mut store, || timed_moves(model, worst, budget), |_| 0, max_states, budget).map(|()| store)
}

/// Numbered markings.
pub trait Store: Send + Sync {
    fn count(&self) -> usize;
    /// What only the chain holds.
    fn own_bytes(&self) -> u64;
    fn index_of(&self, marking: &[Tokens]) -> Option<usize>;
    fn each(&self, range: Range<usize>, visit: &mut dyn FnMut(&[Tokens]));
}

impl Store for PackedMarkings {
    fn count(&self) -> usize {
        self.len()
    }

    /// These are kept for other rates, and counted there.
    fn own_bytes(&self) -> u64 {
        0
    }

    fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        self.find(marking)
    }

    fn each(&self, range: Range<usize>, visit: &mut dyn FnMut(&[Tokens])) {
        let mut marking = vec![0; self.places()];
        for index in range {
            self.get(index, &mut marking);
            visit(&marking);
        }
    }
}

/// States that are no markings of the net, and are known by their number alone.
pub struct Unnamed(usize);

impl Store for Unnamed {
    fn count(&self) -> usize {
        self.0
    }

    fn own_bytes(&self) -> u64 {
        0
    }

    fn index_of(&self, _: &[Tokens]) -> Option<usize> {
        None
    }

    fn each(&self, _: Range<usize>, _: &mut dyn FnMut(&[Tokens])) {}
}

pub struct Explicit<S> {
    pub store: Arc<S>,
    matrix: Csr,
    transposed: OnceLock<Csr>,
}

impl Explicit<PackedMarkings> {
    /// `known` may hold the tangible markings of a net of the same [`Model::shape`]; then only the rates are new.
    pub fn explore(
        model: &Model,
        known: Option<Arc<PackedMarkings>>,
        max_states: usize,
        budget: &Budget,
    ) -> Result<Self, EngineError> {
        let (mut store, worst) = (known.map_or_else(|| first_markings(model, budget), Ok)?, &Worst::default());
        let mut matrix = search(model, &mut store, || timed_moves(model, worst, budget), max_states, budget)?;
        matrix.inherited = model.allowance + worst.get();
        Ok(Self::new(store, matrix))
    }
}

impl Explicit<Unnamed> {
    pub fn without_markings(matrix: Csr) -> Self {
        Self::new(Arc::new(Unnamed(matrix.states())), matrix)
    }
}

impl<S: Store> Explicit<S> {
    pub(super) fn new(store: Arc<S>, matrix: Csr) -> Self {
        Self { store, matrix, transposed: OnceLock::new() }
    }

    /// The same markings, where those of `from` are left at once for the distribution `to`: as fast as any state is.
    pub fn redirected(&self, from: &[bool], to: &[(usize, f64)]) -> Self {
        let (mut matrix, fastest) = (Csr::default(), self.matrix.row_sums().into_iter().fold(0.0, f64::max));
        for (state, &is_redirected) in from.iter().enumerate() {
            let row: Vec<_> = if is_redirected {
                to.iter().map(|&(to, share)| (to, share * fastest)).collect()
            } else {
                self.matrix.row(state).collect()
            };
            matrix.push_row(&mut Vec::from_iter(row.into_iter().map(|(to, rate)| (to as u32, rate))));
        }
        matrix.inherited = self.matrix.allowance();
        Self::new(self.store.clone(), matrix)
    }

    fn matrix(&self, direction: Direction, budget: &Budget) -> Result<&Csr, EngineError> {
        if direction == Direction::Backward {
            return Ok(&self.matrix);
        }
        if self.transposed.get().is_none() {
            budget.admit("the transposed matrix", self.matrix.bytes() + 8 * self.states() as u64)?;
        }
        Ok(self.transposed.get_or_init(|| self.matrix.transposed()))
    }
}

impl<S: Store> Tangible for Explicit<S> {
    fn states(&self) -> usize {
        self.store.count()
    }

    fn bytes(&self) -> u64 {
        self.store.own_bytes() + self.matrix.bytes() + self.transposed.get().map_or(0, Csr::bytes)
    }

    fn rates(&self, direction: Direction, budget: &Budget) -> Result<&dyn Operator, EngineError> {
        Ok(self.matrix(direction, budget)?)
    }

    fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        self.store.index_of(marking)
    }

    fn markings(&self, range: Range<usize>, _: Option<&[PlaceId]>, visit: &mut dyn FnMut(&[Tokens], usize)) {
        self.store.each(range, &mut |marking| visit(marking, 1));
    }

    fn reach(
        &self,
        direction: Direction,
        from: &[bool],
        through: &[bool],
        budget: &Budget,
    ) -> Result<Vec<bool>, EngineError> {
        // The rows of the rate matrix list successors, so a search along them goes forward.
        Ok(self.matrix(direction.opposite(), budget)?.reach(from, through))
    }

    fn is_irreducible(&self, budget: &Budget) -> Result<bool, EngineError> {
        // The path of the search may hold every state.
        budget.admit("finding the bottom components", 56 * self.states() as u64)?;
        Ok(bottom_components(&self.matrix)[0].len() == self.states())
    }
}
