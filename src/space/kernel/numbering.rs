//! Numbers the markings of a decision diagram: a marking's index is the sum of the offsets along its path.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::model::{MAX_TOKENS, PlaceId, Tokens};
use crate::space::diagram::{Edge, Edges, Forest, NodeId};

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub low: Tokens,
    pub high: Tokens,
    pub child: u32,
    /// The number of markings under the earlier branches of the node.
    pub offset: usize,
}

struct Node {
    branches: Range<usize>,
    count: usize,
    origin: NodeId,
}

/// A node, and the index of the first marking under it on the path taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub node: u32,
    pub first: usize,
}

/// A copy of one set, which must have fewer than 2^63 markings.
pub struct Numbering {
    pub order: Vec<PlaceId>,
    pub root: Position,
    nodes: Vec<Node>,
    branches: Vec<Branch>,
}

impl Numbering {
    pub fn new(forest: &Forest, set: NodeId) -> Self {
        let (mut nodes, mut branches, mut ids) = (Vec::<Node>::new(), Vec::new(), FxHashMap::<NodeId, u32>::default());
        for origin in forest.layers(set).into_iter().rev().flatten() {
            let (start, mut count) = (branches.len(), usize::from(origin == NodeId::ACCEPT));
            for &Edge { low, high, child } in forest.edges(origin) {
                branches.push(Branch { low, high, child: ids[&child], offset: count });
                count += nodes[ids[&child] as usize].count * (high - low + 1) as usize;
            }
            ids.insert(origin, nodes.len() as u32);
            nodes.push(Node { branches: start..branches.len(), count, origin });
        }
        Self { order: forest.order.clone(), root: Position { node: ids[&set], first: 0 }, nodes, branches }
    }

    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.nodes[..]) + size_of_val(&self.branches[..])) as u64
    }

    pub fn nodes(&self) -> usize {
        self.nodes.len()
    }

    pub fn count(&self, node: u32) -> usize {
        self.nodes[node as usize].count
    }

    fn branches(&self, node: u32) -> &[Branch] {
        &self.branches[self.nodes[node as usize].branches.clone()]
    }

    fn follow(&self, from: Position, branch: &Branch, tokens: Tokens) -> Position {
        Position {
            node: branch.child,
            first: from.first + branch.offset + (tokens - branch.low) as usize * self.count(branch.child),
        }
    }

    /// The token counts in `low..=high` that occur under `from`, with where they lead.
    #[inline]
    pub fn children(&self, from: Position, low: Tokens, high: Tokens) -> impl Iterator<Item = (Tokens, Position)> + '_ {
        let branches = self.branches(from.node);
        let overlapping =
            branches[branches.partition_point(|b| b.high < low)..].iter().take_while(move |b| b.low <= high);
        overlapping.flat_map(move |b| {
            (b.low.max(low)..b.high.min(high) + 1).map(move |tokens| (tokens, self.follow(from, b, tokens)))
        })
    }

    #[inline]
    pub fn child(&self, from: Position, tokens: Tokens) -> Option<Position> {
        let branches = self.branches(from.node);
        let branch = branches.get(branches.partition_point(|b| b.high < tokens)).filter(|b| b.low <= tokens)?;
        Some(self.follow(from, branch, tokens))
    }

    pub fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        self.order.iter().try_fold(self.root, |at, place| self.child(at, marking[place.index()])).map(|end| end.first)
    }

    /// The token count under `from` that leads to the marking `index`.
    fn towards(&self, from: Position, index: usize) -> (Tokens, Position) {
        let branches = self.branches(from.node);
        let branch = &branches[branches.partition_point(|b| from.first + b.offset <= index) - 1];
        let tokens = branch.low + ((index - from.first - branch.offset) / self.count(branch.child)) as Tokens;
        (tokens, self.follow(from, branch, tokens))
    }

    pub fn decode(&self, index: usize, marking: &mut [Tokens]) {
        let mut at = self.root;
        for place in &self.order {
            (marking[place.index()], at) = self.towards(at, index);
        }
    }

    /// Calls `visit(marking, count)` for the markings `range`, in order. Those that agree on the first `depth` levels
    /// come as one, with the other places unset.
    pub fn markings(&self, range: Range<usize>, depth: usize, visit: &mut dyn FnMut(&[Tokens], usize)) {
        let (mut marking, mut path, mut index) = (vec![0; self.order.len()], vec![self.root], range.start);
        // The node whose tokens each level last got. Under one with a single marking, the rest is then in place too.
        let mut written = vec![u32::MAX; depth];
        while index < range.end {
            path.truncate(
                path.iter().rposition(|at| index < at.first + self.count(at.node)).map_or(1, |level| level + 1),
            );
            for level in path.len() - 1..depth {
                let node = path[level].node;
                if std::mem::replace(&mut written[level], node) == node && self.count(node) == 1 {
                    break;
                }
                let (tokens, next) = self.towards(path[level], index);
                marking[self.order[level].index()] = tokens;
                path.push(next);
            }
            let last = path[path.len() - 1];
            let end = (last.first + self.count(last.node)).min(range.end);
            visit(&marking, end - index);
            index = end;
        }
    }

    /// The markings of `mask` as a set in the forest that this was copied from.
    pub fn to_set(&self, forest: &mut Forest, mask: &[bool]) -> NodeId {
        self.gather(forest, self.root, mask, &mut FxHashMap::default())
    }

    fn gather<'a>(
        &self,
        forest: &mut Forest,
        at: Position,
        mask: &'a [bool],
        done: &mut FxHashMap<(u32, &'a [bool]), NodeId>,
    ) -> NodeId {
        let part = &mask[at.first..][..self.count(at.node)];
        if part.chunks(64).all(|chunk| chunk.iter().fold(true, |same, &member| same & (member == part[0]))) {
            return if part[0] { self.nodes[at.node as usize].origin } else { NodeId::EMPTY };
        }
        if let Some(&known) = done.get(&(at.node, part)) {
            return known;
        }
        if forest.halted(part.len().min(64), done.len()) {
            return NodeId::EMPTY;
        }
        let edge = |(tokens, child)| Edge { low: tokens, high: tokens, child: self.gather(forest, child, mask, done) };
        let edges: Edges = self.children(at, 0, MAX_TOKENS).map(edge).collect();
        let set = forest.node(&edges);
        done.insert((at.node, part), set);
        set
    }

    /// The inverse of [`Numbering::to_set`].
    pub fn to_mask(&self, forest: &Forest, set: NodeId) -> Vec<bool> {
        let mut mask = vec![false; self.count(self.root.node)];
        self.scatter(forest, self.root, set, &mut mask, &mut FxHashMap::default());
        mask
    }

    fn scatter(
        &self,
        forest: &Forest,
        at: Position,
        set: NodeId,
        mask: &mut [bool],
        done: &mut FxHashMap<(u32, NodeId), usize>,
    ) {
        let count = self.count(at.node);
        if set == self.nodes[at.node as usize].origin {
            mask[at.first..][..count].fill(true);
        } else if let Some(&earlier) = done.get(&(at.node, set)) {
            mask.copy_within(earlier..earlier + count, at.first);
        } else {
            for edge in forest.edges(set) {
                self.children(at, edge.low, edge.high)
                    .for_each(|(_, child)| self.scatter(forest, child, edge.child, mask, done));
            }
            done.insert((at.node, set), at.first);
        }
    }
}
