//! The joint distribution of the state and the accumulated reward at a time, by Sericola's recursion.
//!
//! An amount `y` between the neighbouring levels `l` and `u` splits the time: `y = l α + u β` with `α + β = t`. Each part
//! has its own [`Clock`], with `a = λl α` and `b = λu β` steps on average. With `s = b / (a + b)`, the value is
//! `Σ Poisson(a + b; n) Σ binomial(n, k) s^k (1 - s)^(n - k) b(n, k)`, for the coefficients of [`Ladder`].
//! Outside all gaps stand 0 and `Pⁿ target`, on the sides that the question gives them.
//!
//! In the outermost gap `b(n, k)` needs no greater `k`, and `k` is Poisson with the mean `b`. So where that is small, few
//! coefficients are kept, and the work is the product of `a` and `b` and not the square of their sum.

use rayon::prelude::*;

use super::bernstein::Ladder;
use super::clock::{Clock, Level};
use super::snap::Snap;
use super::window::{Between, Cut, Side};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosed, mean};
use crate::numeric::matrix::{Block, Chain, Form, over_blocks, vector, vectorized};
use crate::numeric::rounding::{Allowance, TINY};
use crate::numeric::transient::{Span, Weights, flushed};

/// A shorter tail costs only a few more steps, and leaves the rest to the sum of several windows.
const TAIL_SHARE: f64 = 0.1;
/// The share of the steps that the coefficients not kept may have, at the first try and for a very small value.
const UNKEPT: [f64; 2] = [1e-24, 1e-280];

/// The probability of being in `target` at `time`, with a reward in a window.
#[derive(Clone, Copy)]
pub struct Occupation<'a> {
    pub chain: Chain<'a>,
    pub active: &'a [bool],
    /// The states that move once the reward is sure to lie on the side that is summed.
    pub active_after: &'a [bool],
    pub reward: &'a [f64],
    pub target: &'a [bool],
    pub time: f64,
    pub snap: Snap,
}

pub struct Sericola<'a> {
    problem: Occupation<'a>,
    /// Ascending.
    levels: Vec<Level>,
    clock: Clock,
    side: Side,
    /// The cuts of each window.
    windows: Vec<[Option<Place>; 2]>,
    /// Whether the ladder starts at the highest level.
    is_mirrored: bool,
}

/// Where a cut falls.
#[derive(Clone, Copy)]
enum Place {
    /// Nothing lies on its side.
    Nothing,
    /// All does, after so many steps on average.
    All(f64),
    /// With the mean number of steps on the clocks of the gap's two sides.
    Within { gap: usize, steps: [f64; 2] },
}

/// The sum for one cut.
struct Sum {
    place: Place,
    poisson: Weights,
    /// The binomial probabilities of the coefficients that are kept.
    weights: Vec<f64>,
    /// The chance of a coefficient that is not.
    unkept: f64,
    values: Vec<f64>,
    terms: usize,
}

impl Place {
    fn steps(self) -> f64 {
        match self {
            Self::Nothing => 0.0,
            Self::All(steps) => steps,
            Self::Within { steps: [a, b], .. } => a + b,
        }
    }
}

/// For a Poisson number of steps with this mean.
fn counted(steps: f64) -> Weights {
    Weights::new(steps, Span::instant(1.0))
}

impl<'a> Sericola<'a> {
    /// The first window decides the clock and the accuracy. `None` if a window has no end on `side`.
    pub fn new(problem: Occupation<'a>, windows: &[Between], side: Side) -> Option<Self> {
        let Occupation { chain, active, active_after, reward, target, time, .. } = problem;
        let cuts: Vec<_> = windows.iter().map(|window| window.cuts(side)).collect::<Option<_>>()?;
        // Where the chain changes once the amount is earned, it must be seen to change just then.
        let mut rates = [reward, if active == active_after { &[] } else { &[0.0] }].concat();
        rates.par_sort_unstable_by(f64::total_cmp);
        rates.dedup();
        let mut levels: Vec<_> = rates.iter().map(|&rate| Level { rate, exit: 0.0 }).collect();
        for state in (0..reward.len()).filter(|&state| active[state] || active_after[state]) {
            let level = &mut levels[rates.partition_point(|&rate| rate < reward[state])];
            level.exit = level.exit.max(chain.exit[state]);
        }
        let edge = if side == Side::Below { levels.len() - 1 } else { 0 };
        let asked: Vec<_> = [Some(cuts[0].0), cuts[0].1].into_iter().flatten().map(|cut| cut.amount / time).collect();
        let clock = Clock::best(&levels, &asked, target.contains(&false).then_some(edge));
        let mut sericola = Self { problem, levels, clock, side, windows: Vec::new(), is_mirrored: false };
        let places = |this: &Self, &(first, second): &(Cut, Option<Cut>)| {
            [Some(first), second].map(|cut| Some(this.place(cut?, edge)))
        };
        let width = |this: &Self| this.width(&places(this, &cuts[0]), UNKEPT[0]).unwrap_or(usize::MAX);
        let upright = width(&sericola);
        sericola.is_mirrored = true;
        sericola.is_mirrored = width(&sericola) < upright;
        sericola.windows = cuts.iter().map(|cuts| places(&sericola, cuts)).collect();
        Some(sericola)
    }

    /// `edge` is the level past which all lies on the side that is summed.
    fn place(&self, cut: Cut, edge: usize) -> Place {
        let (Occupation { time, snap, target, .. }, Clock { scale, speeds }) = (self.problem, &self.clock);
        let excess = |level: &Level| snap.excess(level.rate, time, cut.amount);
        let above = self.levels.partition_point(|level| cut.is_above(excess(level)));
        if above == 0 || above == self.levels.len() {
            let steps = if target.contains(&false) { scale * speeds[edge] * time } else { 0.0 };
            return if (above == 0) == (self.side == Side::Above) { Place::All(steps) } else { Place::Nothing };
        }
        let distances = [above, above - 1].map(|level| excess(&self.levels[level]).abs());
        let whole = distances[0] + distances[1];
        let shares = if whole > 0.0 { distances.map(|distance| distance / whole) } else { [1.0, 0.0] };
        let [a, b] = [0, 1].map(|end| scale * time * speeds[above - 1 + end] * shares[end]);
        match self.is_mirrored {
            false => Place::Within { gap: above - 1, steps: [a, b] },
            true => Place::Within { gap: self.levels.len() - 1 - above, steps: [b, a] },
        }
    }

    /// How many coefficients these cuts need, if they all lie in the first gap.
    fn width(&self, places: &[Option<Place>], unkept: f64) -> Option<usize> {
        let width = |place: &Place| match *place {
            Place::Within { gap: 0, steps } => Some(counted(steps[1]).steps(unkept) + 1),
            Place::Within { .. } => None,
            Place::Nothing | Place::All(_) => Some(1),
        };
        places.iter().flatten().try_fold(1, |most, place| Some(width(place)?.max(most)))
    }

    /// The work and the memory that a run takes, roughly.
    pub fn cost(&self) -> (f64, u64) {
        let steps =
            self.windows[0].iter().flatten().map(|place| counted(place.steps()).steps(1e-9)).max().unwrap_or(0) as f64;
        let width = self.width(&self.windows[0], UNKEPT[0]).map_or(steps, |width| steps.min(width as f64));
        let (vectors, chain) = (width * (self.levels.len() - 1) as f64, self.problem.chain);
        let products = vectors * width / 2.0 + (steps - width) * width + steps;
        (products * (chain.work() + chain.states() as f64), chain.vector_bytes((vectors + 8.0) as usize))
    }

    /// For each window its probability. The accuracy is relative to that of the first plus `beside`.
    pub fn solve(&self, beside: f64, accuracy: &Accuracy, budget: &Budget) -> Result<Vec<Enclosed>, Interrupted> {
        let (first, is_enough) = self.run(UNKEPT[0], beside, accuracy, budget)?;
        if is_enough { Ok(first) } else { Ok(self.run(UNKEPT[1], beside, accuracy, budget)?.0) }
    }

    fn ladder(&self) -> Ladder {
        let mut rungs: Vec<_> =
            self.levels.iter().zip(&self.clock.speeds).map(|(level, &speed)| [level.rate, speed]).collect();
        let last = rungs.len() - 1;
        let level = |&own: &f64| self.levels.partition_point(|level| level.rate < own);
        let of_state = self
            .problem
            .reward
            .iter()
            .map(level)
            .map(|level| if self.is_mirrored { last - level } else { level } as u32);
        if self.is_mirrored {
            rungs.reverse();
        }
        Ladder { rungs, of_state: of_state.collect() }
    }

    /// Also tells whether enough coefficients were kept.
    fn run(
        &self,
        unkept: f64,
        beside: f64,
        accuracy: &Accuracy,
        budget: &Budget,
    ) -> Result<(Vec<Enclosed>, bool), Interrupted> {
        let Occupation { chain, active, active_after, target, .. } = self.problem;
        let (n, ladder, width) =
            (target.len(), self.ladder(), self.width(&self.windows[0], unkept).unwrap_or(usize::MAX));
        let edge = usize::from((self.side == Side::Below) != self.is_mirrored);
        let tick = |moves: bool, level: usize| {
            if moves && self.clock.scale > 0.0 { 1.0 / (self.clock.scale * ladder.rungs[level][1]) } else { 0.0 }
        };
        let ticks: Vec<_> = (0..n).map(|state| tick(active[state], ladder.of_state[state] as usize)).collect();
        let outside = || Vec::from_iter(active_after.iter().map(|&moves| tick(moves, edge * (ladder.rungs.len() - 1))));
        let outside = target.contains(&false).then(outside);

        let start = |place| Sum::new(place, width, if accuracy.focus.is_some() { 1 } else { n });
        let mut sums: Vec<_> = self.windows.iter().map(|places| places.map(|place| place.map(start))).collect();
        let (mut total, mut spare) = (vector::indicator(target), vec![0.0; n]);
        let mut coefficients = vec![Vec::<Vec<f64>>::new(); self.levels.len() - 1];
        let expected =
            sums[0].iter().flatten().map(|sum| sum.poisson.steps(TAIL_SHARE * accuracy.relative)).max().unwrap_or(0);
        for step in 0.. {
            let done = |steps: usize| steps.min(width) as f64 * (steps as f64 - steps.min(width) as f64 / 2.0);
            budget.report("Sericola's recursion", Some((done(step) / done(expected.max(1))).min(0.99)));
            coefficients.truncate(if step < width { usize::MAX } else { 1 });
            budget.admit("Sericola's recursion", chain.vector_bytes(coefficients.len() * (step.min(width) + 1) + 8))?;
            coefficients.iter_mut().for_each(|gap| gap.push(vec![0.0; n]));
            ladder.combine(&mut coefficients, [0, 1].map(|end| (end == edge).then_some(&total[..])));
            coefficients.iter_mut().for_each(|gap| gap.truncate(width));
            sums.iter_mut().flatten().flatten().for_each(|sum| sum.add(step, &coefficients, &total, accuracy));

            let [whole, less] = sums[0].each_ref().map(|sum| sum.as_ref().map_or(0.0, |sum| sum.values[0]));
            let size =
                if accuracy.focus.is_some() { (beside + whole - less).max(1e-14 * less) } else { accuracy.floor };
            let is_small = |part: &dyn Fn(&Sum) -> f64| {
                sums[0].iter().flatten().all(|sum| part(sum) <= TAIL_SHARE * accuracy.relative * size)
            };
            if is_small(&|sum| sum.poisson.from(step + 1)) {
                let all = sums.iter().map(|cuts| self.enclosed(cuts, step, width, accuracy));
                return Ok((all.collect(), is_small(&|sum| sum.unkept)));
            }

            let mut all: Vec<_> = coefficients.iter_mut().flatten().collect();
            for batch in all.chunks_mut((1 << 24) / (n + 200) + 4) {
                budget.poll()?;
                let advance = |spare: &mut Vec<f64>, values: &mut &mut Vec<f64>| advance(chain, &ticks, values, spare);
                let per_task = batch.len().div_ceil(2 * rayon::current_num_threads()).max(100_000 / (n + 200));
                batch.par_iter_mut().with_min_len(per_task).for_each_init(|| vec![0.0; n], advance);
            }
            budget.poll()?;
            outside.iter().for_each(|ticks| advance(chain, ticks, &mut total, &mut spare));
        }
        unreachable!("the tail of the steps comes to an end")
    }

    fn enclosed(&self, cuts: &[Option<Sum>; 2], step: usize, width: usize, accuracy: &Accuracy) -> Enclosed {
        // A coefficient has passed through the whole row of each earlier degree at most, in every gap, while there were several.
        let (full, gaps) = (step.min(width) + 1, self.levels.len() - 1);
        let blends = if gaps > 1 { full * (full + 3) / 2 * gaps + step } else { 0 };
        let slowest = self.clock.scale * self.clock.speeds.iter().copied().fold(1.0, f64::min);
        let (each_blend, each_rate) = if self.clock.is_uniform() { (6, 0) } else { (20, 8) };
        let each_step = (self.problem.chain.allowance + Allowance::roundings(each_rate)).step(slowest);
        let focus = accuracy.focus.map_or(Allowance::NONE, |focus| focus.allowance);
        let enclosure = |sum: &Sum| {
            let (mean, last) = (sum.poisson.mean, sum.poisson.last());
            // The means of the steps are rounded, which moves each weight by that much for each step and each expected one.
            let weights = |steps: f64| sum.poisson.allowance + Allowance::roundings(20).times(steps + mean);
            let own = Allowance::roundings(each_blend * blends + sum.terms + 8)
                + Allowance::absolute(2.0 * TINY * (blends + (step + 1) * full) as f64);
            let allowance = each_step.uniformization(step, mean, last)[0] + weights(step as f64) + focus + own;
            let unknown = weights(last).around(Interval::point(sum.unknown(step, width)));
            (allowance, Interval::new(0.0, if matches!(sum.place, Place::Nothing) { 0.0 } else { unknown.high }))
        };
        let known = cuts.each_ref().map(|sum| sum.as_ref().map(|sum| (sum, enclosure(sum))));
        let at = |state: usize| {
            let side = |(sum, (allowance, unknown)): (&Sum, (Allowance, Interval))| {
                allowance.around(Interval::point(sum.values[state])) + unknown
            };
            let [whole, less] = known.map(|known| known.map_or(Interval::point(0.0), side));
            (whole - less).meet(Interval::UNIT)
        };
        match accuracy.focus {
            Some(_) => Enclosed::Mean(at(0)),
            None => Enclosed::Each((0..self.problem.target.len()).map(at).collect()),
        }
    }
}

/// One step, in which each state has its own length of time.
fn advance(chain: Chain, ticks: &[f64], values: &mut Vec<f64>, spare: &mut Vec<f64>) {
    let work = |mut block: Block, y: &mut [f64]| {
        let rows = block.rows.clone();
        let (own, exit, ticks) = (&values[rows.clone()], &chain.exit[rows.clone()], &ticks[rows]);
        if ticks.iter().all(|&tick| tick == 0.0) {
            return y.copy_from_slice(own);
        }
        let inflow = &*block.apply(Form::Product, values);
        vectorized(
            #[inline(always)]
            || {
                for ((((y, own), exit), inflow), tick) in y.iter_mut().zip(own).zip(exit).zip(inflow).zip(ticks) {
                    *y = flushed((1.0 - exit * tick) * own + inflow * tick);
                }
            },
        );
    };
    over_blocks(chain.rates, spare, work, |(), ()| ());
    std::mem::swap(values, spare);
}

impl Sum {
    fn new(place: Place, width: usize, values: usize) -> Self {
        let unkept = if let Place::Within { gap: 0, steps } = place { counted(steps[1]).from(width) } else { 0.0 };
        Self { place, poisson: counted(place.steps()), weights: vec![1.0], unkept, values: vec![0.0; values], terms: 0 }
    }

    fn add(&mut self, step: usize, coefficients: &[Vec<Vec<f64>>], total: &[f64], accuracy: &Accuracy) {
        let chance = self.poisson.at(step);
        let mut add = |weight: f64, values: &[f64]| {
            self.terms += usize::from(weight > 0.0);
            match accuracy.focus {
                _ if weight == 0.0 => {}
                Some(focus) => self.values[0] += weight * mean(focus, values),
                None => vector::update(&mut self.values, values, |sum, value| sum + weight * value),
            }
        };
        match self.place {
            Place::Nothing => {}
            Place::All(_) => add(chance, total),
            Place::Within { gap, steps: [a, b] } => {
                let (Some(kept), weights) = (coefficients.get(gap), &mut self.weights) else { return };
                weights.truncate(kept.len());
                weights.iter().zip(kept).for_each(|(weight, values)| add(chance * weight, values));
                weights.push(0.0);
                let (rest, share) = (a / (a + b), b / (a + b));
                for k in (0..weights.len()).rev().filter(|_| a + b > 0.0) {
                    weights[k] = flushed(rest * weights[k] + if k > 0 { share * weights[k - 1] } else { 0.0 });
                }
            }
        }
    }

    /// The weight of all that was not added by this step.
    fn unknown(&self, step: usize, width: usize) -> f64 {
        match self.place {
            Place::Within { gap: 1.., .. } => self.poisson.from(width.min(step + 1)),
            _ => self.poisson.from(step + 1) + if step < width { 0.0 } else { self.unkept },
        }
    }
}
