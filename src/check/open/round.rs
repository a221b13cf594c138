//! What the queries on one window share.

use std::cell::{Cell, RefCell};

use crate::check::csl::{Side, Sought, States, reward_rate};
use crate::check::measure::{Env, Measure, Phase, absorb, solve_measure};
use crate::check::outcome::{Computed, Derived};
use crate::model::{Expr, Interval, Query, Reward, Tokens};
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed, Enclosures};
use crate::numeric::matrix::{Values, vector};
use crate::numeric::rounding::Allowance;
use crate::numeric::transient::Reading;
use crate::space::common::EngineError;

/// What the rim adds is needed only roughly.
pub const ROUGH: f64 = 0.1;
/// The part of the precision for the value inside the window.
pub const INSIDE_SHARE: f64 = 0.4;
pub const LINE: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);

/// How the rim is reached.
#[derive(Clone)]
pub enum Way {
    Within(Expr),
    /// Without leaving these states.
    Through(Vec<bool>),
}

/// The value as if the rim were not there.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub value: Interval,
    /// Whether it may stand as an estimate once it has settled.
    pub is_plausible: bool,
}

/// What the query at the initial marking leaves for the choice of the next window.
#[derive(Default)]
pub struct Hints {
    pub guess: Cell<Option<Guess>>,
    /// Whether no state was found that all exceptions lead to.
    pub is_split: Cell<bool>,
    /// With the states from which it counts.
    pub way: RefCell<Option<(Way, Distribution)>>,
}

pub struct Round<'a> {
    pub env: &'a Env<'a>,
    pub rim: &'a [bool],
    pub hints: &'a Hints,
    pub accuracy: &'a Accuracy<'a>,
}

/// What is earned, as a sum of vectors that are not negative, times factors. They are zero on the rim.
pub struct Parts {
    pub each: Vec<(Vec<f64>, Interval)>,
    pub allowance: Allowance,
    /// Whether the value is a probability.
    pub is_a_share: bool,
    /// The range of the reward over its size, beyond the window.
    pub signs: Interval,
}

impl Parts {
    /// From the value of each vector, that of the sum. A single one keeps its curve.
    pub fn sum(&self, solve: impl Fn(&[f64]) -> Computed<Enclosed>) -> Computed<Enclosed> {
        let values: Derived<Vec<_>> =
            self.each.iter().map(|part| Ok(solve(&part.0)?.widened(self.allowance))).collect::<Computed<_>>()?;
        if values.peek().iter().any(|part| part.any(|value| value.low >= f64::MAX)) {
            return Err(EngineError::reward_overflow());
        }
        let weighed = |(value, part): (Enclosed, &(_, Interval))| value.map(|value| value * part.1);
        Ok(values
            .refine(|all| all.into_iter().zip(&self.each).map(weighed).reduce(plus).expect("there is a first part")))
    }
}

fn is_never_negative(reward: &Reward) -> bool {
    let mut items = reward.rates.iter().chain(reward.impulses.iter().map(|impulse| &impulse.1));
    items.all(|item| item.value.enclose(&|_| Interval::new(0.0, f64::INFINITY)).is_some_and(|range| range.low >= 0.0))
}

pub fn plus(a: Enclosed, b: Enclosed) -> Enclosed {
    a.zip(b, |a, b| if a.low == f64::INFINITY { a } else { a + b })
}

impl Round<'_> {
    pub fn inside(&self) -> Vec<bool> {
        vector::complement(self.rim)
    }

    /// Notes how the rim is reached, and the value without it.
    pub fn hint(&self, way: Way, starts: &[(usize, f64)], guess: Option<Guess>) {
        if let Some(focus) = self.accuracy.focus {
            self.hints.guess.set(guess);
            let weight = if starts.is_empty() { 1.0 } else { 0.5 };
            let shares = focus.iter().chain(starts).map(|&(state, share)| (state, weight * share));
            self.hints.way.replace(Some((way, Distribution::new(shares.collect(), Allowance::NONE))));
        }
    }

    /// `value` of the markings on the rim, and 0 inside.
    pub fn on_rim(&self, value: impl Fn(&[Tokens]) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.rim.len()];
        for state in vector::members(self.rim) {
            self.env.ctmc.states.markings(state..state + 1, None, &mut |marking, _| values[state] = value(marking));
        }
        values
    }

    /// Those of the `active` states that can reach `to`.
    pub fn leading(&self, to: &[bool], active: &[bool]) -> Result<Vec<bool>, EngineError> {
        Ok(vector::both(&self.env.reaching(to, active)?, active))
    }

    /// What is received on leaving `active`, and earned until then. Where no more is to come, that is 0.
    pub fn absorbed(
        &self,
        active: &[bool],
        ends: &[f64],
        gain: Option<&[f64]>,
        accuracy: &Accuracy,
    ) -> Computed<Enclosures> {
        let sources = vector::either(
            &vector::positive(ends),
            &gain.map_or_else(|| vec![false; ends.len()], |gain| vector::both(&vector::positive(gain), active)),
        );
        absorb(self.env, &self.leading(&sources, active)?, ends, gain, accuracy)
    }

    /// From 0 up to the mean of `values`, which lie on the rim, where the chain meets it on this way.
    pub fn leak(&self, way: &Way, values: Vec<f64>, accuracy: &Accuracy) -> Computed<Enclosed> {
        let (accuracy, states) =
            (&Accuracy { relative: ROUGH, curve: false, whole: f64::INFINITY, ..*accuracy }, values.len());
        let found = match way {
            _ if !values.iter().all(|value| *value < 1e300) => Derived::exact(accuracy.constant(LINE, states)),
            Way::Within(time) => {
                let phase = Phase { active: self.inside(), time: time.clone(), reading: Reading::Instant };
                solve_measure(
                    self.env,
                    &Measure::Transient(phase, Measure::Values(Values::Real(values)).into()),
                    accuracy,
                )?
            }
            Way::Through(active) => self.absorbed(active, &values, None, accuracy)?.map(|each| accuracy.select(each)),
        };
        Ok(found.aside().map(|all| all.map(|value| Interval::new(0.0, value.high))))
    }

    /// For a leak that need only be small beside the precision.
    pub fn beside(&self) -> Accuracy<'_> {
        Accuracy { floor: self.accuracy.floor * self.accuracy.relative, ..*self.accuracy }
    }

    /// For a long-run probability or a reward.
    pub fn parts(&self, query: &Query, sought: Sought, right: &States) -> Result<Parts, EngineError> {
        let (inside, one) = (&self.inside(), Interval::point(1.0));
        if let Query::Reward(reward, horizon) = query {
            let (sides, allowance) = self.env.rates_of(reward_rate(self.env.model, reward, horizon))?;
            let each = sides.iter().map(|side| vector::masked(side, inside)).zip([one, -one]).collect();
            return Ok(Parts {
                each,

                allowance,
                is_a_share: false,
                signs: Interval::new(if is_never_negative(reward) { 0.0 } else { -1.0 }, 1.0),
            });
        }
        let counted =
            if sought == Sought::Value { right.clone() } else { right.negated(|set| Ok(vector::complement(set)))? };
        let doubtful = vector::both(&vector::without(counted.side(Side::Upper), &counted.sure), inside);
        let mut each = vec![(vector::indicator(&vector::both(&counted.sure, inside)), one)];
        each.extend(doubtful.contains(&true).then(|| (vector::indicator(&doubtful), Interval::UNIT)));
        Ok(Parts { each, is_a_share: true, allowance: Allowance::NONE, signs: Interval::UNIT })
    }
}
