//! Long-run measures: finds the bottom components, solves each, and weighs them by the chance of ending there.

use std::sync::Arc;

use rayon::prelude::*;

use super::Solver;
use super::markov::key;
use super::measure::middles;
use super::session::Session;
use crate::model::{Horizon, Interval, Query, Reward, RewardItem, StateFormula};
use crate::numeric::components::bottom_components;
use crate::numeric::longrun::LongRun;
use crate::numeric::{Accuracy, Bounds, Chain, Csr, Operator, Values, stationary, vector, widened};
use crate::space::{CHUNK, Direction, Halt};

/// A chain of more states than this is searched on its state space before any part of it is stored.
const STORED: usize = 50_000;
const SEARCHES: usize = 8;
/// What a small component takes besides its entries.
const COMPONENT_BYTES: u64 = 400;

/// The vectors that a long-run value with a proof takes.
const PROVED_VECTORS: u64 = 15;

/// A component's value below this has lost its digits to underflow, and counts with its absolute error.
const NEGLIGIBLE: f64 = 1e-270;

/// The bottom components of a chain.
#[derive(Default)]
pub struct Bottoms {
    /// The states in any of them.
    pub all: Vec<bool>,
    /// Those that are solved in place.
    pub large: Vec<Vec<bool>>,
    /// Those of more than one state that are solved apart, with their own matrix.
    pub small: Vec<(Vec<usize>, Csr)>,
}

impl Bottoms {
    pub fn bytes(&self) -> u64 {
        let small =
            self.small.iter().map(|(states, matrix)| COMPONENT_BYTES + 8 * states.len() as u64 + matrix.bytes());
        ((1 + self.large.len()) * self.all.len()) as u64 + small.sum::<u64>()
    }
}

/// The value of one component, the bias that goes with it, and whether elimination found them.
pub struct Settled {
    pub value: Interval,
    pub bias: Option<Arc<Vec<f64>>>,
    pub direct: bool,
}

impl Session<'_> {
    pub fn bottoms(&self) -> Result<&Bottoms, Halt> {
        let (markov, budget) = (self.markov()?, self.budget());
        if let Some(known) = markov.bottoms.get() {
            return Ok(known);
        }
        let (chain, n) = (self.chain(Direction::Backward)?, markov.len());
        let everything = vec![true; n];
        if n > 1 && markov.states.is_irreducible(&budget)? {
            return Ok(markov.bottoms.get_or_init(|| Bottoms {
                all: everything.clone(),
                large: vec![everything],
                small: Vec::new(),
            }));
        }
        let mut bottoms = Bottoms { all: chain.exit.iter().map(|&exit| exit == 0.0).collect(), ..Bottoms::default() };
        // What leads to a state outside its own component is in none. The rest stays closed under successors.
        let mut unknown = vector::complement(&self.reaching(&bottoms.all, &everything)?);
        let mut ahead = unknown.clone();
        for _ in 0..SEARCHES {
            let pivot = vector::both(&ahead, &unknown)
                .iter()
                .rposition(|&open| open)
                .or(unknown.iter().rposition(|&open| open));
            let Some(pivot) = pivot.filter(|_| vector::count(&unknown) > STORED) else { break };
            let one: Vec<_> = (0..n).map(|state| state == pivot).collect();
            let behind = self.reaching(&one, &unknown)?;
            ahead = markov.states.reach(Direction::Forward, &one, &everything, &budget)?;
            if !vector::without(&ahead, &behind).contains(&true) {
                bottoms.large.push(ahead.clone());
            }
            unknown = vector::without(&unknown, &behind);
        }
        let states = vector::members(&unknown);
        let (matrix, _) = Csr::extract(chain.rates, &states, &budget)?;
        let components = bottom_components(&matrix);
        budget
            .admit("storing the bottom components", 2 * matrix.bytes() + COMPONENT_BYTES * components.len() as u64)?;
        for component in components {
            let mut own = Csr::default();
            for &row in &component {
                own.push_row(
                    &mut matrix
                        .row(row)
                        .map(|(to, rate)| (component.partition_point(|&s| s < to) as u32, rate))
                        .collect::<Vec<_>>(),
                );
            }
            component.iter().for_each(|&row| bottoms.all[states[row]] = true);
            bottoms.small.push((component.into_iter().map(|row| states[row]).collect(), own));
        }
        bottoms.all = bottoms.large.iter().fold(bottoms.all, |all, component| vector::either(&all, component));
        Ok(markov.bottoms.get_or_init(|| bottoms))
    }

    /// `name` tells the component from the others, so that the solver can start from its last solution.
    pub fn settle(&self, problem: LongRun, name: usize, relative: f64) -> Result<Settled, Halt> {
        let key =
            key(("long run", name, self.engine().0), problem.active, &Values::Set(vector::positive(problem.reward)));
        let guess = self.space.borrow().guess(key);
        let solved =
            problem.solve(guess.as_deref().map(Vec::as_slice), relative, self.options.solver, &self.solving())?;
        if solved.value.value.relative_radius() > relative && solved.value.value.high > NEGLIGIBLE {
            self.stalled.set(Some(solved.method));
        }
        let direct = solved.method == Solver::Elimination;
        let average = self.accept(solved);
        let bias = average.bias.map(|bias| if direct { Arc::new(bias) } else { self.remember(key, bias) });
        Ok(Settled { value: average.value, bias, direct })
    }

    pub fn long_run(&self, reward: &[f64], accuracy: &Accuracy) -> Result<Bounds, Halt> {
        let (bottoms, chain) = (self.bottoms()?, self.chain(Direction::Backward)?);
        let dead = (0..reward.len()).filter(|&state| chain.exit[state] == 0.0).count();
        let single = bottoms.large.len() + bottoms.small.len() + dead == 1;
        let relative = if single { accuracy.relative } else { accuracy.relative * 0.4 };
        let width = if accuracy.focus.is_some() { 1 } else { reward.len() };
        let everywhere = |value: Interval| Bounds { low: vec![value.low; width], high: vec![value.high; width] };
        let mut values = Vec::new();
        for (name, active) in bottoms.large.iter().enumerate() {
            values.push(self.settle(LongRun { chain, active, reward }, name, relative)?.value);
        }
        for (states, matrix) in &bottoms.small {
            let (exit, reward) = (matrix.row_sums(), Vec::from_iter(states.iter().map(|&state| reward[state])));
            let own = LongRun {
                chain: Chain { rates: matrix, exit: &exit },
                active: &vec![true; states.len()],
                reward: &reward,
            };
            values.push(self.settle(own, SEARCHES + states[0], relative)?.value);
        }
        if let ([value], true) = (&values[..], single) {
            return Ok(everywhere(*value));
        }
        let mut ends = Bounds::exact(vector::masked(reward, &bottoms.all));
        let members = bottoms
            .large
            .iter()
            .map(|mask| vector::members(mask))
            .chain(bottoms.small.iter().map(|small| small.0.clone()));
        members.zip(values).for_each(|(states, value)| states.into_iter().for_each(|state| ends.set(state, value)));
        let range =
            vector::hull(vector::range_among(&ends.low, &bottoms.all), vector::range_among(&ends.high, &bottoms.all));
        if range.is_point() {
            return Ok(everywhere(range));
        }
        let (boundary, spread, absolute) = middles(&ends, NEGLIGIBLE);
        let open = vector::without(
            &self.reaching(&vector::positive(&boundary), &vector::complement(&bottoms.all))?,
            &bottoms.all,
        );
        Ok(self
            .absorb(&open, &boundary, None, &accuracy.tighter(0.5))?
            .focused(accuracy)
            .map(|_, value| if value.high == 0.0 { value } else { widened(value, spread, absolute) }))
    }

    /// An estimate from one vector, if `query` is a plain long-run value and a proof would not fit the memory.
    pub fn long_run_in_little_memory(&self, query: &Query, accuracy: &Accuracy) -> Result<Option<Interval>, Halt> {
        let reward = match query {
            Query::Reward(reward, Horizon::LongRun) => reward.clone(),
            Query::LongRun(StateFormula::Condition(condition)) => {
                let item = RewardItem { condition: condition.clone(), value: crate::model::Expr::ONE };
                Reward { name: "of the condition".to_owned(), rates: vec![item], ..Reward::default() }
            }
            _ => return Ok(None),
        };
        let (markov, budget) = (self.markov()?, self.budget());
        let needed = PROVED_VECTORS * 8 * markov.len() as u64;
        let Err(shortage) = budget.admit("A proved bound", needed) else { return Ok(None) };
        if accuracy.focus.is_none() || markov.len() == 1 || !markov.states.is_irreducible(&budget)? {
            return Ok(None);
        }
        let [exits, inflows] =
            [markov.states.rates(Direction::Backward, &budget)?, markov.states.rates(Direction::Forward, &budget)?];
        let (earning, budget) =
            (super::earning::Earning { model: self.model, reward: &reward, impulses: true }, self.budget());
        let reads = earning.reads();
        let weigh_part = |(index, mut mass): (usize, &[f64])| {
            let (mut rate, mut sum) = (earning.rate(&budget), 0.0);
            markov.states.try_markings(
                index * CHUNK..index * CHUNK + mass.len(),
                reads.as_deref(),
                |marking, count| {
                    sum += rate(marking)? * mass.split_off(..count).unwrap_or_default().iter().sum::<f64>();
                    Ok(())
                },
            )?;
            Ok(sum)
        };
        let weigh = |mass: &[f64]| {
            Ok(mass.par_chunks(CHUNK).enumerate().map(weigh_part).collect::<Result<Vec<f64>, Halt>>()?.iter().sum())
        };
        let (value, error) =
            stationary::in_one_vector::<Halt>(exits, inflows, &weigh, accuracy.relative / 2.0, &budget)?;
        if error > 0.5 * value.abs() {
            return Err(Halt::Stalled("block Gauss-Seidel on one vector did not converge".to_owned()));
        }
        let doubt = Some(format!("{shortage}. This estimate took one vector."));
        Ok(Some(self.accept(crate::numeric::Solved {
            value: Interval::new(value - error, value + error),
            method: Solver::BlockGaussSeidel,
            doubt,
        })))
    }
}
