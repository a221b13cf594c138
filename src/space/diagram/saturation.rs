//! Firing events on decision diagrams: one step, or any number of them by saturation.
//!
//! A node is saturated when it is closed under all events that start at its level or below. Nodes are saturated from
//! the bottom up, each as soon as it is made, which keeps the diagram near its final size.
//!
//! ```text
//! whole(n)    = close(the node with whole(child) for each child of n)
//! fire(e, n)  = close(the node with fire(e, child) under the tokens that e leaves); below e's last level, n itself
//! close(n)    : until nothing changes, for each event e that starts on n's level and each number of tokens i:
//!               n[e(i)] ∪= fire(e, n[i])
//! ```
//!
//! Invariant: every child that `close` sees is saturated. So is a union of saturated nodes, which is why only the
//! events of one level need to be fired there. A constraint is walked down alongside, and cuts off what leaves it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::forest::{Edge, Edges, Forest, NodeId};
use super::relation::{Piece, Relation};
use crate::model::Tokens;
use crate::space::common::{Direction, SetOp};

/// Stands for no event in the table of results.
const WHOLE: usize = u32::MAX as usize;

struct Run<'a> {
    forest: &'a mut Forest,
    relation: &'a Relation,
    direction: Direction,
    saturating: bool,
    /// Nothing constrains the run, so a saturated node stays so wherever it is put.
    free: bool,
    done: FxHashMap<(u32, NodeId, NodeId, NodeId), NodeId>,
}

/// `from`, and all that it leads to (or backward, that leads to it) without leaving `through`.
pub fn saturate(
    forest: &mut Forest,
    relation: &Relation,
    direction: Direction,
    from: NodeId,
    through: NodeId,
) -> NodeId {
    let free = through == forest.any(0);
    let through = if free { through } else { forest.union(through, from) };
    Run { forest, relation, direction, saturating: true, free, done: FxHashMap::default() }.whole(0, from, through)
}

/// The markings of `within` that are one firing away from `from`.
pub fn step(forest: &mut Forest, relation: &Relation, direction: Direction, from: NodeId, within: NodeId) -> NodeId {
    let free = within == forest.any(0);
    Run { forest, relation, direction, saturating: false, free, done: FxHashMap::default() }.whole(0, from, within)
}

impl Run<'_> {
    /// Applies all events that start at `level` or below.
    fn whole(&mut self, level: usize, set: NodeId, constraint: NodeId) -> NodeId {
        if level == self.forest.depth() {
            return if self.saturating { set } else { NodeId::EMPTY };
        }
        let key = (WHOLE as u32, set, constraint, NodeId::EMPTY);
        if let Some(&known) = self.done.get(&key) {
            return known;
        }
        if self.forest.halted(self.forest.edges(set).len(), self.done.len()) {
            return NodeId::EMPTY;
        }
        let mut edges = Edges::new();
        for edge in Edges::from_slice(self.forest.edges(set)) {
            for allowed in self.forest.within(constraint, edge.low, edge.high).collect::<Edges>() {
                edges.push(Edge { child: self.whole(level + 1, edge.child, allowed.child), ..allowed });
            }
        }
        let mut result = self.close(level, edges, constraint);
        if !self.saturating {
            for &event in &self.relation.starting[level] {
                let fired = self.fire(event, level, set, constraint, self.relation.events[event].guard);
                result = self.forest.union(result, fired);
            }
        }
        self.done.insert(key, result);
        result
    }

    fn fire(&mut self, index: usize, level: usize, set: NodeId, constraint: NodeId, guard: NodeId) -> NodeId {
        let event = &self.relation.events[index];
        if event.is_over(self.forest, level, guard) {
            return match (self.free, self.saturating) {
                (true, _) => set,
                (false, true) => self.whole(level, set, constraint),
                (false, false) => self.forest.combine(SetOp::And, set, constraint),
            };
        }
        let key = (index as u32, set, constraint, guard);
        if let Some(&known) = self.done.get(&key) {
            return known;
        }
        if self.forest.halted(self.forest.edges(set).len(), self.done.len()) {
            return NodeId::EMPTY;
        }
        let mut edges = Edges::new();
        for position in 0..self.forest.edges(set).len() {
            let Edge { low, high, child } = self.forest.edges(set)[position];
            for piece in event.pieces(self.forest, self.direction, level, Piece { low, high, constraint, guard }) {
                let child = self.fire(index, level + 1, child, piece.constraint, piece.guard);
                match edges.last_mut() {
                    Some(last) if last.low == piece.low => last.child = self.forest.union(last.child, child),
                    _ => edges.push(Edge { low: piece.low, high: piece.high, child }),
                }
            }
        }
        let result = self.close(level, edges, constraint);
        self.done.insert(key, result);
        result
    }

    /// Makes the node, when saturating after the events of its level have been fired until nothing changes.
    fn close(&mut self, level: usize, mut edges: Edges, constraint: NodeId) -> NodeId {
        let events = &self.relation.starting[level];
        edges.retain(|edge| edge.child != NodeId::EMPTY);
        if !self.saturating || events.is_empty() || edges.is_empty() {
            return self.forest.node(&edges);
        }
        let values: usize = edges.iter().map(|edge| (edge.high - edge.low) as usize + 1).sum();
        if self.forest.halted(values, self.done.len() + values) {
            return NodeId::EMPTY;
        }
        // For each number of tokens: its child, and whether it waits in `open`.
        let each = || edges.iter().flat_map(|edge| (edge.low..=edge.high).map(|tokens| (tokens, (edge.child, true))));
        let (mut children, mut open): (FxHashMap<Tokens, _>, VecDeque<_>) =
            (each().collect(), each().map(|e| e.0).collect());
        while let Some(tokens) = open.pop_front() {
            if self.forest.halted(events.len(), self.done.len() + children.len()) {
                return NodeId::EMPTY;
            }
            let Some((child, waits)) = children.get_mut(&tokens) else { continue };
            *waits = false;
            let child = *child;
            for &index in events.iter().filter(|&&index| self.relation.events[index].writes()) {
                let event = &self.relation.events[index];
                let from = Piece { low: tokens, high: tokens, constraint, guard: event.guard };
                for piece in event.pieces(self.forest, self.direction, level, from) {
                    let fired = self.fire(index, level + 1, child, piece.constraint, piece.guard);
                    for target in (piece.low..=piece.high).take_while(|_| fired != NodeId::EMPTY) {
                        let (old, waits) = children.entry(target).or_insert((NodeId::EMPTY, false));
                        let new = self.forest.union(*old, fired);
                        if std::mem::replace(old, new) != new && !std::mem::replace(waits, true) {
                            open.push_back(target);
                        }
                    }
                }
            }
        }
        edges = children.into_iter().map(|(tokens, (child, _))| Edge { low: tokens, high: tokens, child }).collect();
        edges.sort_unstable_by_key(|edge| edge.low);
        self.forest.node(&edges)
    }
}
