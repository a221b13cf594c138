//! The solves of a Laguerre step, `(shift - Q) x = rhs`, with a bound on the sum of their errors.

use std::sync::Arc;

use super::problem::Transient;
use crate::budget::{Budget, Interrupted};
use crate::numeric::direct::{Factors, Plan};
use crate::numeric::linear::{Candidate, Goal, Hierarchy, Proposer, SETTING_UP, System};
use crate::numeric::matrix::{Chain, Operator, Stored, vector};
use crate::numeric::method::Pace;
use crate::numeric::rounding::{Allowance, UNIT};

/// The corrections that one solve may take.
const MAX_ROUNDS: usize = 4;

enum Means<'a> {
    Direct(Arc<Plan>, Option<Factors>),
    Iterative(Box<Proposer<'a>>, Option<System<'a>>),
}

pub struct Implicit<'a> {
    chain: Chain<'a>,
    active: &'a [bool],
    stored: &'a Stored,
    means: Means<'a>,
    /// A power of two.
    pub shift: f64,
    pace: &'a Pace,
    budget: &'a Budget,
    /// See [`Pace::spend`].
    pub claim: f64,
}

/// The errors of the solves of one step: at most `direct` plus the solution for the right side `source`.
pub struct Errors {
    /// The size to which each state's error is compared, and the relative error that is aimed at.
    scale: Vec<f64>,
    tolerance: f64,
    pub direct: Vec<f64>,
    source: Vec<f64>,
}

impl Errors {
    pub fn new(scale: Vec<f64>, tolerance: f64) -> Self {
        Self { direct: vec![0.0; scale.len()], source: vec![0.0; scale.len()], scale, tolerance }
    }
}

impl<'a> Implicit<'a> {
    /// By elimination along `plan`, or without one by the multilevel method.
    pub fn new(
        problem: &Transient<'a>,
        stored: &'a Stored,
        plan: Option<Plan>,
        pace: &'a Pace,
        budget: &'a Budget,
    ) -> Result<Self, Interrupted> {
        let means = match plan {
            Some(plan) => Means::Direct(plan.into(), None),
            None => {
                pace.count(SETTING_UP * stored.matrix.work());
                let hierarchy = Hierarchy::new(&stored.matrix, &stored.leak, 100.0 / problem.span.time, budget)?;
                Means::Iterative(Proposer::Multilevel(stored, hierarchy).into(), None)
            }
        };
        Ok(Self { chain: problem.chain, active: problem.active, stored, means, shift: 0.0, pace, budget, claim: 0.0 })
    }

    pub fn shift_to(&mut self, shift: f64) -> Result<(), Interrupted> {
        if std::mem::replace(&mut self.shift, shift) == shift {
            return Ok(());
        }
        match &mut self.means {
            Means::Direct(plan, factors) => {
                let leak: Vec<_> = self.stored.leak.iter().map(|leak| leak + shift).collect();
                *factors = None;
                *factors = Some(Factors::new(plan.clone(), &self.stored.matrix, &leak, self.budget)?);
                self.pace.count(plan.work);
            }
            Means::Iterative(proposer, system) => {
                if let Proposer::Multilevel(_, hierarchy) = &mut **proposer {
                    hierarchy.shift_to(shift, self.budget)?;
                }
                *system = Some(System::new(self.chain, self.active, Some(&vec![shift; self.active.len()])));
            }
        }
        Ok(())
    }

    /// A solution by elimination, if that is the means.
    pub fn directly(&self, rhs: &[f64]) -> Option<Vec<f64>> {
        let Means::Direct(plan, Some(factors)) = &self.means else { return None };
        self.pace.count(Factors::<f64>::work(plan.fill, self.stored.states.len()));
        Some(self.stored.scatter(&factors.solve(&self.stored.gather(rhs)), rhs.len()))
    }

    /// Whether [`Implicit::directly`] is good to a thousandth, underflow aside.
    pub fn is_accurate(&self) -> bool {
        matches!(&self.means, Means::Direct(_, Some(factors)) if factors.allowance.relative < 1e-3)
    }

    /// The allowance of an elimination, if it is small enough to do without residuals.
    fn trusted(&self, errors: &Errors) -> Option<f64> {
        let Means::Direct(_, Some(factors)) = &self.means else { return None };
        Some((factors.allowance + Allowance::roundings(2)).excess()).filter(|&excess| excess <= 30.0 * errors.tolerance)
    }

    /// Corrects until the residual is within `tolerance` of the scale. `None` if the numbers do not stay finite.
    async fn refine(&self, rhs: Vec<f64>, scale: &[f64], tolerance: f64) -> Result<Option<Candidate>, Interrupted> {
        let (mut candidate, n) = (Candidate::new(rhs, self.shift), scale.len());
        for round in 0..MAX_ROUNDS {
            if round > 0
                && (0..n).all(|i| !self.active[i] || candidate.residual[i].abs() <= tolerance * self.shift * scale[i])
            {
                break;
            }
            let correction = match &self.means {
                Means::Iterative(proposer, Some(system)) => {
                    let weight = |i: usize| {
                        if self.active[i] {
                            (1.0 / (system.inverse[i] * self.shift) / scale[i]).min(1e300)
                        } else {
                            0.0
                        }
                    };
                    let weights: Vec<_> = (0..n).map(weight).collect();
                    let goal = Goal {
                        weights: Some(&weights),
                        tolerance: &|_| tolerance / 2.0,
                        patience: 10,
                        max_products: 100,
                    };
                    let (rhs, quiet) = (candidate.scaled_residual(system), self.budget.silent());
                    let (proposed, spent) =
                        Pace::alone(async |own| (proposer.propose(system, rhs, &goal, own, &quiet).await, own.spent()));
                    self.pace.count(spent);
                    proposed?.0
                }
                _ => self.directly(&candidate.residual).unwrap_or_default(),
            };
            self.pace.spend(4.0 * self.chain.work() + 10.0 * n as f64, self.claim).await;
            self.budget.poll()?;
            if !candidate.add(self.chain, &correction) {
                return Ok(None);
            }
        }
        Ok(Some(candidate))
    }

    /// `rhs` may have been rounded once. `None` if the numbers do not stay finite.
    pub async fn solve(&self, rhs: Vec<f64>, errors: &mut Errors) -> Result<Option<Vec<f64>>, Interrupted> {
        if let Some(excess) = self.trusted(errors) {
            vector::update(&mut errors.source, &rhs, |source, rhs| source + excess * rhs.abs());
            self.pace.spend(5.0 * rhs.len() as f64, self.claim).await;
            return self.budget.poll().map(|()| self.directly(&rhs).filter(|x| x.iter().all(|x| x.is_finite())));
        }
        vector::update(&mut errors.source, &rhs, |source, rhs| source + 2.0 * UNIT * rhs.abs());
        let Some(candidate) = self.refine(rhs, &errors.scale, errors.tolerance).await? else { return Ok(None) };
        for state in (0..self.active.len()).filter(|&state| self.active[state]) {
            errors.source[state] += candidate.defect(state);
            errors.direct[state] += candidate.slip[state];
        }
        Ok(Some(candidate.x))
    }

    /// A bound on the summed errors in each state, underflow aside. `smoothed` must bound the solution for `shift` times
    /// the scale, up to those errors.
    pub async fn bound(
        &self,
        errors: Errors,
        smoothed: impl Fn(usize) -> f64,
    ) -> Result<Option<Vec<f64>>, Interrupted> {
        // Far more than the rounding of the sums that went into it.
        const SAFETY: f64 = 1.02;
        if self.trusted(&errors).is_some() {
            let solved = self.directly(&errors.source);
            return Ok(solved.map(|solved| {
                solved.iter().zip(errors.direct).map(|(solved, direct)| SAFETY * (solved + direct)).collect()
            }));
        }
        let Errors { scale, tolerance, direct, source } = errors;
        let Some(solved) = self.refine(source, &scale, tolerance).await? else { return Ok(None) };
        let active = (0..scale.len()).filter(|&state| self.active[state]);
        let left = active.map(|state| solved.defect(state) / self.shift / scale[state]).fold(0.0, f64::max);
        let bound = |state: usize| SAFETY * (direct[state] + solved.size(state) + left * smoothed(state));
        Ok((left < 0.01).then(|| (0..scale.len()).map(bound).collect()))
    }
}
