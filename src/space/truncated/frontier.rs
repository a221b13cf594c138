//! The tangible markings met so far, with the edges of those that have mattered.

use crate::budget::Budget;
use crate::model::loss::Loss;
use crate::model::{Tokens, TransitionId};
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, Model, Successors, VanishingResolver};
use crate::table::RowTable;

/// Stands for the markings that are given up among the immediate firings.
pub const LOST: u32 = 0;
/// A vanishing marking of less probability than this may be given up.
const RESIDUE: f64 = 1e-40;

/// The caller's two conditions on a tangible marking.
pub type Label = [bool; 2];
/// Is given a marking and whether it is dead.
pub type Labeller<'a> = &'a dyn Fn(&[Tokens], bool) -> Result<Label, EngineError>;

#[derive(Clone, Copy, Default)]
struct State {
    label: Label,
    expanded: bool,
    exit: f64,
    edges: (usize, usize),
    /// The edges that lead here.
    entering: u32,
}

pub struct Frontier<'a> {
    model: &'a Model,
    labeller: Labeller<'a>,
    budget: &'a Budget,
    /// Row `i` belongs to state `i + 1`.
    markings: RowTable<Tokens>,
    states: Vec<State>,
    /// Targets with their rates.
    edges: Vec<(u32, f64)>,
    firable: Vec<(TransitionId, f64)>,
    /// Taken while it is in use.
    successors: Option<Successors<'a>>,
    /// In visits of an edge. Unlike time, this is the same on every machine, and so is the decision to give up.
    pub work: f64,
    /// For the rates, and the most edges from or to one state.
    rates: Allowance,
    longest: usize,
    pub loss: Option<Loss>,
}

impl<'a> Frontier<'a> {
    pub fn new(model: &'a Model, labeller: Labeller<'a>, budget: &'a Budget) -> Self {
        let (markings, states) = (RowTable::new(model.rules.initial.len()), vec![State::default()]);
        let (edges, firable, successors) = Default::default();
        Self {
            model,
            labeller,
            budget,
            markings,
            states,
            edges,
            firable,
            successors,
            work: 0.0,
            rates: Allowance::NONE,
            longest: 0,
            loss: None,
        }
    }

    /// For a sum over the edges from or to any state, and for the start.
    pub fn allowance(&self) -> Allowance {
        self.model.allowance + self.rates + Allowance::row(self.longest)
    }

    pub fn states(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn label(&self, state: u32) -> Label {
        self.states[state as usize].label
    }

    fn find(&mut self, marking: &[Tokens]) -> Result<u32, EngineError> {
        self.work += 30.0 + marking.len() as f64;
        let (model, state) = (self.model, self.markings.insert(marking) + 1);
        if state == self.states() {
            self.work += 50.0 + 4.0 * model.rules.all.len() as f64;
            if state.is_multiple_of(256) {
                self.budget.poll()?;
                // Vectors grow by doubling, and the flow keeps some 80 bytes a state.
                let bytes = 2 * (4 * marking.len() * state + 16 * self.edges.len() + 80 * state);
                self.budget.admit("the store of probable markings", bytes as u64)?;
            }
            model.rules.firable(marking, &mut self.firable).map_err(|fault| model.fault(fault))?;
            self.states.push(State { label: (self.labeller)(marking, self.firable.is_empty())?, ..State::default() });
        }
        Ok(state as u32)
    }

    /// Appends the states where a marking has settled, with their probabilities times `factor`.
    fn enter(
        &mut self,
        settled: &VanishingResolver,
        factor: f64,
        found: &mut Vec<(u32, f64)>,
    ) -> Result<(), EngineError> {
        self.rates = self.rates.max(settled.allowance().scaled(factor));
        self.work += 60.0 * (settled.size() - 1) as f64;
        for (marking, share) in settled.outcomes() {
            found.push((self.find(marking)?, share * factor));
        }
        found.extend(Some((LOST, settled.lost() * factor)).filter(|lost| lost.1 > 0.0));
        Ok(())
    }

    /// Where the initial marking settles.
    pub fn start(&mut self) -> Result<Vec<(u32, f64)>, EngineError> {
        let (mut resolver, mut mass) = (VanishingResolver::new(self.model, self.budget), Vec::new());
        self.enter(resolver.resolve_probable(&self.model.rules.initial, RESIDUE)?, 1.0, &mut mass)?;
        Ok(mass)
    }

    /// The edges of an expanded state.
    #[inline]
    pub fn edges(&self, state: u32) -> &[(u32, f64)] {
        let (from, to) = self.states[state as usize].edges;
        &self.edges[from..to]
    }

    /// Makes sure that a state has its edges, and gives its exit rate.
    #[inline]
    pub fn expand(&mut self, state: u32) -> Result<f64, EngineError> {
        if !self.states[state as usize].expanded {
            self.find_edges(state)?;
        }
        Ok(self.states[state as usize].exit)
    }

    fn find_edges(&mut self, state: u32) -> Result<(), EngineError> {
        let (marking, mut edges) = (self.markings.row(state as usize - 1).to_vec(), Vec::new());
        let mut successors =
            self.successors.take().unwrap_or_else(|| Successors::new(self.model, self.budget).probable(RESIDUE));
        successors.each(&marking, |_, rate, settled| self.enter(settled, rate, &mut edges))?;
        self.successors = Some(successors);
        edges.retain(|&(target, _)| target != state);
        for &(target, _) in &edges {
            self.states[target as usize].entering += 1;
            self.longest = self.longest.max(edges.len()).max(self.states[target as usize].entering as usize);
        }
        let Model { cancelling, rules, .. } = self.model;
        self.loss =
            cancelling.rates.iter().map(|rate| cancelling.of(rate, rules, &marking)).fold(self.loss, Loss::worse);
        let entry = &mut self.states[state as usize];
        (entry.expanded, entry.exit) = (true, edges.iter().map(|&(_, rate)| rate).sum());
        entry.edges = (self.edges.len(), self.edges.len() + edges.len());
        self.edges.extend(edges);
        Ok(())
    }

    /// Forgets all other states, and gives these their new numbers.
    pub fn keep_only<'s>(&mut self, states: impl Iterator<Item = &'s mut u32>) -> Result<(), EngineError> {
        let mut kept = Self {
            work: self.work,
            rates: self.rates,
            longest: self.longest,
            loss: self.loss,
            ..Self::new(self.model, self.labeller, self.budget)
        };
        for state in states {
            *state = kept.find(self.markings.row(*state as usize - 1))?;
        }
        *self = kept;
        Ok(())
    }
}
