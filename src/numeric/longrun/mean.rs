//! The long-run mean of a reward in one bottom component.
//!
//! The stationary distribution `π` has `π Q = 0`. So for *any* vector `h`, the mean `π r` is also the mean of
//! `r + Q h`, and lies between its least and its greatest entry. A solver only proposes an `h`, the bias, that makes
//! those entries nearly equal.

use std::ops::Range;
use std::sync::Arc;

use super::contest::Contest;
use super::walk::frequent_state;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::direct::{Factors, Plan, Real, Wide};
use crate::numeric::enclosure::{Accuracy, mean};
use crate::numeric::linear::{Candidate, Iteration, Proposer, System};
use crate::numeric::matrix::{Chain, Form, Stored, multiply, over_chunks, vector};
use crate::numeric::method::Pace;
use crate::numeric::rounding::{Allowance, TINY, UNIT};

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

/// The vectors that an iteration holds beside its method's.
pub const MEAN_VECTORS: usize = Candidate::VECTORS + 1;

impl LongRun<'_> {
    pub async fn eliminate(
        &self,
        contest: &Contest<'_>,
        relative: f64,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Average, Interrupted> {
        let (stored, plan) = contest.plan(pace, budget).await?;
        let home = frequent_state(stored, 0);
        let (average, allowance) = self.eliminate_in::<f64>(stored, &plan, home, budget)?;
        if average.value.relative_radius() <= relative.max(4.0 * allowance.relative) {
            return Ok(average);
        }
        pace.announce(Wide::COST * plan.work / 10.0, budget).await?;
        Ok(self.eliminate_in::<Wide>(stored, &plan, home, budget)?.0)
    }

    /// Lets the chain leak at `home`. From there until the leak, the time in each state is in proportion to `π`, so the
    /// value is the reward earned over the time taken.
    fn eliminate_in<T: Real>(
        &self,
        stored: &Stored,
        plan: &Arc<Plan>,
        home: usize,
        budget: &Budget,
    ) -> Result<(Average, Allowance), Interrupted> {
        let (n, range) = (stored.states.len(), vector::range_among(self.reward, self.active));
        let leak: Vec<_> =
            (0..n).map(|index| if index == home { self.chain.exit[stored.states[home]] } else { 0.0 }).collect();
        let factors = Factors::<T>::new(plan.clone(), &stored.matrix, &leak, budget)?;
        let (solutions, lost) =
            ([stored.gather(self.reward), vec![1.0; n]].map(|gain| factors.solve(&gain)), factors.underflow()[home]);
        // A lost path would have gathered at most what the best start does.
        let [earned, time] = solutions.each_ref().map(|x| Vec::from_iter(x.iter().map(|x| x.double())));
        let slack = |x: &[f64]| match x.iter().all(|x| x.is_finite()) {
            _ if lost == 0.0 => 0.0,
            true => 2.0 * lost * vector::range(x).high.max(1.0) / time[home],
            false => f64::INFINITY,
        };
        let (value, of_time) = ((solutions[0][home] / solutions[1][home]).double(), slack(&time));
        let allowance = factors.allowance.times(2.0)
            + Allowance { relative: UNIT + 2.0 * of_time, absolute: slack(&earned) + TINY };
        let is_sound = value.is_finite() && of_time < 0.1 && allowance.absolute.is_finite();
        let bias: Vec<_> = earned.iter().zip(time).map(|(earned, time)| earned - value * time).collect();
        let bias =
            (is_sound && bias.iter().all(|bias| bias.is_finite())).then(|| stored.scatter(&bias, self.active.len()));
        let value = if is_sound { allowance.around(Interval::point(value)).meet(range) } else { range };
        Ok((Average { value, bias }, factors.allowance))
    }

    /// The combination of `earlier` biases that makes `r + Q h` most nearly constant, by least squares. After a few like
    /// edits to a rate, that extrapolates to the next.
    pub fn blend(&self, earlier: &[Arc<Vec<f64>>]) -> Vec<f64> {
        let centred = |values: Vec<f64>| {
            let level = vector::dot(&values, &vector::indicator(self.active)) / vector::count(self.active) as f64;
            Vec::from_iter(
                values.iter().zip(self.active).map(|(value, &active)| if active { value - level } else { 0.0 }),
            )
        };
        let (mut blend, mut basis) =
            ([vec![0.0; self.active.len()], centred(self.reward.to_vec())], Vec::<[Vec<f64>; 2]>::new());
        // A pair is a bias and its drift.
        let reduce = |pair: &mut [Vec<f64>; 2], by: &[Vec<f64>; 2]| {
            let share = vector::dot(&pair[1], &by[1]) / vector::dot(&by[1], &by[1]);
            if share.is_finite() {
                pair.iter_mut()
                    .zip(by)
                    .for_each(|(own, other)| vector::update(own, other, |own, other| own - share * other));
            }
        };
        for bias in earlier {
            let mut drift = vec![0.0; bias.len()];
            multiply(self.chain.rates, Form::Drift, bias, &mut drift);
            let mut pair = [bias.to_vec(), centred(drift)];
            let size = vector::dot(&pair[1], &pair[1]);
            basis.iter().for_each(|by| reduce(&mut pair, by));
            if vector::dot(&pair[1], &pair[1]) > 1e-20 * size {
                reduce(&mut blend, &pair);
                basis.push(pair);
            }
        }
        std::mem::take(&mut blend[0])
    }

    /// The range of `r + Q h` on the component.
    fn range(&self, bias: &Candidate) -> Interval {
        let part = |rows: Range<usize>, []: [&mut [f64]; 0]| {
            let ends = rows.filter(|&state| self.active[state]).map(|state| (bias.residual[state], bias.noise[state]));
            ends.fold(Interval::new(f64::MAX, f64::MIN), |all, (flat, noise)| {
                vector::hull(all, Interval::new(flat - noise, flat + noise))
            })
        };
        let Interval { low, high } = over_chunks(self.active.len(), [], part, vector::hull);
        Interval::new(low.next_down(), high.next_up())
    }

    pub async fn iterate(
        &self,
        proposer: &Proposer<'_>,
        guess: Option<&[f64]>,
        accuracy: &Accuracy<'_>,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Average, Interrupted> {
        let (mut run, mut value) = (
            Iteration::new(proposer, self.chain, self.active, pace, budget),
            vector::range_among(self.reward, self.active),
        );
        let stride = vector::count(self.active).div_ceil(ANCHORS) | 1;
        let sample: Vec<_> = (0..self.active.len()).filter(|&state| self.active[state]).step_by(stride).collect();
        // This weight moves the eigenvalue 0 to about 1, among the others.
        let weight = 1.0 / sample.iter().map(|&state| run.system.inverse[state]).sum::<f64>();
        run.system.anchors = sample.into_iter().map(|state| (state, weight)).collect();
        // A residual counts with its exit rate. Where those are alike, the greatest stands in for all.
        let (exits, System { anchors, inverse, .. }) = (vector::range_among(self.chain.exit, self.active), &run.system);
        let (weights, unit) =
            if exits.high > 30.0 * exits.low { (Some(self.chain.exit), 1.0) } else { (None, exits.high) };

        let (mut bias, mut before) = (Candidate::new(self.reward.to_vec(), 0.0), f64::INFINITY);
        let mut is_sound = guess.is_none_or(|guess| bias.add(self.chain, &vector::masked(guess, self.active)));
        while is_sound {
            let level = mean(anchors, &bias.residual) / (weight * anchors.len() as f64);
            let rhs = bias.residual.iter().zip(inverse).map(|(flat, inverse)| (flat - level) * inverse).collect();
            let tolerance =
                |correction: &[f64]| RESIDUAL_SHARE * accuracy.aim(level + mean(anchors, correction)) / unit;
            let (correction, converged) = run.propose(rhs, weights, &tolerance).await?;
            is_sound = bias.add(self.chain, &correction);
            let range = if is_sound { self.range(&bias) } else { value };
            value = value.meet(range);
            let has_halved = range.high - range.low < std::mem::replace(&mut before, range.high - range.low) / 2.0;
            if value.high - value.low <= 2.0 * accuracy.aim(value.low) || !converged || !has_halved {
                break;
            }
        }
        Ok(Average { value, bias: is_sound.then_some(bias.x) })
    }
}
