//! The few problems on a chain that all queries come down to, and those among them that are linear systems.

use std::sync::Arc;

use super::markov::key;
use super::session::Session;
use crate::model::{Expr, Interval};
use crate::numeric::absorption::Absorption;
use crate::numeric::uniformization::Span;
use crate::numeric::{Accuracy, Bounds, Values, vector, widened};
use crate::space::{Direction, Halt};

/// Time passes, with the states outside `active` absorbing.
pub struct Phase {
    pub active: Vec<bool>,
    pub time: Expr,
    /// Whether what follows is summed over the time, and not taken at its end.
    pub cumulative: bool,
}

impl Phase {
    pub fn span(&self) -> Span {
        Span { time: self.time.eval(&[]), cumulative: self.cumulative }
    }
}

/// Gives each state a value that is not negative.
pub enum Measure {
    Values(Values),
    /// Zero outside the set.
    Within(Vec<bool>, Box<Measure>),
    Transient(Phase, Box<Measure>),
    /// The probability of reaching `goal` without leaving `through`; the two are disjoint.
    Reach {
        through: Vec<bool>,
        goal: Vec<bool>,
    },
    /// The reward earned until `goal`; infinite where that may be missed.
    Earned {
        goal: Vec<bool>,
        rates: Vec<f64>,
    },
    LongRun(Values),
}

/// The states that reach a goal with probability 1, and those that do with a probability strictly between 0 and 1.
pub struct Chances {
    pub certain: Vec<bool>,
    pub open: Vec<bool>,
}

/// The middles of `bounds`, and how far the true values can be from them: relatively, and below `floor` absolutely.
pub fn middles(bounds: &Bounds, floor: f64) -> (Vec<f64>, f64, f64) {
    let (middles, mut relative, mut absolute) = (bounds.middle(), 0.0_f64, 0.0_f64);
    for (middle, high) in middles.iter().zip(&bounds.high).filter(|(middle, high)| middle != high) {
        if *middle >= floor {
            relative = relative.max((high - middle) / middle)
        } else {
            absolute = absolute.max(high - middle)
        }
    }
    (middles, relative, absolute)
}

impl Session<'_> {
    /// Bounds for all states, or one for the focus.
    pub fn measure(&self, measure: &Measure, accuracy: &Accuracy) -> Result<Bounds, Halt> {
        let everywhere = Accuracy { focus: None, ..*accuracy };
        match measure {
            Measure::Values(values) => Ok(Bounds::exact(values.to_vec()).focused(accuracy)),
            Measure::Within(set, inner) => {
                let bounds = self.measure(inner, &everywhere)?;
                Ok(bounds.map(|state, value| if set[state] { value } else { Interval::point(0.0) }).focused(accuracy))
            }
            Measure::Transient(phase, then) if let Measure::Values(values) = &**then => {
                self.transient(phase, values, accuracy)
            }
            Measure::Transient(phase, then) => {
                let (values, relative, absolute) =
                    middles(&self.measure(then, &everywhere.tighter(0.4))?, accuracy.floor);
                let bounds = self.transient(phase, &Values::Real(values), &accuracy.tighter(0.5))?;
                self.record.borrow_mut().curve = None;
                Ok(bounds.map(|_, value| if value.high == 0.0 { value } else { widened(value, relative, absolute) }))
            }
            Measure::Reach { through, goal } => {
                let Chances { certain, open } = self.chances(through, goal)?;
                Ok(self.absorb(&open, &vector::indicator(&certain), None, accuracy)?.focused(accuracy))
            }
            Measure::Earned { goal, rates } => {
                let certain = self.chances(&vector::complement(goal), goal)?.certain;
                if accuracy.focus.is_some_and(|focus| focus.iter().any(|&(state, _)| !certain[state])) {
                    return Ok(Bounds::exact(vec![f64::INFINITY]));
                }
                let waiting = vector::without(&certain, goal);
                let earning = self.reaching(&vector::both(&waiting, &vector::positive(rates)), &waiting)?;
                let bounds = self.absorb(&earning, &vec![0.0; goal.len()], Some(rates), accuracy)?;
                Ok(bounds
                    .map(|state, value| if certain[state] { value } else { Interval::point(f64::INFINITY) })
                    .focused(accuracy))
            }
            Measure::LongRun(values) => self.long_run(&values.to_vec(), accuracy),
        }
    }

    pub fn chances(&self, through: &[bool], goal: &[bool]) -> Result<Chances, Halt> {
        let possible = self.reaching(goal, through)?;
        let risky = self.reaching(&vector::complement(&possible), through)?;
        Ok(Chances { certain: vector::complement(&risky), open: vector::both(&possible, &risky) })
    }

    /// Bounds for all states on the value received on leaving `active`, plus what `gain` earns until then.
    pub fn absorb(
        &self,
        active: &[bool],
        boundary: &[f64],
        gain: Option<&[f64]>,
        accuracy: &Accuracy,
    ) -> Result<Bounds, Halt> {
        if accuracy.focus.map_or(!active.contains(&true), |focus| focus.iter().all(|&(state, _)| !active[state])) {
            return Ok(Bounds::exact(boundary.to_vec())
                .map(|i, known| if active[i] { Interval::new(0.0, f64::INFINITY) } else { known }));
        }
        let chain = self.chain(Direction::Backward)?;
        let key = key(
            ("absorption", gain.is_some(), self.engine().0),
            active,
            &Values::Set(vector::positive(gain.unwrap_or(boundary))),
        );
        let guess = self.space.borrow().guess(key);
        let problem = Absorption { chain, active, boundary, gain };
        let solved =
            problem.solve(guess.as_deref().map(Vec::as_slice), accuracy, self.options.solver, &self.solving())?;
        if accuracy.excess(&solved.value) > 1.0 {
            self.stalled.set(Some(solved.method));
        } else {
            self.remember(key, solved.value.middle());
        }
        Ok(self.accept(solved))
    }

    /// Keeps a solution to start from, when the same system comes again with other rates.
    pub fn remember(&self, key: u128, solution: Vec<f64>) -> Arc<Vec<f64>> {
        let (solution, room) = (Arc::new(solution), self.outer_budget.borrow().memory_left() / 16);
        if solution.iter().all(|value| value.is_finite()) {
            self.space.borrow_mut().remember(key, solution.clone(), room);
        }
        solution
    }
}
