//! The best bound of a place that the state equation gives, by linear programming.
//!
//! The program is the dual one: weights `y ≥ 0` with `y·C ≤ 0` and the least `y·m0`. The solver works in floats, so its
//! answer is scaled to whole numbers and checked exactly before it counts.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use rustc_hash::FxHashSet;

use super::skeleton::Sparse;
use super::{Amount, Law};
use crate::budget::Budget;
use crate::model::{Net, PlaceId};

/// A program over more places is not tried: the solver cannot be cancelled while it sets one up.
const MOST_PLACES: usize = 5_000;
const LARGEST_SCALE: u32 = 5_040;

pub struct Program<'a> {
    net: &'a Net,
    columns: Vec<&'a Sparse>,
    /// The columns that add to each place.
    raising: Vec<Vec<usize>>,
    /// Places that are fed, through any number of steps, from nothing. No law holds them.
    open: Vec<bool>,
    /// Places that were met in a program too large to try.
    skipped: Vec<bool>,
}

impl<'a> Program<'a> {
    pub fn new(net: &'a Net, columns: Vec<&'a Sparse>) -> Self {
        let (mut raising, mut lowering) = (vec![Vec::new(); net.places.len()], vec![Vec::new(); net.places.len()]);
        let mut sources = vec![0; columns.len()];
        for (index, column) in columns.iter().enumerate() {
            for &(place, change) in *column {
                let list = if change > 0 { &mut raising } else { &mut lowering };
                list[place as usize].push(index);
                sources[index] += usize::from(change < 0);
            }
        }
        let mut open = vec![false; net.places.len()];
        let mut free: Vec<_> = (0..columns.len()).filter(|&index| sources[index] == 0).collect();
        while let Some(index) = free.pop() {
            for &(place, change) in columns[index] {
                if change > 0 && !std::mem::replace(&mut open[place as usize], true) {
                    for &consumer in &lowering[place as usize] {
                        sources[consumer] -= 1;
                        free.extend((sources[consumer] == 0).then_some(consumer));
                    }
                }
            }
        }
        Self { net, columns, raising, skipped: open.clone(), open }
    }

    /// The law with every weight 1, which needs no solver and so reaches nets of any size.
    pub fn plain_law(&self) -> Option<Law> {
        let closed = |place: u32| !self.open[place as usize];
        let gain = |column: &Sparse| column.iter().filter(|entry| closed(entry.0)).map(|entry| entry.1).sum::<i64>();
        let weights: Sparse =
            (0..self.open.len() as u32).filter(|&place| closed(place)).map(|place| (place, 1)).collect();
        self.columns.iter().all(|column| gain(column) <= 0).then(|| Law::new(self.net, &weights, false))
    }

    pub fn law(&mut self, place: PlaceId, budget: &Budget) -> Option<Law> {
        if self.skipped[place.index()] {
            return None;
        }
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        // The small extra cost keeps places out of the law that add nothing to it.
        let cost = |place: u32| Amount::of(&self.net.places[place as usize].initial).size().max(0.0) + 1e-5;
        let mut variables = BTreeMap::from([(place.0, problem.add_var(cost(place.0), (1.0, 1.0)))]);
        // Only the places upstream can help.
        let (mut waiting, mut seen, mut used) = (vec![place.0], FxHashSet::default(), Vec::new());
        while let Some(next) = waiting.pop() {
            for &index in self.raising[next as usize].iter().filter(|&&index| seen.insert(index)) {
                used.push(self.columns[index]);
                for &(source, change) in self.columns[index] {
                    if change < 0 && !self.open[source as usize] && !variables.contains_key(&source) {
                        variables.insert(source, problem.add_var(cost(source), (0.0, f64::INFINITY)));
                        waiting.push(source);
                    }
                }
            }
            if self.skipped[next as usize] || variables.len() > MOST_PLACES || used.len() > 4 * MOST_PLACES {
                variables.keys().for_each(|&place| self.skipped[place as usize] = true);
                return None;
            }
        }
        for column in &used {
            let terms = column.iter().filter_map(|(place, change)| Some((*variables.get(place)?, *change as f64)));
            problem.add_constraint(terms, ComparisonOp::Le, 0.0);
        }
        if let Some(left) = budget.time_left() {
            problem.set_time_limit(left);
        }
        let solution = problem.solve().ok()?.into_solution().ok()?;
        let values: Vec<_> =
            variables.iter().map(|(&place, &variable)| (place, solution.var_value(variable))).collect();
        let fits = |scale: &f64| values.iter().all(|(_, value)| (value * scale - (value * scale).round()).abs() < 1e-6);
        let scale = (1..=LARGEST_SCALE).map(f64::from).find(fits)?;
        let whole = values.iter().map(|&(place, value)| (place, (value * scale).round() as i64));
        let weights: Sparse = whole.filter(|&(_, weight)| weight > 0).collect();
        let weight = |place| weights.binary_search_by_key(&place, |entry| entry.0).map_or(0, |at| weights[at].1);
        let gain = |column: &Sparse| column.iter().map(|e| i128::from(weight(e.0)) * i128::from(e.1)).sum::<i128>();
        used.iter().all(|column| gain(column) <= 0).then(|| Law::new(self.net, &weights, false))
    }
}
