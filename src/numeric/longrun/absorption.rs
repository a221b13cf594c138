//! Expected values until the active states are left: reachability probabilities and first-passage rewards.
//!
//! The system is `M x = b`, where `M⁻¹` has no negative entry. So for a candidate with residual `ρ`, and any *witness*
//! `w` with `δ M w ≥ |ρ|` in every state, the solution lies within `δ w` of the candidate. The method that proposed
//! the two vectors need not be trusted. For very small values, the system is scaled by the last upper bound and solved
//! again, which gains some ten digits a round.

use std::sync::Arc;

use super::contest::Contest;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::direct::{Factors, Plan, Real, Wide};
use crate::numeric::enclosure::{Accuracy, Enclosures, mean};
use crate::numeric::linear::{Candidate, Iteration, Proposer};
use crate::numeric::matrix::{Chain, Form, Stored, multiply, vector};
use crate::numeric::method::Pace;
use crate::numeric::rounding::{Allowance, TINY, UNIT};

const MAX_ROUNDS: usize = 40;
/// The witness may fall short of its scale by half, which doubles the error that a residual stands for.
const RESIDUAL_SHARE: f64 = 0.3;
/// How far the product of a witness may be from its scale. Half would do, but the solver's own residual drifts.
const WITNESS_SLACK: f64 = 0.25;

/// Every active state must leave the active ones with probability 1.
#[derive(Clone, Copy)]
pub struct Absorption<'a> {
    pub chain: Chain<'a>,
    pub active: &'a [bool],
    /// The value received on leaving for each state; zero on the active ones.
    pub boundary: &'a [f64],
    /// The rate at which each active state earns.
    pub gain: Option<&'a [f64]>,
}

/// The vectors that an iteration holds beside its method's: the candidate, a witness, the bounds and the weights.
pub const ABSORPTION_VECTORS: usize = Candidate::VECTORS + 6;

/// An upper bound on `w`, and a lower bound on `M w`.
type Witness = (Vec<f64>, Vec<f64>);

impl Absorption<'_> {
    /// What is known without solving.
    pub fn plain_bounds(&self) -> Enclosures {
        let most = if self.gain.is_some() { f64::INFINITY } else { vector::range(self.boundary).high };
        let high = self.boundary.iter().zip(self.active).map(|(&known, &active)| if active { most } else { known });
        Enclosures { low: self.boundary.to_vec(), high: high.collect() }
    }

    pub async fn eliminate(
        &self,
        contest: &Contest<'_>,
        accuracy: &Accuracy<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Enclosures, Interrupted> {
        let (stored, plan) = contest.plan(pace, budget).await?;
        let (bounds, allowance) = self.eliminate_in::<f64>(stored, &plan, budget)?;
        // Where rounding alone explains the width, a wider range of exponents does not help.
        if (Accuracy { relative: accuracy.relative.max(2.0 * allowance.relative), ..*accuracy }).excess(&bounds) <= 1.0
        {
            return Ok(bounds);
        }
        pace.announce(Wide::COST * plan.work / 10.0, budget).await?;
        Ok(self.eliminate_in::<Wide>(stored, &plan, budget)?.0)
    }

    fn eliminate_in<T: Real>(
        &self,
        stored: &Stored,
        plan: &Arc<Plan>,
        budget: &Budget,
    ) -> Result<(Enclosures, Allowance), Interrupted> {
        let (factors, mut bounds) =
            (Factors::<T>::new(plan.clone(), &stored.matrix, &stored.leak, budget)?, self.plain_bounds());
        let (mut inflow, highest) = (vec![0.0; self.boundary.len()], vector::range(self.boundary).high);
        multiply(self.chain.rates, Form::Product, self.boundary, &mut inflow);
        let rhs: Vec<f64> = stored.states.iter().map(|&i| inflow[i] + self.gain.map_or(0.0, |gain| gain[i])).collect();
        let underflow = if highest > 0.0 { self.chain.allowance.scaled(highest).absolute } else { 0.0 };
        let doubt: Vec<f64> = stored.leak.iter().map(|&leak| if leak > 0.0 { underflow } else { 0.0 }).collect();
        let doubles = |values: Vec<T>| Vec::from_iter(values.into_iter().map(T::double));
        let (x, doubt, lost) = (doubles(factors.solve(&rhs)), doubles(factors.solve(&doubt)), factors.underflow());
        if rhs.iter().chain(&doubt).all(|value| value.is_finite())
            && (T::UNDERFLOW == 0.0 || x.iter().all(|x| x.is_finite()))
        {
            let most = 2.0 * vector::range(&x).high.max(1.0);
            for (index, &state) in stored.states.iter().enumerate() {
                let absolute = doubt[index] + TINY + if lost[index] > 0.0 { lost[index] * most } else { 0.0 };
                let value = (factors.allowance + Allowance::absolute(absolute))
                    .around(Interval::new(x[index].min(f64::MAX), x[index]));
                bounds.set(state, value.meet(bounds.at(state)));
            }
        }
        Ok((bounds, factors.allowance))
    }

    /// A witness `w` with `D⁻¹ M w` near `scale`.
    async fn witness(
        &self,
        run: &Iteration<'_>,
        scale: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<Option<Witness>, Interrupted> {
        let (mut w, mut missing, n) = (Candidate::new(vec![0.0; scale.len()], 0.0), scale.to_vec(), scale.len());
        for _ in 0..4 {
            let (correction, converged) = run.propose(missing, weights, &|_| WITNESS_SLACK).await?;
            if !converged || !w.add(self.chain, &correction) {
                break;
            }
            let support: Vec<_> = (0..n).map(|i| (-w.residual[i] - w.noise[i]) * (1.0 - 2.0 * UNIT)).collect();
            if (0..n).all(|i| !self.active[i] || support[i] * run.system.inverse[i] >= scale[i] / 2.0) {
                return Ok(Some(((0..n).map(|i| w.size(i)).collect(), support)));
            }
            missing =
                scale.iter().zip(w.scaled_residual(&run.system)).map(|(scale, residual)| scale + residual).collect();
        }
        Ok(None)
    }

    fn candidate(&self, start: impl Fn(usize) -> f64) -> Option<Candidate> {
        let n = self.active.len();
        let mut candidate = Candidate::new(self.gain.map_or_else(|| vec![0.0; n], <[f64]>::to_vec), 0.0);
        let x: Vec<_> =
            (0..n).map(|state| if self.active[state] { start(state) } else { self.boundary[state] }).collect();
        candidate.add(self.chain, &x).then_some(candidate)
    }

    /// The tightest enclosures that the method leads to.
    pub async fn iterate(
        &self,
        proposer: &Proposer<'_>,
        guess: Option<&[f64]>,
        accuracy: &Accuracy<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Enclosures, Interrupted> {
        let (run, n) = (Iteration::new(proposer, self.chain, self.active, pace, budget), self.active.len());
        let active = || (0..n).filter(|&state| self.active[state]);
        // Where all states earn at comparable rates, the candidate is its own witness.
        let steady = self.gain.filter(|gain| {
            let range = vector::range_among(gain, self.active);
            range.low > 1e-3 * range.high && vector::range(self.boundary).high == 0.0
        });
        let invert = |scale: &Vec<f64>| scale.iter().map(|&s| if s > 0.0 { 1.0 / s } else { 0.0 }).collect::<Vec<_>>();
        // The inverse of the size to which each state's residual is compared; uniform if unset.
        let mut weights =
            steady.map(|gain| invert(&(0..n).map(|state| gain[state] * run.system.inverse[state]).collect()));
        let (mut bounds, mut witness, mut width) = (self.plain_bounds(), None::<Witness>, None);
        let Some(mut candidate) = self.candidate(|state| guess.map_or(0.0, |x| x[state])) else { return Ok(bounds) };
        for _ in 0..MAX_ROUNDS {
            if witness.is_none() && steady.is_none() {
                let scale = weights.as_ref().map_or_else(|| vector::indicator(self.active), invert);
                let Some(found) = self.witness(&run, &scale, weights.as_deref()).await? else { break };
                witness = Some(found);
            }
            let largest = witness.as_ref().map_or(0.0, |(w, _)| vector::range(w).high);
            let tolerance = |correction: &[f64]| {
                RESIDUAL_SHARE
                    * match (&witness, accuracy.focus) {
                        (None, _) => accuracy.relative,
                        (Some((w, _)), Some(focus)) => {
                            accuracy.aim(mean(focus, &candidate.x) + mean(focus, correction)) / mean(focus, w)
                        }
                        (Some(_), None) => accuracy.aim(0.0) / largest,
                    }
            };
            let (correction, converged) =
                run.propose(candidate.scaled_residual(&run.system), weights.as_deref(), &tolerance).await?;
            if !candidate.add(self.chain, &correction) {
                break;
            }
            let ratio = |state: usize| {
                let defect = candidate.defect(state);
                let support =
                    witness.as_ref().map_or_else(|| steady.map_or(0.0, |gain| gain[state]) - defect, |w| w.1[state]);
                if support > 0.0 { (defect / support).max(f64::MIN_POSITIVE) } else { f64::INFINITY }
            };
            let delta = active().map(ratio).fold(0.0, f64::max) * (1.0 + 16.0 * UNIT);
            for state in active().filter(|_| delta.is_finite()) {
                let (x, w) =
                    (candidate.x[state], witness.as_ref().map_or_else(|| candidate.size(state), |w| w.0[state]));
                let error = delta * w + 2.0 * candidate.slip[state] + 4.0 * UNIT * x.abs() + TINY;
                bounds.set(state, bounds.at(state).meet(Interval::new(x - error, x + error)));
            }
            let (excess, before) = (accuracy.excess(&bounds), width.replace(focus_width(&bounds, accuracy)));
            if excess <= 1.0
                || !converged
                || before.is_some_and(|before| before.is_finite() && width > Some(before / 2.0))
            {
                break;
            }
            let wanted = accuracy.focus.map_or(accuracy.floor, |focus| mean(focus, &bounds.high));
            if steady.is_none() && wanted < 1e-3 * vector::range(&bounds.high).high {
                (weights, witness) = (Some(invert(&vector::masked(&bounds.high, self.active))), None);
                // The noise of the first corrections would hide the small values.
                let Some(fresh) =
                    self.candidate(|state| candidate.x[state].clamp(bounds.low[state], bounds.high[state]))
                else {
                    break;
                };
                candidate = fresh;
            }
        }
        Ok(bounds)
    }
}

/// A measure of the width that keeps falling while the lower bound is still zero.
fn focus_width(bounds: &Enclosures, accuracy: &Accuracy) -> f64 {
    accuracy.focus.map_or_else(|| accuracy.excess(bounds), |focus| mean(focus, &bounds.high) - mean(focus, &bounds.low))
}
