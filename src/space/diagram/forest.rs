//! Interval decision diagrams: sets of markings that share their nodes.
//!
//! Each level belongs to one place, and every path visits every level. Equal sets are the same node.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::budget::Budget;
use crate::model::{MAX_TOKENS, PlaceId, Tokens};
use crate::space::common::{EngineError, SetOp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

impl NodeId {
    pub const EMPTY: Self = Self(0);
    /// The end of every path, below the last level.
    pub const ACCEPT: Self = Self(1);
}

/// The token counts `low..=high` lead to `child`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub low: Tokens,
    pub high: Tokens,
    pub child: NodeId,
}

pub type Edges = SmallVec<[Edge; 8]>;

/// Counts steps and memory. Once it has halted, operations return at once with meaningless results, so each public
/// operation ends by asking [`Forest::outcome`].
struct Meter {
    budget: Budget,
    work: u64,
    next_look: u64,
    max_work: u64,
    error: Option<EngineError>,
}

pub struct Forest {
    /// The place of each level, from the top.
    pub order: Vec<PlaceId>,
    levels: Vec<usize>,
    /// Where each node's edges start, and then where the last ones end.
    starts: Vec<u32>,
    edges: Vec<Edge>,
    unique: HashTable<NodeId>,
    combined: FxHashMap<(SetOp, NodeId, NodeId), NodeId>,
    /// For each level, the set of all markings of the levels from there down.
    any: Vec<NodeId>,
    meter: Meter,
}

impl Forest {
    pub fn new(order: Vec<PlaceId>) -> Self {
        let mut levels = vec![0; order.len()];
        order.iter().enumerate().for_each(|(level, place)| levels[place.index()] = level);
        let meter = Meter { budget: Budget::default(), work: 0, next_look: 0, max_work: u64::MAX, error: None };
        let (any, starts) = (vec![NodeId::ACCEPT; order.len() + 1], vec![0; 3]);
        let mut forest = Self {
            order,
            levels,
            starts,
            edges: Vec::new(),
            unique: HashTable::new(),
            combined: FxHashMap::default(),
            any,
            meter,
        };
        for level in (0..forest.depth()).rev() {
            forest.any[level] = forest.node(&[Edge { low: 0, high: MAX_TOKENS, child: forest.any[level + 1] }]);
        }
        forest
    }

    pub fn depth(&self) -> usize {
        self.order.len()
    }

    pub fn level(&self, place: PlaceId) -> usize {
        self.levels[place.index()]
    }

    pub fn any(&self, level: usize) -> NodeId {
        self.any[level]
    }

    pub fn bytes(&self) -> u64 {
        (12 * self.edges.capacity()
            + 4 * self.starts.capacity()
            + 6 * self.unique.capacity()
            + 20 * self.combined.capacity()) as u64
    }

    pub fn budget(&self) -> &Budget {
        &self.meter.budget
    }

    /// Starts a piece of work of at most `max_work` steps.
    pub fn begin(&mut self, budget: &Budget, max_work: u64) {
        self.combined = FxHashMap::default();
        self.meter = Meter { budget: budget.clone(), work: 0, next_look: 0, max_work, error: None };
    }

    /// The steps taken since [`Forest::begin`].
    pub fn work(&self) -> u64 {
        self.meter.work
    }

    /// Counts `steps`, and tells whether to give up. `entries` is the size of the caller's own tables.
    #[inline]
    pub fn halted(&mut self, steps: usize, entries: usize) -> bool {
        self.meter.work += steps as u64;
        if self.meter.work >= self.meter.next_look && self.meter.error.is_none() {
            self.look(entries);
        }
        self.meter.error.is_some()
    }

    #[cold]
    fn look(&mut self, entries: usize) {
        // A table that doubles briefly needs three times its size.
        let bytes = 2 * (self.bytes() + 32 * entries as u64);
        let Meter { budget, work, next_look, max_work, error } = &mut self.meter;
        *next_look = *work + 8192;
        *error = budget
            .poll()
            .and_then(|()| budget.admit("the decision diagram", bytes))
            .err()
            .map(EngineError::Interrupted);
        if *work > *max_work || self.edges.len() > 1 << 31 {
            *error = Some(EngineError::given_up("the decision diagram had grown too large"));
        }
    }

    pub fn outcome<T>(&self, value: T) -> Result<T, EngineError> {
        self.meter.error.clone().map_or(Ok(value), Err)
    }

    #[inline]
    pub fn edges(&self, node: NodeId) -> &[Edge] {
        slice(&self.starts, &self.edges, node)
    }

    /// The edges of `node`, cut down to `low..=high`.
    #[inline]
    pub fn within(&self, node: NodeId, low: Tokens, high: Tokens) -> impl Iterator<Item = Edge> + '_ {
        let edges = self.edges(node);
        let overlapping =
            edges[edges.partition_point(|edge| edge.high < low)..].iter().take_while(move |e| e.low <= high);
        overlapping.map(move |edge| Edge { low: edge.low.max(low), high: edge.high.min(high), child: edge.child })
    }

    pub fn child(&self, node: NodeId, tokens: Tokens) -> NodeId {
        self.within(node, tokens, tokens).next().map_or(NodeId::EMPTY, |edge| edge.child)
    }

    /// The node with these edges, which must be sorted and disjoint.
    pub fn node(&mut self, edges: &[Edge]) -> NodeId {
        let start = self.edges.len();
        for &edge in edges.iter().filter(|edge| edge.child != NodeId::EMPTY) {
            match self.edges[start..].last_mut() {
                Some(last) if last.child == edge.child && last.high + 1 == edge.low => last.high = edge.high,
                _ => self.edges.push(edge),
            }
        }
        if self.edges.len() == start {
            return NodeId::EMPTY;
        }
        let Self { starts, edges, unique, .. } = self;
        let hash = FxBuildHasher.hash_one(&edges[start..]);
        if let Some(&known) = unique.find(hash, |&node| *slice(starts, edges, node) == edges[start..]) {
            edges.truncate(start);
            return known;
        }
        let node = NodeId(starts.len() as u32 - 1);
        starts.push(edges.len() as u32);
        unique.insert_unique(hash, node, |&node| FxBuildHasher.hash_one(slice(starts, edges, node)));
        node
    }

    pub fn single(&mut self, marking: &[Tokens]) -> NodeId {
        (0..self.depth()).rev().fold(NodeId::ACCEPT, |child, level| {
            let tokens = marking[self.order[level].index()];
            self.node(&[Edge { low: tokens, high: tokens, child }])
        })
    }

    pub fn contains(&self, set: NodeId, marking: &[Tokens]) -> bool {
        self.order.iter().fold(set, |node, place| self.child(node, marking[place.index()])) == NodeId::ACCEPT
    }

    /// Some marking of the set.
    pub fn pick(&self, mut set: NodeId) -> Option<Vec<Tokens>> {
        let mut marking = vec![0; self.depth()];
        for place in &self.order {
            let edge = self.edges(set).first()?;
            (marking[place.index()], set) = (edge.low, edge.child);
        }
        Some(marking)
    }

    pub fn union(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.combine(SetOp::Or, a, b)
    }

    pub fn combine(&mut self, op: SetOp, a: NodeId, b: NodeId) -> NodeId {
        const EMPTY: NodeId = NodeId::EMPTY;
        if a == b || a == EMPTY || b == EMPTY {
            return if op.holds(a != EMPTY, b != EMPTY) { a.max(b) } else { EMPTY };
        }
        let key = if op == SetOp::Without { (op, a, b) } else { (op, a.min(b), a.max(b)) };
        if let Some(&known) = self.combined.get(&key) {
            return known;
        }
        if self.halted(self.edges(a).len() + self.edges(b).len(), 0) {
            return EMPTY;
        }
        let past = Edge { low: Tokens::MAX, high: Tokens::MAX, child: EMPTY };
        let (mut edges, mut i, mut j, mut from) = (Edges::new(), 0, 0, 0);
        loop {
            let (x, y) = (*self.edges(a).get(i).unwrap_or(&past), *self.edges(b).get(j).unwrap_or(&past));
            let low = x.low.min(y.low).max(from);
            if low == Tokens::MAX {
                break;
            }
            let side = |edge: Edge| if edge.low <= low { (edge.high, edge.child) } else { (edge.low - 1, EMPTY) };
            let ((x_end, x_child), (y_end, y_child)) = (side(x), side(y));
            let high = x_end.min(y_end);
            edges.push(Edge { low, high, child: self.combine(op, x_child, y_child) });
            (i, j, from) = (i + usize::from(x.high == high), j + usize::from(y.high == high), high + 1);
        }
        let node = self.node(&edges);
        self.combined.insert(key, node);
        node
    }

    /// The nodes of a set, level by level; the last level holds only [`NodeId::ACCEPT`].
    pub fn layers(&self, set: NodeId) -> Vec<Vec<NodeId>> {
        let mut layers = vec![Vec::from_iter((set != NodeId::EMPTY).then_some(set))];
        for level in 0..self.depth() {
            let mut next: Vec<_> =
                layers[level].iter().flat_map(|&node| self.edges(node)).map(|edge| edge.child).collect();
            next.sort_unstable();
            next.dedup();
            layers.push(next);
        }
        layers
    }

    /// The most tokens on each place in the set.
    pub fn bounds(&self, set: NodeId) -> Vec<Tokens> {
        let mut bounds = vec![0; self.depth()];
        for (place, layer) in self.order.iter().zip(self.layers(set)) {
            bounds[place.index()] =
                layer.iter().filter_map(|&node| self.edges(node).last()).map(|e| e.high).max().unwrap_or(0);
        }
        bounds
    }

    /// The number of paths from `node`; `known` keeps those of the nodes passed.
    pub fn count(&self, node: NodeId, known: &mut FxHashMap<NodeId, num_bigint::BigUint>) -> num_bigint::BigUint {
        if node <= NodeId::ACCEPT {
            return node.0.into();
        }
        if let Some(count) = known.get(&node) {
            return count.clone();
        }
        let count: num_bigint::BigUint =
            self.edges(node).iter().map(|e| self.count(e.child, known) * (e.high - e.low + 1)).sum();
        known.insert(node, count.clone());
        count
    }
}

#[inline]
fn slice<'a>(starts: &[u32], edges: &'a [Edge], node: NodeId) -> &'a [Edge] {
    &edges[starts[node.0 as usize] as usize..starts[node.0 as usize + 1] as usize]
}
