//! The reachability graph, vanishing markings included, as operations on sets of markings.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use num_bigint::BigUint;

use super::error::EngineError;
use super::model::Model;
use super::vanishing::VanishingResolver;
use crate::budget::Budget;
use crate::model::{Expr, Tokens, TransitionId};

/// Distributions and searches from the initial marking go forward; values and searches from a goal go backward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Backward,
    Forward,
}

impl Direction {
    pub fn opposite(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOp {
    And,
    Or,
    Without,
}

impl SetOp {
    pub fn holds(self, a: bool, b: bool) -> bool {
        match self {
            Self::And => a && b,
            Self::Or => a || b,
            Self::Without => a && !b,
        }
    }
}

pub type SharedGraph = Arc<Mutex<dyn Graph>>;

/// Gives the same graph with its markings stored, if the budget allows.
pub type StoredGraph<'a> = &'a dyn Fn(&Budget) -> Option<SharedGraph>;

/// Locks a diagram or graph that several users share. One that a panic left behind is never used again.
pub fn lock<T: ?Sized>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A set of reachable markings. It stays valid until the next [`Graph::begin`], and equal sets are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set(pub(in crate::space) u32);

impl Set {
    pub const EMPTY: Self = Self(0);
}

/// Firings, each with the marking after it.
pub type Firings = Vec<(TransitionId, Vec<Tokens>)>;

/// Tells the number of firings from a marking to some goal.
pub type Distance<'a> = Box<dyn Fn(&[Tokens]) -> Option<u32> + 'a>;

/// Tells whether a marking is in some set.
pub type Member<'a> = Box<dyn Fn(&[Tokens]) -> bool + Sync + 'a>;

pub trait Graph: Send {
    /// Starts a new piece of work under `budget`.
    fn begin(&mut self, budget: &Budget) {
        self.limit(budget);
    }

    /// Goes on under another budget, also after the last one has ended; the sets stay valid.
    fn limit(&mut self, budget: &Budget);
    fn bytes(&self) -> u64;
    fn all(&mut self) -> Set;
    fn vanishing(&mut self, model: &Model) -> Result<Set, EngineError>;
    fn single(&mut self, marking: &[Tokens]) -> Set;
    /// Where `condition` is true; an error if it is undefined anywhere.
    fn satisfying(&mut self, model: &Model, condition: &Expr) -> Result<Set, EngineError>;
    /// Where `transition` can fire.
    fn enabling(&mut self, model: &Model, transition: TransitionId) -> Result<Set, EngineError>;
    /// Looks at every marking, one by one.
    fn filter(&mut self, keep: &mut dyn FnMut(&[Tokens]) -> Result<bool, EngineError>) -> Result<Set, EngineError>;
    fn combine(&mut self, op: SetOp, a: Set, b: Set) -> Result<Set, EngineError>;
    /// Where a firing leads into `set`.
    fn predecessors(&mut self, set: Set) -> Result<Set, EngineError>;
    /// `from`, and all that it leads to (or backward, that leads to it) without leaving `through`.
    fn reach(&mut self, direction: Direction, from: Set, through: Set) -> Result<Set, EngineError>;
    /// Where a path can stay in `set` for ever, or until it ends in a dead marking.
    fn exists_globally(&mut self, set: Set, stored: StoredGraph) -> Result<Set, EngineError>;
    fn distance(&mut self, goal: Set, through: Set) -> Result<Distance<'_>, EngineError>;
    fn member(&self, set: Set) -> Member<'_>;
    fn pick(&self, set: Set) -> Option<Vec<Tokens>>;
    fn count(&self, set: Set) -> BigUint;
    /// For each transition, the number of markings in which it can fire.
    fn firings(&mut self, model: &Model) -> Result<Vec<BigUint>, EngineError>;
    /// The most tokens on each place.
    fn bounds(&self) -> Vec<Tokens>;

    fn not(&mut self, set: Set) -> Result<Set, EngineError> {
        let all = self.all();
        self.combine(SetOp::Without, all, set)
    }

    fn dead(&mut self) -> Result<Set, EngineError> {
        let all = self.all();
        let alive = self.predecessors(all)?;
        self.not(alive)
    }

    /// An error if, from some marking, time never passes again.
    fn refuse_traps(&mut self, model: &Model, budget: &Budget) -> Result<(), EngineError> {
        if model.rules.immediate.is_empty() {
            return Ok(());
        }
        let vanishing = self.vanishing(model)?;
        let tangible = self.not(vanishing)?;
        let settling = self.reach(Direction::Backward, tangible, vanishing)?;
        let trapped = self.combine(SetOp::Without, vanishing, settling)?;
        self.pick(trapped).map_or(Ok(()), |marking| VanishingResolver::new(model, budget).resolve(&marking).map(|_| ()))
    }

    /// A shortest firing sequence from the initial marking to `goal`, inside `through` until then.
    fn shortest(&mut self, model: &Model, goal: Set, through: Set) -> Result<Option<Firings>, EngineError> {
        let distance = self.distance(goal, through)?;
        let (mut marking, mut path, mut firable) = (model.rules.initial.clone(), Firings::new(), Vec::new());
        let Some(length) = distance(&marking) else { return Ok(None) };
        if u64::from(length) * (marking.len() as u64 + 8) > 50_000_000 {
            return Err(EngineError::given_up(format!("it has {length} firings")));
        }
        for left in (0..length).rev() {
            model.rules.firable(&marking, &mut firable).map_err(|fault| model.fault(fault))?;
            let step = firable.iter().find_map(|&(transition, _)| {
                let mut next = marking.clone();
                model.rules.rule(transition).fire(&mut next).ok()?;
                (distance(&next) == Some(left)).then_some((transition, next))
            });
            let Some(step) = step else { return Ok(None) };
            marking.clone_from(&step.1);
            path.push(step);
        }
        Ok(Some(path))
    }
}
