//! The Markov chain of one net with one set of rates, and what has been found out about it.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock};

use xxhash_rust::xxh3::Xxh3;

use super::Engine;
use super::bottoms::Bottoms;
use super::spaces::Chosen;
use crate::budget::Budget;
use crate::model::Tokens;
use crate::numeric::uniformization::Series;
use crate::numeric::{Chain, Form, Values, multiply};
use crate::space::{Direction, Halt, Model, Settler, Tangible, lock};

const KEPT_SERIES: usize = 256;

pub struct Markov {
    /// The [`Model::rates`] and the engine that this was made for.
    pub rates: u128,
    pub asked: Engine,
    pub engine: Engine,
    pub reason: Option<String>,
    pub states: Box<dyn Tangible>,
    pub initial: Vec<(usize, f64)>,
    exit: OnceLock<Vec<f64>>,
    pub bottoms: OnceLock<Bottoms>,
    /// The steps of earlier transient runs from the initial marking; the oldest comes first.
    series: Mutex<Vec<(u128, Arc<Series>)>>,
}

impl Markov {
    pub fn new(model: &Model, chosen: Chosen<Box<dyn Tangible>>, asked: Engine, budget: &Budget) -> Result<Self, Halt> {
        let Chosen { value: states, engine, reason } = chosen;
        let (exit, bottoms, series) = Default::default();
        let mut markov =
            Self { rates: model.rates, asked, engine, reason, states, initial: Vec::new(), exit, bottoms, series };
        markov.initial = markov.distribution(Settler::new(model, budget).settle(&model.rules.initial)?)?;
        Ok(markov)
    }

    pub fn len(&self) -> usize {
        self.states.states()
    }

    pub fn bytes(&self) -> u64 {
        let series: u64 = lock(&self.series).iter().map(|(_, series)| series.bytes()).sum();
        self.states.bytes()
            + self.exit.get().map_or(0, |exit| 8 * exit.len() as u64)
            + series
            + self.bottoms.get().map_or(0, Bottoms::bytes)
    }

    pub fn index_of(&self, marking: &[Tokens]) -> Result<usize, Halt> {
        self.states
            .index_of(marking)
            .ok_or_else(|| Halt::Unsupported("a reachable marking is missing from the state space".to_owned()))
    }

    pub fn distribution(&self, settled: &Settler) -> Result<Vec<(usize, f64)>, Halt> {
        settled
            .outcomes()
            .filter(|outcome| outcome.1 > 0.0)
            .map(|(marking, share)| Ok((self.index_of(marking)?, share)))
            .collect()
    }

    pub fn chain(&self, direction: Direction, budget: &Budget) -> Result<Chain<'_>, Halt> {
        if self.exit.get().is_none() {
            // Whoever needs the exit rates needs two more vectors at least.
            budget.admit(&format!("solving for {} markings", self.len()), 24 * self.len() as u64)?;
            let mut exit = vec![0.0; self.len()];
            multiply(self.states.rates(Direction::Backward, budget)?, Form::RowSums, &[], &mut exit);
            if exit.iter().any(|rate| rate.is_infinite()) {
                return Err(Halt::Invalid("the rates of one marking add up to more than a number can hold".to_owned()));
            }
            self.exit.get_or_init(|| exit);
        }
        Ok(Chain { rates: self.states.rates(direction, budget)?, exit: self.exit.get_or_init(Vec::new) })
    }

    pub fn series(&self, key: u128) -> Option<Arc<Series>> {
        lock(&self.series).iter().find(|known| known.0 == key).map(|known| known.1.clone())
    }

    pub fn keep_series(&self, key: u128, series: Arc<Series>) {
        let mut kept = lock(&self.series);
        kept.retain(|known| known.0 != key && known.1.bytes() < 1 << 24);
        if kept.len() >= KEPT_SERIES {
            kept.remove(0);
        }
        kept.push((key, series));
    }
}

/// Names a problem on a chain by its kind, its active states and its values.
pub fn key(kind: impl Hash, active: &[bool], values: &Values) -> u128 {
    let mut hasher = Xxh3::new();
    kind.hash(&mut hasher);
    hasher.update(bytemuck::cast_slice(active));
    hasher.update(match values {
        Values::Set(mask) => bytemuck::cast_slice(mask),
        Values::Real(values) => bytemuck::cast_slice(values),
    });
    hasher.digest128()
}
