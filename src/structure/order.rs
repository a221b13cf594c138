//! Orders of the places that keep a decision diagram small: those in which each transition spans few levels.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::model::PlaceId;
use crate::model::rules::Rules;

/// The places of each transition.
struct Groups {
    places: usize,
    members: Vec<Vec<usize>>,
}

/// A few good orders, each from the top level down, the shortest spans first. No measure of the structure tells which
/// is best, so the caller may try them all.
pub fn candidates(rules: &Rules) -> Vec<Vec<PlaceId>> {
    let groups = Groups::new(rules);
    let written = Vec::from_iter(0..groups.places);
    let forced = [groups.force(written.clone()), groups.force(groups.breadth_first())];
    let mut orders: Vec<_> =
        (0..3).map(|seed| groups.anneal(forced[seed % 2].clone(), seed as u64)).chain([written]).collect();
    orders.sort_by_key(|order| groups.span(order));
    let mut distinct = Vec::<Vec<PlaceId>>::new();
    for order in orders {
        let down = order.into_iter().map(PlaceId::new);
        for order in [down.clone().rev().collect(), down.collect()] {
            distinct.extend((!distinct.contains(&order)).then_some(order));
        }
    }
    distinct
}

/// An order that takes little work to find.
pub fn quick(rules: &Rules) -> Vec<PlaceId> {
    let groups = Groups::new(rules);
    let orders = [Vec::from_iter(0..groups.places), groups.breadth_first()].map(|order| groups.force(order));
    orders.into_iter().min_by_key(|order| groups.span(order)).into_iter().flatten().map(PlaceId::new).collect()
}

impl Groups {
    fn new(rules: &Rules) -> Self {
        let touched = |rule: &crate::model::rules::Rule| {
            let mut places: Vec<_> = rule.reads().into_iter().chain(rule.writes()).map(PlaceId::index).collect();
            places.sort_unstable();
            places.dedup();
            places
        };
        Self {
            places: rules.initial.len(),
            members: rules.all.iter().map(touched).filter(|places| places.len() > 1).collect(),
        }
    }

    fn positions(&self, order: &[usize]) -> Vec<usize> {
        let mut positions = vec![0; self.places];
        order.iter().enumerate().for_each(|(position, &place)| positions[place] = position);
        positions
    }

    fn span(&self, order: &[usize]) -> usize {
        let positions = self.positions(order);
        let span = |group: &Vec<usize>| {
            let (low, high) =
                group.iter().fold((usize::MAX, 0), |(low, high), &p| (low.min(positions[p]), high.max(positions[p])));
            high - low
        };
        self.members.iter().map(span).sum()
    }

    /// The order in which a search from one end of the net meets the places.
    fn breadth_first(&self) -> Vec<usize> {
        let mut groups_of = vec![Vec::new(); self.places];
        self.members
            .iter()
            .enumerate()
            .for_each(|(index, group)| group.iter().for_each(|&place| groups_of[place].push(index)));
        let search = |roots: &mut dyn Iterator<Item = usize>| {
            let (mut order, mut seen, mut used, mut next) =
                (Vec::new(), vec![false; self.places], vec![false; self.members.len()], 0);
            for root in roots {
                order.extend((!std::mem::replace(&mut seen[root], true)).then_some(root));
                while let Some(&place) = order.get(next) {
                    for &group in groups_of[place].iter().filter(|&&group| !std::mem::replace(&mut used[group], true)) {
                        order.extend(
                            self.members[group].iter().filter(|&&other| !std::mem::replace(&mut seen[other], true)),
                        );
                    }
                    next += 1;
                }
            }
            order
        };
        search(&mut search(&mut (0..self.places)).into_iter().rev())
    }

    /// FORCE (Aloul, Markov and Sakallah): moves each place to the mean of its transitions' centres.
    fn force(&self, mut order: Vec<usize>) -> Vec<usize> {
        let mut best = (self.span(&order), order.clone());
        for _ in 0..20 {
            let positions = self.positions(&order);
            let mut pulls: Vec<_> = positions.iter().map(|&position| (1e-6 * position as f64, 1e-6)).collect();
            for group in &self.members {
                let centre = group.iter().map(|&place| positions[place] as f64).sum::<f64>() / group.len() as f64;
                group.iter().for_each(|&place| pulls[place] = (pulls[place].0 + centre, pulls[place].1 + 1.0));
            }
            order.sort_by(|&a, &b| (pulls[a].0 / pulls[a].1).total_cmp(&(pulls[b].0 / pulls[b].1)));
            best = best.min((self.span(&order), order.clone()));
        }
        best.1
    }

    /// Moves single places at random, and takes a worse order less and less often.
    fn anneal(&self, mut order: Vec<usize>, seed: u64) -> Vec<usize> {
        let arcs = self.members.iter().map(Vec::len).sum::<usize>() + self.places;
        let rounds = (10 * self.places * self.places).min(3_000_000 / arcs.max(1));
        let (mut random, mut span) = (Xoshiro256PlusPlus::seed_from_u64(seed), self.span(&order));
        let mut best = (span, order.clone());
        for round in (0..rounds).take_while(|_| rounds >= 10 * self.places) {
            let (from, to) = (random.random_range(0..self.places), random.random_range(0..self.places));
            let mut moved = order.clone();
            let place = moved.remove(from);
            moved.insert(to, place);
            let (new, heat) = (self.span(&moved), 2.0 * (1.0 - round as f64 / rounds as f64));
            if (new as f64 - span as f64) <= -heat * random.random::<f64>().ln() {
                (order, span) = (moved, new);
            }
            if span < best.0 {
                best = (span, order.clone());
            }
        }
        best.1
    }
}
