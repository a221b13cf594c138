//! The long-run mean of a reward in one bottom component.
//!
//! The stationary distribution `π` has `π Q = 0`. So for *any* vector `h`, the mean `π r` is also the mean of
//! `r + Q h`, and lies between its least and its greatest entry. A solver only proposes an `h`, the bias, that makes
//! those entries nearly equal.

use super::renewal;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{TINY, mean, widened};
use crate::numeric::linear::{Attempt, Iteration, System, factorize, propose, vectors_of};
use crate::numeric::matrix::{Block, Chain, Form, over_blocks, vector};
use crate::numeric::method::{LinearSolver, Method, Solved};

const ANCHORS: usize = 512;
/// The residual is the half-width itself. The rest is for its drift from the one that the solver tracks.
const RESIDUAL_SHARE: f64 = 0.7;

#[derive(Clone, Copy)]
pub struct LongRun<'a> {
    pub chain: Chain<'a>,
    /// The states of the component.
    pub active: &'a [bool],
    pub reward: &'a [f64],
}

pub struct Average {
    pub value: Interval,
    /// Approximately the `h` that makes `r + Q h` constant. The renewal method finds none.
    pub bias: Option<Vec<f64>>,
}

impl LongRun<'_> {
    /// The enclosure may be wider than asked, if no method could do better.
    pub fn solve(
        &self,
        guess: Option<&[f64]>,
        relative: f64,
        solver: Option<LinearSolver>,
        budget: &Budget,
    ) -> Result<Solved<Average>, Interrupted> {
        let mut value = vector::range_among(self.reward, self.active);
        budget.admit("a long-run value", self.chain.vector_bytes(9))?;
        // A constant reward needs no solver, which would leave the guess as its bias.
        if value.relative_radius() <= relative {
            return Ok(Solved::trivial(Average { value, bias: Some(vec![0.0; self.active.len()]) }));
        }
        let mut bias = guess.map_or_else(|| vec![0.0; self.active.len()], |guess| vector::masked(guess, self.active));
        let (mut method, mut refusal, highest) = (None, None, value.high);
        for (place, attempt) in Attempt::plan(solver, self.chain, vector::count(self.active)).into_iter().enumerate() {
            let work = || match attempt {
                Attempt::Eliminate(max_work) => {
                    Ok(self.eliminate(max_work, budget)?.map(|average| Solved::proved(average, Method::ELIMINATION)))
                }
                // Rounding in the bias hides a value that is tiny beside the rewards.
                Attempt::Renew if value.high < 1e-4 * highest => {
                    let solved = renewal::long_run(self.chain, self.active, self.reward, relative, budget)?;
                    Ok(solved.map(|solved| solved.map(|value| Average { value, bias: None })))
                }
                Attempt::Renew => Ok(None),
                Attempt::Iterate(iteration) => {
                    let bytes = self.chain.vector_bytes(vectors_of(iteration.method));
                    refusal = budget.admit("a long-run value", bytes).err();
                    if refusal.is_none() {
                        method = Some(iteration.method.into());
                        self.iterate(&iteration, &mut bias, &mut value, relative, budget)?;
                    }
                    Ok((value.relative_radius() <= relative).then(|| {
                        Solved::proved(
                            Average { value, bias: Some(std::mem::take(&mut bias)) },
                            iteration.method.into(),
                        )
                    }))
                }
            };
            if let Some(solved) = attempt.logged(place, work, Option::is_some)? {
                return Ok(solved);
            }
        }
        match (method, refusal) {
            (None, Some(stop)) => Err(stop),
            (method, _) => {
                Ok(Solved::proved(Average { value, bias: Some(bias) }, method.unwrap_or(Method::ELIMINATION)))
            }
        }
    }

    /// Solves for the reward and the time until a frequent state is reached; their quotient over a cycle is the value.
    fn eliminate(&self, max_work: f64, budget: &Budget) -> Result<Option<Average>, Interrupted> {
        let home = match renewal::frequent_state(self.chain, self.active, 0, budget) {
            Err(Interrupted::Memory { .. }) if max_work.is_finite() => return Ok(None),
            other => other?,
        };
        let mut states = vector::members(self.active);
        states.retain(|&state| state != home);
        let Some(factors) = factorize(self.chain, &states, None, max_work, budget)? else { return Ok(None) };
        let earned = factors.solve(&states.iter().map(|&state| self.reward[state]).collect::<Vec<_>>());
        let (time, lost) = (factors.solve(&vec![1.0; states.len()]), vector::range(&factors.underflow()).high);
        let local = |(state, rate)| Some((states.binary_search(&state).ok()?, rate));
        let successors: Vec<_> = self.chain.successors(home).into_iter().filter_map(local).collect();
        let length = 1.0 + mean(&successors, &time);
        let value = (self.reward[home] + mean(&successors, &earned)) / length;
        // A lost path would have taken at most the longest time, at the highest reward.
        let slack = lost * self.chain.exit[home] * vector::range(&time).high / length;
        if !(value.is_finite() && slack.is_finite() && time.iter().all(|time| time.is_finite())) {
            return Ok(None);
        }
        let mut bias = vec![0.0; self.active.len()];
        states.iter().enumerate().for_each(|(index, &state)| bias[state] = earned[index] - value * time[index]);
        let absolute = slack * vector::range_among(self.reward, self.active).high + TINY;
        Ok(Some(Average {
            value: widened(Interval::point(value), 2.0 * factors.rounding(), absolute),
            bias: Some(bias),
        }))
    }

    /// `r + Q h` from differences, and its range on the component.
    fn flattened(&self, bias: &[f64]) -> (Vec<f64>, Interval) {
        let mut flat = vec![0.0; bias.len()];
        let work = |mut block: Block, flat: &mut [f64]| {
            let reward = &self.reward[block.rows.clone()];
            flat.iter_mut()
                .zip(reward)
                .zip(block.apply(Form::Drift, bias))
                .for_each(|((to, r), drift)| *to = r + *drift);
        };
        over_blocks(self.chain.rates, &mut flat, work, |(), ()| ());
        let finite = flat.iter().all(|value| value.is_finite());
        let range = if finite { vector::range_among(&flat, self.active) } else { Interval::new(f64::MIN, f64::MAX) };
        (flat, range)
    }

    fn iterate(
        &self,
        attempt: &Iteration,
        bias: &mut Vec<f64>,
        value: &mut Interval,
        relative: f64,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        let mut system = System::new(self.chain, self.active, None);
        let stride = vector::count(self.active).div_ceil(ANCHORS) | 1;
        let sample: Vec<_> = (0..bias.len()).filter(|&state| self.active[state]).step_by(stride).collect();
        // This weight moves the eigenvalue 0 to about 1, among the others.
        let weight = 1.0 / sample.iter().map(|&state| system.inverse[state]).sum::<f64>();
        system.anchors = sample.into_iter().map(|state| (state, weight)).collect();
        // A residual counts with its exit rate. Where those are alike, the greatest stands in for all.
        let exits = vector::range_among(self.chain.exit, self.active);
        let (weights, unit) =
            if exits.high > 30.0 * exits.low { (Some(self.chain.exit), 1.0) } else { (None, exits.high) };

        let (mut residual, mut range) = self.flattened(bias);
        loop {
            let level = mean(&system.anchors, &residual) / (weight * system.anchors.len() as f64);
            vector::update(&mut residual, &system.inverse, |flat, inverse| (flat - level) * inverse);
            let tolerance = |correction: &[f64]| {
                RESIDUAL_SHARE * relative * (level + mean(&system.anchors, correction)).abs() / unit
            };
            let (mut candidate, converged) =
                propose(&system, attempt.method, residual, &attempt.goal(weights, &tolerance), budget)?;
            vector::update(&mut candidate, bias, |correction, bias| bias + correction);
            let before = range.high - range.low;
            (residual, range) = self.flattened(&candidate);
            // Each entry is a sum of terms of the size of the rewards, so it is rounded at that size.
            let rounding = 16.0 * f64::EPSILON * range.high.abs();
            let low = value.low.max(range.low - rounding);
            *value = Interval::new(low, value.high.min(range.high + rounding).max(low));
            if range.high - range.low < before {
                *bias = candidate;
            }
            if value.relative_radius() <= relative || !converged || range.high - range.low >= before / 2.0 {
                return Ok(());
            }
        }
    }
}
