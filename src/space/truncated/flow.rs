//! Fast adaptive uniformization: explores while solving and drops improbable markings.
//!
//! Time is cut into stretches. Each is uniformized at a rate that covers the markings which matter during it, and is
//! begun again at a higher rate when a faster one turns up. All mass that is dropped is counted, so a value lies between
//! what is found and that plus what is lost. Neither sum involves a subtraction.

use super::frontier::{Frontier, LOST, Label, Labeller};
use crate::budget::Budget;
use crate::model::Interval;
use crate::numeric::transient::{Span, Weights};
use crate::space::common::{EngineError, Model};

/// The mean number of steps in a stretch. More would waste fewer on the Poisson tail, but adapt the rate less often.
const STRETCH: f64 = 400.0;

/// What becomes of the mass in a marking during one phase.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Moves,
    /// It moves on, and is part of the value while it is here.
    Counts,
    /// It is part of the value for good.
    Wins,
    Fails,
}

/// The value after each step of one stretch, as the mass found and the mass lost. The last entry holds from then on.
struct Stretch {
    start: f64,
    rate: f64,
    steps: Vec<(f64, f64)>,
}

/// The value at all times of one phase.
pub struct FlowHistory {
    stretches: Vec<Stretch>,
    /// The relative error that all steps so far can have gathered.
    rounding: f64,
}

impl FlowHistory {
    /// The value at `time`, and whether dropping less mass would narrow it.
    pub fn at(&self, time: f64) -> (Interval, bool) {
        let (found, lost) = self.masses(time);
        let [low, high] = [found * (1.0 - self.rounding), (found + lost) * (1.0 + self.rounding)];
        (Interval::new(low.min(1.0), high.min(1.0)), lost > found * self.rounding)
    }

    /// The mass found and the mass lost.
    fn masses(&self, time: f64) -> (f64, f64) {
        let Stretch { start, rate, steps } =
            &self.stretches[self.stretches.partition_point(|s| s.start < time).saturating_sub(1)];
        let (mut found, mut lost) = (0.0, 0.0);
        let weights = Weights::new(*rate, Span::instant((time - start).max(0.0)));
        for step in 0..weights.steps(0.0) {
            let (weight, entry) = (weights.at(step), steps[step.min(steps.len() - 1)]);
            found += weight * entry.0;
            lost += weight * entry.1;
        }
        (found, lost)
    }
}

/// A sparse vector that is added to through a dense one.
#[derive(Default)]
struct Sum {
    dense: Vec<f64>,
    used: Vec<u32>,
}

impl Sum {
    #[inline]
    fn add(&mut self, state: u32, mass: f64) {
        let entry = &mut self.dense[state as usize];
        if *entry == 0.0 && mass > 0.0 {
            self.used.push(state);
        }
        *entry += mass;
    }

    fn fit(&mut self, states: usize) {
        self.dense.resize(states, 0.0);
    }

    fn take(&mut self) -> Vec<(u32, f64)> {
        self.used.drain(..).map(|state| (state, std::mem::take(&mut self.dense[state as usize]))).collect()
    }
}

/// A distribution over the probable markings as it moves through time.
pub struct Flow<'a> {
    frontier: Frontier<'a>,
    budget: &'a Budget,
    /// Mass is dropped where it can add less than this to the result.
    threshold: f64,
    /// The most work, in visits of an edge.
    allowance: f64,
    /// The time at which the last phase will end.
    horizon: f64,
    now: f64,
    rate: f64,
    mass: Vec<(u32, f64)>,
    won: f64,
    lost: f64,
    next: Sum,
    at_end: Sum,
    most_markings: usize,
    /// The number of steps in which mass has moved.
    steps: usize,
}

impl<'a> Flow<'a> {
    /// `allowance` limits the work, in visits of an edge.
    pub fn new(
        model: &'a Model,
        labeller: Labeller<'a>,
        [threshold, horizon, allowance]: [f64; 3],
        budget: &'a Budget,
    ) -> Result<Self, EngineError> {
        let mut frontier = Frontier::new(model, labeller, budget);
        let (mass, next, at_end) = (frontier.start()?, Sum::default(), Sum::default());
        let (now, rate, won, lost, most_markings) = (0.0, 0.0, 0.0, 0.0, 0);
        Ok(Self {
            frontier,
            allowance,
            budget,
            threshold,
            horizon,
            now,
            rate,
            mass,
            won,
            lost,
            next,
            at_end,
            most_markings,
            steps: 0,
        })
    }

    pub fn work(&self) -> f64 {
        self.frontier.work
    }

    /// The most markings that were held at once.
    pub fn markings(&self) -> usize {
        self.most_markings.max(self.frontier.states() - 1)
    }

    /// Moves on to the time `end`, under one rule for the markings.
    pub fn phase(&mut self, end: f64, fate: impl Fn(Label) -> Fate) -> Result<FlowHistory, EngineError> {
        let mut stretches = Vec::new();
        loop {
            let left = end - self.now;
            let rate = self.rate.max(f64::MIN_POSITIVE);
            let length = left.min(STRETCH / rate);
            if let Some(steps) = self.stretch(rate, length, &fate)? {
                self.budget.admit("the history of the value", 16 * (steps.len() * stretches.len()) as u64)?;
                stretches.push(Stretch { start: self.now, rate, steps });
                if length == left || self.mass.is_empty() {
                    self.now = end;
                    break;
                }
                self.now += length;
                self.forget()?;
            }
        }
        if self.mass.is_empty() {
            let last = &stretches[stretches.len() - 1];
            let start = (last.start + STRETCH / last.rate).min(end);
            stretches.push(Stretch { start, rate: 0.0, steps: vec![(self.won, self.lost)] });
        }
        let rounding = if self.steps == 0 { 0.0 } else { (self.steps + 16) as f64 * f64::EPSILON };
        Ok(FlowHistory { stretches, rounding })
    }

    /// Gives `None`, with a higher rate for another try, if `rate` turns out too low.
    fn stretch(
        &mut self,
        rate: f64,
        length: f64,
        fate: &impl Fn(Label) -> Fate,
    ) -> Result<Option<Vec<(f64, f64)>>, EngineError> {
        let weights = Weights::new(rate, Span::instant(length));
        let (mut mass, mut won, mut lost) = (self.mass.clone(), self.won, self.lost);
        let (mut steps, mut won_at_end, mut lost_at_end, mut fastest) = (Vec::new(), 0.0, 0.0, 0.0_f64);
        // The last weight is 0, so that step drops all that is left.
        for step in 0..=weights.steps(0.0) {
            // The chance that a step is reached is all the influence that its mass can have.
            let (weight, reach) = (weights.at(step), weights.from(step));
            let (mut counted, mut visits) = (0.0, 0);
            for &(state, here) in &mass {
                let fate = fate(self.frontier.label(state));
                match fate {
                    _ if state == LOST => lost += here,
                    Fate::Wins => won += here,
                    Fate::Fails => {}
                    _ if here * reach < self.threshold => lost += here,
                    Fate::Moves | Fate::Counts => {
                        let exit = self.frontier.expand(state)?;
                        self.next.fit(self.frontier.states());
                        self.at_end.fit(self.frontier.states());
                        if exit > f64::MAX / 4.0 {
                            return Err(too_costly(mass.len(), self.now));
                        } else if exit > rate {
                            self.rate = (2.0 * rate).max(1.25 * exit);
                            drop((self.next.take(), self.at_end.take()));
                            return Ok(None);
                        }
                        fastest = fastest.max(exit);
                        counted += if fate == Fate::Counts { here } else { 0.0 };
                        self.at_end.add(state, weight * here);
                        self.next.add(state, here * ((rate - exit) / rate));
                        let share = here / rate;
                        let edges = self.frontier.edges(state);
                        edges.iter().for_each(|&(target, flow)| self.next.add(target, share * flow));
                        visits += edges.len() + 4;
                    }
                }
            }
            self.steps += usize::from(visits > 0 && length > 0.0);
            won_at_end += weight * won;
            lost_at_end += weight * lost;
            steps.push((won + counted, lost));
            self.project(rate, steps.len(), visits as f64 + 32.0, mass.len())?;
            mass = self.next.take();
            if mass.is_empty() {
                let rest = weights.from(steps.len());
                won_at_end += rest * won;
                lost_at_end += rest * lost;
                steps.push((won, lost));
                break;
            }
        }
        (self.mass, self.won, self.lost) = (self.at_end.take(), won_at_end, lost_at_end);
        // Markings that were found together lie together in memory.
        self.mass.sort_unstable_by_key(|&(state, _)| state);
        self.rate = 1.1 * fastest;
        Ok(Some(steps))
    }

    /// Gives up if all further steps, at the cost of the last, would pass the allowance. The first hundredth of that is
    /// spent in any case, since mass that is soon absorbed makes the projection too high.
    fn project(&mut self, rate: f64, done: usize, cost: f64, markings: usize) -> Result<(), EngineError> {
        self.frontier.work += cost;
        let (work, allowance) = (self.frontier.work, self.allowance);
        let steps_left = (rate * (self.horizon - self.now) - done as f64).max(0.0);
        if work > allowance / 100.0 && work + steps_left * cost > allowance {
            return Err(too_costly(markings, self.now + done as f64 / rate));
        }
        if done.is_multiple_of(16) || markings > 1000 {
            self.budget.poll()?;
            self.budget.report("truncation", Some(((self.now + done as f64 / rate) / self.horizon).min(1.0)));
        }
        Ok(())
    }

    /// Empties the store of the markings that the distribution has left behind, once they are the great majority.
    fn forget(&mut self) -> Result<(), EngineError> {
        if self.frontier.states() > (1 << 18).max(8 * self.mass.len()) {
            self.most_markings = self.markings();
            self.frontier.keep_only(self.mass.iter_mut().map(|(state, _)| state))?;
        }
        Ok(())
    }
}

fn too_costly(markings: usize, time: f64) -> EngineError {
    EngineError::given_up(format!("truncation would take too long: {markings} markings matter by time {time:.2e}"))
}
