//! Transient values from the states that a chain is likely to visit, where those are few (finite state projection).
//!
//! States join in the order of their most probable path. The chain is solved on them with nothing earned outside, which
//! gives a lower bound. The probability of getting outside, times the greatest value, is all that this can miss.

use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};

use super::env::Env;
use super::kinds::Measure;
use super::transient::with_history;
use crate::check::outcome::Derived;
use crate::log;
use crate::model::{Interval, Tokens};
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed};
use crate::numeric::matrix::{Chain, Csr, Values};
use crate::numeric::method::{Proof, Solved};
use crate::numeric::rounding::Allowance;
use crate::numeric::transient::{Span, Transient, TransientSolution, solve_transient};
use crate::space::common::{Direction, EngineError, Successors};
use crate::table::RowTable;

/// The search may cost this part of what the steps on the whole chain would, where no more than so many are counted.
const SEARCH_SHARE: f64 = 1.0 / 24.0;
const COUNTED_STEPS: f64 = 10_000.0;
/// A larger part of the states would be no faster, as it is stored. A search of fewer states is not begun.
const LARGEST_PART: usize = 6;
const FEWEST: usize = 300;
/// The parts of the precision for the value on the likely states, and for the width that the others add.
const VALUE_SHARE: f64 = 0.5;
const OUTSIDE_SHARE: f64 = 0.9;
/// Many paths lead to a state, so the search goes this much further than the most probable ones suggest.
const CAUTION: f64 = 1e-3;

struct State {
    index: usize,
    /// The probability of the best path to it.
    chance: f64,
    /// Empty until it has joined.
    row: Option<Vec<(u32, f64)>>,
}

struct Search<'a> {
    env: &'a Env<'a>,
    active: &'a [bool],
    values: &'a Values,
    successors: Successors<'a>,
    markings: RowTable<Tokens>,
    states: Vec<State>,
    /// The active states that have not joined, by the bits of their chance.
    waiting: BinaryHeap<(u64, usize)>,
    /// The greatest product of a state's chance and its value.
    promise: f64,
    /// How many more states may join.
    room: usize,
    allowance: Allowance,
}

impl Search<'_> {
    /// The state's number here, after it has been met by a path with this `chance`.
    fn meet(&mut self, marking: &[Tokens], chance: f64) -> Result<usize, EngineError> {
        let own = self.markings.insert(marking);
        if own == self.states.len() {
            self.states.push(State { index: self.env.ctmc.index_of(marking)?, chance: 0.0, row: None });
        }
        let (state, chance) = (&mut self.states[own], chance.max(f64::MIN_POSITIVE));
        if chance > state.chance && state.row.is_none() {
            state.chance = chance;
            self.promise = self.promise.max(chance * self.values.at(state.index));
            self.waiting.extend(self.active[state.index].then_some((chance.to_bits(), own)));
        }
        Ok(own)
    }

    /// Lets all states join whose chance exceeds `share` times the promise. False if they are too many.
    fn grow(&mut self, share: f64, exit: &[f64]) -> Result<bool, EngineError> {
        let (mut found, mut rates) = (Vec::new(), Vec::new());
        while let Some(&(bits, own)) = self.waiting.peek().filter(|best| f64::from_bits(best.0) > share * self.promise)
        {
            self.waiting.pop();
            if self.states[own].row.is_some() {
                continue;
            } else if self.room == 0 {
                return Ok(false);
            } else if self.room.is_multiple_of(256) {
                self.env.limits.poll()?;
            }
            let (marking, mut row) = (self.markings.row(own), Vec::new());
            self.successors.each(marking, |_, rate, settled| {
                self.allowance = self.allowance.max(settled.allowance().scaled(rate));
                for (next, share) in settled.outcomes().filter(|(next, _)| *next != marking) {
                    found.extend_from_slice(next);
                    rates.push((rate * share).max(f64::from_bits(1)));
                }
                Ok(())
            })?;
            let (width, scale) = (marking.len(), f64::from_bits(bits) / exit[self.states[own].index]);
            for (next, rate) in found.chunks_exact(width).zip(rates.drain(..)) {
                row.push((self.meet(next, scale * rate)? as u32, rate));
            }
            found.clear();
            (self.states[own].row, self.room) = (Some(row), self.room - 1);
        }
        Ok(true)
    }

    fn is_outside(&self, own: usize) -> bool {
        self.states[own].row.is_none() && self.active[self.states[own].index]
    }

    /// Whether a fixed random walk gets outside before `time`, which spares the solving.
    fn escapes(&self, start: usize, time: f64, exit: &[f64]) -> bool {
        let (mut random, mut here, mut now) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), start, 0.0);
        for _ in 0..30 * self.states.len() {
            let (State { index, row, .. }, share) = (&self.states[here], random.random::<f64>());
            let mut left = share * exit[*index];
            let next = row.iter().flatten().find(|(_, rate)| {
                left -= rate;
                left < 0.0
            });
            now += 1.0 / exit[*index];
            (here, now) = next.filter(|_| now < time).map_or((start, 0.0), |next| (next.0 as usize, now));
            if self.is_outside(here) {
                return true;
            }
        }
        false
    }

    fn solve(
        &mut self,
        span: Span,
        exit: &[f64],
        accuracy: &Accuracy,
    ) -> Result<Option<Solved<TransientSolution>>, EngineError> {
        let (env, mut focus) = (self.env, accuracy.focus.cloned().unwrap_or_default());
        for (state, share) in &mut focus.shares {
            let mut marking = Vec::new();
            env.ctmc.states.markings(*state..*state + 1, None, &mut |tokens, _| marking = tokens.to_vec());
            *state = self.meet(&marking, *share)?;
        }
        let (highest, asked) = (self.values.range().high, env.options.solver.transient());
        let most = Interval::point(highest) * Interval::point(span.unit());
        let (mut share, mut found) = (CAUTION * accuracy.relative / highest, None::<Solved<TransientSolution>>);
        while share > 0.0 && self.grow(share, exit)? && self.promise > 0.0 {
            if self.escapes(focus[0].0, span.time, exit) {
                share *= CAUTION;
                continue;
            }
            let mut rates = Csr::default();
            rates.inherited = env.model.allowance + env.blur + self.allowance + Allowance::roundings(1);
            self.states.iter_mut().for_each(|state| rates.push_row(state.row.as_deref_mut().unwrap_or_default()));
            let (sums, n) = (rates.row_sums(), self.states.len());
            let active = Vec::from_iter(self.states.iter().map(|state| state.row.is_some()));
            let (problem, budget) = (
                Transient { chain: Chain::new(&rates, &sums), active: &active, span },
                env.solving().holding(400 * n as u64),
            );
            let value = || {
                let own =
                    (0..n).map(|own| if self.is_outside(own) { 0.0 } else { self.values.at(self.states[own].index) });
                let accuracy = Accuracy { focus: Some(&focus), ..accuracy.share(VALUE_SHARE) };
                solve_transient(&problem, &Values::Real(own.collect()), &accuracy, asked, &budget)
            };
            // A value from fewer states is good enough to tell how much may get outside.
            let is_current = found.is_none();
            let solved = found.take().map_or_else(value, Ok)?;
            let allowed = OUTSIDE_SHARE * accuracy.aim(solved.value.value.range().low) / most.high;
            if !accuracy.is_met_by(&solved.value.value) || solved.proof != Proof::Proved || allowed < 1e-250 {
                break;
            }
            let outside = self.outside(&problem, &focus, allowed)?;
            if outside <= allowed {
                let solved = if is_current { solved } else { value()? };
                let missed = Interval::new(0.0, outside) * most;
                tracing::info!("{n} of {} states are likely enough to matter", exit.len());
                return Ok(Some(solved.map(|solution| solution.map(span, accuracy, |value| value + missed))));
            }
            (share, found) = (share * (allowed / outside / 30.0).max(1e-30), Some(solved));
        }
        Ok(None)
    }

    /// An upper bound on the probability of getting outside, which need not be tight below `allowed`.
    fn outside(&self, problem: &Transient, focus: &Distribution, allowed: f64) -> Result<f64, EngineError> {
        let (time, span) = (problem.span.time, Span::cumulative(problem.span.time));
        let leak = |row: &Vec<(u32, f64)>| {
            row.iter()
                .filter(|entry| self.is_outside(entry.0 as usize))
                .fold(allowed / 4.0 / time, |sum, entry| sum + entry.1)
        };
        let leaks = Values::Real(self.states.iter().map(|state| state.row.as_ref().map_or(0.0, leak)).collect());
        let accuracy = Accuracy { focus: Some(focus), ..Accuracy::new(0.3, 0.0) };
        let solved = solve_transient(&Transient { span, ..*problem }, &leaks, &accuracy, None, &self.env.solving())?;
        let is_started_outside = focus.iter().any(|start| self.is_outside(start.0));
        Ok(if is_started_outside {
            1.0
        } else {
            problem.chain.allowance.scaled(time).around(solved.value.value.range()).high
        })
    }
}

/// `None` unless `measure` is a single transient phase, and few states are likely in it.
pub fn solve(env: &Env, measure: &Measure, accuracy: &Accuracy) -> Result<Option<Derived<Enclosed>>, EngineError> {
    let (Some(focus), Some((phase, values))) = (accuracy.focus, measure.single_phase()) else { return Ok(None) };
    let (active, span, model) = (&phase.active[..], phase.span(), env.model);
    if active.len() < LARGEST_PART * FEWEST || focus.iter().all(|start| !active[start.0]) || values.range().high == 0.0
    {
        return Ok(None);
    }
    let chain = env.chain(Direction::Backward)?;
    let (width, moves) = (model.net.places.len() as f64, chain.rates.entries() as f64 / active.len() as f64);
    let each = 10.0 * model.rules.all.len() as f64 + moves * (100.0 + 5.0 * width);
    let affordable = SEARCH_SHARE * Transient { chain, active, span }.steps().min(COUNTED_STEPS) * chain.work() / each;
    let fitting = env.solving().memory_left() as f64 / (moves + 1.0) / (200.0 + 8.0 * width);
    let room = (affordable.min(fitting) as usize).min(active.len() / LARGEST_PART);
    if room < FEWEST {
        return Ok(None);
    }
    let budget = env.solving();
    let (successors, markings) = (Successors::new(model, &budget), RowTable::new(model.net.places.len()));
    let (states, waiting, promise, allowance) = Default::default();
    let mut search = Search { env, active, values, successors, markings, states, waiting, promise, room, allowance };
    let tell = |found: &Option<_>| if found.is_some() { "done" } else { "they are too many" }.to_owned();
    let found =
        log::attempt("the likely states", "the steps are many", || search.solve(span, chain.exit, accuracy), tell)?;
    let is_late = env.limits.poll().is_err();
    let found = found.filter(|found| is_late || accuracy.is_met_by(&found.value.value));
    Ok(found.map(|found| with_history(env, found, "time", span)))
}
