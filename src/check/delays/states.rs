//! State formulas over the markings, and queries with such operands. The two call each other.
//!
//! While a clock runs, a value is a mean of those with which the next period can start. A test holds at every age if it
//! holds for all of them. Where they disagree, the marking is left in doubt.

use std::cell::Cell;

use super::scope::{beside_delays, refuse_bounds};
use super::values::{Degrees, Solver, Values};
use crate::check::csl::{FINEST, Side, Sought, States, is_qualitative, operands};
use crate::check::outcome::{Computed, Derived};
use crate::model::{Horizon, Interval, Query, Relation, StateFormula, Tokens, TransitionId};
use crate::numeric::enclosure::{Accuracy, Enclosed, Enclosures};
use crate::numeric::matrix::vector;
use crate::simulation::Error;
use crate::simulation::observe::Condition;
use crate::space::common::{EngineError, Model};

/// Whether a formula without queries holds in a tangible marking.
pub fn holds(model: &Model, condition: &Condition, marking: &[Tokens], dead: bool) -> Result<bool, EngineError> {
    condition.holds(&model.net, &model.rules, marking, dead).map_err(|error| match error {
        Error::Invalid(message) => EngineError::Invalid(message),
        Error::Refused(message) => EngineError::Unsupported(message),
        Error::Stopped(stop) => stop.into(),
    })
}

/// A stand-in for a probability that compares with 0 and 1 as it does.
pub fn stand_in(degrees: &[Degrees; 2], states: impl Iterator<Item = usize> + Clone) -> Interval {
    let [low, high] = degrees.each_ref().map(|Degrees { possible, certain }| {
        f64::from(
            u8::from(states.clone().any(|state| possible[state]))
                + u8::from(states.clone().all(|state| certain[state])),
        )
    });
    Interval::new(low / 2.0, high / 2.0)
}

pub struct Logic<'a> {
    pub solver: Solver<'a>,
    /// A clock whose age has left a test in doubt.
    pub aged: Cell<Option<TransitionId>>,
}

impl Logic<'_> {
    fn satisfying(&self, formula: &StateFormula) -> Computed<States> {
        let Solver { model, space, budget, .. } = self.solver;
        let exactly = |mask| Derived::exact(States::exactly(mask));
        let not = |states: &States| states.negated(|mask| Ok(vector::complement(mask)));
        let and = |a: &States, b: &States| a.monotone(b, |a, b| Ok(vector::both(a, b)));
        let or = |a: &States, b: &States| a.monotone(b, |a, b| Ok(vector::either(a, b)));
        let fold = |parts: &[StateFormula], start, op: &dyn Fn(&States, &States) -> Result<States, EngineError>| {
            parts.iter().try_fold(exactly(vec![start; space.states()]), |so_far, part| {
                so_far.zip(self.satisfying(part)?).try_refine(|(a, b)| op(&a, &b))
            })
        };
        budget.poll()?;
        match (Condition::new(formula), formula) {
            (Ok(condition), _) => {
                let each = space.markings.rows().zip(&space.dead);
                each.map(|(marking, &dead)| holds(model, &condition, marking, dead))
                    .collect::<Result<_, _>>()
                    .map(exactly)
            }
            (_, StateFormula::Not(inner)) => self.satisfying(inner)?.try_refine(|states| not(&states)),
            (_, StateFormula::And(parts)) => fold(parts, true, &and),
            (_, StateFormula::Or(parts)) => fold(parts, false, &or),
            (_, StateFormula::Iff(a, b)) => (self.satisfying(a)?.zip(self.satisfying(b)?))
                .try_refine(|(a, b)| or(&and(&a, &b)?, &and(&not(&a)?, &not(&b)?)?)),
            (_, StateFormula::Test { query, relation, threshold }) => {
                refuse_bounds(model, query)?;
                let (is_qualitative, threshold) =
                    (is_qualitative(query, threshold), Interval::point(threshold.eval(&[])));
                let verdicts = if is_qualitative {
                    self.degrees(query)?.map(|degrees| {
                        let verdict = |state| stand_in(&degrees, [state].into_iter()).compare(*relation, threshold);
                        (0..space.states()).map(verdict).collect()
                    })
                } else {
                    self.test(query, *relation, threshold)?
                };
                let states = verdicts.map(|verdicts: Vec<_>| {
                    let side = |open| verdicts.iter().map(|verdict| verdict.unwrap_or(open)).collect();
                    States::between(side(false), side(true))
                });
                Ok(states.after_test(|states| states.possible.is_some()))
            }
            _ => Err(beside_delays(model, "CTL")),
        }
    }

    fn operands(&self, query: &Query) -> Computed<[States; 2]> {
        let (left, right) = operands(query);
        let states = |operand: Option<&StateFormula>| self.satisfying(operand.unwrap_or(&StateFormula::TRUE));
        Ok(states(left)?.zip(states(right)?).map(Into::into))
    }

    /// Without the markings in doubt, and with them.
    pub fn degrees(&self, query: &Query) -> Computed<[Degrees; 2]> {
        Ok(self.operands(query)?.map(|[left, right]| {
            [Side::Lower, Side::Upper].map(|side| self.solver.degrees(query, [left.side(side), right.side(side)]))
        }))
    }

    pub fn values(&self, query: &Query, sought: Sought, accuracy: &Accuracy) -> Computed<Values> {
        self.operands(query)?.then(|operands| self.values_on(query, sought, &operands, accuracy))
    }

    fn values_on(
        &self,
        query: &Query,
        sought: Sought,
        [left, right]: &[States; 2],
        accuracy: &Accuracy,
    ) -> Computed<Values> {
        let side = |side| self.solver.parts(query, sought, [left.side(side), right.side(side)], accuracy);
        let join = |a: Values, b: Values, f: fn(Interval, Interval) -> Interval| Values {
            value: a.value.zip(b.value, f),
            open: vector::either(&a.open, &b.open),
        };
        // Each part moves one way as the operands grow, so the two extremes enclose it.
        let mut parts = side(Side::Lower)?;
        if left.possible.is_some() || right.possible.is_some() {
            let both = parts.zip(side(Side::Upper)?);
            parts = both.map(|(a, b)| a.into_iter().zip(b).map(|(a, b)| join(a, b, vector::hull)).collect());
        }
        let less = |gain: Interval, loss| if gain.low == f64::INFINITY { gain } else { gain - loss };
        Ok(parts.map(|mut parts| {
            let gains = parts.remove(0);
            let Values { value, open } = parts.into_iter().fold(gains, |gains, losses| match losses.value {
                _ if !losses.value.any(|loss| loss.low != loss.high || (loss.low > 0.0 && loss.low.is_finite())) => {
                    gains
                }
                _ => join(gains, losses, less),
            });
            let is_reward = matches!(query, Query::Reward(..));
            Values { value: if is_reward { value } else { value.map(|value| value.meet(Interval::UNIT)) }, open }
        }))
    }

    /// The verdict in each marking, where it is known and the same at all ages.
    fn test(&self, query: &Query, relation: Relation, threshold: Interval) -> Computed<Vec<Option<bool>>> {
        let process = &self.solver.space.process;
        let floor = Some(threshold.low.abs()).filter(|floor| floor.is_normal()).unwrap_or(1e-30);
        let mut accuracy = Accuracy::new(self.solver.options.numerical_precision().clamp(FINEST, 1e-6), floor);
        let verdicts = |each: Enclosures| {
            Vec::from_iter((0..each.low.len()).map(|state| each.at(state).compare(relation, threshold)))
        };
        let operands = self.operands(query)?;
        let is_in_doubt =
            |state: usize| operands.peek().iter().any(|own| own.side(Side::Upper)[state] != own.sure[state]);
        let doubt = Vec::from_iter((0..self.solver.space.states()).map(is_in_doubt));
        loop {
            let found = operands.clone().then(|operands| self.values_on(query, Sought::Value, &operands, &accuracy))?;
            let found = found.map(|Values { value, open }| (verdicts(Enclosed::into_each(value)), open));
            let (fresh, open) = found.peek();
            let is_undecided =
                |state: usize| fresh[state].is_none() && (!open[state] || process.delays[state].is_some());
            if !(0..open.len()).any(is_undecided) || accuracy.relative <= FINEST || !found.provenance().can_improve() {
                let is_mean = !matches!(query, Query::Reward(_, Horizon::Reach(_)));
                return Ok(found.map(|(fresh, open)| self.at_all_ages(&fresh, &open, |state| is_mean && !doubt[state])));
            }
            accuracy.relative = (accuracy.relative * 1e-4).max(FINEST);
        }
    }

    /// From the verdicts at the start of a period. A reward until a goal is no mean, as it adds what is earned on the way.
    /// Nor is the value of a marking whose own operands are in doubt, as it may be decided right there.
    fn at_all_ages(&self, fresh: &[Option<bool>], open: &[bool], is_mean: impl Fn(usize) -> bool) -> Vec<Option<bool>> {
        let (space, process) = (self.solver.space, &self.solver.space.process);
        let aging = Vec::from_iter((0..open.len()).map(|state| open[state] && process.clocks[state].is_some()));
        let before = process.keeps.transposed();
        let [may_fail, may_hold] = [false, true].map(|verdict| {
            let ends_so = |state: usize| {
                let leaving = process.keeps.row(state).filter(|&(next, _)| !open[next]);
                let mut ends = leaving.chain(process.renews.row(state)).chain(process.fires.row(state));
                aging[state] && (!is_mean(state) || ends.any(|(next, _)| fresh[next] != Some(!verdict)))
            };
            before.reach(&Vec::from_iter((0..open.len()).map(ends_so)), &aging)
        });
        let verdict = |state: usize| match (may_fail[state], may_hold[state]) {
            _ if !aging[state] => fresh[state],
            (true, true) => {
                self.aged.set(self.aged.get().or(space.clock(state)));
                None
            }
            (_, holds) => Some(holds),
        };
        (0..open.len()).map(verdict).collect()
    }
}
