//! Builds the embedded chain: groups the periods, and takes the cheaper method for each group.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::backward;
use super::forward::{Forward, Scratch};
use super::process::{Earning, Group, Period, Problem, Process};
use crate::budget::{Budget, Interrupted, Reservation};
use crate::numeric::enclosure::Accuracy;
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, Solved, Solver, TransientSolver};
use crate::numeric::rounding::{Allowance, HEADROOM};
use crate::numeric::transient::FINEST_PROOF;

/// The sizes below which a probability is left out, in the order in which they are tried.
pub const CUTS: [f64; 3] = [1e-30, 1e-90, 1e-280];

/// A slower group is uniformized as if it took this many steps.
const LEAST_STEPS: f64 = 1e-6;
/// Up to so many steps, no other method has less rounding or less work.
const FEW_STEPS: f64 = 2000.0;
const MOST_STEPS: f64 = 1e7;
/// What a stiff transient problem costs, in products.
const STIFF_PRODUCTS: f64 = 3e4;
/// So many periods are found side by side.
const BATCH: usize = 128;
/// One period may take this many times its even share of the work that is left.
const UNEVEN: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Settings {
    /// One of [`CUTS`].
    pub cut: f64,
    /// The precision of the values that are to come from the chain.
    pub relative: f64,
    pub solver: Solver,
    /// The most operations.
    pub work: f64,
}

pub struct Embedded {
    /// By the state in which they start.
    pub(super) periods: BTreeMap<usize, Period>,
    /// For each earning, its [`Problem::most`] and its allowance.
    pub(super) earnings: Vec<(f64, Allowance)>,
    /// The methods that have found the periods.
    pub steps: Vec<Solved<()>>,
    _room: Vec<Reservation>,
}

impl Embedded {
    /// Of the process until it leaves the `inner` states. `None` if that takes more than the work allowed.
    pub fn new(
        process: &Process,
        inner: &[bool],
        earnings: &[Earning],
        settings: Settings,
        budget: &Budget,
    ) -> Result<Option<Self>, Interrupted> {
        let starts = Vec::from_iter((0..inner.len()).filter(|&state| inner[state] && process.delays[state].is_some()));
        let longest = starts.iter().filter_map(|&start| process.delays[start]).fold(0.0, f64::max);
        let greatest = |values: &[f64]| vector::range_among(values, inner).high;
        let most = |earning: &Earning| {
            let most = longest * greatest(&earning.rates) + greatest(&earning.firings);
            (2.0 * most * (1.0 + process.allowance.excess())).max(1.0)
        };
        let most = Vec::from_iter(earnings.iter().map(most));
        let (problem, mut left) = (Problem { process, inner, earnings, most: &most }, settings.work);
        let _scratch = budget.reserve(
            "the embedded chain",
            (8 + Scratch::BYTES_PER_STATE * rayon::current_num_threads() as u64) * inner.len() as u64,
        )?;
        let mut embedded = Self {
            periods: BTreeMap::new(),
            earnings: most.iter().zip(earnings).map(|(&most, earning)| (most, earning.allowance)).collect(),
            steps: Vec::new(),
            _room: Vec::new(),
        };
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for &start in &starts {
            groups.entry((process.clocks[start], process.delays[start].map(f64::to_bits))).or_default().push(start);
        }
        // Elimination counts the allowance of each row twice, and a long-run value is a quotient.
        let aim = (settings.relative / (16.0 * starts.len() as f64)).max(FINEST_PROOF);
        let mut scratches = Vec::from_iter((0..rayon::current_num_threads()).map(|_| Scratch::new(inner.len())));
        let mut entries = vec![0; inner.len()];
        for ((clock, _), starts) in groups {
            budget.poll()?;
            if clock.is_none() {
                for batch in starts.chunks(BATCH) {
                    embedded.keep(batch, batch.iter().map(|&start| without_clock(problem, start)).collect(), budget)?;
                }
                continue;
            }
            let (group, product) = group(problem, starts, &mut entries);
            let stiff = || backward::count(problem, &group) as f64 * STIFF_PRODUCTS * (product + 100.0);
            let plain = group.starts.len() as f64 * group.mean * product;
            let is_plain = match settings.solver.transient() {
                None => {
                    group.mean <= FEW_STEPS
                        || group.mean <= MOST_STEPS && Forward::rounding(&group) <= aim && plain <= stiff()
                }
                Some(solver) => solver == TransientSolver::Uniformization && group.mean <= FEW_STEPS,
            };
            left -= 20.0 * product + 2000.0;
            if is_plain {
                left -= embedded.forward(problem, &group, settings.cut, &mut scratches, left, budget)?;
            } else {
                left -= stiff();
                if left >= 0.0 {
                    let asked = (&Accuracy::new(aim, settings.cut), settings.solver.transient());
                    let periods = backward::periods(problem, &group, asked, &mut embedded.steps, budget)?;
                    embedded.keep(&group.starts, periods, budget)?;
                }
            }
            if left < 0.0 {
                return Ok(None);
            }
        }
        Ok(Some(embedded))
    }

    fn keep(&mut self, starts: &[usize], periods: Vec<Period>, budget: &Budget) -> Result<(), Interrupted> {
        let bytes = periods.iter().map(|period| 160 + 16 * period.next.capacity() as u64).sum();
        self._room.push(budget.reserve("the embedded chain", bytes)?);
        self.periods.extend(starts.iter().copied().zip(periods));
        Ok(())
    }

    /// Gives the work that it took, which is infinite if it would have passed `limit`.
    fn forward(
        &mut self,
        problem: Problem,
        group: &Group,
        cut: f64,
        scratches: &mut [Scratch],
        limit: f64,
        budget: &Budget,
    ) -> Result<f64, Interrupted> {
        let (forward, mut spent) = (Forward::new(problem, group, cut), 0.0);
        for (done, batch) in (0..).step_by(BATCH).zip(group.starts.chunks(BATCH)) {
            budget.report("the embedded chain", Some(done as f64 / group.starts.len() as f64));
            budget.poll()?;
            let share = (limit - spent) * (UNEVEN / (group.starts.len() - done) as f64).min(1.0);
            let parts = batch.par_chunks(batch.len().div_ceil(scratches.len())).zip(&mut *scratches);
            let found = parts.map(|(starts, scratch)| {
                starts.iter().map(|&start| forward.period(start, scratch, share, budget)).collect()
            });
            let found: Vec<Option<Vec<_>>> = found.collect::<Result<_, _>>()?;
            let Some(found) = found.into_iter().collect::<Option<Vec<_>>>() else { return Ok(f64::INFINITY) };
            let (periods, work): (Vec<_>, Vec<f64>) = found.into_iter().flatten().unzip();
            spent += work.iter().sum::<f64>();
            if spent > limit {
                return Ok(f64::INFINITY);
            }
            self.keep(batch, periods, budget)?;
        }
        self.steps.push(Solved::proved((), Method::UNIFORMIZATION));
        Ok(spent)
    }
}

fn without_clock(problem: Problem, start: usize) -> Period {
    Period {
        next: problem.endings(start).collect(),
        earned: problem.earnings.iter().map(|earning| earning.rates[start]).collect(),
        missing: 0.0,
        relative: problem.process.allowance.relative,
    }
}

/// With the cost of a product. `entries` counts the moves into each state, and is zero before and after.
fn group(problem: Problem, starts: Vec<usize>, entries: &mut [usize]) -> (Group, f64) {
    let (process, mut states, mut done) = (problem.process, starts.clone(), 0);
    let (mut fastest, mut longest, mut product) = (0.0, 0, 0);
    starts.iter().for_each(|&start| entries[start] = 1);
    while let Some(&state) = states.get(done) {
        for (next, _) in process.keeps.row(state).filter(|&(next, _)| problem.inner[next]) {
            entries[next] += 1;
            states.extend((entries[next] == 1).then_some(next));
        }
        let (exit, length) = process.moves(state).fold((0.0, 0), |(sum, count), (_, rate)| (sum + rate, count + 1));
        longest = longest.max(length + process.fires.columns(state).len());
        (fastest, product, done) = (f64::max(fastest, exit), product + length + 3, done + 1);
    }
    let terms = states.iter().map(|&state| std::mem::take(&mut entries[state])).fold(longest, usize::max);
    states.sort_unstable();
    let delay = process.delays[starts[0]].unwrap_or_default();
    let mean = (HEADROOM * fastest * delay).max(LEAST_STEPS);
    (Group { starts, delay, states, mean, allowance: process.sum_of(terms) }, product as f64)
}
