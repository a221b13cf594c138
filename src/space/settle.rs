//! Where a marking settles: the tangible markings that its immediate transitions lead to, and how they get there.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Halt, Model};
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens, TransitionId};
use crate::numeric::{Csr, Factors};

/// The most markings that one firing may pass through before time goes on.
const MAX_VANISHING: usize = 2_000_000;

/// A firing of an immediate transition between two of the markings met.
#[derive(Clone, Copy)]
pub struct Hop {
    pub from: usize,
    pub to: usize,
    pub transition: TransitionId,
    pub probability: f64,
}

/// Keeps its buffers from one marking to the next.
pub struct Settler<'a> {
    model: &'a Model,
    budget: &'a Budget,
    /// The markings met, one after the other.
    tokens: Vec<Tokens>,
    known: HashTable<usize>,
    /// Where each marking's hops start, and then where the last ones end. A tangible marking has none.
    starts: Vec<usize>,
    hops: Vec<Hop>,
    visits: Vec<f64>,
    firable: Vec<(TransitionId, f64)>,
    waiting: Vec<usize>,
}

impl<'a> Settler<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        let (tokens, known, starts, hops, visits, firable, waiting) = Default::default();
        Self { model, budget, tokens, known, starts, hops, visits, firable, waiting }
    }

    pub fn marking(&self, index: usize) -> &[Tokens] {
        let places = self.model.rules.initial.len();
        &self.tokens[index * places..][..places]
    }

    /// The tangible markings with their probabilities.
    pub fn outcomes(&self) -> impl Iterator<Item = (&[Tokens], f64)> {
        let tangible = (0..self.visits.len()).filter(|&index| self.starts[index] == self.starts[index + 1]);
        tangible.map(|index| (self.marking(index), self.visits[index]))
    }

    /// For each vanishing marking on the way, the expected number of visits and its hops.
    pub fn choices(&self) -> impl Iterator<Item = (f64, &[Hop])> {
        self.hops.chunk_by(|a, b| a.from == b.from).map(|hops| (self.visits[hops[0].from], hops))
    }

    pub fn settle(&mut self, marking: &[Tokens]) -> Result<&Self, Halt> {
        let (model, places) = (self.model, marking.len());
        self.tokens.clear();
        self.tokens.extend(marking);
        self.known.clear();
        self.hops.clear();
        self.starts.clear();
        self.starts.push(0);
        let (mut count, mut from) = (1, 0);
        while from < count {
            let here = from * places..(from + 1) * places;
            model
                .rules
                .immediates(&self.tokens[here.clone()], &mut self.firable)
                .map_err(|fault| model.fault(fault))?;
            let total: f64 = self.firable.iter().map(|firing| firing.1).sum();
            for &(transition, weight) in &self.firable {
                self.tokens.extend_from_within(here.clone());
                let (old, new) = self.tokens.split_at_mut(count * places);
                model.rules.rule(transition).fire(new).map_err(|fault| model.fault(fault))?;
                let at = |index: &usize| &old[index * places..][..places];
                let hash = FxBuildHasher.hash_one(&*new);
                let to = if at(&0) == new { Some(0) } else { self.known.find(hash, |index| at(index) == new).copied() };
                if to.is_none() {
                    self.known.insert_unique(hash, count, |index| FxBuildHasher.hash_one(at(index)));
                    count += 1;
                }
                self.tokens.truncate(count * places);
                self.hops.push(Hop { from, to: to.unwrap_or(count - 1), transition, probability: weight / total });
            }
            self.starts.push(self.hops.len());
            from += 1;
            if from % 4096 == 0 {
                self.budget.poll()?;
                self.budget.admit(
                    "following the immediate transitions",
                    (8 * self.tokens.len() + 128 * self.hops.len()) as u64,
                )?;
                if count > MAX_VANISHING {
                    let last = self.marking(count - 1);
                    let place =
                        (0..places).max_by_key(|&place| last[place].saturating_sub(marking[place])).unwrap_or(0);
                    return Err(model.growing(PlaceId::new(place), last[place], "immediate transitions go on firing"));
                }
            }
        }
        self.visits.clear();
        self.visits.resize(count, 0.0);
        self.visits[0] = 1.0;
        if !self.hops.is_empty() && !self.pass_on() {
            self.solve_cycles()?;
        }
        Ok(self)
    }

    /// Finds the visits in topological order, and tells whether there is one.
    fn pass_on(&mut self) -> bool {
        self.waiting.clear();
        self.waiting.resize(self.visits.len(), 0);
        self.hops.iter().for_each(|hop| self.waiting[hop.to] += 1);
        let mut ready = smallvec::SmallVec::<[usize; 16]>::from_iter((self.waiting[0] == 0).then_some(0));
        while let Some(from) = ready.pop() {
            for hop in &self.hops[self.starts[from]..self.starts[from + 1]] {
                self.visits[hop.to] += self.visits[from] * hop.probability;
                self.waiting[hop.to] -= 1;
                ready.extend((self.waiting[hop.to] == 0).then_some(hop.to));
            }
        }
        self.waiting.iter().all(|&waiting| waiting == 0)
    }

    fn solve_cycles(&mut self) -> Result<(), Halt> {
        let (mut matrix, count) = (Csr::default(), self.visits.len());
        for range in self.starts.windows(2) {
            let moving = self.hops[range[0]..range[1]].iter().filter(|hop| hop.to != hop.from);
            matrix.push_row(&mut moving.map(|hop| (hop.to as u32, hop.probability)).collect::<Vec<_>>());
        }
        let tangible: Vec<bool> = self.starts.windows(2).map(|range| range[0] == range[1]).collect();
        if let Some(trap) = crate::numeric::components::bottom_components(&matrix).into_iter().find(|c| !tangible[c[0]])
        {
            let hops = trap.iter().flat_map(|&index| &self.hops[self.starts[index]..self.starts[index + 1]]);
            return Err(self.model.trap(hops.map(|hop| hop.transition).collect(), self.marking(trap[0])));
        }
        // A tangible marking is left at rate 1, so the time spent there is the probability of getting there.
        let factors =
            Factors::new(&matrix, &crate::numeric::vector::indicator(&tangible), f64::INFINITY, &self.budget.silent())?;
        let start: Vec<_> = (0..count).map(|index| f64::from(index == 0)).collect();
        self.visits = factors
            .map(|factors| factors.solve_transposed(&start))
            .filter(|v| v.iter().all(|v| v.is_finite()))
            .ok_or_else(|| {
                Halt::Invalid(format!(
                    "the immediate transitions from ({}) are left too rarely to compute",
                    self.model.net.show_marking(self.marking(0))
                ))
            })?;
        Ok(())
    }
}

/// Fires the timed transitions of tangible markings and lets the results settle.
pub struct Successors<'a> {
    settler: Settler<'a>,
    firable: Vec<(TransitionId, f64)>,
    next: Vec<Tokens>,
}

impl<'a> Successors<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        Self { settler: Settler::new(model, budget), firable: Vec::new(), next: Vec::new() }
    }

    /// Calls `visit(transition, rate, settled)` for each firing.
    pub fn each(
        &mut self,
        marking: &[Tokens],
        mut visit: impl FnMut(TransitionId, f64, &Settler) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let model = self.settler.model;
        model.rules.firable(marking, &mut self.firable).map_err(|fault| model.fault(fault))?;
        for index in 0..self.firable.len() {
            let (transition, rate) = self.firable[index];
            visit(transition, rate, self.after(transition, marking)?)?;
        }
        Ok(())
    }

    pub fn after(&mut self, transition: TransitionId, marking: &[Tokens]) -> Result<&Settler<'a>, Halt> {
        let model = self.settler.model;
        marking.clone_into(&mut self.next);
        model.rules.rule(transition).fire(&mut self.next).map_err(|fault| model.fault(fault))?;
        self.settler.settle(&self.next)
    }
}
