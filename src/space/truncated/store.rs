//! The markings met so far, with the edges of those that have mattered.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::Error;
use crate::budget::Budget;
use crate::model::rules::Rules;
use crate::model::{Tokens, TransitionId};

/// The state of the mass that is given up on its way through vanishing markings.
pub const LOST: u32 = 0;
/// The share of mass that may be left in a cycle of vanishing markings.
const RESIDUE: f64 = 1e-40;
/// The most vanishing markings that the mass of one firing may pass.
const PASSAGES: usize = 1 << 20;

/// The caller's two conditions on a tangible marking.
pub type Label = [bool; 2];
/// Is given a marking and whether it is dead.
pub type Labeller<'a> = &'a dyn Fn(&[Tokens], bool) -> Result<Label, String>;

#[derive(Clone, Copy, Default)]
struct State {
    label: Label,
    vanishing: bool,
    expanded: bool,
    exit: f64,
    edges: (usize, usize),
}

pub struct Store<'a> {
    rules: &'a Rules,
    labeller: Labeller<'a>,
    budget: &'a Budget,
    markings: Vec<Tokens>,
    index: HashTable<u32>,
    states: Vec<State>,
    /// Targets with their rates; with their probabilities from a vanishing marking.
    edges: Vec<(u32, f64)>,
    firable: Vec<(TransitionId, f64)>,
    /// In visits of an edge. Unlike time, this is the same on every machine, and so is the decision to give up.
    pub work: f64,
    pub allowance: f64,
}

impl<'a> Store<'a> {
    pub fn new(rules: &'a Rules, labeller: Labeller<'a>, allowance: f64, budget: &'a Budget) -> Self {
        let (markings, states) = (vec![0; rules.initial.len()], vec![State::default()]);
        let (index, edges, firable) = (HashTable::new(), Vec::new(), Vec::new());
        Self { rules, labeller, budget, markings, index, states, edges, firable, work: 0.0, allowance }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn label(&self, state: u32) -> Label {
        self.states[state as usize].label
    }

    fn marking(&self, state: u32) -> &[Tokens] {
        row(&self.markings, self.rules.initial.len(), state)
    }

    pub fn find(&mut self, marking: &[Tokens]) -> Result<u32, Error> {
        self.work += 30.0 + marking.len() as f64;
        let hash = FxBuildHasher.hash_one(marking);
        if let Some(&state) = self.index.find(hash, |&state| self.marking(state) == marking) {
            return Ok(state);
        }
        self.work += 50.0 + 4.0 * self.rules.all.len() as f64;
        if self.len().is_multiple_of(256) {
            self.budget.poll()?;
            // Vectors grow by doubling, and the flow keeps some 80 bytes a state.
            let bytes = 2 * (4 * self.markings.len() + 16 * self.edges.len() + 80 * self.len());
            self.budget.admit("the store of probable markings", bytes as u64)?;
        }
        let vanishing = self.rules.firable(marking, &mut self.firable).map_err(Error::Fault)?;
        let label = if vanishing { Ok(Label::default()) } else { (self.labeller)(marking, self.firable.is_empty()) };
        let state = self.len() as u32;
        self.states.push(State { label: label.map_err(Error::Label)?, vanishing, ..State::default() });
        self.markings.extend_from_slice(marking);
        self.index.insert_unique(hash, state, |&old| FxBuildHasher.hash_one(row(&self.markings, marking.len(), old)));
        Ok(state)
    }

    /// The edges of an expanded state.
    #[inline]
    pub fn edges(&self, state: u32) -> &[(u32, f64)] {
        let (from, to) = self.states[state as usize].edges;
        &self.edges[from..to]
    }

    /// Makes sure that a state has its edges, and gives its exit rate.
    #[inline]
    pub fn expand(&mut self, state: u32) -> Result<f64, Error> {
        if !self.states[state as usize].expanded {
            self.find_edges(state)?;
        }
        Ok(self.states[state as usize].exit)
    }

    fn find_edges(&mut self, state: u32) -> Result<(), Error> {
        let (marking, mut firable, mut edges) = (self.marking(state).to_vec(), Vec::new(), Vec::new());
        let vanishing = self.rules.firable(&marking, &mut firable).map_err(Error::Fault)?;
        let (mut next, total) = (marking.clone(), firable.iter().map(|&(_, weight)| weight).sum::<f64>());
        for (id, intensity) in firable {
            next.copy_from_slice(&marking);
            self.rules.rule(id).fire(&mut next).map_err(Error::Fault)?;
            let target = self.find(&next)?;
            if vanishing {
                edges.push((target, intensity / total));
            } else {
                let settled = self.settle(target)?.into_iter().filter(|&(target, _)| target != state);
                edges.extend(settled.map(|(target, share)| (target, share * intensity)));
            }
        }
        let entry = &mut self.states[state as usize];
        (entry.expanded, entry.exit) = (true, edges.iter().map(|&(_, rate)| rate).sum());
        entry.edges = (self.edges.len(), self.edges.len() + edges.len());
        self.edges.extend(edges);
        Ok(())
    }

    /// The tangible markings where `start` settles, with their probabilities.
    pub fn settle(&mut self, start: u32) -> Result<Vec<(u32, f64)>, Error> {
        if !self.states[start as usize].vanishing {
            return Ok(vec![(start, 1.0)]);
        }
        let (mut moving, mut settled, mut passages) = (BTreeMap::from([(start, 1.0)]), BTreeMap::new(), 0);
        while !moving.is_empty() {
            for (state, mass) in std::mem::take(&mut moving) {
                let vanishing = self.states[state as usize].vanishing;
                if !vanishing || mass < RESIDUE {
                    *settled.entry(if vanishing { LOST } else { state }).or_insert(0.0) += mass;
                    continue;
                }
                passages += 1;
                if passages > PASSAGES {
                    return Err(Error::Timeless(self.marking(state).to_vec()));
                }
                self.expand(state)?;
                self.work += 30.0;
                self.edges(state).iter().for_each(|&(next, share)| *moving.entry(next).or_insert(0.0) += mass * share);
            }
        }
        self.budget.poll()?;
        Ok(settled.into_iter().collect())
    }

    /// Forgets all other states, and gives these their new numbers.
    pub fn keep_only<'s>(&mut self, states: impl Iterator<Item = &'s mut u32>) -> Result<(), Error> {
        let mut kept = Self { work: self.work, ..Self::new(self.rules, self.labeller, self.allowance, self.budget) };
        for state in states {
            *state = kept.find(self.marking(*state))?;
        }
        *self = kept;
        Ok(())
    }
}

fn row(markings: &[Tokens], places: usize, state: u32) -> &[Tokens] {
    &markings[state as usize * places..][..places]
}
