//! The operators of CTL, and the tests against 0 and 1, on one graph.

use crate::model::{Interval, Path, Query, Temporal};
use crate::space::common::{Direction, EngineError, Graph, Model, Set, SetOp, StoredGraph};

/// What is asked of a probability.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Degree {
    /// It is above 0.
    Possible,
    /// It is 1.
    Certain,
}

pub struct Logic<'a> {
    pub graph: &'a mut dyn Graph,
    pub model: &'a Model,
    pub stored: StoredGraph<'a>,
}

impl Logic<'_> {
    fn and(&mut self, a: Set, b: Set) -> Result<Set, EngineError> {
        self.graph.combine(SetOp::And, a, b)
    }

    fn or(&mut self, a: Set, b: Set) -> Result<Set, EngineError> {
        self.graph.combine(SetOp::Or, a, b)
    }

    fn not(&mut self, set: Set) -> Result<Set, EngineError> {
        self.graph.not(set)
    }

    pub fn until(&mut self, through: Set, goal: Set) -> Result<Set, EngineError> {
        self.graph.reach(Direction::Backward, goal, through)
    }

    /// A dead marking is its own successor.
    fn next(&mut self, set: Set) -> Result<Set, EngineError> {
        let (dead, before) = (self.graph.dead()?, self.graph.predecessors(set)?);
        let resting = self.and(dead, set)?;
        self.or(before, resting)
    }

    pub fn exists(&mut self, temporal: &Temporal, left: Set, right: Set) -> Result<Set, EngineError> {
        match temporal {
            Temporal::Next(_) => self.next(right),
            Temporal::Until(..) => self.until(left, right),
            Temporal::Globally(_) => self.graph.exists_globally(right, self.stored),
        }
    }

    pub fn forall(&mut self, temporal: &Temporal, left: Set, right: Set) -> Result<Set, EngineError> {
        let missing = self.not(right)?;
        let failing = match temporal {
            Temporal::Next(_) => self.next(missing)?,
            Temporal::Globally(_) => self.until(left, missing)?,
            Temporal::Until(..) => {
                let broken = self.graph.combine(SetOp::Without, missing, left)?;
                let (early, never) = (self.until(missing, broken)?, self.graph.exists_globally(missing, self.stored)?);
                self.or(early, never)?
            }
        };
        self.not(failing)
    }

    /// `until` as the probabilistic operators see it: they look at tangible markings only.
    fn may_reach(&mut self, through: Set, goal: Set) -> Result<Set, EngineError> {
        let vanishing = self.graph.vanishing(self.model)?;
        let (through, goal) = (self.or(through, vanishing)?, self.graph.combine(SetOp::Without, goal, vanishing)?);
        self.until(through, goal)
    }

    /// Where no tangible marking outside `set` can be reached through `through`.
    fn stays_in(&mut self, through: Set, set: Set) -> Result<Set, EngineError> {
        let outside = self.not(set)?;
        let leaving = self.may_reach(through, outside)?;
        self.not(leaving)
    }

    /// Where the probability of `through U[time] goal` has this degree.
    fn chance_of_until(&mut self, through: Set, goal: Set, time: Interval, degree: Degree) -> Result<Set, EngineError> {
        let certain = degree == Degree::Certain;
        let from_now = match (certain, time.high - time.low) {
            (false, 0.0) => self.may_reach(Set::EMPTY, goal)?,
            (false, _) => self.may_reach(through, goal)?,
            (true, f64::INFINITY) => {
                let (possible, waiting) =
                    (self.may_reach(through, goal)?, self.graph.combine(SetOp::Without, through, goal)?);
                self.stays_in(waiting, possible)?
            }
            (true, _) => self.stays_in(Set::EMPTY, goal)?,
        };
        if time.low == 0.0 {
            return Ok(from_now);
        }
        let (all, good) = (self.graph.all(), self.and(through, from_now)?);
        if certain { self.stays_in(all, good) } else { self.may_reach(through, good) }
    }

    pub fn chance(&mut self, query: &Query, left: Set, right: Set, degree: Degree) -> Result<Set, EngineError> {
        let certain = degree == Degree::Certain;
        let Query::Probability(Path { temporal, time, .. }) = query else {
            // A bottom component has a marking of `right` if all its markings can reach one.
            let all = self.graph.all();
            let meets = if certain { self.stays_in(all, right)? } else { self.may_reach(all, right)? };
            let (first, second) = (Self::may_reach, Self::stays_in);
            let inner = if certain { first(self, all, meets)? } else { second(self, all, meets)? };
            return if certain { second(self, all, inner) } else { first(self, all, inner) };
        };
        let time = time.interval();
        match temporal {
            Temporal::Until(..) => self.chance_of_until(left, right, time, degree),
            Temporal::Globally(_) => {
                let outside = self.not(right)?;
                let leaving = self.chance_of_until(
                    left,
                    outside,
                    time,
                    if certain { Degree::Possible } else { Degree::Certain },
                )?;
                self.not(leaving)
            }
            Temporal::Next(_) if time.is_point() || (certain && time != Interval::new(0.0, f64::INFINITY)) => {
                Ok(Set::EMPTY)
            }
            Temporal::Next(_) => {
                let wanted = if certain { self.not(right)? } else { right };
                let settling = self.may_reach(Set::EMPTY, wanted)?;
                let (before, dead) =
                    (self.graph.predecessors(settling)?, if certain { self.graph.dead()? } else { Set::EMPTY });
                let some = self.or(before, dead)?;
                let some = self.may_reach(Set::EMPTY, some)?;
                if certain { self.not(some) } else { Ok(some) }
            }
        }
    }
}
