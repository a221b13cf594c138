//! Until with any time and reward interval, by the Markovian approximation.
//!
//! The reward is counted in levels, which a state climbs at a rate in proportion to its reward. The levels are never
//! built as states: each state holds a row of values, one per level. The error falls about as one over the number of
//! levels, so that number is doubled and the results are extrapolated. No bound is proved.

use rayon::prelude::*;

use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed, Enclosures};
use crate::numeric::linear::Resolvent;
use crate::numeric::matrix::{Chain, Csr, Form, Operator, multiply, vector, vectorized};
use crate::numeric::method::{Doubt, Method, RewardSolver, Solved};
use crate::numeric::transient::{Span, Weights};

/// The relative error that is aimed for.
const PRECISION: f64 = 1e-4;
/// The change between two extrapolations only hints at the error, so it must be well below the aim.
const CHANGE_SHARE: f64 = 0.25;

const FIRST_LEVELS: usize = 16;
const MAX_LEVELS: usize = 1 << 14;
/// The levels are not doubled again once a run has taken this many operations.
const MAX_WORK: f64 = 1e11;

/// `allowed U[time][earned] goal`, where every allowed state can reach the goal.
pub struct Levels<'a> {
    pub chain: Chain<'a>,
    pub reward: &'a [f64],
    pub allowed: &'a [bool],
    pub goal: &'a [bool],
    pub time: Interval,
    pub earned: Interval,
    /// Whether the complement is asked for.
    pub negated: bool,
}

/// The levels of one run: `short` of them lie before the reward interval. A last column holds the value past it.
struct Ladder {
    /// Levels climbed per unit of reward, for each level.
    speeds: Vec<f64>,
    short: usize,
}

impl Ladder {
    fn width(&self) -> usize {
        self.speeds.len() + 1
    }
}

impl Levels<'_> {
    /// About `levels` levels, in `refinement` times as many as some whole numbers for the two stretches.
    fn ladder(&self, levels: usize, refinement: usize) -> Ladder {
        let Interval { low, high } = self.earned;
        let whole = if high.is_finite() { high } else { low };
        let stretch = |length: f64| {
            let count =
                (levels as f64 * (length / whole)).round().max((levels / 8).max(1) as f64) as usize * refinement;
            vec![count as f64 / length; if length > 0.0 { count } else { 0 }]
        };
        let short = stretch(low);
        Ladder {
            short: short.len(),
            speeds: [short, if high.is_finite() { stretch(high - low) } else { vec![0.0] }].concat(),
        }
    }

    /// `levels` fixes their number, and then nothing is extrapolated.
    pub fn solve(
        &self,
        levels: Option<usize>,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<Solved<Enclosed>, Interrupted> {
        let matrix = Csr::copy(self.chain.rates, budget)?;
        let budget = &budget.holding(matrix.bytes() + self.chain.vector_bytes(12));
        let estimate =
            |bounds, doubt| Solved::estimate(accuracy.select(bounds), Method::Reward(RewardSolver::Markovian), doubt);
        let failed = || {
            let unknown = self.goal.iter().map(|_| Interval::UNIT).collect();
            estimate(unknown, Doubt::LevelsDiverged)
        };
        if let Some(levels) = levels {
            budget.admit("the reward levels", self.chain.vector_bytes(levels.saturating_mul(3)))?;
            let (values, work) = self.run(&matrix, &self.ladder(levels.max(1), 1), budget)?;
            if work.is_nan() {
                return Ok(failed());
            }
            return Ok(estimate(Enclosures::exact(values), Doubt::FixedLevels(levels)));
        }
        let aim = Accuracy { relative: CHANGE_SHARE * accuracy.relative.max(PRECISION), ..*accuracy };
        let (mut table, mut last) = (Vec::<Vec<f64>>::new(), None);
        let (mut refinement, mut excess) = (1, f64::INFINITY);
        loop {
            let ladder = self.ladder(FIRST_LEVELS, refinement);
            let (values, work) = match (self.run(&matrix, &ladder, budget), last.take()) {
                (Err(Interrupted::Memory { .. }), Some(last)) => return Ok(last),
                (run, _) => run?,
            };
            if work.is_nan() {
                return Ok(failed());
            }
            // Romberg's scheme: each column takes out one more power of the level size.
            let mut row = vec![values];
            for (order, coarse) in table.iter().take(3).enumerate() {
                let factor = f64::from(2 << order) - 1.0;
                row.push(row[order].iter().zip(coarse).map(|(fine, coarse)| fine + (fine - coarse) / factor).collect());
            }
            if let (Some(best), Some(before)) = (row.last(), table.last()) {
                let guess = |(&best, before): (&f64, &f64)| {
                    let (value, error) = (best.clamp(0.0, 1.0), (best - before).abs());
                    Interval::new((value - error).max(0.0), (value + error).min(1.0))
                };
                let bounds: Enclosures = best.iter().zip(before).map(guess).collect();
                // Two results can agree by chance, so the two before must have been as near as the order suggests.
                let earlier = std::mem::replace(&mut excess, aim.excess(&bounds));
                let (settled, count) = (excess <= 1.0 && earlier <= 16.0, ladder.speeds.len());
                let doubt = if settled { Doubt::SettledLevels(count) } else { Doubt::UnsettledLevels(count) };
                let solved = estimate(bounds, doubt);
                if settled || count >= MAX_LEVELS || (work > MAX_WORK && table.len() >= 2) {
                    return Ok(solved);
                }
                last = Some(solved);
            }
            (table, refinement) = (row, 2 * refinement);
        }
    }

    /// The value of each state on the first level, and the operations taken, which are NaN if a solve failed.
    fn run(&self, matrix: &Csr, ladder: &Ladder, budget: &Budget) -> Result<(Vec<f64>, f64), Interrupted> {
        let width = ladder.width();
        budget.admit("the reward levels", self.chain.vector_bytes(3 * width))?;
        let mut values = vec![0.0; matrix.states() * width];
        for (row, _) in values.chunks_exact_mut(width).zip(self.goal).filter(|(_, goal)| **goal) {
            row[ladder.short..].fill(1.0);
            // An interval of one point is met at the moment it is passed.
            row[width - 1] = f64::from(self.earned.is_point());
        }
        let mut work = if self.time.high.is_finite() {
            self.uniformize(matrix, ladder, &mut values, self.time.high - self.time.low, true, budget)?
        } else {
            self.solve_each_level(matrix, ladder, &mut values, budget)?
        };
        if self.time.low > 0.0 {
            for (row, &allowed) in values.chunks_exact_mut(width).zip(self.allowed) {
                row[if allowed { width - 1 } else { 0 }..].fill(0.0);
            }
            work += self.uniformize(matrix, ladder, &mut values, self.time.low, false, budget)?;
        }
        let first = values
            .into_iter()
            .step_by(width)
            .map(|value| if self.negated { 1.0 - value } else { value }.clamp(0.0, 1.0));
        Ok((first.collect(), work))
    }

    /// Goes back by `time`. While the goal `counts`, it is absorbing on the levels inside the reward interval.
    fn uniformize(
        &self,
        matrix: &Csr,
        ladder: &Ladder,
        values: &mut Vec<f64>,
        time: f64,
        counts: bool,
        budget: &Budget,
    ) -> Result<f64, Interrupted> {
        let (width, fastest) = (ladder.width(), vector::range(&ladder.speeds).high);
        let busiest = |i: usize| self.chain.exit[i] + self.reward[i] * fastest;
        let rate = (0..matrix.states()).filter(|&i| self.allowed[i]).map(busiest).fold(0.0, f64::max);
        let weights = Weights::new(rate, Span::instant(time));
        let (mut x, steps) = (std::mem::replace(values, vec![0.0; values.len()]), weights.steps(1e-20));
        let (mut y, stage) = (x.clone(), format!("{} reward levels", width - 1));
        for step in 0..steps {
            budget.report(&stage, Some(step as f64 / steps as f64));
            budget.poll()?;
            let weight = weights.at(step);
            let advance = |(state, (y, sum)): (usize, (&mut [f64], &mut [f64]))| {
                let own = &x[state * width..][..width];
                let open = match (self.allowed[state], counts && self.goal[state]) {
                    (false, _) => 0,
                    (true, true) => ladder.short,
                    (true, false) => width - 1,
                };
                let (stay, climb) = (1.0 - self.chain.exit[state] / rate, self.reward[state] / rate);
                vectorized(
                    #[inline(always)]
                    || {
                        if weight > 1e-30 {
                            sum.iter_mut().zip(own).for_each(|(sum, own)| *sum += weight * own);
                        }
                        for (((y, speed), here), above) in
                            y[..open].iter_mut().zip(&ladder.speeds).zip(own).zip(&own[1..])
                        {
                            let value = (stay - climb * speed) * here + climb * speed * above;
                            *y = if value < 1e-200 { 0.0 } else { value };
                        }
                        for (next, r) in matrix.row(state) {
                            let share = r / rate;
                            y[..open].iter_mut().zip(&x[next * width..]).for_each(|(y, next)| *y += share * next);
                        }
                    },
                );
            };
            let rows = y.par_chunks_exact_mut(width).zip(values.par_chunks_exact_mut(width));
            rows.enumerate().with_min_len(16_384 / width + 1).for_each(advance);
            std::mem::swap(&mut x, &mut y);
        }
        Ok(steps as f64 * width as f64 * (matrix.entries() + 3 * matrix.states() as u64) as f64)
    }

    /// Without an upper time bound, each level is one linear system, from the last to the first.
    fn solve_each_level(
        &self,
        matrix: &Csr,
        ladder: &Ladder,
        values: &mut [f64],
        budget: &Budget,
    ) -> Result<f64, Interrupted> {
        let (n, width) = (matrix.states(), ladder.width());
        let earning = vector::both(self.allowed, &vector::positive(self.reward));
        let stretches = [
            (ladder.short..width - 1, vector::without(self.allowed, self.goal), true),
            (0..ladder.short, matrix.transposed().reach(&earning, self.allowed), false),
        ];
        for (levels, active, inside) in stretches {
            if levels.is_empty() || !active.contains(&true) {
                continue;
            }
            let shift: Vec<f64> = self.reward.iter().map(|reward| reward * ladder.speeds[levels.start]).collect();
            let resolvent = Resolvent::new(self.chain, &active, Some(&shift), budget)?;
            let (mut inflow, mut x) = (vec![0.0; n], vec![0.0; n]);
            if inside {
                multiply(matrix, Form::Product, &vector::indicator(self.goal), &mut inflow);
            }
            for level in levels.rev() {
                budget.report(&format!("{} reward levels", width - 1), Some(1.0 - level as f64 / width as f64));
                budget.poll()?;
                let rhs: Vec<f64> = (0..n).map(|i| inflow[i] + shift[i] * values[i * width + level + 1]).collect();
                if !resolvent.solve(&rhs, &mut x, budget)? {
                    return Ok(f64::NAN);
                }
                (0..n).filter(|&i| active[i]).for_each(|i| values[i * width + level] = x[i]);
            }
        }
        Ok(200.0 * width as f64 * matrix.entries() as f64)
    }
}
