//! The reachability graph, vanishing markings included, as operations on sets of markings.

use num_bigint::BigUint;

use super::{Direction, Halt, Model, SetOp};
use crate::budget::Budget;
use crate::model::{Expr, Tokens, TransitionId};

/// A set of reachable markings. It stays valid until the next [`Graph::begin`], and equal sets are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set(pub(super) u32);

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
    fn vanishing(&mut self, model: &Model) -> Result<Set, Halt>;
    fn single(&mut self, marking: &[Tokens]) -> Set;
    /// Where `condition` is true; an error if it is undefined anywhere.
    fn satisfying(&mut self, model: &Model, condition: &Expr) -> Result<Set, Halt>;
    /// Where `transition` can fire.
    fn enabling(&mut self, model: &Model, transition: TransitionId) -> Result<Set, Halt>;
    /// Looks at every marking, one by one.
    fn filter(&mut self, keep: &mut dyn FnMut(&[Tokens]) -> Result<bool, Halt>) -> Result<Set, Halt>;
    fn combine(&mut self, op: SetOp, a: Set, b: Set) -> Result<Set, Halt>;
    /// Where a firing leads into `set`.
    fn predecessors(&mut self, set: Set) -> Result<Set, Halt>;
    /// `from`, and all that it leads to (or backward, that leads to it) without leaving `through`.
    fn reach(&mut self, direction: Direction, from: Set, through: Set) -> Result<Set, Halt>;
    /// Where a path can stay in `set` for ever, or until it ends in a dead marking.
    fn lasting(&mut self, model: &Model, set: Set) -> Result<Set, Halt>;
    fn distance(&mut self, goal: Set, through: Set) -> Result<Distance<'_>, Halt>;
    fn member(&self, set: Set) -> Member<'_>;
    fn pick(&self, set: Set) -> Option<Vec<Tokens>>;
    fn count(&self, set: Set) -> BigUint;
    /// For each transition, the number of markings in which it can fire.
    fn firings(&mut self, model: &Model) -> Result<Vec<BigUint>, Halt>;
    /// The most tokens on each place.
    fn bounds(&self) -> Vec<Tokens>;

    fn not(&mut self, set: Set) -> Result<Set, Halt> {
        let all = self.all();
        self.combine(SetOp::Without, all, set)
    }

    fn dead(&mut self) -> Result<Set, Halt> {
        let all = self.all();
        let alive = self.predecessors(all)?;
        self.not(alive)
    }

    /// A shortest firing sequence from the initial marking to `goal`, inside `through` until then.
    fn shortest(&mut self, model: &Model, goal: Set, through: Set) -> Result<Option<Firings>, Halt> {
        let distance = self.distance(goal, through)?;
        let (mut marking, mut path, mut firable) = (model.rules.initial.clone(), Firings::new(), Vec::new());
        let Some(length) = distance(&marking) else { return Ok(None) };
        if u64::from(length) * (marking.len() as u64 + 8) > 50_000_000 {
            return Err(Halt::TooLarge(format!("it has {length} firings")));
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
