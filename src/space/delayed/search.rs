//! Stores the tangible markings and their moves, up to where a question is decided.

use super::firing::Firer;
use crate::budget::{Budget, Reservation};
use crate::model::loss::Loss;
use crate::model::{PlaceId, Tokens, TransitionId};
use crate::numeric::embedded::Process;
use crate::numeric::enclosure::Distribution;
use crate::numeric::matrix::Csr;
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, Model};
use crate::table::RowTable;

/// Whether nothing is explored past a marking, given whether it is dead.
pub type Stop<'a> = &'a dyn Fn(&[Tokens], bool) -> Result<bool, EngineError>;

/// The most markings.
#[derive(Clone, Copy)]
pub struct Limits {
    /// While a place without a known bound is filling.
    pub growing: usize,
    pub bounded: usize,
}

/// With one clock at a time, any firing is possible at any age of the clock. So the graph is that of the net without time.
pub struct Delayed {
    pub markings: RowTable<Tokens>,
    /// A clock has the number of its transition. A marking at which the search has stopped has none, and no moves.
    pub process: Process,
    pub dead: Vec<bool>,
    pub initial: Distribution,
    /// Of the rate or delay that cancels most.
    pub loss: Option<Loss>,
    /// All moves together, and the same backward.
    pub graph: Csr,
    reversed: Csr,
    _room: Reservation,
}

struct Search<'a> {
    model: &'a Model,
    firer: Firer<'a>,
    markings: RowTable<Tokens>,
    process: Process,
}

impl Search<'_> {
    /// Stores the markings that the last firing has settled in. Gives each with its share times `scale`, and with
    /// whether the clock runs on.
    fn arrive(&mut self, scale: f64, mut visit: impl FnMut(usize, f64, bool)) -> Result<(), EngineError> {
        let (firer, process) = (&self.firer, &mut self.process);
        let allowance = firer.settled().allowance();
        for (row, share) in firer.settled().outcomes() {
            let (marking, is_kept) = Firer::split(row);
            let index = self.markings.insert(marking);
            process.delays.resize(self.markings.count(), None);
            // A delay of 0 is met before any rate is read, as no time is spent in its marking.
            if !is_kept && process.delays[index].is_none() {
                let delays = firer.running(marking)?.into_iter().map(|id| firer.delay(id, marking));
                process.delays[index] = Some(delays.sum::<Result<f64, _>>()?);
            }
            let own = Allowance::relative(allowance.relative + 2.0 * allowance.absolute / share);
            process.allowance = process.allowance.max(own);
            firer.in_range(share, "a probability", marking)?;
            visit(index, firer.in_range(scale * share, "a rate", marking)?, is_kept);
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        // The graph and its reverse are still to come.
        self.markings.bytes() + 3 * self.process.bytes()
    }

    fn given_up(&self) -> EngineError {
        let (count, initial) = (self.markings.count(), &self.model.rules.initial);
        let (last, cause) = (self.markings.row(count - 1), format!("the search was given up after {count} markings"));
        let cause = EngineError::given_up(cause);
        let place = (0..last.len()).max_by_key(|&place| last[place].saturating_sub(initial[place]));
        place.map_or(cause.clone(), |place| self.model.growing(PlaceId::new(place), last[place], cause))
    }
}

impl Delayed {
    pub fn explore(model: &Model, stop: Stop, limits: Limits, budget: &Budget) -> Result<Self, EngineError> {
        let (firer, markings) = (Firer::new(model, budget)?, RowTable::new(model.rules.initial.len()));
        let (mut search, mut shares) = (Search { model, firer, markings, process: Process::default() }, Vec::new());
        search.firer.settle(&model.rules.initial, None, None)?;
        search.arrive(1.0, |index, share, _| shares.push((index, share)))?;
        let initial = Distribution::new(shares, search.process.allowance);
        let (mut dead, mut loss, mut limit, mut longest) = (Vec::new(), None, limits.growing, 0);
        let (mut marking, mut firings, mut rows) = (Vec::new(), Vec::new(), <[Vec<_>; 3]>::default());
        while dead.len() < search.markings.count() {
            let (state, found) = (dead.len(), search.markings.count());
            if state.is_multiple_of(64) {
                budget.poll()?;
                budget.admit("storing the markings", search.bytes())?;
            }
            if state % 16_384 == 16_383 {
                budget.report(&format!("exploring, {found} markings"), None);
            }
            if found > limit.min(u32::MAX as usize / 2) {
                match search.given_up() {
                    EngineError::TooLarge { .. } if limit < limits.bounded => limit = limits.bounded,
                    error => return Err(error),
                }
            }
            search.markings.row(state).clone_into(&mut marking);
            let running = search.firer.running(&marking)?;
            // Two clocks do no harm where the search stops, unless one of them rings at once.
            if running.len() > 1 && running.iter().any(|&id| search.firer.delay(id, &marking).is_err()) {
                search.firer.only(&running, &marking)?;
            }
            search.firer.firings(&marking, running.first().copied(), &mut firings)?;
            dead.push(firings.is_empty());
            let goes_on = !stop(&marking, firings.is_empty())?;
            let clock = if goes_on { search.firer.only(&running, &marking)? } else { None };
            for &firing in firings.iter().filter(|_| goes_on) {
                search.firer.settle(&marking, Some(firing), clock)?;
                let [keeps, renews, fires] = &mut rows;
                search.arrive(firing.rate.unwrap_or(1.0), |next, value, is_kept| match firing.rate {
                    None => fires.push((next as u32, value)),
                    Some(_) if next == state && (is_kept || clock.is_none()) => {}
                    Some(_) if is_kept => keeps.push((next as u32, value)),
                    Some(_) => renews.push((next as u32, value)),
                })?;
            }
            let process = &mut search.process;
            for (matrix, row) in
                [&mut process.keeps, &mut process.renews, &mut process.fires].into_iter().zip(&mut rows)
            {
                longest = longest.max(row.len());
                matrix.push_row(row);
                row.clear();
            }
            process.clocks.push(clock.map(TransitionId::index));
            let losses = model.cancelling.rates.iter().map(|rate| model.cancelling.of(rate, &model.rules, &marking));
            loss = losses.fold(loss, Loss::worse);
        }
        let _room = budget.reserve("storing the markings", search.bytes())?;
        let Search { markings, mut process, .. } = search;
        // An entry is a sum of rates times shares. The delay's own error acts as one more of each rate.
        process.allowance = process.allowance + model.allowance.times(2.0) + Allowance::roundings(longest + 1);
        let mut graph = Csr::default();
        for state in 0..dead.len() {
            let all = process.moves(state).chain(process.fires.row(state));
            graph.push_row(&mut Vec::from_iter(all.map(|(next, _)| (next as u32, 1.0))));
        }
        Ok(Self { markings, process, dead, initial, loss, reversed: graph.transposed(), graph, _room })
    }

    pub fn states(&self) -> usize {
        self.dead.len()
    }

    /// `goal`, and the markings that reach it without leaving `through`.
    pub fn reaching(&self, goal: &[bool], through: &[bool]) -> Vec<bool> {
        self.reversed.reach(goal, through)
    }

    pub fn clock(&self, state: usize) -> Option<TransitionId> {
        self.process.clocks[state].map(TransitionId::new)
    }
}
