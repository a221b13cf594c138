//! The reachability graph with every marking stored, for nets that a decision diagram takes badly.

use std::collections::VecDeque;
use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::chain::{Emit, search};
use super::packed::PackedMarkings;
use crate::budget::Budget;
use crate::model::{Expr, Tokens, TransitionId};
use crate::numeric::matrix::{Csr, Operator, vector};
use crate::space::common::{Direction, Distance, EngineError, Graph, Member, Model, Set, SetOp, StoredGraph};

pub struct ExplicitGraph {
    store: Arc<PackedMarkings>,
    successors: Csr,
    predecessors: Csr,
    masks: Vec<Arc<[bool]>>,
    sets: FxHashMap<Arc<[bool]>, Set>,
    budget: Budget,
}

impl ExplicitGraph {
    pub fn explore(model: &Model, max_states: usize, budget: &Budget) -> Result<Self, EngineError> {
        let mut store = PackedMarkings::new(model.net.places.len());
        store.insert(&model.rules.initial);
        let worker = || {
            let (mut firable, mut next) = (Vec::new(), Vec::new());
            move |marking: &[Tokens], emit: Emit| {
                model.rules.firable(marking, &mut firable).map_err(|fault| model.fault(fault))?;
                for &(transition, _) in &firable {
                    marking.clone_into(&mut next);
                    model.rules.rule(transition).fire(&mut next).map_err(|fault| model.fault(fault))?;
                    emit(&next, 1.0);
                }
                Ok(())
            }
        };
        let mut store = Arc::new(store);
        let successors = search(model, &mut store, worker, max_states, budget)?;
        let (predecessors, budget) = (successors.transposed(), budget.clone());
        Ok(Self { store, successors, predecessors, masks: Vec::new(), sets: FxHashMap::default(), budget })
    }

    fn intern(&mut self, mask: Vec<bool>) -> Set {
        *self.sets.entry(mask.into()).or_insert_with_key(|mask| {
            self.masks.push(mask.clone());
            Set(self.masks.len() as u32 - 1)
        })
    }

    fn checked(&mut self, mask: Vec<bool>) -> Result<Set, EngineError> {
        self.budget.poll()?;
        self.budget.admit("storing the sets of markings", (self.masks.len() * mask.len()) as u64)?;
        Ok(self.intern(mask))
    }

    fn mask(&self, set: Set) -> &[bool] {
        &self.masks[set.0 as usize]
    }

    fn each(&self, mut visit: impl FnMut(&[Tokens]) -> Result<(), EngineError>) -> Result<(), EngineError> {
        let mut marking = vec![0; self.store.places()];
        (0..self.store.len()).try_for_each(|index| {
            self.store.get(index, &mut marking);
            if index % 4096 == 0 {
                self.budget.poll()?;
            }
            visit(&marking)
        })
    }
}

impl Graph for ExplicitGraph {
    fn begin(&mut self, budget: &Budget) {
        (self.masks, self.sets, self.budget) = (Vec::new(), FxHashMap::default(), budget.clone());
        self.intern(vec![false; self.store.len()]);
    }

    fn limit(&mut self, budget: &Budget) {
        self.budget = budget.clone();
    }

    fn bytes(&self) -> u64 {
        self.store.bytes() + 2 * self.successors.bytes()
    }

    fn all(&mut self) -> Set {
        self.intern(vec![true; self.store.len()])
    }

    fn vanishing(&mut self, model: &Model) -> Result<Set, EngineError> {
        let mut firable = Vec::new();
        self.filter(&mut |marking| model.rules.firable(marking, &mut firable).map_err(|fault| model.fault(fault)))
    }

    fn single(&mut self, marking: &[Tokens]) -> Set {
        let found = self.store.find(marking);
        self.intern((0..self.store.len()).map(|index| Some(index) == found).collect())
    }

    fn satisfying(&mut self, model: &Model, condition: &Expr) -> Result<Set, EngineError> {
        self.filter(&mut |marking| model.holds(condition, marking))
    }

    fn enabling(&mut self, model: &Model, transition: TransitionId) -> Result<Set, EngineError> {
        let mut firable = Vec::new();
        self.filter(&mut |marking| {
            model.rules.firable(marking, &mut firable).map_err(|fault| model.fault(fault))?;
            Ok(firable.iter().any(|firing| firing.0 == transition))
        })
    }

    fn filter(&mut self, keep: &mut dyn FnMut(&[Tokens]) -> Result<bool, EngineError>) -> Result<Set, EngineError> {
        let mut mask = Vec::with_capacity(self.store.len());
        self.each(|marking| keep(marking).map(|kept| mask.push(kept)))?;
        self.checked(mask)
    }

    fn combine(&mut self, op: SetOp, a: Set, b: Set) -> Result<Set, EngineError> {
        self.checked(self.mask(a).iter().zip(self.mask(b)).map(|(&a, &b)| op.holds(a, b)).collect())
    }

    fn predecessors(&mut self, set: Set) -> Result<Set, EngineError> {
        let leads_in = |index| self.successors.columns(index).iter().any(|&next| self.mask(set)[next as usize]);
        self.checked((0..self.store.len()).map(leads_in).collect())
    }

    fn reach(&mut self, direction: Direction, from: Set, through: Set) -> Result<Set, EngineError> {
        let matrix = if direction == Direction::Forward { &self.successors } else { &self.predecessors };
        self.checked(matrix.reach(self.mask(from), self.mask(through)))
    }

    fn exists_globally(&mut self, set: Set, _: StoredGraph) -> Result<Set, EngineError> {
        let mut kept = self.mask(set).to_vec();
        let mut ways: Vec<_> = (0..kept.len()).map(|index| self.successors.columns(index).len()).collect();
        let mut gone = vector::members(&vector::complement(&kept));
        while let Some(index) = gone.pop() {
            for before in self.predecessors.columns(index).iter().map(|&before| before as usize) {
                ways[before] -= 1;
                if ways[before] == 0 && std::mem::take(&mut kept[before]) {
                    gone.push(before);
                }
            }
        }
        self.checked(kept)
    }

    fn distance(&mut self, goal: Set, through: Set) -> Result<Distance<'_>, EngineError> {
        let mut distances: Vec<_> = self.mask(goal).iter().map(|&there| there.then_some(0)).collect();
        let mut open = VecDeque::from(vector::members(self.mask(goal)));
        while let Some(index) = open.pop_front() {
            for before in self.predecessors.columns(index).iter().map(|&before| before as usize) {
                if self.mask(through)[before] && distances[before].is_none() {
                    distances[before] = distances[index].map(|distance| distance + 1);
                    open.push_back(before);
                }
            }
        }
        Ok(Box::new(move |marking| distances[self.store.find(marking)?]))
    }

    fn member(&self, set: Set) -> Member<'_> {
        Box::new(move |marking| self.store.find(marking).is_some_and(|index| self.mask(set)[index]))
    }

    fn pick(&self, set: Set) -> Option<Vec<Tokens>> {
        // Markings found late are more likely to lie in a bottom component.
        let (index, mut marking) = (self.mask(set).iter().rposition(|&member| member)?, vec![0; self.store.places()]);
        self.store.get(index, &mut marking);
        Some(marking)
    }

    fn count(&self, set: Set) -> BigUint {
        vector::count(self.mask(set)).into()
    }

    fn firings(&mut self, model: &Model) -> Result<Vec<BigUint>, EngineError> {
        let (mut counts, mut firable) = (vec![0u64; model.net.transitions.len()], Vec::new());
        self.each(|marking| {
            model.rules.firable(marking, &mut firable).map_err(|fault| model.fault(fault))?;
            firable.iter().for_each(|firing| counts[firing.0.index()] += 1);
            Ok(())
        })?;
        Ok(counts.into_iter().map(BigUint::from).collect())
    }

    fn bounds(&self) -> Vec<Tokens> {
        let (mut bounds, mut marking) = (vec![0; self.store.places()], vec![0; self.store.places()]);
        for index in 0..self.store.len() {
            self.store.get(index, &mut marking);
            bounds.iter_mut().zip(&marking).for_each(|(bound, &tokens)| *bound = tokens.max(*bound));
        }
        bounds
    }
}
