//! The reachable markings as a decision diagram.
//!
//! Saturation runs under a cap on each place's tokens. If no marking passes a cap, the set is exact. Otherwise the
//! caps double, and the place that passed one is named when the budget ends.

use num_bigint::BigUint;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fold::fold;
use super::forest::{Forest, NodeId};
use super::moves::{Move, case_places, moves};
use super::relation::Relation;
use super::saturation::saturate;
use super::settle::Settler;
use super::{Direction, Halt, Model, SetOp};
use crate::budget::{Budget, Stop};
use crate::model::rules::Rules;
use crate::model::{Expr, MAX_TOKENS, PlaceId, Tokens};
use crate::structure::order;

/// A place may grow by this many tokens before the diagram is given up.
const MAX_GROWTH: Tokens = 1 << 22;

/// Which markings a diagram holds. Without immediate transitions the two are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    Tangible,
}

pub struct Reachable {
    pub forest: Forest,
    pub set: NodeId,
    pub relation: Relation,
    pub scope: Scope,
    pub caps: Vec<Tokens>,
    /// The most tokens on each place.
    pub bounds: Vec<Tokens>,
    pub count: BigUint,
}

/// The moves between the markings of `scope`.
pub fn moves_in(model: &Model, scope: Scope, caps: &[Tokens]) -> Result<Vec<Move>, Halt> {
    let moves = moves(&model.net, &model.rules, caps)?;
    if scope == Scope::All || model.rules.immediate.is_empty() {
        Ok(moves)
    } else {
        fold(&model.net, &model.rules, moves)
    }
}

fn union_of(forest: &mut Forest, markings: &[Vec<Tokens>]) -> NodeId {
    markings.iter().fold(NodeId::EMPTY, |set, marking| {
        let single = forest.single(marking);
        forest.union(set, single)
    })
}

/// Tries each candidate order on a copy of the net with few tokens, and takes the one with the smallest diagram.
fn best_order(rules: &Rules, moves: &[Move], starts: &[Vec<Tokens>], budget: &Budget) -> Result<Vec<PlaceId>, Halt> {
    let shrink = |tokens: Tokens| if tokens <= 3 || tokens == Tokens::MAX { tokens } else { 3 + (tokens / 2).ilog(4) };
    let mut small: Vec<_> = moves.iter().map(|m| Move { intensity: Expr::ONE, ..m.clone() }).collect();
    for effect in small.iter_mut().flat_map(|m| &mut m.effects) {
        (effect.least, effect.limit) = (shrink(effect.least), shrink(effect.limit).max(shrink(effect.least) + 1));
        effect.change =
            effect.change.signum() * i64::from(shrink(effect.change.unsigned_abs().min(MAX_TOKENS.into()) as Tokens));
    }
    let starts: Vec<Vec<_>> = starts.iter().map(|start| start.iter().map(|&tokens| shrink(tokens)).collect()).collect();
    let guards = small.iter().flat_map(|m| &m.effects).flat_map(|effect| [effect.least, effect.limit]);
    let cap =
        starts.iter().flatten().copied().chain(guards).filter(|&tokens| tokens < Tokens::MAX).max().unwrap_or(0).max(3);
    let (caps, mut orders) = (vec![cap; rules.initial.len()], order::candidates(rules));
    let mut max_work = 50_000 + 50 * rules.all.len() as u64;
    while orders.len() > 1 && max_work < 10_000_000 {
        let trial = |order: &Vec<PlaceId>| {
            let mut forest = Forest::new(order.clone());
            forest.begin(&budget.with_memory(budget.memory_left() / 4), max_work);
            let (relation, from, all) =
                (Relation::new(&mut forest, rules, &small, &caps), union_of(&mut forest, &starts), forest.any(0));
            let set = saturate(&mut forest, &relation, Direction::Forward, from, all);
            let edges: usize = forest.layers(set).iter().flatten().map(|&node| forest.edges(node).len()).sum();
            forest.outcome((edges, forest.work())).ok()
        };
        let sizes: Vec<_> = orders.par_iter().map(trial).collect();
        budget.poll()?;
        if let Some((_, best)) = sizes.iter().enumerate().filter_map(|(index, size)| Some(((*size)?, index))).min() {
            return Ok(orders.swap_remove(best));
        }
        max_work *= 6;
    }
    Ok(orders.swap_remove(0))
}

impl Reachable {
    /// Gives up after `max_work` steps on the diagram.
    pub fn explore(model: &Model, scope: Scope, max_work: u64, budget: &Budget) -> Result<Self, Halt> {
        let Model { net, rules, .. } = model;
        if net.places.is_empty() {
            return Err(Halt::Unsupported("a net without places has no decision diagram".to_owned()));
        }
        budget.report("exploring", None);
        let starts = match scope {
            Scope::All => vec![rules.initial.clone()],
            Scope::Tangible => {
                Settler::new(model, budget).settle(&rules.initial)?.outcomes().map(|(m, _)| m.to_vec()).collect()
            }
        };
        // Each value of a place that an arc weight reads costs a move, so those places get caps of their own.
        let mut separate = vec![false; net.places.len()];
        rules.all.iter().flat_map(case_places).for_each(|place| separate[place.index()] = true);
        let first = starts.iter().flatten().copied().max().unwrap_or(0).max(1);
        let mut caps: Vec<_> =
            separate.iter().map(|&separate| if separate { first.min(8) } else { first.max(8) }).collect();
        let mut forest = Forest::new(best_order(rules, &moves_in(model, scope, &caps)?, &starts, budget)?);
        forest.begin(budget, max_work);
        let mut growing = None;
        loop {
            let explain = |halt: Halt| match (halt, growing) {
                (halt @ (Halt::Stop(Stop::Cancelled) | Halt::Invalid(_) | Halt::Unsupported(_)), _) | (halt, None) => {
                    halt
                }
                (halt, Some((place, tokens))) => model.growing(place, tokens, &halt.to_string()),
            };
            let moves = moves_in(model, scope, &caps)?;
            let largest = moves.iter().flat_map(|m| &m.effects).map(|effect| effect.change).max().unwrap_or(0);
            if caps.iter().any(|&cap| i64::from(cap) + largest.max(0) >= MAX_TOKENS.into()) {
                return Err(Halt::Unsupported("the token counts are too large for a decision diagram".to_owned()));
            }
            let (relation, from, all) =
                (Relation::new(&mut forest, rules, &moves, &caps), union_of(&mut forest, &starts), forest.any(0));
            let set = saturate(&mut forest, &relation, Direction::Forward, from, all);
            let faulty = forest.combine(SetOp::And, set, relation.faulty);
            let bounds = forest.outcome(forest.bounds(set)).map_err(explain)?;
            let passed =
                (0..caps.len()).filter(|&place| bounds[place] > caps[place]).max_by_key(|&place| bounds[place]);
            // Past a cap, priorities are not kept exactly, so such a marking may not be reachable.
            if let Some(marking) = forest.pick(faulty).filter(|_| passed.is_none() || rules.immediate.is_empty()) {
                rules.firable(&marking, &mut Vec::new()).map_err(|fault| model.fault(fault))?;
                if passed.is_none() {
                    return Err(Halt::Unsupported("a rate is too close to invalid for interval arithmetic".to_owned()));
                }
            }
            let Some(place) = passed else {
                let count = forest.count(set, &mut FxHashMap::default());
                return Ok(Self { forest, set, relation, scope, caps, bounds, count });
            };
            if bounds[place] > first.saturating_add(MAX_GROWTH) {
                return Err(model.growing(PlaceId::new(place), bounds[place], "the exploration was given up"));
            }
            growing = Some((PlaceId::new(place), bounds[place]));
            let shared = (0..caps.len()).filter(|&p| !separate[p] && bounds[p] > caps[p]).map(|p| bounds[p]).max();
            for (place, cap) in caps.iter_mut().enumerate() {
                let reached = if separate[place] { Some(bounds[place]).filter(|bound| bound > cap) } else { shared };
                *cap = reached.map_or(*cap, |reached| reached.max(cap.saturating_mul(2)));
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        self.forest.bytes() + 200 * self.relation.events.len() as u64
    }
}
