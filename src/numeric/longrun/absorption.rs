//! Expected values until the active states are left: reachability probabilities and first-passage rewards.
//!
//! The system is `M x = b`, where `M⁻¹` has no negative entry. So for a candidate with residual `ρ`, and any *witness*
//! `w` with `δ M w ≥ |ρ|` in every state, the solution lies within `δ w` of the candidate. The method that proposed
//! the two vectors need not be trusted. For very small values, the system is scaled by the last upper bound and solved
//! again, which gains some ten digits a round.

use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures, TINY, mean, widened};
use crate::numeric::linear::{Attempt, Iteration, System, factorize, propose, vectors_of};
use crate::numeric::matrix::{Chain, Form, multiply, vector};
use crate::numeric::method::{IterativeSolver, Method, Solved};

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

/// What the methods tried so far have reached.
struct Progress {
    /// The candidate, with the boundary values in place.
    x: Vec<f64>,
    bounds: Option<Enclosures>,
    /// The size to which each state's error is compared; uniform if unset.
    scale: Option<Vec<f64>>,
    /// A witness for this scale.
    witness: Option<Witness>,
}

/// The vector `w`, and `D⁻¹ M w`.
type Witness = (Vec<f64>, Vec<f64>);

impl Absorption<'_> {
    /// Whatever enclosures a few hundred products give.
    pub fn try_briefly(&self, accuracy: &Accuracy, budget: &Budget) -> Result<Enclosures, Interrupted> {
        let plan =
            [Attempt::Iterate(Iteration { method: IterativeSolver::Bicgstab, patience: 100, max_products: 1000 })];
        Ok(self.solve_by(&plan, None, accuracy, &|_| Ok(None), budget)?.value)
    }

    /// `renew` stands for [`Attempt::Renew`], which solves smaller problems of this kind.
    pub fn solve_by(
        &self,
        plan: &[Attempt],
        guess: Option<&[f64]>,
        accuracy: &Accuracy,
        renew: &dyn Fn(&Budget) -> Result<Option<Solved<Enclosures>>, Interrupted>,
        budget: &Budget,
    ) -> Result<Solved<Enclosures>, Interrupted> {
        if !self.active.contains(&true) {
            return Ok(Solved::trivial(Enclosures::exact(self.boundary.to_vec())));
        }
        budget.admit("a linear system", self.chain.vector_bytes(9))?;
        let start =
            |state: usize| if self.active[state] { guess.map_or(0.0, |x| x[state]) } else { self.boundary[state] };
        let x = (0..self.active.len()).map(start).collect();
        let mut progress = Progress { x, bounds: None, scale: None, witness: None };
        let (mut method, mut refusal, beside) = (None, None, &budget.holding(self.chain.vector_bytes(6)));
        for (place, attempt) in plan.iter().enumerate() {
            let work = || match attempt {
                Attempt::Eliminate(max_work) => {
                    Ok(self.eliminate(*max_work, beside)?.map(|bounds| Solved::proved(bounds, Method::ELIMINATION)))
                }
                Attempt::Renew => renew(beside),
                Attempt::Iterate(iteration) => {
                    let bytes = self.chain.vector_bytes(vectors_of(iteration.method) + 3);
                    refusal = budget.admit("a linear system", bytes).err();
                    if refusal.is_some() {
                        return Ok(None);
                    }
                    method = Some(iteration.method.into());
                    let tight = self.iterate(iteration, &mut progress, accuracy, budget)?;
                    Ok(progress.bounds.take_if(|_| tight).map(|bounds| Solved::proved(bounds, iteration.method.into())))
                }
            };
            if let Some(solved) = attempt.logged(place, work, Option::is_some)? {
                return Ok(solved);
            }
        }
        let method = match (method, refusal) {
            (None, Some(stop)) => return Err(stop),
            (method, _) => method.unwrap_or(Method::ELIMINATION),
        };
        let unknown = || {
            let most = if self.gain.is_some() { f64::INFINITY } else { vector::range(self.boundary).high };
            Enclosures::exact(self.boundary.to_vec())
                .map(|i, known| if self.active[i] { Interval::new(0.0, most) } else { known })
        };
        Ok(Solved::proved(progress.bounds.unwrap_or_else(unknown), method))
    }

    /// `None` if elimination is too costly, or loses all to underflow.
    fn eliminate(&self, max_work: f64, budget: &Budget) -> Result<Option<Enclosures>, Interrupted> {
        let states = vector::members(self.active);
        let Some(factors) = factorize(self.chain, &states, None, max_work, budget)? else { return Ok(None) };
        let mut inflow = vec![0.0; self.boundary.len()];
        multiply(self.chain.rates, Form::Product, self.boundary, &mut inflow);
        let rhs: Vec<f64> = states.iter().map(|&i| inflow[i] + self.gain.map_or(0.0, |gain| gain[i])).collect();
        let (x, lost) = (factors.solve(&rhs), factors.underflow());
        if !x.iter().chain(&lost).all(|value| value.is_finite()) {
            return Ok(None);
        }
        let most = vector::range(&x).high.max(vector::range(self.boundary).high);
        let mut bounds = Enclosures::exact(self.boundary.to_vec());
        for ((&state, x), lost) in states.iter().zip(x).zip(lost) {
            bounds.set(state, widened(Interval::point(x), factors.rounding(), lost * most + TINY));
        }
        Ok(Some(bounds))
    }

    /// `D⁻¹ (gain + Q x)` on the active states, from differences.
    fn residual(&self, system: &System, x: &[f64], gain: Option<&[f64]>) -> Vec<f64> {
        let mut residual = vec![0.0; x.len()];
        multiply(self.chain.rates, Form::Drift, x, &mut residual);
        if let Some(gain) = gain {
            vector::update(&mut residual, gain, |drift, gain| drift + gain);
        }
        vector::update(&mut residual, &system.inverse, |residual, inverse| residual * inverse);
        residual
    }

    /// A witness `w` with `D⁻¹ M w` near `scale`, and that product.
    fn witness(
        &self,
        attempt: &Iteration,
        system: &System,
        scale: &[f64],
        weights: Option<&[f64]>,
        budget: &Budget,
    ) -> Result<Option<Witness>, Interrupted> {
        let (mut w, mut missing) = (vec![0.0; scale.len()], scale.to_vec());
        for _ in 0..3 {
            let (correction, converged) =
                propose(system, attempt.method, missing, &attempt.goal(weights, &|_| WITNESS_SLACK), budget)?;
            if !converged {
                break;
            }
            vector::update(&mut w, &correction, |w, correction| w + correction);
            let mut product = self.residual(system, &w, None);
            product.iter_mut().for_each(|value| *value = -*value);
            if product.iter().zip(scale).all(|(product, scale)| *product >= scale / 2.0) {
                return Ok(Some((w, product)));
            }
            missing = scale.iter().zip(product).map(|(scale, product)| scale - product).collect();
        }
        Ok(None)
    }

    /// Tells whether the bounds became tight enough.
    fn iterate(
        &self,
        attempt: &Iteration,
        progress: &mut Progress,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<bool, Interrupted> {
        let (system, n) = (System::new(self.chain, self.active, None), self.active.len());
        let active = || (0..n).filter(|&state| self.active[state]);
        // Where all states earn at comparable rates, the candidate is its own witness.
        let steady = self.gain.filter(|gain| {
            let range = vector::range_among(gain, self.active);
            range.low > 1e-3 * range.high && vector::range(self.boundary).high == 0.0
        });
        if let Some(gain) = steady {
            progress.scale = Some((0..n).map(|state| gain[state] * system.inverse[state]).collect());
        }
        for _ in 0..MAX_ROUNDS {
            let Progress { x, bounds, scale, witness } = progress;
            let invert =
                |scale: &Vec<f64>| scale.iter().map(|&s| if s > 0.0 { 1.0 / s } else { 0.0 }).collect::<Vec<_>>();
            let weights = scale.as_ref().map(invert);
            if witness.is_none() && steady.is_none() {
                let scale = scale.clone().unwrap_or_else(|| vector::indicator(self.active));
                *witness = self.witness(attempt, &system, &scale, weights.as_deref(), budget)?;
                if witness.is_none() {
                    return Ok(false);
                }
            }
            let largest = witness.as_ref().map_or(0.0, |(w, _)| vector::range(w).high);
            let tolerance = |correction: &[f64]| {
                RESIDUAL_SHARE
                    * accuracy.relative
                    * match (&*witness, accuracy.focus) {
                        (None, _) => 1.0,
                        (Some((w, _)), Some(focus)) => (mean(focus, x) + mean(focus, correction)) / mean(focus, w),
                        (Some(_), None) => accuracy.floor / largest,
                    }
            };
            let (residual, goal) = (self.residual(&system, x, self.gain), attempt.goal(weights.as_deref(), &tolerance));
            let before = goal.whole_norm(&residual);
            let (mut candidate, converged) = propose(&system, attempt.method, residual, &goal, budget)?;
            vector::update(&mut candidate, x, |correction, x| x + correction);
            let residual = self.residual(&system, &candidate, self.gain);
            if goal.whole_norm(&residual) > before && (bounds.is_some() || !converged) {
                return Ok(false);
            }
            *x = candidate;

            let support = |state: usize| match (&*witness, &*scale) {
                (Some((_, product)), _) => product[state],
                (None, scale) => scale.as_ref().map_or(0.0, |gain| gain[state]) - residual[state],
            };
            let ratio = |state: usize| {
                Some(residual[state].abs() / support(state)).filter(|r| support(state) > 0.0 && *r >= 0.0)
            };
            let Some(delta) = active().try_fold(0.0, |most: f64, state| Some(most.max(ratio(state)?))) else {
                return Ok(false);
            };
            let w = witness.as_ref().map_or(&*x, |(w, _)| w);
            let (width_before, mut narrowed) = (bounds.as_ref().map(|b| focus_width(b, accuracy)), bounds.take());
            let narrowed = narrowed.get_or_insert_with(|| {
                Enclosures::exact(self.boundary.to_vec())
                    .map(|i, b| if self.active[i] { Interval::new(0.0, f64::INFINITY) } else { b })
            });
            for state in active() {
                let error = delta * w[state] + 64.0 * f64::EPSILON * x[state].abs();
                narrowed.low[state] = narrowed.low[state].max(x[state] - error);
                narrowed.high[state] = narrowed.high[state].min(x[state] + error).max(narrowed.low[state]);
            }
            let (excess, width) = (accuracy.excess(narrowed), focus_width(narrowed, accuracy));
            let wanted = accuracy.focus.map_or(accuracy.floor, |focus| mean(focus, &narrowed.high));
            if excess > 1.0 && converged && steady.is_none() && wanted < 1e-3 * vector::range(&narrowed.high).high {
                let high = narrowed.high.iter().map(|high| high.max(TINY));
                (*scale, *witness) = (Some(vector::masked(&high.collect::<Vec<_>>(), self.active)), None);
            }
            *bounds = Some(std::mem::take(narrowed));
            if excess <= 1.0 || !converged || width_before.is_some_and(|before| width > before / 2.0) {
                return Ok(excess <= 1.0);
            }
        }
        Ok(false)
    }
}

/// A measure of the width that keeps falling while the lower bound is still zero.
fn focus_width(bounds: &Enclosures, accuracy: &Accuracy) -> f64 {
    accuracy.focus.map_or_else(|| accuracy.excess(bounds), |focus| mean(focus, &bounds.high) - mean(focus, &bounds.low))
}
