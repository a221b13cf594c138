//! Fast adaptive uniformization: explores while solving and drops improbable markings.
//!
//! Time is cut into stretches. Each is uniformized at a rate that covers the markings which matter during it, and is
//! begun again at a higher rate when a faster one turns up. All mass that is dropped is counted, so a value lies between
//! what is found and that plus what is lost. Neither sum involves a subtraction.

use super::frontier::{Frontier, LOST, Label, Labeller};
use crate::budget::Budget;
use crate::model::Interval;
use crate::model::loss::Loss;
use crate::numeric::matrix::add;
use crate::numeric::rounding::Allowance;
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

/// The mass that is part of the value, the mass that is not, and the mass that was dropped.
type Masses = [f64; 3];

/// The masses after each step of one stretch. The last entry holds from then on.
struct Stretch {
    start: f64,
    rate: f64,
    steps: Vec<Masses>,
}

/// The value at all times of one phase.
pub struct FlowHistory {
    stretches: Vec<Stretch>,
    /// For all steps so far.
    allowance: Allowance,
    /// Whether any mass has moved. If none has, none has underflowed, and a mass of 0 is exact.
    has_moved: bool,
}

impl FlowHistory {
    /// The value and its complement at `time`, and whether dropping less mass would narrow the smaller.
    pub fn at(&self, time: f64) -> ([Interval; 2], bool) {
        let Stretch { start, rate, steps } =
            &self.stretches[self.stretches.partition_point(|s| s.start < time).saturating_sub(1)];
        let weights = Weights::new(*rate, Span::instant((time - start).max(0.0)));
        let weighed = |step: usize| steps[step.min(steps.len() - 1)].map(|mass| weights.at(step) * mass);
        let [found, missed, lost] = (0..weights.steps(0.0)).map(weighed).fold([0.0; 3], add);
        let [value, complement] = [found, missed].map(|mass| match self.has_moved || mass + lost > 0.0 {
            true => (self.allowance + weights.allowance).around(Interval::new(mass, mass + lost)).meet(Interval::UNIT),
            false => Interval::point(0.0),
        });
        let one = Interval::point(1.0);
        (
            [value.meet(one - complement), complement.meet(one - value)],
            lost > found.min(missed) * self.allowance.relative,
        )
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
    /// The mass that has come to rest.
    resting: Masses,
    next: Sum,
    at_end: Sum,
    most_markings: usize,
    /// The number of steps in which mass has moved, the mean number that the stretches stand for, and their least rate.
    steps: usize,
    mean: f64,
    slowest: f64,
    /// For the weights of the stretches that are over.
    weighing: Allowance,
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
        let (now, rate, resting, most_markings) = (0.0, 0.0, [0.0; 3], 0);
        Ok(Self {
            frontier,
            allowance,
            budget,
            threshold,
            horizon,
            now,
            rate,
            mass,
            resting,
            next,
            at_end,
            most_markings,
            steps: 0,
            mean: 0.0,
            slowest: f64::INFINITY,
            weighing: Allowance::NONE,
        })
    }

    pub fn loss(&self) -> Option<Loss> {
        self.frontier.loss
    }

    pub fn work(&self) -> f64 {
        self.frontier.work
    }

    /// The most markings that were held at once.
    pub fn markings(&self) -> usize {
        self.most_markings.max(self.frontier.states() - 1)
    }

    /// Moves on to the time `end`, under one rule for the markings. `loss` says what to allow for cancelling rates.
    pub fn phase(
        &mut self,
        end: f64,
        fate: impl Fn(Label) -> Fate,
        loss: impl Fn(Loss) -> Allowance,
    ) -> Result<FlowHistory, EngineError> {
        let mut stretches = Vec::new();
        loop {
            let left = end - self.now;
            let rate = self.rate.max(f64::MIN_POSITIVE);
            let until = end.min(self.now + STRETCH / rate);
            let length = until - self.now;
            if length == 0.0 && left > 0.0 {
                return Err(too_costly(self.mass.len(), self.now));
            }
            if let Some(steps) = self.stretch(rate, length, &fate)? {
                self.budget.admit("the history of the value", 16 * (steps.len() * stretches.len()) as u64)?;
                stretches.push(Stretch { start: self.now, rate, steps });
                self.now = until;
                if until == end || self.mass.is_empty() {
                    break;
                }
                self.forget()?;
            }
        }
        if self.mass.is_empty() {
            stretches.push(Stretch { start: self.now, rate: 0.0, steps: vec![self.resting] });
        }
        self.now = end;
        let row = self.frontier.allowance() + self.loss().map_or(Allowance::NONE, loss);
        let [steps, _] =
            row.step(self.slowest).scaled(self.markings() as f64).uniformization(self.steps + 1, self.mean, self.mean);
        // The diagonal has no headroom here, so its error must count as a rate of loss.
        let steps = Allowance { relative: row.step(1.0).relative * (self.mean + self.steps as f64 + 1.0), ..steps };
        let allowance = steps + self.weighing + Allowance::roundings(2 * self.markings() + 2 * self.steps);
        Ok(FlowHistory { stretches, allowance, has_moved: self.steps > 0 })
    }

    /// Gives `None`, with a higher rate for another try, if `rate` turns out too low.
    fn stretch(
        &mut self,
        rate: f64,
        length: f64,
        fate: &impl Fn(Label) -> Fate,
    ) -> Result<Option<Vec<Masses>>, EngineError> {
        let weights = Weights::new(rate, Span::instant(length));
        let (mut mass, mut resting) = (self.mass.clone(), self.resting);
        let (mut steps, mut at_end, mut fastest) = (Vec::new(), [0.0; 3], 0.0_f64);
        // The last weight is 0, so that step drops all that is left.
        for step in 0..=weights.steps(0.0) {
            // The chance that a step is reached is all the influence that its mass can have.
            let (weight, reach) = (weights.at(step), weights.from(step));
            let ([mut won, mut failed, mut lost], mut moving, mut visits) = ([0.0; 3], [0.0; 3], 0);
            for &(state, here) in &mass {
                let fate = fate(self.frontier.label(state));
                match fate {
                    _ if state == LOST => lost += here,
                    Fate::Wins => won += here,
                    Fate::Fails => failed += here,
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
                        moving[usize::from(fate == Fate::Moves)] += here;
                        self.at_end.add(state, weight * here);
                        self.next.add(state, here * ((rate - exit) / rate));
                        let share = here / rate;
                        lost += if share < f64::MIN_POSITIVE { here } else { 0.0 };
                        let share = if share < f64::MIN_POSITIVE { 0.0 } else { share };
                        let edges = self.frontier.edges(state);
                        edges.iter().for_each(|&(target, flow)| self.next.add(target, share * flow));
                        visits += edges.len() + 4;
                    }
                }
            }
            self.steps += usize::from(visits > 0 && length > 0.0);
            resting = add(resting, [won, failed, lost]);
            at_end = add(at_end, resting.map(|mass| weight * mass));
            steps.push(add(resting, moving));
            self.project(rate, steps.len(), visits as f64 + 32.0, mass.len())?;
            mass = self.next.take();
            if mass.is_empty() {
                at_end = add(at_end, resting.map(|mass| weights.from(steps.len()) * mass));
                steps.push(resting);
                break;
            }
        }
        (self.mass, self.resting) = (self.at_end.take(), at_end);
        (self.mean, self.weighing) = (self.mean + weights.mean, self.weighing + weights.allowance);
        self.slowest = if fastest > 0.0 { self.slowest.min(rate) } else { self.slowest };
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
