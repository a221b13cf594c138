//! The power method, damped Jacobi, and Gauss-Seidel by states or by groups of them, with over-relaxation by states.
//! They only propose a solution; the caller proves it.

use std::ops::Range;

use super::columns::Columns;
use super::system::{Goal, Run, System, Watch, in_order};
use crate::budget::Interrupted;
use crate::numeric::enclosure::mean;
use crate::numeric::matrix::{Block, Form, Operator, over_range, vector};

/// Below 1, so that a periodic chain converges too.
pub const DAMPING: f64 = 0.9;

/// The same for Gauss-Seidel, where little is needed.
const UNDER_RELAXATION: f64 = 0.98;

/// The sweeps between two looks at the residual.
const SWEEPS: usize = 8;

/// How far damped Jacobi sweeps solve for one group, while the states outside it stand still.
#[derive(Clone, Copy)]
struct Inner {
    most_sweeps: usize,
    /// They end early when the group's residual has fallen to this share.
    reduction: Option<f64>,
}

/// Block Gauss-Seidel.
const FEW_SWEEPS: Inner = Inner { most_sweeps: 2, reduction: None };
/// Group Gauss-Seidel. More digits would be lost when the neighbours move, and a group that is closed has no solution.
const SOLVED: Inner = Inner { most_sweeps: 32, reduction: Some(0.1) };
/// Group Gauss-Seidel makes its groups smaller than a wave to have about this many.
const GROUPS: usize = 8;

/// Block Gauss-Seidel takes this many states at a time: enough for several threads, and small enough for the cache.
const WAVE: usize = 1 << 15;

/// The operator's blocks, in groups of about [`WAVE`] states.
pub fn waves(operator: &dyn Operator) -> Vec<Range<usize>> {
    groups(operator, WAVE)
}

fn groups(operator: &dyn Operator, size: usize) -> Vec<Range<usize>> {
    let (mut waves, mut first) = (Vec::new(), 0);
    for block in 0..operator.blocks() {
        if operator.rows(block).end - operator.rows(first).start >= size || block + 1 == operator.blocks() {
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
    let rows = renew(operator, blocks, x, spare, work);
    x[rows].copy_from_slice(spare);
}

/// Puts into `new` what [`replace`] would put into `x`, and gives the rows.
fn renew(
    operator: &dyn Operator,
    blocks: Range<usize>,
    x: &[f64],
    new: &mut Vec<f64>,
    work: impl Fn(Block, &[f64], &mut [f64]) + Sync,
) -> Range<usize> {
    let rows = operator.rows(blocks.start).start..operator.rows(blocks.end - 1).end;
    new.resize(rows.len(), 0.0);
    over_range(operator, blocks, new, &|block, out| work(block, x, out), &|(), ()| ());
    rows
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sweep {
    Power,
    Jacobi,
    GaussSeidel,
    BlockGaussSeidel,
    GroupGaussSeidel,
    ColumnGaussSeidel,
    AdaptiveGaussSeidel,
}

struct Relaxation<'a> {
    method: Sweep,
    system: &'a System<'a>,
    goal: &'a Goal<'a>,
    /// For the methods that read columns.
    columns: Option<Columns<'a>>,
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
    pub fn new(method: Sweep, system: &'a System, transposed: Option<&'a dyn Operator>, goal: &'a Goal) -> Self {
        let tick = system.inverse.iter().copied().filter(|&inverse| inverse > 0.0).fold(f64::INFINITY, f64::min);
        let (last_norm, best_norm) = (f64::INFINITY, f64::INFINITY);
        let columns = transposed.map(|transposed| Columns::new(system, transposed));
        let (omega, trial) = (1.0, Some(1.0));
        Self { method, system, goal, columns, tick, omega, trial, last_norm, best_norm, spare: Vec::new() }
    }

    /// A few sweeps towards `A x = rhs`, without the anchors; gives their number. All runs get the same steps, and where
    /// a method chooses those, the first run decides.
    pub fn sweep(&mut self, runs: &mut [Run], watch: &Watch) -> usize {
        let rates = self.system.rates;
        // Alternating directions carry values along the chain whichever way it is numbered.
        let directions = |sweeps: usize| (0..sweeps).map(|sweep| sweep % 2 == 1);
        match self.method {
            Sweep::Power | Sweep::Jacobi => {
                for Run { rhs, x } in runs {
                    let jacobi = self.jacobi(rhs);
                    (0..SWEEPS).for_each(|_| replace(rates, 0..rates.blocks(), x, &mut self.spare, jacobi));
                }
            }
            Sweep::GaussSeidel => {
                for Run { rhs, x } in runs {
                    directions(SWEEPS).for_each(|reverse| self.gauss_seidel(rhs, x, reverse));
                }
            }
            Sweep::BlockGaussSeidel => {
                let waves = waves(rates);
                for run in runs.chunks_mut(1) {
                    directions(SWEEPS).for_each(|reverse| _ = self.by_groups(&waves, reverse, FEW_SWEEPS, run, watch));
                }
            }
            Sweep::GroupGaussSeidel => {
                let groups = groups(rates, WAVE.min(rates.states() / GROUPS));
                let steps = directions(2).map(|reverse| self.by_groups(&groups, reverse, SOLVED, runs, watch));
                return steps.sum::<usize>().div_ceil(rates.states());
            }
            Sweep::ColumnGaussSeidel => {
                let omega = self.omega;
                self.columns().sweep(SWEEPS, omega, runs, watch);
            }
            Sweep::AdaptiveGaussSeidel => {
                let (omega, goal) = (if self.system.anchors.is_empty() { 1.0 } else { UNDER_RELAXATION }, self.goal);
                return self.columns().adapt(omega, runs, goal, watch);
            }
        }
        SWEEPS
    }

    fn columns(&mut self) -> &mut Columns<'a> {
        self.columns.as_mut().expect("a method that reads columns is given the transposed rates")
    }

    /// The next values of one block.
    fn jacobi<'r>(&self, rhs: &'r [f64]) -> impl Fn(Block, &[f64], &mut [f64]) + Copy + Sync + use<'a, 'r> {
        let (inverse, power, tick) = (&self.system.inverse, self.method == Sweep::Power, self.tick);
        move |mut block: Block, x: &[f64], out: &mut [f64]| {
            for ((state, out), inflow) in block.rows.clone().zip(out).zip(block.apply(Form::Product, x)) {
                let share = if power { DAMPING * tick / inverse[state].max(tick) } else { DAMPING };
                *out = x[state] + share * (rhs[state] + inverse[state] * *inflow - x[state]);
            }
        }
    }

    /// Solves for one group after the other. Gives the steps on single states in each run.
    fn by_groups(
        &mut self,
        groups: &[Range<usize>],
        reverse: bool,
        inner: Inner,
        runs: &mut [Run],
        watch: &Watch,
    ) -> usize {
        let mut steps = 0;
        for group in in_order(groups.len(), reverse).take_while(|_| !watch.is_interrupted()) {
            let mut enough = None;
            for _ in 0..inner.most_sweeps {
                let mut is_solved = false;
                for (index, Run { rhs, x }) in runs.iter_mut().enumerate() {
                    let jacobi = self.jacobi(rhs);
                    let rows = renew(self.system.rates, groups[group].clone(), x, &mut self.spare, jacobi);
                    if let (0, Some(reduction)) = (index, inner.reduction) {
                        // A Jacobi step is in proportion to the residual.
                        x[rows.clone()].iter_mut().zip(&self.spare).for_each(|(old, new)| *old -= new);
                        let change = self.goal.norm(rows.clone(), &x[rows.clone()]);
                        is_solved = change <= *enough.get_or_insert(reduction * change);
                    }
                    x[rows].copy_from_slice(&self.spare);
                }
                steps += self.spare.len();
                if is_solved {
                    break;
                }
            }
        }
        steps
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
            _ if norm > 4.0 * self.best_norm || shrink > 0.9999 => (self.omega, self.trial) = (UNDER_RELAXATION, None),
            Some(before) if shrink < before && self.omega < 1.85 => {
                (self.omega, self.trial) = (self.omega + 0.1, Some(shrink))
            }
            Some(_) => (self.omega, self.trial) = (self.omega - 0.1, None),
            None => {}
        }
        (self.last_norm, self.best_norm) = (norm, self.best_norm.min(norm));
    }
}

pub async fn solve(
    method: Sweep,
    system: &System<'_>,
    transposed: Option<&dyn Operator>,
    rhs: &[f64],
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    let mut relaxation = Relaxation::new(method, system, transposed, goal);
    // On a closed set the iterates drift by a constant. A second run, for a constant rate, drifts alike, and the
    // combination that stands still solves the anchored system.
    let mut runs = (!system.anchors.is_empty()).then(|| [vec![0.0; x.len()], vec![0.0; x.len()]]);
    // A method that chooses its steps must not chase that drift. Its first run goes on from the combination, with the
    // rate found so far taken out of the right side.
    let chooses = matches!(method, Sweep::GroupGaussSeidel | Sweep::AdaptiveGaussSeidel);
    let (mut centred, mut taken) = ((chooses && runs.is_some()).then(|| rhs.to_vec()), 0.0);
    loop {
        let sweeps = match &mut runs {
            Some([own, unit]) => {
                let first = Run { rhs: centred.as_deref().unwrap_or(rhs), x: own };
                relaxation.sweep(&mut [first, Run { rhs: &system.inverse, x: unit }], watch)
            }
            None => relaxation.sweep(&mut [Run { rhs, x }], watch),
        };
        // Runs that were cut short do not combine.
        if let Some([own, unit]) = runs.as_mut().filter(|_| !watch.is_interrupted()) {
            let weight: f64 = system.anchors.iter().map(|anchor| anchor.1).sum();
            let drifts = [&mut *own, &mut *unit].map(|run| {
                let drift = mean(&system.anchors, run) / weight;
                vector::update(run, &system.inverse, |value, inverse| if inverse > 0.0 { value - drift } else { 0.0 });
                drift
            });
            let level = drifts[0] / drifts[1];
            for (state, x) in x.iter_mut().enumerate().filter(|(state, _)| system.inverse[*state] > 0.0) {
                *x = own[state] - level * unit[state] + (taken + level) / weight;
            }
            if let Some(centred) = &mut centred {
                taken += level;
                vector::update(own, unit, |own, unit| own - level * unit);
                vector::update(centred, &system.inverse, |rhs, inverse| rhs - level * inverse);
            }
        }
        let norm = goal.whole_norm(&system.residual(rhs, x));
        relaxation.adapt(norm);
        if let Some(converged) = watch.ends(sweeps, norm, x).await? {
            return Ok(converged);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::numeric::matrix::{Chain, Csr};
    use crate::numeric::method::{IterativeSolver, Pace};

    /// The iterate after one round, from zero, and the sweeps that it counts as.
    fn round(method: Sweep, rates: &Csr, transposed: Option<&dyn Operator>, rhs: &[f64]) -> (Vec<f64>, usize) {
        // Each state also leaks at rate 1.
        let (exit, active) = (Vec::from_iter(rates.row_sums().iter().map(|sum| sum + 1.0)), vec![true; rhs.len()]);
        let (system, mut x) = (System::new(Chain::new(rates, &exit), &active, None), vec![0.0; rhs.len()]);
        let goal = &Goal { weights: None, tolerance: &|_| 0.0, patience: 0, max_products: 0 };
        let budget = &Budget::default();
        let sweeps = Pace::alone(async |pace| {
            let watch = Watch::new(IterativeSolver::GaussSeidel, 1.0, 1.0, goal, pace, budget);
            Relaxation::new(method, &system, transposed, goal).sweep(&mut [Run { rhs, x: &mut x }], &watch)
        });
        (x, sweeps)
    }

    /// Several blocks, whose states each move to one other at `rate`.
    fn chain(rate: f64, next: impl Fn(u32) -> Option<u32>) -> Csr {
        let mut rates = Csr::default();
        (0..STATES as u32).for_each(|i| rates.push_row(&mut Vec::from_iter(next(i).map(|next| (next, rate)))));
        rates
    }

    const STATES: usize = 6000;

    #[test]
    fn steps_by_columns_give_the_iterates_of_steps_by_rows() {
        let rates = chain(50.0, |i| Some((7 * i + 1) % STATES as u32));
        let (rhs, transposed) = (Vec::from_iter((0..STATES).map(|i| (i % 11) as f64)), rates.transposed());
        let by_rows = round(Sweep::GaussSeidel, &rates, None, &rhs).0;
        let by_columns = round(Sweep::ColumnGaussSeidel, &rates, Some(&transposed), &rhs).0;
        assert!(by_rows.iter().zip(by_columns).all(|(a, b)| (a - b).abs() <= 1e-12 * a));
    }

    #[test]
    fn adaptive_steps_follow_a_change_against_the_numbering_until_it_is_small() {
        // The value is `qᵈ` at the distance `d` from the last state. It passes two blocks on its way to the threshold.
        let (rates, q) = (chain(3000.0, |i| (i + 1 < STATES as u32).then_some(i + 1)), 3000.0 / 3001.0_f64);
        let rhs = Vec::from_iter((0..STATES).map(|i| f64::from(i + 1 == STATES)));
        let (x, sweeps) = round(Sweep::AdaptiveGaussSeidel, &rates, Some(&rates.transposed()), &rhs);
        let reach = (0.25_f64.ln() / q.ln()).ceil() as usize;
        for (distance, x) in x.iter().rev().enumerate() {
            let truth = if distance <= reach { q.powi(distance as i32) } else { 0.0 };
            assert!((x - truth).abs() < 1e-11, "{x} at {distance}");
        }
        assert_eq!(sweeps, 2);
    }

    #[test]
    fn a_group_is_solved_where_a_block_is_only_swept() {
        // Pairs of states, none across two blocks, whose value is `1 / (1 - 10/11)`.
        let (rates, rhs) = (chain(10.0, |i| Some(i ^ 1)), vec![1.0; STATES]);
        let shrink = 1.0 - DAMPING / 11.0;
        let to_solve = (0.1_f64.ln() / shrink.ln()).ceil() as i32 + 1;
        for (method, sweeps) in [(Sweep::BlockGaussSeidel, 2 * SWEEPS as i32), (Sweep::GroupGaussSeidel, 2 * to_solve)]
        {
            let truth = 11.0 * (1.0 - shrink.powi(sweeps));
            assert!(round(method, &rates, None, &rhs).0.iter().all(|x| (x - truth).abs() < 1e-12), "{sweeps}");
        }
    }
}
