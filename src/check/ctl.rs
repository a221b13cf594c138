//! State formulas over all reachable markings: CTL, and the tests against 0 and 1, which need no numbers.

use std::time::Duration;

use super::Trace;
use super::limits::share;
use super::session::{Doubtful, Session};
use crate::budget::Stop;
use crate::model::{Expr, Interval, Path, Query, Relation, StateFormula, Temporal};
use crate::space::{Direction, Graph, Halt, Model, Set, SetOp, Settler};

/// A verdict is not held up for longer than this by the search for its trace.
const TRACE_TIME: Duration = Duration::from_secs(30);

type Sets = Doubtful<Set>;

/// Whether a test only asks if a probability is 0 or 1.
pub fn is_qualitative(query: &Query, threshold: &Expr) -> bool {
    let unbounded = matches!(query, Query::LongRun(_) | Query::Probability(Path { reward: None, .. }));
    unbounded && threshold.value().is_some_and(|threshold| threshold <= 0.0 || threshold >= 1.0)
}

/// The operators of the logic on one graph.
struct Logic<'a> {
    graph: &'a mut dyn Graph,
    model: &'a Model,
}

impl Logic<'_> {
    fn and(&mut self, a: Set, b: Set) -> Result<Set, Halt> {
        self.graph.combine(SetOp::And, a, b)
    }

    fn or(&mut self, a: Set, b: Set) -> Result<Set, Halt> {
        self.graph.combine(SetOp::Or, a, b)
    }

    fn not(&mut self, set: Set) -> Result<Set, Halt> {
        self.graph.not(set)
    }

    fn until(&mut self, through: Set, goal: Set) -> Result<Set, Halt> {
        self.graph.reach(Direction::Backward, goal, through)
    }

    /// A dead marking is its own successor.
    fn next(&mut self, set: Set) -> Result<Set, Halt> {
        let (dead, before) = (self.graph.dead()?, self.graph.predecessors(set)?);
        let resting = self.and(dead, set)?;
        self.or(before, resting)
    }

    fn globally(&mut self, set: Set) -> Result<Set, Halt> {
        self.graph.lasting(self.model, set)
    }

    fn exists(&mut self, temporal: &Temporal, left: Set, right: Set) -> Result<Set, Halt> {
        match temporal {
            Temporal::Next(_) => self.next(right),
            Temporal::Until(..) => self.until(left, right),
            Temporal::Globally(_) => self.globally(right),
        }
    }

    fn forall(&mut self, temporal: &Temporal, left: Set, right: Set) -> Result<Set, Halt> {
        let missing = self.not(right)?;
        let failing = match temporal {
            Temporal::Next(_) => self.next(missing)?,
            Temporal::Globally(_) => self.until(left, missing)?,
            Temporal::Until(..) => {
                let broken = self.graph.combine(SetOp::Without, missing, left)?;
                let (early, never) = (self.until(missing, broken)?, self.globally(missing)?);
                self.or(early, never)?
            }
        };
        self.not(failing)
    }

    /// `until` as the probabilistic operators see it: they look at tangible markings only.
    fn may_reach(&mut self, through: Set, goal: Set) -> Result<Set, Halt> {
        let vanishing = self.graph.vanishing(self.model)?;
        let (through, goal) = (self.or(through, vanishing)?, self.graph.combine(SetOp::Without, goal, vanishing)?);
        self.until(through, goal)
    }

    /// Where no tangible marking outside `set` can be reached through `through`.
    fn stays_in(&mut self, through: Set, set: Set) -> Result<Set, Halt> {
        let outside = self.not(set)?;
        let leaving = self.may_reach(through, outside)?;
        self.not(leaving)
    }

    /// Where the probability of `through U[time] goal` is positive, or if `certain`, where it is 1.
    fn chance_of_until(&mut self, through: Set, goal: Set, time: Interval, certain: bool) -> Result<Set, Halt> {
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

    fn chance(&mut self, query: &Query, left: Set, right: Set, certain: bool) -> Result<Set, Halt> {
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
            Temporal::Until(..) => self.chance_of_until(left, right, time, certain),
            Temporal::Globally(_) => {
                let outside = self.not(right)?;
                let leaving = self.chance_of_until(left, outside, time, !certain)?;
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

impl Session<'_> {
    fn logic<T>(&self, work: impl FnOnce(&mut Logic) -> Result<T, Halt>) -> Result<T, Halt> {
        work(&mut Logic { graph: &mut *self.graph()?, model: self.model })
    }

    fn operands(&self, temporal: &Temporal) -> Result<(Sets, Sets), Halt> {
        match temporal {
            Temporal::Until(left, right) => Ok((self.sets(left)?, self.sets(right)?)),
            Temporal::Next(only) | Temporal::Globally(only) => Ok((self.sets(&StateFormula::TRUE)?, self.sets(only)?)),
        }
    }

    pub fn sets(&self, state: &StateFormula) -> Result<Sets, Halt> {
        let model = self.model;
        let not = |sets: &Sets| sets.negated(|&set| self.graph()?.not(set));
        let combine = |op, a: &Sets, b: &Sets| a.monotone(b, |&a, &b| self.graph()?.combine(op, a, b));
        let fold = |op, parts: &[StateFormula], start: Set| {
            parts.iter().try_fold(Doubtful::exactly(start), |so_far, part| combine(op, &so_far, &self.sets(part)?))
        };
        let all = self.graph()?.all();
        match state {
            StateFormula::Condition(condition) => self.graph()?.satisfying(model, condition).map(Doubtful::exactly),
            StateFormula::Init => Ok(Doubtful::exactly(self.graph()?.single(&model.rules.initial))),
            StateFormula::Deadlock => self.graph()?.dead().map(Doubtful::exactly),
            StateFormula::Enabled(transition) => self.graph()?.enabling(model, *transition).map(Doubtful::exactly),
            StateFormula::Not(inner) => not(&self.sets(inner)?),
            StateFormula::And(parts) => fold(SetOp::And, parts, all),
            StateFormula::Or(parts) => fold(SetOp::Or, parts, Set::EMPTY),
            StateFormula::Iff(a, b) => {
                let (a, b) = (self.sets(a)?, self.sets(b)?);
                combine(SetOp::Or, &combine(SetOp::And, &a, &b)?, &combine(SetOp::And, &not(&a)?, &not(&b)?)?)
            }
            StateFormula::Exists(temporal) | StateFormula::Forall(temporal) => {
                let quantify = if matches!(state, StateFormula::Exists(_)) { Logic::exists } else { Logic::forall };
                let (left, right) = self.operands(temporal)?;
                self.used(if self.engine().0 == super::Engine::Symbolic { "saturation" } else { "graph" });
                let mut graph = self.graph()?;
                let mut logic = Logic { graph: &mut *graph, model };
                left.monotone(&right, |&left, &right| quantify(&mut logic, temporal, left, right))
            }
            StateFormula::Test { query, relation, threshold } if is_qualitative(query, threshold) => {
                let (left, right) = match &**query {
                    Query::Probability(path) => self.operands(&path.temporal)?,
                    Query::LongRun(only) => (Doubtful::exactly(all), self.sets(only)?),
                    Query::Reward(..) => (Doubtful::exactly(all), Doubtful::exactly(all)),
                };
                let chance = |certain| {
                    left.monotone(&right, |&left, &right| self.logic(|logic| logic.chance(query, left, right, certain)))
                };
                // The test cannot tell the probabilities strictly between 0 and 1 apart.
                match [0.0, 0.5, 1.0].map(|probability| relation.holds(probability, threshold.eval(&[]))) {
                    [false, true, _] => chance(false),
                    [true, false, _] => not(&chance(false)?),
                    [false, false, true] => chance(true),
                    [true, true, false] => not(&chance(true)?),
                    [always, ..] => Ok(Doubtful::exactly(if always { all } else { Set::EMPTY })),
                }
            }
            StateFormula::Test { query, relation, threshold } => self.passing(query, *relation, threshold),
        }
    }

    /// A numerical test in all markings; a vanishing one has the mean over where it settles.
    fn passing(&self, query: &Query, relation: Relation, threshold: &Expr) -> Result<Sets, Halt> {
        let (bounds, threshold) = self.decisive(query, relation, threshold)?;
        let (markov, budget) = (self.markov()?, self.budget());
        let (mut settler, mut open) = (Settler::new(self.model, &budget), false);
        let mut side = |hopeful: bool| {
            let set = self.graph()?.filter(&mut |marking| {
                let value = match markov.states.index_of(marking) {
                    Some(state) => bounds.at(state),
                    None => {
                        let spread = markov.distribution(settler.settle(marking)?)?;
                        super::query::rounded(query, bounds.mean(&spread), spread.len())
                    }
                };
                let verdict = value.compare(relation, threshold);
                open |= verdict.is_none();
                Ok(verdict.unwrap_or(hopeful))
            });
            set.map(|set| (set, open))
        };
        let (sure, open) = side(false)?;
        self.undecided.set(self.undecided.get() || open);
        Ok(if open { Doubtful::between(sure, side(true)?.0) } else { Doubtful::exactly(sure) })
    }

    /// The truth at the initial marking as 0, 1 or both, and a shortest path that shows it, where one can.
    pub fn on_the_graph(&self, state: &StateFormula) -> Result<(Interval, Option<Trace>), Halt> {
        let initial = &self.model.rules.initial;
        let truth = |sets: &Sets| {
            let graph = self.graph()?;
            let [low, high] = [false, true].map(|hopeful| f64::from(graph.member(*sets.side(hopeful))(initial)));
            Ok::<_, Halt>(Interval::new(low, high))
        };
        let (through, goal, negated) = match state {
            StateFormula::Exists(temporal) if let Temporal::Until(left, right) = &**temporal => {
                (self.sets(left)?, self.sets(right)?, false)
            }
            StateFormula::Forall(temporal) if let Temporal::Globally(only) = &**temporal => {
                (self.sets(&StateFormula::TRUE)?, self.sets(only)?.negated(|&set| self.graph()?.not(set))?, true)
            }
            _ => return Ok((truth(&self.sets(state)?)?, None)),
        };
        self.used(if self.engine().0 == super::Engine::Symbolic { "saturation" } else { "graph" });
        let reached =
            truth(&through.monotone(&goal, |&through, &goal| self.logic(|logic| logic.until(through, goal)))?)?;
        let trace = if reached.low == 1.0 { self.trace(goal.sure, through.sure)? } else { None };
        Ok((if negated { Interval::new(1.0 - reached.high, 1.0 - reached.low) } else { reached }, trace))
    }

    fn trace(&self, goal: Set, through: Set) -> Result<Option<Trace>, Halt> {
        let budget = self.budget();
        let mut graph = self.graph()?;
        graph.limit(&share(&budget, 0.5).within(TRACE_TIME));
        let steps = graph.shortest(self.model, goal, through);
        graph.limit(&budget);
        match steps {
            Ok(steps) => Ok(steps.map(|steps| Trace { initial: self.model.rules.initial.clone(), steps })),
            Err(cancelled @ Halt::Stop(Stop::Cancelled)) => Err(cancelled),
            Err(halt) => {
                self.note(format!("No firing sequence is shown: {halt}."));
                Ok(None)
            }
        }
    }
}
