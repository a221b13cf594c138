//! The number of firings from each marking to a goal, on a decision diagram whose edges carry summands.
//!
//! It is found by backward saturation with minimum in place of union (Ciardo and Siminiceanu), so a shortest path of
//! hundreds of firings needs no breadth-first layers.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::forest::{Edges, Forest, NodeId};
use super::relation::{Piece, Relation};
use crate::model::Tokens;
use crate::space::common::Direction;

/// A function from markings to distances: `base` plus the summands on a path from `node`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Function {
    node: u32,
    base: u32,
}

const NOWHERE: Function = Function { node: 0, base: 0 };
const ZERO: Function = Function { node: 1, base: 0 };

impl Function {
    fn plus(self, summand: u32) -> Self {
        if self == NOWHERE { self } else { Self { base: self.base.saturating_add(summand), ..self } }
    }
}

type Children = BTreeMap<Tokens, Function>;

pub struct Distances {
    /// The least `base` among each node's children is 0.
    nodes: Vec<Rc<[(Tokens, Function)]>>,
    root: Function,
}

impl Distances {
    /// Distances to `goal` along paths inside `through`.
    pub fn new(forest: &mut Forest, relation: &Relation, goal: NodeId, through: NodeId) -> Self {
        let through = forest.union(through, goal);
        let (unique, least, done, lifted) = Default::default();
        let mut run =
            Run { forest, relation, nodes: vec![Rc::new([]), Rc::new([])], unique, least, done, lifted, size: 0 };
        let goal = run.lift(goal);
        let root = run.apply(None, 0, goal, through, NodeId::EMPTY);
        Self { nodes: run.nodes, root }
    }

    pub fn at(&self, forest: &Forest, marking: &[Tokens]) -> Option<u32> {
        let end = forest.order.iter().try_fold(self.root, |function, place| {
            let children = &self.nodes[function.node as usize];
            let index = children.binary_search_by_key(&marking[place.index()], |child| child.0).ok()?;
            Some(children[index].1.plus(function.base))
        });
        end.map(|end| end.base)
    }
}

struct Run<'a> {
    forest: &'a mut Forest,
    relation: &'a Relation,
    nodes: Vec<Rc<[(Tokens, Function)]>>,
    unique: FxHashMap<Rc<[(Tokens, Function)]>, u32>,
    least: FxHashMap<(Function, Function), Function>,
    done: FxHashMap<(Option<usize>, u32, NodeId, NodeId), Function>,
    lifted: FxHashMap<NodeId, Function>,
    size: usize,
}

impl Run<'_> {
    fn halted(&mut self, steps: usize) -> bool {
        self.forest.halted(steps, self.size / 2 + self.least.len() + 2 * self.done.len())
    }

    fn node(&mut self, mut children: Children) -> Function {
        children.retain(|_, child| *child != NOWHERE);
        let Some(base) = children.values().map(|child| child.base).min() else { return NOWHERE };
        let children: Rc<[_]> =
            children.into_iter().map(|(tokens, f)| (tokens, Function { base: f.base - base, ..f })).collect();
        let node = *self.unique.entry(children.clone()).or_insert(self.nodes.len() as u32);
        if node as usize == self.nodes.len() {
            self.size += children.len() + 6;
            self.nodes.push(children);
        }
        Function { node, base }
    }

    /// Zero on the set.
    fn lift(&mut self, set: NodeId) -> Function {
        if set <= NodeId::ACCEPT {
            return if set == NodeId::EMPTY { NOWHERE } else { ZERO };
        }
        if let Some(&known) = self.lifted.get(&set) {
            return known;
        }
        let mut children = Children::new();
        for edge in Edges::from_slice(self.forest.edges(set)) {
            let child = self.lift(edge.child);
            if !self.halted((edge.high - edge.low) as usize) {
                children.extend((edge.low..=edge.high).map(|tokens| (tokens, child)));
            }
        }
        let lifted = self.node(children);
        self.lifted.insert(set, lifted);
        lifted
    }

    fn minimum(&mut self, a: Function, b: Function) -> Function {
        if a == NOWHERE || b == NOWHERE {
            return if a == NOWHERE { b } else { a };
        }
        let base = a.base.min(b.base);
        if a.node == b.node {
            return Function { base, ..a };
        }
        let (a, b) = (Function { base: a.base - base, ..a }, Function { base: b.base - base, ..b });
        if let Some(known) = self.least.get(&(a, b)) {
            return known.plus(base);
        }
        let (left, right) = (self.nodes[a.node as usize].clone(), self.nodes[b.node as usize].clone());
        if self.halted(left.len() + right.len()) {
            return NOWHERE;
        }
        let mut children: Children = left.iter().map(|&(tokens, child)| (tokens, child.plus(a.base))).collect();
        for &(tokens, child) in right.iter() {
            self.lower(&mut children, tokens, child.plus(b.base));
        }
        let least = self.node(children);
        self.least.insert((a, b), least);
        least.plus(base)
    }

    /// Tells whether the child for `tokens` became smaller anywhere.
    fn lower(&mut self, children: &mut Children, tokens: Tokens, function: Function) -> bool {
        let old = children.entry(tokens).or_insert(NOWHERE);
        let new = self.minimum(*old, function);
        std::mem::replace(old, new) != new
    }

    /// Takes what is left of `event` backward, if there is one, and saturates inside `constraint`.
    fn apply(
        &mut self,
        event: Option<usize>,
        level: usize,
        from: Function,
        constraint: NodeId,
        guard: NodeId,
    ) -> Function {
        if from == NOWHERE || constraint == NodeId::EMPTY || level == self.forest.depth() {
            return if constraint == NodeId::EMPTY { NOWHERE } else { from };
        }
        let relation = self.relation;
        let event = event.filter(|&index| !relation.events[index].is_over(self.forest, level, guard));
        let key = (event, from.node, constraint, if event.is_some() { guard } else { NodeId::EMPTY });
        if let Some(known) = self.done.get(&key) {
            return known.plus(from.base);
        }
        let (mut children, mut open) = (Children::new(), VecDeque::new());
        for &(tokens, child) in self.nodes[from.node as usize].clone().iter() {
            let source = Piece { low: tokens, high: tokens, constraint, guard };
            if let Some(event) = event {
                self.fire(event, level, source, child, &mut children, &mut open);
            } else {
                children
                    .insert(tokens, self.apply(None, level + 1, child, self.forest.child(constraint, tokens), guard));
                open.push_back(tokens);
            }
        }
        while let Some(tokens) = open.pop_front() {
            if self.halted(relation.starting[level].len() + 1) {
                return NOWHERE;
            }
            for &event in &relation.starting[level] {
                let source = Piece { low: tokens, high: tokens, constraint, guard: relation.events[event].guard };
                self.fire(event, level, source, children[&tokens].plus(1), &mut children, &mut open);
            }
        }
        let result = self.node(children);
        self.done.insert(key, result);
        result.plus(from.base)
    }

    fn fire(
        &mut self,
        event: usize,
        level: usize,
        source: Piece,
        child: Function,
        children: &mut Children,
        open: &mut VecDeque<Tokens>,
    ) {
        for piece in self.relation.events[event].pieces(self.forest, Direction::Backward, level, source) {
            let fired = self.apply(Some(event), level + 1, child, piece.constraint, piece.guard);
            for tokens in piece.low..=piece.high {
                if self.lower(children, tokens, fired) && !open.iter().rev().take(64).any(|&waiting| waiting == tokens)
                {
                    open.push_back(tokens);
                }
            }
        }
    }
}
