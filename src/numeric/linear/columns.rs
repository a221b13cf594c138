//! Gauss-Seidel steps that read the matrix by columns, in a fixed or an adaptive order (Deavours and Sanders).
//!
//! The residual is kept beside the solution. A step moves a state's residual into its value, and passes the change on
//! to the residuals of the states in its column. Only the columns of one block are held at a time.

use std::collections::VecDeque;
use std::ops::Range;

use super::system::{Goal, Run, System, Watch, in_order};
use crate::budget::{Budget, Interrupted};
use crate::numeric::matrix::{Block, Form, Operator, over_blocks};

/// The threshold of the adaptive order falls by this factor whenever no state is left above it.
const TIGHTENING: f64 = 0.25;
/// The most steps, for each of its states, that a block gets before the others have their turn.
const STEPS_IN_CACHE: usize = 2;
/// The most turns, for each block, in one adaptive iteration. On a closed set the changes may never die down.
const TURNS: usize = 2;

/// About the most bytes that the columns of one block take, with room for their lists to grow.
pub fn cache_bytes(transposed: &dyn Operator, budget: &Budget) -> Result<u64, Interrupted> {
    (0..transposed.blocks()).try_fold(0, |most, block| {
        budget.poll()?;
        let mut entries = 0;
        transposed.visit(block, &mut |_, _, _| entries += 1);
        Ok(u64::max(most, 100 * transposed.rows(block).len() as u64 + 32 * entries))
    })
}

pub struct Columns<'a> {
    system: &'a System<'a>,
    transposed: &'a dyn Operator,
    /// The states whose columns are in the cache.
    cached: Range<usize>,
    /// For each of them, the active states that move to it, and with which probability.
    cache: Vec<Vec<(usize, f64)>>,
    /// One for each run.
    residuals: Vec<Vec<f64>>,
    /// A step that changes more than this calls for steps on the states in its column.
    threshold: Option<f64>,
    reverse: bool,
}

impl<'a> Columns<'a> {
    pub fn new(system: &'a System<'a>, transposed: &'a dyn Operator) -> Self {
        Self { system, transposed, cached: 0..0, cache: vec![], residuals: vec![], threshold: None, reverse: false }
    }

    fn load(&mut self, block: usize) -> Range<usize> {
        let (states, inverse) = (self.transposed.rows(block), &self.system.inverse);
        if std::mem::replace(&mut self.cached, states.clone()) == states {
            return states;
        }
        self.cache.resize_with(self.cache.len().max(states.len()), Vec::new);
        self.cache.iter_mut().for_each(Vec::clear);
        self.transposed.visit(block, &mut |to, from, rate| {
            if inverse[from] > 0.0 {
                self.cache[to - states.start].push((from, rate * inverse[from]));
            }
        });
        states
    }

    /// Steps never correct the rounding of the residuals, so these are formed anew every few sweeps.
    fn refresh(&mut self, runs: &[Run]) {
        let System { rates, inverse, .. } = self.system;
        self.residuals.resize_with(runs.len(), || vec![0.0; inverse.len()]);
        for (residual, Run { rhs, x }) in self.residuals.iter_mut().zip(runs) {
            let work = |mut block: Block, residual: &mut [f64]| {
                for ((state, residual), inflow) in block.rows.clone().zip(residual).zip(block.apply(Form::Product, x)) {
                    *residual = rhs[state] + inverse[state] * *inflow - x[state];
                }
            };
            over_blocks(*rates, residual, work, |(), ()| ());
        }
    }

    /// On a state in the cache, in all runs.
    #[inline]
    fn step(&mut self, state: usize, omega: f64, runs: &mut [Run]) {
        for (residual, run) in self.residuals.iter_mut().zip(runs) {
            let change = omega * residual[state];
            run.x[state] += change;
            residual[state] -= change;
            self.cache[state - self.cached.start].iter().for_each(|&(from, share)| residual[from] += share * change);
        }
    }

    /// Column Gauss-Seidel: sweeps over all states, in alternating directions.
    pub fn sweep(&mut self, sweeps: usize, omega: f64, runs: &mut [Run], watch: &Watch) {
        self.refresh(runs);
        for reverse in (0..sweeps).map(|sweep| sweep % 2 == 1) {
            for block in in_order(self.transposed.blocks(), reverse).take_while(|_| !watch.is_interrupted()) {
                let states = self.load(block);
                in_order(states.len(), reverse).for_each(|index| self.step(states.start + index, omega, runs));
            }
        }
    }

    /// One iteration of modified adaptive Gauss-Seidel, as the first run asks for it. Gives its work, in sweeps.
    ///
    /// All states wait for a step at first. Those in the cache are served first come, first served, and so are the blocks.
    pub fn adapt(&mut self, omega: f64, runs: &mut [Run], goal: &Goal, watch: &Watch) -> usize {
        self.refresh(runs);
        let (layout, reverse) = (self.transposed, self.reverse);
        let threshold = self.threshold.unwrap_or_else(|| TIGHTENING * goal.whole_norm(&self.residuals[0]));
        let mut waits = Vec::from_iter(self.system.inverse.iter().map(|&inverse| inverse > 0.0));
        let active = waits.iter().filter(|&&waits| waits).count();
        let mut blocks = VecDeque::from_iter(
            in_order(layout.blocks(), reverse).filter(|&block| waits[layout.rows(block)].contains(&true)),
        );
        let (mut is_queued, mut steps, mut loaded) = (vec![false; layout.blocks()], 0, 0);
        blocks.iter().for_each(|&block| is_queued[block] = true);
        for _ in (0..TURNS * blocks.len()).take_while(|_| !watch.is_interrupted()) {
            let Some(block) = blocks.pop_front() else { break };
            let states = self.load(block);
            loaded += states.len();
            let mut queue = VecDeque::from_iter(
                in_order(states.len(), reverse).map(|index| states.start + index).filter(|&state| waits[state]),
            );
            for _ in 0..STEPS_IN_CACHE * states.len() {
                let Some(state) = queue.pop_front() else { break };
                let change = self.residuals[0][state].abs() * goal.weights.map_or(1.0, |weights| weights[state]);
                self.step(state, omega, runs);
                (waits[state], steps) = (false, steps + 1);
                if change <= threshold {
                    continue;
                }
                for &(from, _) in &self.cache[state - states.start] {
                    if std::mem::replace(&mut waits[from], true) {
                        continue;
                    } else if states.contains(&from) {
                        queue.push_back(from);
                        continue;
                    }
                    let other = layout.boundaries().partition_point(|&start| start <= from) - 1;
                    blocks.extend((!std::mem::replace(&mut is_queued[other], true)).then_some(other));
                }
            }
            is_queued[block] = !queue.is_empty();
            blocks.extend(is_queued[block].then_some(block));
        }
        self.threshold = Some(if blocks.is_empty() { TIGHTENING * threshold } else { threshold });
        self.reverse = !reverse;
        usize::div_ceil(steps, active.max(1)).max(loaded.div_ceil(waits.len()))
    }
}
