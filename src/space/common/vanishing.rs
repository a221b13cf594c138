//! Where a marking settles: the tangible markings that its immediate transitions lead to, and how they get there.

use super::error::EngineError;
use super::model::Model;
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens, TransitionId};
use crate::numeric::direct::Factors;
use crate::numeric::matrix::{Csr, bottom_components, vector};
use crate::numeric::rounding::Allowance;
use crate::table::RowTable;

/// The most markings that one firing may pass through before time goes on.
const MAX_VANISHING: usize = 2_000_000;

/// [`VanishingResolver::resolve_probable`] first weighs the markings that wait after it has expanded this many.
const FIRST_PRUNING: usize = 64;

/// A power of two that brings any sum of weights back into range.
const SHRINK: f64 = 1.0 / (1u64 << 40) as f64;

/// A firing of an immediate transition between two of the markings met.
#[derive(Clone, Copy)]
pub struct Hop {
    pub from: usize,
    pub to: usize,
    pub transition: TransitionId,
    pub probability: f64,
}

/// Keeps its buffers from one marking to the next.
pub struct VanishingResolver<'a> {
    model: &'a Model,
    budget: &'a Budget,
    markings: RowTable<Tokens>,
    /// The markings that were too improbable to go on from, in ascending order.
    pruned: Vec<usize>,
    next: Vec<Tokens>,
    /// Where each marking's hops start, and then where the last ones end. A tangible marking has none.
    starts: Vec<usize>,
    hops: Vec<Hop>,
    visits: Vec<f64>,
    firable: Vec<(TransitionId, f64)>,
    waiting: Vec<usize>,
    /// What solving for the visits has cost in accuracy, if they go round in cycles.
    cycles: Allowance,
    /// The transitions that were tried since the last look at the limits.
    tried: usize,
    /// See [`VanishingResolver::with_clock`].
    has_clock: bool,
}

impl<'a> VanishingResolver<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        let (pruned, next, starts, hops, visits, firable, waiting) = Default::default();
        let markings = RowTable::new(model.rules.initial.len());
        Self {
            model,
            budget,
            markings,
            pruned,
            next,
            starts,
            hops,
            visits,
            firable,
            waiting,
            cycles: Allowance::NONE,
            tried: 0,
            has_clock: false,
        }
    }

    /// For markings with one more number at their end: 1 plus the transition whose clock is running, or 0. A firing
    /// that disables the transition sets it to 0, so the outcomes tell the ways that keep the clock from the others.
    pub fn with_clock(model: &'a Model, budget: &'a Budget) -> Self {
        Self { markings: RowTable::new(model.rules.initial.len() + 1), has_clock: true, ..Self::new(model, budget) }
    }

    /// Stops the clock at the end of `marking` if its transition is disabled.
    pub fn drop_clock(model: &Model, marking: &mut [Tokens]) {
        if let Some((clock @ 1.., tokens)) = marking.split_last_mut()
            && model.rules.all[*clock as usize - 1].enabled(tokens) == Ok(false)
        {
            *clock = 0;
        }
    }

    pub fn marking(&self, index: usize) -> &[Tokens] {
        if self.hops.is_empty() { &self.next } else { self.markings.row(index) }
    }

    /// The tangible markings with their probabilities.
    pub fn outcomes(&self) -> impl Iterator<Item = (&[Tokens], f64)> {
        let is_tangible =
            |index: &usize| self.starts[*index] == self.starts[index + 1] && self.pruned.binary_search(index).is_err();
        (0..self.visits.len())
            .filter(is_tangible)
            .map(|index| (self.marking(index), self.visits[index].max(f64::from_bits(1))))
    }

    /// The probability that [`VanishingResolver::resolve_probable`] has left out.
    pub fn lost(&self) -> f64 {
        self.pruned.iter().fold(0.0, |sum, &index| sum + self.visits[index])
    }

    /// For the probability of each outcome and the visits of each marking.
    #[inline]
    pub fn allowance(&self) -> Allowance {
        if self.hops.is_empty() {
            return Allowance::NONE;
        }
        // A marking's probabilities are off by a rounding for each of its hops. In a cycle that counts twice.
        (self.model.allowance.times(2.0) + Allowance::row(0)).times(2.0 * self.hops.len() as f64) + self.cycles
    }

    /// The number of markings met.
    pub fn size(&self) -> usize {
        self.visits.len()
    }

    /// For each vanishing marking on the way, the expected number of visits and its hops.
    pub fn choices(&self) -> impl Iterator<Item = (f64, &[Hop])> {
        self.hops.chunk_by(|a, b| a.from == b.from).map(|hops| (self.visits[hops[0].from], hops))
    }

    pub fn resolve(&mut self, marking: &[Tokens]) -> Result<&Self, EngineError> {
        self.resolve_probable(marking, 0.0)
    }

    /// Does not go on from markings whose probability is below `residue`, so immediate firings need have no bound.
    pub fn resolve_probable(&mut self, marking: &[Tokens], residue: f64) -> Result<&Self, EngineError> {
        let model = self.model;
        self.hops.clear();
        self.pruned.clear();
        self.starts.clear();
        self.starts.push(0);
        model.rules.immediates(marking, &mut self.firable).map_err(|fault| model.fault(fault))?;
        // A tangible marking, the usual case, stays in `next` and needs no table.
        if self.firable.is_empty() {
            marking.clone_into(&mut self.next);
            self.starts.push(0);
            return self.find_visits(1).map(|()| &*self);
        }
        self.markings.clear();
        self.markings.insert(marking);
        let mut from = 0;
        while from < self.markings.count() {
            if residue > 0.0 && from >= FIRST_PRUNING && from.is_power_of_two() {
                self.prune(from, residue)?;
            }
            if self.pruned.binary_search(&from).is_err() {
                self.expand(from)?;
            }
            self.starts.push(self.hops.len());
            from += 1;
            self.tried += model.rules.immediate.len() + 50;
            if self.tried > 200_000 {
                self.tried = 0;
                self.check_size()?;
            }
        }
        self.find_visits(from).map(|()| &*self)
    }

    fn expand(&mut self, from: usize) -> Result<(), EngineError> {
        let model = self.model;
        if from > 0 {
            model.rules.immediates(self.markings.row(from), &mut self.firable).map_err(|fault| model.fault(fault))?;
        }
        let sum = |scale: f64| self.firable.iter().map(|firing| scale * firing.1).sum::<f64>();
        let (scale, total) =
            Some((1.0, sum(1.0))).filter(|plain| plain.1.is_finite()).unwrap_or_else(|| (SHRINK, sum(SHRINK)));
        for &(transition, weight) in &self.firable {
            self.markings.row(from).clone_into(&mut self.next);
            model.rules.rule(transition).fire(&mut self.next).map_err(|fault| model.fault(fault))?;
            if self.has_clock {
                Self::drop_clock(model, &mut self.next);
            }
            self.hops.push(Hop {
                from,
                to: self.markings.insert(&self.next),
                transition,
                probability: scale * weight / total,
            });
        }
        Ok(())
    }

    fn check_size(&self) -> Result<(), EngineError> {
        self.budget.poll()?;
        let bytes = self.markings.bytes() + 128 * self.hops.len() as u64;
        self.budget.admit("following the immediate transitions", bytes)?;
        if self.markings.count() <= MAX_VANISHING {
            return Ok(());
        }
        let (first, last) = (self.marking(0), self.marking(self.markings.count() - 1));
        let place =
            (0..self.model.net.places.len()).max_by_key(|&place| last[place].saturating_sub(first[place])).unwrap_or(0);
        let cause = EngineError::given_up("immediate transitions go on firing");
        Err(self.model.growing(PlaceId::new(place), last[place], cause))
    }

    /// Gives up the improbable vanishing markings among those from `first` on, which have not been expanded.
    fn prune(&mut self, first: usize, residue: f64) -> Result<(), EngineError> {
        let (model, count) = (self.model, self.markings.count());
        self.starts.resize(count + 1, self.hops.len());
        self.find_visits(count)?;
        self.starts.truncate(first + 1);
        for index in (first..count).filter(|&index| self.visits[index] < residue) {
            model.rules.immediates(self.markings.row(index), &mut self.firable).map_err(|fault| model.fault(fault))?;
            self.pruned.extend((!self.firable.is_empty()).then_some(index));
        }
        self.pruned.sort_unstable();
        self.pruned.dedup();
        Ok(())
    }

    fn find_visits(&mut self, count: usize) -> Result<(), EngineError> {
        self.visits.clear();
        self.visits.resize(count, 0.0);
        (self.visits[0], self.cycles) = (1.0, Allowance::NONE);
        if self.hops.is_empty() || self.pass_on() { Ok(()) } else { self.solve_cycles() }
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

    fn solve_cycles(&mut self) -> Result<(), EngineError> {
        let (mut matrix, count) = (Csr::default(), self.visits.len());
        for range in self.starts.windows(2) {
            let moving = self.hops[range[0]..range[1]].iter().filter(|hop| hop.to != hop.from);
            matrix.push_row(&mut moving.map(|hop| (hop.to as u32, hop.probability)).collect::<Vec<_>>());
        }
        let tangible: Vec<bool> = self.starts.windows(2).map(|range| range[0] == range[1]).collect();
        if let Some(trap) = bottom_components(&matrix).into_iter().find(|c| !tangible[c[0]]) {
            let hops = trap.iter().flat_map(|&index| &self.hops[self.starts[index]..self.starts[index + 1]]);
            return Err(self.model.trap(hops.map(|hop| hop.transition).collect(), self.marking(trap[0])));
        }
        // A tangible marking is left at rate 1, so the time spent there is the probability of getting there.
        let factors = Factors::within(&matrix, &vector::indicator(&tangible), f64::INFINITY, &self.budget.silent())?;
        // What underflow takes from a probability is missing from all the visits that would have followed.
        self.cycles = factors.as_ref().map_or(Allowance::NONE, |factors| {
            let visits = vector::range(&factors.solve(&vec![1.0; count])).high;
            factors.allowance + Allowance::absolute(factors.underflow()[0]).scaled(visits)
        });
        let start: Vec<_> = (0..count).map(|index| f64::from(index == 0)).collect();
        self.visits = factors
            .map(|factors| factors.solve_transposed(&start))
            .filter(|v| v.iter().all(|v| v.is_finite()))
            .ok_or_else(|| {
                EngineError::Invalid(format!(
                    "the immediate transitions from ({}) are left too rarely to compute",
                    self.model.net.show_marking(self.marking(0))
                ))
            })?;
        Ok(())
    }
}

/// Fires the timed transitions of tangible markings and lets the results settle.
pub struct Successors<'a> {
    resolver: VanishingResolver<'a>,
    firable: Vec<(TransitionId, f64)>,
    next: Vec<Tokens>,
    residue: f64,
}

impl<'a> Successors<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        Self { resolver: VanishingResolver::new(model, budget), firable: Vec::new(), next: Vec::new(), residue: 0.0 }
    }

    /// See [`VanishingResolver::resolve_probable`].
    pub fn probable(self, residue: f64) -> Self {
        Self { residue, ..self }
    }

    /// Calls `visit(transition, rate, settled)` for each firing.
    pub fn each(
        &mut self,
        marking: &[Tokens],
        mut visit: impl FnMut(TransitionId, f64, &VanishingResolver) -> Result<(), EngineError>,
    ) -> Result<(), EngineError> {
        let model = self.resolver.model;
        model.rules.firable(marking, &mut self.firable).map_err(|fault| model.fault(fault))?;
        for index in 0..self.firable.len() {
            let (transition, rate) = self.firable[index];
            visit(transition, rate, self.after(transition, marking)?)?;
        }
        Ok(())
    }

    pub fn after(
        &mut self,
        transition: TransitionId,
        marking: &[Tokens],
    ) -> Result<&VanishingResolver<'a>, EngineError> {
        let model = self.resolver.model;
        marking.clone_into(&mut self.next);
        model.rules.rule(transition).fire(&mut self.next).map_err(|fault| model.fault(fault))?;
        self.resolver.resolve_probable(&self.next, self.residue)
    }
}
