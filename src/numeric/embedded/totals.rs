//! What is earned on the embedded chain: until it is left, and in the long run.
//!
//! A period's probabilities serve as the rates of a chain, in which the time in a state counts the visits. What is
//! missing from a period leaks, so the solution `x` is a lower bound. With `p` the chance of leaking and `X` the greatest
//! true value, the truth is at most `x + p (X + most)`, which at its maximum also bounds `X`.

use std::cell::Cell;

use super::chain::Embedded;
use super::process::Period;
use crate::budget::{Budget, Interrupted, Reservation};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosures};
use crate::numeric::longrun::{Absorption, frequent_state, solve_absorption};
use crate::numeric::matrix::{Chain, Csr, Operator, Stored, vector};
use crate::numeric::method::{LinearSolver, Method, Solved};
use crate::numeric::rounding::Allowance;

/// The parts of the precision for the linear solver, and for what is missing.
const SOLVER_SHARE: f64 = 0.7;
const MISSING_SHARE: f64 = 0.1;
/// An iteration that comes within this factor of the allowance of the rates has not stalled.
const ROUNDING_GROWTH: f64 = 100.0;
/// Below this precision, no iteration is tried where the rounding of elimination has been too much.
const FINEST_RACE: f64 = 1e-8;

pub struct Totals<T> {
    pub value: T,
    /// Whether a lower cut would narrow it.
    pub is_blurred: bool,
    /// Whether the linear solver has reached its precision, or what rounding allows.
    pub is_tight: bool,
}

/// Some periods, numbered from 0, and one more state for all that they leave to.
struct System<'a> {
    embedded: &'a Embedded,
    periods: Vec<&'a Period>,
    matrix: Csr,
    solver: Option<LinearSolver>,
    /// Whether elimination has won a race, as it then would for any gain.
    is_direct: Cell<bool>,
    budget: &'a Budget,
    _room: Reservation,
}

impl<'a> System<'a> {
    /// `starts` is ascending. To come to the one with the number `home` is to leave.
    fn new(
        embedded: &'a Embedded,
        starts: &[usize],
        home: Option<usize>,
        solver: Option<LinearSolver>,
        budget: &'a Budget,
    ) -> Result<Self, Interrupted> {
        let (periods, out) = (Vec::from_iter(starts.iter().map(|start| &embedded.periods[start])), starts.len());
        let bytes = periods.iter().map(|period| 160 + 24 * period.next.len() as u64).sum();
        let (_room, mut matrix) = (budget.reserve("the embedded chain", bytes)?, Csr::default());
        for (own, period) in periods.iter().enumerate() {
            budget.poll()?;
            let number = |state: u32| starts.binary_search(&(state as usize)).ok().filter(|&to| Some(to) != home);
            let row = period.next.iter().map(|&(state, share)| (number(state).unwrap_or(out), share));
            let row = row.chain([(out, period.missing)]).filter(|&(to, share)| to != own && share > 0.0);
            matrix.push_row(&mut Vec::from_iter(row.map(|(to, share)| (to as u32, share))));
        }
        matrix.push_row(&mut []);
        matrix.inherited = Allowance::relative(periods.iter().map(|period| period.relative).fold(0.0, f64::max));
        Ok(Self { embedded, periods, matrix, solver, is_direct: Cell::new(false), budget, _room })
    }

    fn solve(&self, gain: impl Fn(&Period) -> f64, accuracy: &Accuracy) -> Result<Solved<Enclosures>, Interrupted> {
        let (exit, count) = (self.matrix.row_sums(), self.periods.len());
        let gain = Vec::from_iter(self.periods.iter().map(|period| gain(period)).chain([0.0]));
        if vector::range(&gain).high == 0.0 {
            return Ok(Solved::trivial(Enclosures::exact(gain)));
        }
        let problem = Absorption {
            chain: Chain::new(&self.matrix, &exit),
            active: &Vec::from_iter((0..=count).map(|index| index < count)),
            boundary: &vec![0.0; count + 1],
            gain: Some(&gain),
        };
        if self.is_direct.get() {
            let solved = solve_absorption(&problem, None, accuracy, Some(LinearSolver::Elimination), self.budget)?;
            if accuracy.excess(&solved.value) <= 1.0 || accuracy.relative < FINEST_RACE {
                return Ok(solved);
            }
        }
        let solved = solve_absorption(&problem, None, accuracy, self.solver, self.budget)?;
        self.is_direct.set(self.solver.is_none() && solved.method == Some(Method::ELIMINATION));
        Ok(solved)
    }

    /// Upper bounds on the chance of leaking. Any rough ones will do.
    fn leaks(&self) -> Result<Vec<f64>, Interrupted> {
        let worst = self.periods.iter().map(|period| period.missing).fold(0.0, f64::max);
        // Gains of one size are the easiest to solve for.
        let visits = self.solve(|period| f64::from(period.missing > 0.0), &Accuracy::new(0.25, 1.0))?.value.high;
        Ok(visits.into_iter().map(|visits| (Interval::point(visits) * Interval::point(worst)).high.min(1.0)).collect())
    }

    /// No true value exceeds `ceiling`.
    fn totals(
        &self,
        earning: usize,
        (leaks, ceiling): (&[f64], f64),
        accuracy: &Accuracy,
    ) -> Result<Solved<Totals<Enclosures>>, Interrupted> {
        let ((most, allowance), point) = (self.embedded.earnings[earning], Interval::point);
        let solved = self.solve(|period| period.earned[earning], &accuracy.share(SOLVER_SHARE))?;
        let is_direct = solved.method == Some(Method::ELIMINATION);
        let reachable = accuracy.relative.max(ROUNDING_GROWTH * self.matrix.allowance().relative);
        Ok(solved.map(|found| {
            let is_tight = is_direct || Accuracy { relative: reachable, ..*accuracy }.excess(&found) <= 1.0;
            let (found, leak) = (found.map(|_, x| self.matrix.inherited.around(x)), vector::range(leaks).high);
            // The ceiling is that of the true earning, and these values are those of the given one.
            let mut stake = allowance.around(point(ceiling)) + point(most);
            if leak < 1.0 {
                let own = (point(vector::range(&found.high).high) + point(most)) / (point(1.0) - point(leak));
                stake.high = stake.high.min(own.high);
            }
            let widen =
                |state: usize, value| value + Interval::new(0.0, (point(leaks[state]) * point(stake.high)).high);
            let blur = Enclosures::exact(found.low.clone())
                .map(|state, low| Interval::new(low.low, low.low + widen(state, point(0.0)).high));
            let is_blurred = accuracy.share(MISSING_SHARE).excess(&blur) > 1.0;
            let value = found.map(|state, x| allowance.around(widen(state, x)).meet(Interval::new(0.0, ceiling)));
            Totals { value, is_blurred, is_tight }
        }))
    }
}

impl Embedded {
    /// The first earning until the inner states are left, which they must be, for a period that starts in each of them.
    /// An inner state in which none starts gets all from 0 to `ceiling`, and the other states get 0.
    pub fn until_left(
        &self,
        inner: &[bool],
        ceiling: f64,
        accuracy: &Accuracy,
        solver: Option<LinearSolver>,
        budget: &Budget,
    ) -> Result<Solved<Totals<Enclosures>>, Interrupted> {
        let starts = Vec::from_iter(self.periods.keys().copied());
        let system = System::new(self, &starts, None, solver, budget)?;
        let number = |state: usize| starts.binary_search(&state).unwrap_or(starts.len());
        let focus = accuracy.focus.map(|focus| Distribution {
            shares: focus.iter().map(|&(state, share)| (number(state), share)).collect(),
            ..*focus
        });
        let solved = system.totals(0, (&system.leaks()?, ceiling), &Accuracy { focus: focus.as_ref(), ..*accuracy })?;
        Ok(solved.map(|totals| {
            let value = |state: usize| match starts.binary_search(&state) {
                Ok(number) => totals.value.at(number),
                Err(_) => Interval::new(0.0, if inner[state] { ceiling } else { 0.0 }),
            };
            Totals { value: (0..inner.len()).map(value).collect(), ..totals }
        }))
    }

    /// The first earning over the second in a bottom component, given its recurring `starts` in ascending order: the quotient of what they
    /// come to between two periods that start in one frequent state.
    pub fn long_run(
        &self,
        starts: &[usize],
        relative: f64,
        solver: Option<LinearSolver>,
        budget: &Budget,
    ) -> Result<Solved<Totals<Interval>>, Interrupted> {
        let home = {
            let System { matrix, .. } = System::new(self, starts, None, solver, budget)?;
            let stored = Stored { states: Vec::new(), matrix, leak: vec![0.0; starts.len() + 1] };
            frequent_state(&stored, 0).min(starts.len() - 1)
        };
        let system = System::new(self, starts, Some(home), solver, budget)?;
        let (leaks, focus) = (system.leaks()?, Distribution::new(vec![(home, 1.0)], Allowance::NONE));
        let accuracy = &Accuracy { focus: Some(&focus), ..Accuracy::new(0.45 * relative, 0.0) };
        let time = system.totals(1, (&leaks, f64::INFINITY), accuracy)?.value;
        Ok(system.totals(0, (&leaks, f64::INFINITY), accuracy)?.map(|earned| Totals {
            value: match time.value.at(home) {
                time if time.low > 0.0 && time.high.is_finite() => earned.value.at(home) / time,
                _ => Interval::new(0.0, f64::INFINITY),
            },
            is_blurred: earned.is_blurred || time.is_blurred,
            is_tight: earned.is_tight && time.is_tight,
        }))
    }
}
