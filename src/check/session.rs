//! The state of answering one property on the exact engines. The neighbouring modules each add one kind of question.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::{Arc, MutexGuard};

use super::limits::Patience;
use super::markov::Markov;
use super::spaces::{Chosen, SharedGraph, Space};
use super::{Curve, Engine, Options, Solver};
use crate::budget::Budget;
use crate::model::Property;
use crate::numeric::{Chain, Solved};
use crate::space::{Direction, Graph, Halt, Model, SetOp, lock};

/// A set of markings, some of which may be in doubt because a nested test could not be decided there.
#[derive(Clone, Debug)]
pub struct Doubtful<S> {
    pub sure: S,
    /// A larger set, if there is doubt.
    pub possible: Option<S>,
}

impl<S: PartialEq> Doubtful<S> {
    pub fn exactly(sure: S) -> Self {
        Self { sure, possible: None }
    }

    pub fn between(sure: S, possible: S) -> Self {
        Self { possible: Some(possible).filter(|possible| *possible != sure), sure }
    }

    pub fn side(&self, hopeful: bool) -> &S {
        self.possible.as_ref().filter(|_| hopeful).unwrap_or(&self.sure)
    }

    /// Applies an operator that grows with both operands.
    pub fn monotone(&self, other: &Self, mut f: impl FnMut(&S, &S) -> Result<S, Halt>) -> Result<Self, Halt> {
        let sure = f(&self.sure, &other.sure)?;
        if self.possible.is_none() && other.possible.is_none() {
            return Ok(Self::exactly(sure));
        }
        Ok(Self::between(sure, f(self.side(true), other.side(true))?))
    }

    pub fn negated(&self, mut not: impl FnMut(&S) -> Result<S, Halt>) -> Result<Self, Halt> {
        Ok(Self { sure: not(self.side(true))?, possible: self.possible.as_ref().map(|_| not(&self.sure)).transpose()? })
    }
}

/// What went into an answer.
#[derive(Default)]
pub struct Record {
    pub methods: Vec<String>,
    /// Reasons why the answer is only an estimate.
    pub doubts: Vec<String>,
    /// How many routines have given an estimate.
    pub estimates: usize,
    pub notes: Vec<String>,
    /// The course of the latest top-level query, where its method gave one for free.
    pub curve: Option<Curve>,
}

pub fn add_once(list: &mut Vec<String>, text: String) {
    if !list.contains(&text) {
        list.push(text);
    }
}

pub struct Session<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    /// The properties that will be asked next, and may share a pass with this one.
    pub upcoming: &'a [Property],
    pub space: RefCell<&'a mut Space>,
    pub record: RefCell<Record>,
    /// A solver that could not reach the accuracy asked of it.
    pub stalled: Cell<Option<Solver>>,
    /// Whether a nested test stayed undecided in some marking.
    pub undecided: Cell<bool>,
    pub outer_budget: RefCell<Budget>,
    patience: Patience,
    markov: OnceCell<Arc<Markov>>,
    graph: OnceCell<Chosen<SharedGraph>>,
}

impl<'a> Session<'a> {
    pub fn new(
        model: &'a Model,
        space: &'a mut Space,
        options: &'a Options,
        upcoming: &'a [Property],
        patience: Patience,
        budget: &Budget,
    ) -> Self {
        let (record, stalled, undecided, markov, graph) = Default::default();
        let (space, outer_budget) = (space.into(), budget.clone().into());
        Self { model, options, upcoming, space, record, stalled, undecided, outer_budget, patience, markov, graph }
    }

    /// What is left beside the state spaces and a few sets. Not to be called while the graph is locked.
    pub fn budget(&self) -> Budget {
        self.outer_budget.borrow().holding(self.space.borrow().bytes())
    }

    /// [`Session::budget`], less the sets and values that describe a problem on the chain.
    pub fn solving(&self) -> Budget {
        self.budget().holding(self.markov.get().map_or(0, |markov| 12 * markov.len() as u64))
    }

    pub fn markov(&self) -> Result<&Markov, Halt> {
        if let Some(markov) = self.markov.get() {
            return Ok(markov);
        }
        let markov = self.space.borrow_mut().markov(
            self.model,
            self.options.engine,
            self.patience,
            &self.outer_budget.borrow(),
        )?;
        Ok(self.markov.get_or_init(|| markov))
    }

    pub fn chain(&self, direction: Direction) -> Result<Chain<'_>, Halt> {
        self.markov()?.chain(direction, &self.budget())
    }

    /// `goal`, and the tangible states that reach it without leaving `through`.
    pub fn reaching(&self, goal: &[bool], through: &[bool]) -> Result<Vec<bool>, Halt> {
        if !goal.contains(&true) || goal.iter().zip(through).all(|(goal, through)| goal >= through) {
            return Ok(goal.to_vec());
        }
        self.markov()?.states.reach(Direction::Backward, goal, through, &self.budget())
    }

    /// The graph of all markings, locked; a timeless trap in it is an error.
    pub fn graph(&self) -> Result<MutexGuard<'_, dyn Graph + 'static>, Halt> {
        if let Some(graph) = self.graph.get() {
            return Ok(lock(&graph.value));
        }
        let chosen = self.space.borrow_mut().graph(
            self.model,
            self.options.engine,
            self.patience,
            &self.outer_budget.borrow(),
        )?;
        let budget = self.budget();
        let mut graph = lock(&self.graph.get_or_init(|| chosen).value);
        graph.begin(&budget);
        refuse_traps(&mut *graph, self.model, &budget)?;
        Ok(graph)
    }

    /// The engine that did the work, and why it was not the symbolic one.
    pub fn engine(&self) -> (Engine, Option<String>) {
        let chain = self.markov.get().map(|markov| (markov.engine, markov.reason.clone()));
        let none = (if self.options.engine == Engine::Explicit { Engine::Explicit } else { Engine::Symbolic }, None);
        chain.or(self.graph.get().map(|graph| (graph.engine, graph.reason.clone()))).unwrap_or(none)
    }

    /// The number of tangible markings, if a state space was needed.
    pub fn states(&self) -> Result<Option<String>, Halt> {
        if let Some(markov) = self.markov.get() {
            return Ok(Some(markov.len().to_string()));
        }
        let Some(mut graph) = self.graph.get().map(|graph| lock(&graph.value)) else { return Ok(None) };
        let vanishing = graph.vanishing(self.model)?;
        let tangible = graph.not(vanishing)?;
        Ok(Some(graph.count(tangible).to_string()))
    }

    pub fn used(&self, method: impl ToString) {
        add_once(&mut self.record.borrow_mut().methods, method.to_string());
    }

    pub fn note(&self, note: String) {
        add_once(&mut self.record.borrow_mut().notes, note);
    }

    /// Takes a routine's result into the record.
    pub fn accept<T>(&self, solved: Solved<T>) -> T {
        if solved.method != Solver::Auto {
            self.used(solved.method);
        }
        if let Some(doubt) = solved.doubt {
            let mut record = self.record.borrow_mut();
            record.estimates += 1;
            add_once(&mut record.doubts, doubt);
        }
        solved.value
    }
}

pub fn refuse_traps(graph: &mut dyn Graph, model: &Model, budget: &Budget) -> Result<(), Halt> {
    if model.rules.immediate.is_empty() {
        return Ok(());
    }
    let vanishing = graph.vanishing(model)?;
    let tangible = graph.not(vanishing)?;
    let settling = graph.reach(Direction::Backward, tangible, vanishing)?;
    let trapped = graph.combine(SetOp::Without, vanishing, settling)?;
    graph.pick(trapped).map_or(Ok(()), |marking| crate::space::Settler::new(model, budget).settle(&marking).map(|_| ()))
}
