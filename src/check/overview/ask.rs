//! Asks for the expected values of rewards, as ordinary properties.

use crate::budget::Budget;
use crate::check::engines::Run;
use crate::check::outcome::Outcome;
use crate::model::{Expr, Formula, Horizon, Property, Query, Reward};

pub struct Asker<'a> {
    pub run: Run<'a>,
    pub has_chain: bool,
}

impl Asker<'_> {
    /// On a chain the first of them does the work of several, and else each gets an equal part of the time.
    pub fn each<'r>(
        &mut self,
        rewards: impl IntoIterator<Item = &'r Reward>,
        horizon: &Horizon,
        budget: &Budget,
    ) -> Vec<Outcome> {
        let property = |reward: &Reward| Property {
            constants: [].into(),
            formula: Formula::Query(Query::Reward(reward.clone(), horizon.clone())),
        };
        let all: Vec<_> = rewards.into_iter().map(property).collect();
        let answer = |(index, property)| {
            let part = if self.has_chain { 1.0 } else { 1.0 / (all.len() - index) as f64 };
            self.run.answer(property, &all[index + 1..], &budget.time_part(part), &|_| {})
        };
        all.iter().enumerate().map(answer).collect()
    }

    pub fn at<'r>(&mut self, places: impl IntoIterator<Item = &'r Reward>, time: f64, budget: &Budget) -> Vec<Outcome> {
        self.each(places, &Horizon::Instant(Expr::Number(time)), budget)
    }
}
