//! The explicit engine for nets with many places and few tokens, where a marking is the list of its marked places.
//!
//! Nothing here visits all places or all transitions for each marking.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::chain::{Explicit, Store};
use crate::budget::Budget;
use crate::model::Tokens;
use crate::numeric::matrix::{Csr, Operator};
use crate::space::common::{EngineError, Model};

/// A marking is sparse while it has this many places for each that is marked.
const SPARSITY: usize = 64;
/// On a net of fewer places the other engines lose little.
const MANY_PLACES: usize = 256;

/// A place, in ascending order, and its tokens.
type Entry = (u32, Tokens);

pub struct SparseMarkings {
    places: usize,
    entries: Vec<Entry>,
    starts: Vec<usize>,
    index: HashTable<u32>,
}

fn entries_of(marking: &[Tokens]) -> Vec<Entry> {
    (0..).zip(marking.iter().copied()).filter(|entry| entry.1 > 0).collect()
}

impl SparseMarkings {
    fn row(&self, number: usize) -> &[Entry] {
        &self.entries[self.starts[number]..self.starts[number + 1]]
    }

    fn number(&self, row: &[Entry]) -> Option<usize> {
        self.index.find(FxBuildHasher.hash_one(row), |&old| self.row(old as usize) == row).map(|&old| old as usize)
    }

    fn insert(&mut self, row: &[Entry]) -> usize {
        self.number(row).unwrap_or_else(|| {
            let (next, Self { entries, starts, index, .. }) = (self.count(), self);
            entries.extend(row);
            starts.push(entries.len());
            let hash =
                |&number: &u32| FxBuildHasher.hash_one(&entries[starts[number as usize]..starts[number as usize + 1]]);
            index.insert_unique(hash(&(next as u32)), next as u32, hash);
            next
        })
    }
}

impl Store for SparseMarkings {
    fn count(&self) -> usize {
        self.index.len()
    }

    fn own_bytes(&self) -> u64 {
        (8 * self.entries.capacity() + 14 * self.starts.capacity()) as u64
    }

    fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        self.number(&entries_of(marking))
    }

    fn each(&self, range: Range<usize>, visit: &mut dyn FnMut(&[Tokens])) {
        let mut marking = vec![0; self.places];
        for row in range.map(|number| self.row(number)) {
            row.iter().for_each(|&(place, tokens)| marking[place as usize] = tokens);
            visit(&marking);
            row.iter().for_each(|&(place, _)| marking[place as usize] = 0);
        }
    }
}

impl Explicit<SparseMarkings> {
    pub fn suits(model: &Model) -> bool {
        let rules = &model.rules;
        // A transition that needs no token would have to be tried in every marking.
        let unconditional = rules.all.iter().filter(|rule| rule.effects.iter().all(|effect| effect.least == 0)).count();
        let marked = rules.initial.iter().filter(|&&tokens| tokens > 0).count();
        rules.immediate.is_empty() && rules.initial.len() >= MANY_PLACES.max(SPARSITY * (marked + unconditional))
    }

    /// For a net without immediate transitions. Gives up after `max_states`, or when a marking is no longer sparse.
    pub fn explore_sparsely(model: &Model, max_states: usize, budget: &Budget) -> Result<Self, EngineError> {
        let (rules, places) = (&model.rules, model.rules.initial.len());
        // The last list holds the transitions that need no token.
        let mut takers = vec![Vec::new(); places + 1];
        for rule in &rules.all {
            takers[rule.effects.iter().find(|effect| effect.least > 0).map_or(places, |effect| effect.place.index())]
                .push(rule);
        }
        let mut store = SparseMarkings { places, entries: Vec::new(), starts: vec![0], index: HashTable::new() };
        store.insert(&entries_of(&rules.initial));
        let (mut matrix, mut marking, mut next, mut row) = (Csr::default(), vec![0; places], Vec::new(), Vec::new());
        while matrix.states() < store.count() {
            let (here, own) = (matrix.states(), store.row(matrix.states()).to_vec());
            budget.poll()?;
            budget.admit("the stored chain", 2 * (store.own_bytes() + matrix.bytes()))?;
            if store.count() > max_states || own.len() > SPARSITY.max(2 * places / SPARSITY) {
                return Err(EngineError::given_up(format!("the search was given up after {} markings", store.count())));
            }
            let restore =
                |marking: &mut [Tokens]| own.iter().for_each(|&(place, tokens)| marking[place as usize] = tokens);
            restore(&mut marking);
            for rule in own.iter().flat_map(|entry| &takers[entry.0 as usize]).chain(&takers[places]) {
                let rate = rule.intensity(&marking).map_err(|fault| model.fault(fault))?;
                if rate > 0.0 {
                    rule.fire(&mut marking).map_err(|fault| model.fault(fault))?;
                    let touched =
                        own.iter().map(|entry| entry.0).chain(rule.writes().map(|place| place.index() as u32));
                    next.clear();
                    next.extend(
                        touched
                            .map(|place| (place, std::mem::take(&mut marking[place as usize])))
                            .filter(|entry| entry.1 > 0),
                    );
                    next.sort_unstable();
                    row.extend(Some((store.insert(&next) as u32, rate)).filter(|entry| entry.0 as usize != here));
                    restore(&mut marking);
                }
            }
            own.iter().for_each(|&(place, _)| marking[place as usize] = 0);
            matrix.push_row(&mut row);
            row.clear();
        }
        matrix.inherited = model.allowance;
        Ok(Self::new(store.into(), matrix))
    }
}
