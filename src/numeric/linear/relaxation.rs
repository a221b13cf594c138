//! The power method, damped Jacobi, Gauss-Seidel with over-relaxation, and block Gauss-Seidel with inner iterations.
//! They only propose a solution; the caller proves it.

use std::ops::Range;

use super::system::{Goal, System, Watch};
use crate::budget::Interrupted;
use crate::numeric::enclosure::mean;
use crate::numeric::matrix::{Block, Form, Operator, over_range, vector};

/// Below 1, so that a periodic chain converges too.
pub const DAMPING: f64 = 0.9;

/// The sweeps between two looks at the residual.
const SWEEPS: usize = 8;

const INNER_ITERATIONS: usize = 2;

/// Block Gauss-Seidel takes this many states at a time: enough for several threads, and small enough for the cache.
const WAVE: usize = 1 << 15;

/// The operator's blocks, in groups of about [`WAVE`] states.
pub fn waves(operator: &dyn Operator) -> Vec<Range<usize>> {
    let (mut waves, mut first) = (Vec::new(), 0);
    for block in 0..operator.blocks() {
        if operator.rows(block).end - operator.rows(first).start >= WAVE || block + 1 == operator.blocks() {
            waves.push(first..block + 1);
            first = block + 1;
        }
    }
    waves
}

/// Replaces the part of `x` under `blocks` by what `work` makes of each block and the old `x`.
pub fn replace(
    operator: &dyn Operator,
    blocks: Range<usize>,
    x: &mut [f64],
    spare: &mut Vec<f64>,
    work: impl Fn(Block, &[f64], &mut [f64]) + Sync,
) {
    let rows = operator.rows(blocks.start).start..operator.rows(blocks.end - 1).end;
    spare.resize(rows.len(), 0.0);
    over_range(operator, blocks, spare, &|block, out| work(block, x, out), &|(), ()| ());
    x[rows].copy_from_slice(spare);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sweep {
    Power,
    Jacobi,
    GaussSeidel,
    BlockGaussSeidel,
}

struct Relaxation<'a> {
    method: Sweep,
    system: &'a System<'a>,
    /// The least of the inverse exit rates.
    tick: f64,
    omega: f64,
    /// How much the last sweeps shrank the residual, while `omega` is still being raised.
    trial: Option<f64>,
    last_norm: f64,
    best_norm: f64,
    spare: Vec<f64>,
}

impl<'a> Relaxation<'a> {
    pub fn new(method: Sweep, system: &'a System) -> Self {
        let tick = system.inverse.iter().copied().filter(|&inverse| inverse > 0.0).fold(f64::INFINITY, f64::min);
        let (last_norm, best_norm) = (f64::INFINITY, f64::INFINITY);
        Self { method, system, tick, omega: 1.0, trial: Some(1.0), last_norm, best_norm, spare: Vec::new() }
    }

    /// [`SWEEPS`] sweeps towards `A x = rhs`, without the anchors.
    pub fn sweep(&mut self, rhs: &[f64], x: &mut [f64]) {
        let System { rates, inverse, .. } = self.system;
        let (power, tick) = (self.method == Sweep::Power, self.tick);
        let jacobi = |mut block: Block, x: &[f64], out: &mut [f64]| {
            for ((state, out), inflow) in block.rows.clone().zip(out).zip(block.apply(Form::Product, x)) {
                let share = if power { DAMPING * tick / inverse[state].max(tick) } else { DAMPING };
                *out = x[state] + share * (rhs[state] + inverse[state] * *inflow - x[state]);
            }
        };
        // Alternating directions carry values along the chain whichever way it is numbered.
        for reverse in (0..SWEEPS).map(|sweep| sweep % 2 == 1) {
            match self.method {
                Sweep::GaussSeidel => self.gauss_seidel(rhs, x, reverse),
                Sweep::BlockGaussSeidel => {
                    let waves = waves(*rates);
                    for wave in in_order(waves.len(), reverse) {
                        (0..INNER_ITERATIONS)
                            .for_each(|_| replace(*rates, waves[wave].clone(), x, &mut self.spare, jacobi));
                    }
                }
                Sweep::Power | Sweep::Jacobi => replace(*rates, 0..rates.blocks(), x, &mut self.spare, jacobi),
            }
        }
    }

    fn gauss_seidel(&self, rhs: &[f64], x: &mut [f64], reverse: bool) {
        let System { rates, inverse, .. } = self.system;
        let mut entries = Vec::<Vec<(usize, f64)>>::new();
        for block in in_order(rates.blocks(), reverse) {
            let rows = rates.rows(block);
            entries.resize_with(entries.len().max(rows.len()), Vec::new);
            rates.visit(block, &mut |row, column, rate| entries[row - rows.start].push((column, rate)));
            for row in in_order(rows.len(), reverse) {
                let state = rows.start + row;
                let inflow: f64 = entries[row].drain(..).map(|(column, rate)| rate * x[column]).sum();
                x[state] += self.omega * (rhs[state] + inverse[state] * inflow - x[state]);
            }
        }
    }

    /// Raises the over-relaxation for as long as that speeds things up, and takes it back if the residual grows.
    pub fn adapt(&mut self, norm: f64) {
        let shrink = norm / self.last_norm;
        match self.trial {
            _ if self.last_norm.is_infinite() => {}
            _ if norm > 4.0 * self.best_norm || shrink > 0.9999 => (self.omega, self.trial) = (0.98, None),
            Some(before) if shrink < before && self.omega < 1.85 => {
                (self.omega, self.trial) = (self.omega + 0.1, Some(shrink))
            }
            Some(_) => (self.omega, self.trial) = (self.omega - 0.1, None),
            None => {}
        }
        (self.last_norm, self.best_norm) = (norm, self.best_norm.min(norm));
    }
}

fn in_order(count: usize, reverse: bool) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| if reverse { count - 1 - index } else { index })
}

pub async fn solve(
    method: Sweep,
    system: &System<'_>,
    rhs: &[f64],
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    let mut relaxation = Relaxation::new(method, system);
    // On a closed set the iterates drift by a constant. A second run, for a constant rate, drifts alike, and the
    // combination that stands still solves the anchored system.
    let mut runs = (!system.anchors.is_empty()).then(|| [vec![0.0; x.len()], vec![0.0; x.len()]]);
    loop {
        if let Some([own, unit]) = &mut runs {
            let weight: f64 = system.anchors.iter().map(|anchor| anchor.1).sum();
            let drifts = [(&mut *own, rhs), (&mut *unit, &system.inverse[..])].map(|(run, rhs)| {
                relaxation.sweep(rhs, run);
                let drift = mean(&system.anchors, run) / weight;
                vector::update(run, &system.inverse, |value, inverse| if inverse > 0.0 { value - drift } else { 0.0 });
                drift
            });
            let level = drifts[0] / drifts[1];
            for (state, x) in x.iter_mut().enumerate().filter(|(state, _)| system.inverse[*state] > 0.0) {
                *x = own[state] - level * unit[state] + level / weight;
            }
        } else {
            relaxation.sweep(rhs, x);
        }
        let norm = goal.whole_norm(&system.residual(rhs, x));
        relaxation.adapt(norm);
        if let Some(converged) = watch.ends(SWEEPS, norm, x).await? {
            return Ok(converged);
        }
    }
}
