//! Cuts a chain's life into cycles that start at one frequent state.
//!
//! A rare exit or a tiny long-run value makes a system badly conditioned. The quantities of a single cycle are well
//! conditioned, and the value is a quotient of two of them, with no subtraction.

use super::absorption::{ABSORPTION_VECTORS, Absorption};
use super::contest::Contest;
use super::mean::Average;
use super::walk::frequent_state;
use crate::budget::{Budget, Interrupted, Reservation};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosures};
use crate::numeric::matrix::{Chain, vector};
use crate::numeric::method::{IterativeSolver, Pace, Solved};
use crate::numeric::rounding::Allowance;

/// The products that the method is expected to need when it has not begun.
const FIRST_CLAIM: f64 = 4000.0;
/// The errors of a quotient's two parts add up, and so does that of the solve which spreads it over the states.
const ABSORPTION_SHARE: f64 = 0.25;
/// A long-run value is the quotient alone.
const LONG_RUN_SHARE: f64 = 0.4;

/// A chain whose `active` states exclude the one where cycles start.
struct Cycles<'a> {
    chain: Chain<'a>,
    home: usize,
    active: Vec<bool>,
    successors: Distribution,
    pace: &'a Pace,
    budget: &'a Budget,
    /// For the boundaries and gains of the problems.
    _room: Reservation,
}

impl<'a> Cycles<'a> {
    async fn new(contest: &Contest<'a>, start: usize, pace: &'a Pace, budget: &'a Budget) -> Result<Self, Interrupted> {
        pace.announce(FIRST_CLAIM * contest.stored_work, budget).await?;
        let (chain, stored, mut active) = (contest.chain, contest.stored(budget)?, contest.active.to_vec());
        let home = stored.states[frequent_state(stored, stored.states.binary_search(&start).unwrap_or(0))];
        active[home] = false;
        let shares = chain.successors(home).into_iter().map(|(state, rate)| (state, rate / chain.exit[home])).collect();
        let allowance = chain.allowance.scaled(1.0 / chain.exit[home]).times(2.0) + Allowance::roundings(1);
        let _room = budget.reserve("renewal", chain.vector_bytes(4))?;
        Ok(Self { chain, home, active, successors: Distribution::new(shares, allowance), pace, budget, _room })
    }

    async fn solve(
        &self,
        boundary: &[f64],
        gain: Option<&[f64]>,
        accuracy: &Accuracy<'_>,
    ) -> Result<Option<Solved<Enclosures>>, Interrupted> {
        let (problem, contest) = (
            Absorption { chain: self.chain, active: &self.active, boundary, gain },
            Contest::new(self.chain, &self.active, None),
        );
        if !self.active.contains(&true) {
            return Ok(Some(Solved::trivial(problem.plain_bounds())));
        }
        for method in [IterativeSolver::Multilevel, IterativeSolver::Bicgstab] {
            let (proposer, _room) = contest.proposer(method, ABSORPTION_VECTORS, self.pace, self.budget).await?;
            let bounds = problem.iterate(&proposer, None, accuracy, self.pace, self.budget).await?;
            if accuracy.excess(&bounds) <= 1.0 {
                return Ok(Some(Solved::proved(bounds, method.into())));
            }
        }
        Ok(None)
    }

    /// What one cycle gathers.
    async fn total(
        &self,
        boundary: &[f64],
        gain: Option<&[f64]>,
        relative: f64,
    ) -> Result<Option<Solved<Interval>>, Interrupted> {
        let exit = self.chain.allowance.around(Interval::point(self.chain.exit[self.home]));
        let own = Interval::point(gain.map_or(0.0, |gain| gain[self.home])) / exit;
        let later = gain.is_some_and(|gain| vector::range_among(gain, &self.active).high > 0.0);
        if !later && vector::range(boundary).high == 0.0 {
            return Ok(Some(Solved::trivial(own)));
        }
        let accuracy = Accuracy { focus: Some(&self.successors), ..Accuracy::new(relative, 0.0) };
        let solved = self.solve(boundary, gain, &accuracy).await?;
        Ok(solved.map(|solved| solved.map(|bounds| own + bounds.mean(&self.successors))))
    }
}

/// The value at the frequent state is a cycle's reward over the probability that the cycle is the last.
pub async fn absorption(
    problem: &Absorption<'_>,
    contest: &Contest<'_>,
    accuracy: &Accuracy<'_>,
    pace: &Pace,
    budget: &Budget,
) -> Result<Option<Solved<Enclosures>>, Interrupted> {
    let start = accuracy.focus.and_then(|focus| focus.first()).map_or(0, |first| first.0);
    let cycles = Cycles::new(contest, start, pace, budget).await?;
    let (relative, outside) =
        (ABSORPTION_SHARE * accuracy.relative, vector::indicator(&vector::complement(problem.active)));
    let Some(earned) = cycles.total(problem.boundary, problem.gain, relative).await? else { return Ok(None) };
    let Some(last) = cycles.total(&outside, None, relative).await? else { return Ok(None) };
    let (at_home, blur) = Enclosures::from_iter([earned.value / last.value]).centred(0.0);
    if !at_home[0].is_finite() {
        return Ok(None);
    }
    let mut boundary = problem.boundary.to_vec();
    boundary[cycles.home] = at_home[0];
    let solved = cycles.solve(&boundary, problem.gain, &accuracy.share(ABSORPTION_SHARE)).await?;
    let widen = |state: usize, value| if problem.active[state] { blur.around(value) } else { value };
    Ok(solved.map(|solved| solved.map(|bounds| bounds.map(widen))))
}

/// The long-run value is a cycle's reward over its length.
pub async fn long_run(
    contest: &Contest<'_>,
    reward: &[f64],
    relative: f64,
    pace: &Pace,
    budget: &Budget,
) -> Result<Option<Solved<Average>>, Interrupted> {
    let (cycles, relative) = (Cycles::new(contest, 0, pace, budget).await?, LONG_RUN_SHARE * relative);
    let (none, time) = (vec![0.0; reward.len()], vec![1.0; reward.len()]);
    let Some(length) = cycles.total(&none, Some(&time), relative).await? else { return Ok(None) };
    let earned = cycles.total(&none, Some(reward), relative).await?;
    Ok(earned.map(|earned| length.map(|length| Average { value: earned.value / length, bias: None })))
}
