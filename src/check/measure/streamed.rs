//! The measures from the initial marking with their vectors on disk. Sets lie in memory only while the graph is searched.

use std::ops::Range;

use super::env::Env;
use super::reach::Prob01;
use super::reward_rate::RewardRate;
use crate::budget::Budget;
use crate::check::outcome::{Computed, Derived};
use crate::model::{Expr, Interval, PlaceId, Tokens};
use crate::numeric::disk::{self, LINEAR_VECTORS, Paged, Rates, STEP_VECTORS, Steps, Streams};
use crate::numeric::enclosure::{Accuracy, Distribution};
use crate::numeric::matrix::vector;
use crate::numeric::method::{IterativeSolver, LinearSolver, Method, Solver, TransientSolver};
use crate::numeric::rounding::{Allowance, Worst};
use crate::numeric::transient::Span;
use crate::space::common::{Direction, EngineError};

const BICGSTAB: Method = Method::OnDisk(Solver::Linear(LinearSolver::Iterative(IterativeSolver::Bicgstab)));
const UNIFORMIZATION: Method = Method::OnDisk(Solver::Transient(TransientSolver::Uniformization));

/// The masks that a search for the probabilities 0 and 1 holds at once.
const MASKS: u64 = 7;
/// The states that are tried as members of a bottom component.
const PIVOTS: usize = 32;
/// A linear system counts for so many steps in time.
const PRODUCTS: f64 = 250.0;

pub struct Streamed<'a> {
    env: &'a Env<'a>,
    focus: &'a Distribution,
    accuracy: &'a Accuracy<'a>,
    /// The most states that a linear system may have.
    most_states: f64,
    budget: Budget,
}

/// Before a time bound begins, the chain moves where `allowed` holds. Where it does not, the value is `outside`.
pub struct Prelude<'a> {
    pub allowed: &'a Expr,
    pub time: f64,
    pub outside: f64,
}

impl<'a> Streamed<'a> {
    pub fn new(env: &'a Env, focus: &'a Distribution, accuracy: &'a Accuracy, most_states: f64) -> Self {
        Self { env, focus, accuracy, most_states, budget: env.budget() }
    }

    fn states(&self) -> usize {
        self.env.ctmc.len()
    }

    fn afford(&self, products: f64) -> Result<(), EngineError> {
        let is_affordable = self.states() as f64 * products / PRODUCTS <= self.most_states;
        if is_affordable { Ok(()) } else { Err(EngineError::too_slow_on_disk()) }
    }

    /// Refuses at the start what would be refused on the way.
    pub fn admit(&self, span: Option<Span>) -> Result<(), EngineError> {
        self.afford(if span.is_some() { 0.1 * PRODUCTS } else { PRODUCTS })?;
        self.budget.admit("streaming the vectors", self.rates()?.bytes())?;
        Ok(Paged::admit(if span.is_some() { STEP_VECTORS } else { LINEAR_VECTORS }, self.states())?)
    }

    /// One vector stays in memory, unless the matrix is on disk and there is no room, or none is to stay.
    fn rates(&self) -> Result<Rates<'a>, EngineError> {
        let states = &self.env.ctmc.states;
        let resident = Rates::OverMemory(states.rates(Direction::Backward, &self.budget)?);
        let stays = self.env.options.solver != Solver::Streamed && resident.bytes() <= self.budget.memory_left();
        Ok(states.on_disk().first().filter(|_| !stays).map_or(resident, |matrix| Rates::OverDisk(matrix)))
    }

    fn streams(&self) -> Result<Streams<'_>, EngineError> {
        Ok(Streams::new(self.rates()?, self.env.blur, &self.budget)?)
    }

    /// As [`Streams::exits`].
    fn exits(streams: &Streams, active: &Paged) -> Result<f64, EngineError> {
        Some(streams.exits(active)?).filter(|fastest| fastest.is_finite()).ok_or_else(EngineError::rates_overflow)
    }

    fn tabulate<F: FnMut(&[Tokens]) -> Result<f64, EngineError>>(
        &self,
        reads: Option<&[PlaceId]>,
        worker: impl Fn() -> F + Sync,
    ) -> Result<Paged, EngineError> {
        let states = &*self.env.ctmc.states;
        Paged::tabulate(
            self.states(),
            |rows: Range<usize>, part| states.fill(rows.start, part, reads, worker()),
            &self.budget,
        )
    }

    /// 1 where a condition on the tokens holds, and 0 elsewhere.
    pub fn indicator(&self, condition: &Expr) -> Result<Paged, EngineError> {
        let model = self.env.model;
        self.tabulate(Some(&condition.places()), || |marking: &[Tokens]| model.holds(condition, marking).map(f64::from))
    }

    /// What `solve` makes of the gains of a reward, less what it makes of the losses.
    pub fn of_reward(&self, earning: RewardRate, solve: impl Fn(Paged) -> Computed<Interval>) -> Computed<Interval> {
        let (budget, worst) = (&self.budget, &Worst::default());
        let mut sides = earning.sides(worst, budget, |worker| self.tabulate(earning.reads().as_deref(), worker))?;
        let allowance = if worst.get() == Allowance::NONE { Allowance::NONE } else { worst.get() + self.env.blur };
        let solve = |side| Ok::<_, EngineError>(solve(side)?.map(|value| allowance.around(value)));
        let gains = solve(sides.remove(0))?;
        match sides.pop() {
            Some(losses) if gains.peek().low < f64::INFINITY => Ok(gains.zip(solve(losses)?).map(|(a, b)| a - b)),
            _ => Ok(gains),
        }
    }

    fn judged(&self, method: Method, value: Interval) -> Derived<Interval> {
        Derived::by(method, value).stalled_unless(|value| value.relative_radius() <= self.accuracy.relative)
    }

    /// The bottom component that all states lead to.
    fn only_component(&self) -> Result<Vec<bool>, EngineError> {
        let (states, n, budget) = (&self.env.ctmc.states, self.states(), &self.budget);
        budget.admit("a search", n as u64)?;
        let (all, mut pivot) = (vec![true; n], Some(n - 1));
        if states.is_irreducible(budget)? {
            return Ok(all);
        }
        budget.admit("a search", 5 * n as u64)?;
        for _ in 0..PIVOTS {
            let one = Vec::from_iter((0..n).map(|state| Some(state) == pivot));
            let [ahead, behind] =
                [Direction::Forward, Direction::Backward].map(|way| states.reach(way, &one, &all, budget));
            let (ahead, behind) = (ahead?, behind?);
            pivot = ahead.iter().zip(&behind).rposition(|(ahead, behind)| ahead > behind);
            match pivot {
                None if behind == all => return Ok(ahead),
                None => break,
                Some(_) => {}
            }
        }
        Err(EngineError::Unsupported("no single bottom component was found".to_owned()))
    }

    pub fn long_run(&self, reward: Paged) -> Computed<Interval> {
        let component = self.only_component()?;
        if let (1, Some(dead)) = (vector::count(&component), component.iter().position(|&member| member)) {
            return Ok(Derived::exact(Interval::point(reward.at(dead)?)));
        }
        let exit = Paged::indicator(&{ component }, &self.budget)?;
        let streams = &mut self.streams()?;
        Self::exits(streams, &exit)?;
        Ok(self.judged(BICGSTAB, disk::long_run(streams, &exit, &reward, self.accuracy)?))
    }

    fn absorb(&self, active: Vec<bool>, gains: Paged, boundary: Paged) -> Computed<Interval> {
        if self.focus.iter().all(|&(state, _)| !active[state]) {
            let known = boundary.among(self.focus)?;
            return Ok(Derived::exact(self.focus.enclose(|state| Interval::point(known[&state]))));
        }
        let exit = Paged::indicator(&{ active }, &self.budget)?;
        let streams = &mut self.streams()?;
        Self::exits(streams, &exit)?;
        Ok(self.judged(BICGSTAB, disk::absorption(streams, [&exit, &gains, &boundary], self.focus, self.accuracy)?))
    }

    /// The chance of reaching `goal` through `waiting`, or if `outside` is 1, of never doing so.
    pub fn reach(&self, waiting: &Expr, goal: &Expr, outside: f64) -> Computed<Interval> {
        let room = self.budget.reserve("a search", MASKS * self.states() as u64)?;
        let Prob01 { certain, open } =
            Prob01::new(self.env, &self.env.satisfying(waiting)?, &self.env.satisfying(goal)?)?;
        let ends = if outside == 0.0 { certain } else { vector::complement(&vector::either(&{ certain }, &open)) };
        let boundary = Paged::indicator(&{ ends }, &self.budget)?;
        drop(room);
        self.absorb(open, Paged::zeros(self.states())?, boundary)
    }

    /// The reward until `goal`.
    pub fn earned(&self, goal: &Expr, rates: Paged) -> Computed<Interval> {
        let earning = {
            let _room = self.budget.reserve("a search", MASKS * self.states() as u64)?;
            let goal = self.env.satisfying(goal)?;
            let certain = Prob01::new(self.env, &vector::complement(&goal), &goal)?.certain;
            if self.focus.iter().any(|&(state, _)| !certain[state]) {
                return Ok(Derived::exact(Interval::point(f64::INFINITY)));
            }
            let waiting = vector::without(&certain, &goal);
            self.env.reaching(&vector::both(&waiting, &rates.support()?), &waiting)?
        };
        self.absorb(earning, rates, Paged::zeros(self.states())?)
    }

    /// Whether the graph shows that no positive value is within reach. It is not asked if the masks do not fit.
    fn is_zero(&self, values: &Paged, waiting: &Expr, prelude: Option<&Prelude>) -> Result<bool, EngineError> {
        let Ok(_room) = self.budget.reserve("a search", 4 * self.states() as u64) else { return Ok(false) };
        let mut possible = self.env.reaching(&values.support()?, &self.env.satisfying(waiting)?)?;
        if let Some(Prelude { allowed, outside, .. }) = prelude {
            let allowed = self.env.satisfying(allowed)?;
            possible
                .iter_mut()
                .zip(&allowed)
                .for_each(|(own, &allowed)| *own = if allowed { *own } else { *outside > 0.0 });
            possible = self.env.reaching(&possible, &allowed)?;
        }
        Ok(self.focus.iter().all(|&(state, _)| !possible[state]))
    }

    /// What `values` come to over `span`, in which the chain moves where `waiting` holds.
    pub fn transient(&self, values: Paged, waiting: &Expr, span: Span, prelude: Option<Prelude>) -> Computed<Interval> {
        if self.is_zero(&values, if span.time > 0.0 { waiting } else { &Expr::Number(0.0) }, prelude.as_ref())? {
            return Ok(Derived::exact(Interval::point(0.0)));
        }
        let (mut exit, mut span, mut inner) = (self.indicator(waiting)?, span, Allowance::NONE);
        let streams = &mut self.streams()?;
        let (most, span_unit) = (streams.load(&values)?.1.high, span.unit());
        // A first phase is counted with the time of both, so that it is not run in vain.
        let fastest = |streams: &Streams, exit: &Paged, time: f64| {
            let fastest = Self::exits(streams, exit)?;
            if most * fastest.max(span_unit).max(1.0) > f64::MAX / 4.0 {
                return Err(EngineError::reward_overflow());
            }
            self.afford(fastest * time + 8.0 * (fastest * time).sqrt()).map(|()| fastest)
        };
        if let Some(Prelude { allowed, time, outside }) = prelude {
            let rate = fastest(streams, &exit, span.time + time)?;
            inner = Steps::new(streams, &exit, rate, span).everywhere(&values, self.accuracy)?;
            (exit, span) = (self.indicator(allowed)?, Span::instant(time));
            streams.update([&values, &exit], [&values], |_, _, [old, allowed], [new]| {
                for ((new, &old), &allowed) in new.iter_mut().zip(old).zip(allowed) {
                    *new = if allowed > 0.0 { old } else { outside };
                }
            })?;
        }
        let rate = fastest(streams, &exit, span.time)?;
        let value = Steps::new(streams, &exit, rate, span).mean(&values, self.focus, self.accuracy)?;
        Ok(Derived::by(UNIFORMIZATION, inner.around(value)))
    }
}
