//! The distribution of a reward with rates and impulses, by the paths of the uniformized chain.
//!
//! A path of `n` steps cuts the time into `n + 1` exchangeable pieces, so only the number of pieces at each level and the
//! sum of its impulses matter, and paths that agree in those and in their last state are followed as one. Improbable
//! paths are dropped, and all that they could have added goes into the upper bound.
//!
//! For the counts `k`, let `Ω(k)` be the chance that the reward stays below a cut. A whole time at level `i` would pass
//! it by `dᵢ`, and one at level `j` would fall short by `dⱼ`. Then `Ω(k) = (dⱼ Ω(k - 1ᵢ) + dᵢ Ω(k - 1ⱼ)) / (dᵢ + dⱼ)`,
//! down to counts that lie all on one side.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::amounts::Amounts;
use super::snap::Snap;
use super::window::{Between, Cut, Side};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed, Enclosures};
use crate::numeric::rounding::{Allowance, HEADROOM, TINY};
use crate::numeric::transient::{Span, Weights};

/// The part of the precision that the dropped paths may take.
const DROPPED_SHARE: f64 = 0.1;
const LEAST_THRESHOLD: f64 = 1e-280;
/// What a path or a known `Ω` takes, besides its counts.
const ENTRY_BYTES: usize = 160;

#[derive(Clone, Copy, Debug)]
pub struct Firing {
    pub to: usize,
    pub rate: f64,
    pub impulse: f64,
}

/// The probability of being in `target` at `time`, with a reward in `window`.
pub struct Paths<'a> {
    /// For each state; one that absorbs has none. They may lead back to the state.
    pub firings: &'a [Vec<Firing>],
    /// For the rates of a state, and their sum.
    pub allowance: Allowance,
    pub reward: &'a [f64],
    pub target: &'a [bool],
    pub time: f64,
    pub window: Between,
    pub snap: Snap,
    /// The most paths to follow, in all.
    pub most_work: f64,
}

/// The pieces at each level, and the impulses.
type Class = (SmallVec<[u32; 4]>, i128);

struct Search<'a> {
    problem: &'a Paths<'a>,
    amounts: Amounts,
    levels: Vec<f64>,
    rate: f64,
    poisson: Weights,
    /// For the two ends of the window, the chances of lying below and above.
    known: [FxHashMap<Class, [f64; 2]>; 2],
    work: f64,
    budget: &'a Budget,
}

impl Paths<'_> {
    /// `None` if it takes more than `most_work`, or the impulses cannot be added up exactly.
    pub fn solve(&self, accuracy: &Accuracy, budget: &Budget) -> Result<Option<Enclosed>, Interrupted> {
        let mut levels = self.reward.to_vec();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let fastest = self.firings.iter().map(|all| all.iter().map(|firing| firing.rate).sum()).fold(0.0, f64::max);
        let rate = if fastest > 0.0 { HEADROOM * fastest.max(TINY) } else { 0.0 };
        let ends = [self.window.from, self.window.to].into_iter().flatten().map(|cut| cut.amount);
        let amounts = Amounts::new(self.firings.iter().flatten().map(|firing| firing.impulse), ends, self.snap);
        let Some(amounts) = amounts.filter(|_| rate * self.time * (rate * self.time).sqrt() <= self.most_work) else {
            return Ok(None);
        };
        let poisson = Weights::new(rate, Span::instant(self.time));
        let mut search =
            Search { problem: self, amounts, levels, rate, poisson, known: Default::default(), work: 0.0, budget };
        if let Some(focus) = accuracy.focus {
            return Ok(search.tighten(focus, accuracy.relative, 0.0)?.map(Enclosed::Mean));
        }
        let each = (0..self.target.len()).map(|state| {
            search.tighten(&Distribution::new(vec![(state, 1.0)], Allowance::NONE), accuracy.relative, accuracy.floor)
        });
        Ok(each.collect::<Result<Option<Enclosures>, _>>()?.map(Enclosed::Each))
    }
}

impl Search<'_> {
    /// Drops ever fewer paths, until they are few beside the value or `floor`.
    fn tighten(&mut self, start: &Distribution, relative: f64, floor: f64) -> Result<Option<Interval>, Interrupted> {
        let mut threshold = 1e-5 * relative;
        loop {
            let Some((value, dropped)) = self.follow(start, threshold)? else { return Ok(None) };
            let aim = DROPPED_SHARE * relative * value.low.max(floor);
            if dropped <= aim.max(1e-16 * (value.high - dropped)) || threshold <= LEAST_THRESHOLD {
                return Ok(Some(value));
            }
            threshold = (threshold * if aim > 0.0 { 0.1 * aim / dropped } else { threshold }).max(LEAST_THRESHOLD);
        }
    }

    fn level(&self, state: usize) -> usize {
        self.levels.partition_point(|&rate| rate < self.problem.reward[state])
    }

    fn spend(&mut self, paths: usize) -> Result<(), Interrupted> {
        let entries = paths + self.known[0].len() + self.known[1].len();
        self.budget.admit("following the paths", (entries * (ENTRY_BYTES + 4 * self.levels.len())) as u64)?;
        self.budget.poll()
    }

    /// The enclosure, and the weight of the paths that were dropped since they could not add `threshold`.
    fn follow(&mut self, start: &Distribution, threshold: f64) -> Result<Option<(Interval, f64)>, Interrupted> {
        let Paths { firings, target, window, .. } = *self.problem;
        // With each probability, the number of its terms.
        let mut paths = FxHashMap::<(Class, usize), (f64, usize)>::default();
        let extend =
            |this: &Self, paths: &mut FxHashMap<_, _>, class: &Class, state: usize, impulse: f64, chance: f64| {
                let mut class = (class.0.clone(), this.amounts.add(class.1, impulse));
                class.0[this.level(state)] += 1;
                let entry: &mut (f64, usize) = paths.entry((class, state)).or_default();
                *entry = (entry.0 + chance, entry.1 + 1);
            };
        let none = (SmallVec::from_elem(0, self.levels.len()), 0);
        start.iter().for_each(|&(state, share)| extend(self, &mut paths, &none, state, 0.0, share));
        let (mut sums, mut dropped, mut step, mut terms, mut merges) = ([[0.0; 2]; 2], 0.0, 0, 0, 0);
        while !paths.is_empty() {
            let (mut next, count) = (FxHashMap::default(), paths.len());
            let (now, later) = (self.poisson.at(step), self.poisson.from(step + 1));
            self.budget
                .report("following the paths", Some((step as f64 / self.poisson.steps(threshold) as f64).min(0.99)));
            merges += paths.values().map(|entry| entry.1).max().unwrap_or(0);
            for (index, ((class, state), (chance, _))) in paths.into_iter().enumerate() {
                if index % 1024 == 0 {
                    self.spend(count + next.len())?;
                }
                if target[state] && chance * now < threshold {
                    dropped += chance * now;
                } else if target[state] {
                    for (end, cut) in [window.from, window.to].into_iter().enumerate() {
                        let sides = cut.map_or(Ok([0.0; 2]), |cut| self.sides(&class, end, cut))?;
                        sums[end] = [0, 1].map(|side| sums[end][side] + chance * now * sides[side]);
                    }
                }
                if chance * later < threshold {
                    dropped += chance * later;
                    continue;
                }
                let exit: f64 = firings[state].iter().map(|firing| firing.rate).sum();
                extend(self, &mut next, &class, state, 0.0, chance * (1.0 - exit / self.rate));
                firings[state].iter().for_each(|one| {
                    extend(self, &mut next, &class, one.to, one.impulse, chance * (one.rate / self.rate))
                });
                self.work += 1.0 + firings[state].len() as f64;
            }
            if self.work > self.problem.most_work {
                return Ok(None);
            }
            (paths, step, terms) = (next, step + 1, terms + 2 * count);
        }
        let own = Allowance::roundings(merges + terms + 16 * step + self.poisson.last() as usize)
            + Allowance::absolute(TINY * (step + 1) as f64);
        let allowance =
            self.problem.allowance.step(self.rate).run(step) + self.poisson.allowance + start.allowance + own;
        let around = |sum: f64| allowance.around(Interval::point(sum));
        let from = |side: Side| {
            let (first, column) = if side == Side::Below { (1, 0) } else { (0, 1) };
            let less = window.cuts(side)?.1.map_or(Interval::point(0.0), |_| around(sums[1 - first][column]));
            Some(around(sums[first][column]) - less + Interval::new(0.0, around(dropped).high))
        };
        Ok(Some((
            [Side::Below, Side::Above].into_iter().filter_map(from).fold(Interval::UNIT, Interval::meet),
            dropped,
        )))
    }

    /// `Ω` and its complement, each summed by itself.
    fn sides(&mut self, class: &Class, end: usize, cut: Cut) -> Result<[f64; 2], Interrupted> {
        let (levels, time) = (&self.levels, self.problem.time);
        let raw = |rate: f64| self.amounts.excess(rate, time, class.1, cut.amount);
        let tied =
            levels.get(levels.partition_point(|&rate| raw(rate) < 0.0)).filter(|&&rate| time > 0.0 && raw(rate) == 0.0);
        let excess =
            |level: usize| tied.map_or_else(|| raw(levels[level]), |&tied| Snap::beside(levels[level], tied, time));
        let mut visited = (0..self.levels.len()).filter(|&level| class.0[level] > 0);
        let lowest = visited.next().expect("a path has a first state");
        let outermost = [lowest, visited.next_back().unwrap_or(lowest)];
        let [short, past] = outermost.map(excess);
        if cut.is_above(past) || !cut.is_above(short) {
            return Ok(if cut.is_above(past) { [1.0, 0.0] } else { [0.0, 1.0] });
        } else if let Some(&known) = self.known[end].get(class) {
            return Ok(known);
        } else if self.known[end].len().is_multiple_of(1024) {
            self.spend(0)?;
        }
        let mut without = |level: usize| {
            let mut fewer = class.clone();
            fewer.0[level] -= 1;
            stacker::maybe_grow(1 << 16, 1 << 22, || self.sides(&fewer, end, cut))
        };
        let (higher, lower) = (without(outermost[0])?, without(outermost[1])?);
        let found = [0, 1].map(|side| -short / (past - short) * lower[side] + past / (past - short) * higher[side]);
        self.known[end].insert(class.clone(), found);
        self.work += 1.0;
        Ok(found)
    }
}
