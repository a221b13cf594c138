//! The reachability graph on a decision diagram.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::reachable::Reachable;
use crate::budget::Budget;
use crate::model::{Expr, MAX_TOKENS, PlaceId, Tokens, TransitionId};
use crate::space::common::{Direction, Distance, EngineError, Graph, Member, Model, Set, SetOp, StoredGraph, lock};
use crate::space::diagram::{Distances, Edge, Edges, Event, Forest, NodeId, Piece, Wanted, saturate, select, step};

/// Each round of `exists_globally` removes one layer of markings. After so many, stored markings are quicker, if they are few.
const LONG_PEELING: usize = 128;
const STORABLE: usize = 5_000_000;

fn node(set: Set) -> NodeId {
    NodeId(set.0)
}

/// The part of `set`, a node on `level`, in which `event` can fire.
fn restrict(
    forest: &mut Forest,
    event: &Event,
    (level, set, guard): (usize, NodeId, NodeId),
    done: &mut FxHashMap<(NodeId, NodeId), NodeId>,
) -> NodeId {
    if level >= event.top && event.is_over(forest, level, guard) {
        return set;
    }
    if let Some(&known) = done.get(&(set, guard)) {
        return known;
    }
    if forest.halted(forest.edges(set).len(), done.len()) {
        return NodeId::EMPTY;
    }
    let mut edges = Edges::new();
    if level < event.top {
        for edge in Edges::from_slice(forest.edges(set)) {
            edges.push(Edge { child: restrict(forest, event, (level + 1, edge.child, guard), done), ..edge });
        }
    } else {
        let anywhere = Piece { low: 0, high: MAX_TOKENS, constraint: set, guard };
        for Piece { low, high, constraint, guard } in event.pieces(forest, Direction::Backward, level, anywhere) {
            edges.push(Edge { low, high, child: restrict(forest, event, (level + 1, constraint, guard), done) });
        }
    }
    let restricted = forest.node(&edges);
    done.insert((set, guard), restricted);
    restricted
}

type Keep<'a> = &'a mut dyn FnMut(&[Tokens]) -> Result<bool, EngineError>;

fn filter(
    forest: &mut Forest,
    level: usize,
    set: NodeId,
    marking: &mut [Tokens],
    keep: Keep,
) -> Result<NodeId, EngineError> {
    if level == forest.depth() {
        forest.halted(1, 0);
        return forest.outcome(if keep(marking)? { set } else { NodeId::EMPTY });
    }
    let mut edges = Edges::new();
    for edge in Edges::from_slice(forest.edges(set)) {
        for tokens in edge.low..=edge.high {
            marking[forest.order[level].index()] = tokens;
            edges.push(Edge {
                low: tokens,
                high: tokens,
                child: filter(forest, level + 1, edge.child, marking, keep)?,
            });
        }
    }
    Ok(forest.node(&edges))
}

impl Reachable {
    fn result(&self, node: NodeId) -> Result<Set, EngineError> {
        self.forest.outcome(Set(node.0))
    }
}

impl Graph for Reachable {
    fn limit(&mut self, budget: &Budget) {
        self.forest.begin(budget, u64::MAX);
    }

    fn bytes(&self) -> u64 {
        Reachable::bytes(self)
    }

    fn all(&mut self) -> Set {
        Set(self.set.0)
    }

    fn vanishing(&mut self, _: &Model) -> Result<Set, EngineError> {
        let vanishing = self.forest.combine(SetOp::And, self.set, self.relation.vanishing);
        self.result(vanishing)
    }

    fn single(&mut self, marking: &[Tokens]) -> Set {
        Set(self.forest.single(marking).0)
    }

    fn satisfying(&mut self, model: &Model, condition: &Expr) -> Result<Set, EngineError> {
        let tokens = |place: PlaceId| (0, self.bounds[place.index()]);
        let [undefined, holds] =
            [Wanted::Undefined, Wanted::True].map(|w| select(&mut self.forest, self.set, condition, w, &tokens));
        match self.forest.outcome(self.forest.pick(undefined))? {
            Some(marking) => Err(model.undefined("a condition", &marking)),
            None => self.result(holds),
        }
    }

    fn enabling(&mut self, _: &Model, transition: TransitionId) -> Result<Set, EngineError> {
        let mut enabling = NodeId::EMPTY;
        for event in self.relation.events.iter().filter(|event| event.transition == transition) {
            let part = restrict(&mut self.forest, event, (0, self.set, event.guard), &mut FxHashMap::default());
            enabling = self.forest.union(enabling, part);
        }
        self.result(enabling)
    }

    fn filter(&mut self, keep: Keep) -> Result<Set, EngineError> {
        let mut marking = vec![0; self.forest.depth()];
        filter(&mut self.forest, 0, self.set, &mut marking, keep).map(|kept| Set(kept.0))
    }

    fn combine(&mut self, op: SetOp, a: Set, b: Set) -> Result<Set, EngineError> {
        let combined = self.forest.combine(op, node(a), node(b));
        self.result(combined)
    }

    fn predecessors(&mut self, set: Set) -> Result<Set, EngineError> {
        let before = step(&mut self.forest, &self.relation, Direction::Backward, node(set), self.set);
        self.result(before)
    }

    fn reach(&mut self, direction: Direction, from: Set, through: Set) -> Result<Set, EngineError> {
        let reached = saturate(&mut self.forest, &self.relation, direction, node(from), node(through));
        self.result(reached)
    }

    fn exists_globally(&mut self, mut set: Set, stored: StoredGraph) -> Result<Set, EngineError> {
        let dead = self.dead()?;
        for round in 0.. {
            if round == LONG_PEELING && self.count <= STORABLE.into() {
                let budget = self.forest.budget().holding(Reachable::bytes(self));
                if let Some(stored) = stored(&budget) {
                    let mut stored = lock(&stored);
                    stored.begin(&budget);
                    let member = self.member(set);
                    let copy = stored.filter(&mut |marking| Ok(member(marking)))?;
                    drop(member);
                    let lasting = stored.exists_globally(copy, &|_| None)?;
                    let member = stored.member(lasting);
                    return Graph::filter(self, &mut |marking| Ok(member(marking)));
                }
            }
            let before = self.predecessors(set)?;
            let going_on = self.combine(SetOp::Or, before, dead)?;
            match self.combine(SetOp::And, set, going_on)? {
                same if same == set => break,
                fewer => set = fewer,
            }
        }
        Ok(set)
    }

    fn distance(&mut self, goal: Set, through: Set) -> Result<Distance<'_>, EngineError> {
        let distances = Distances::new(&mut self.forest, &self.relation, node(goal), node(through));
        let forest = &self.forest;
        forest.outcome(Box::new(move |marking: &[Tokens]| distances.at(forest, marking)) as Distance)
    }

    fn member(&self, set: Set) -> Member<'_> {
        Box::new(move |marking| self.forest.contains(node(set), marking))
    }

    fn pick(&self, set: Set) -> Option<Vec<Tokens>> {
        self.forest.pick(node(set))
    }

    fn count(&self, set: Set) -> BigUint {
        self.forest.count(node(set), &mut FxHashMap::default())
    }

    /// An event only looks at the nodes from its top level down, so each of those counts as often as paths lead to it.
    fn firings(&mut self, model: &Model) -> Result<Vec<BigUint>, EngineError> {
        let mut firings = vec![BigUint::ZERO; model.net.transitions.len()];
        let (mut paths, mut counts) = (FxHashMap::from_iter([(self.set, BigUint::from(1u8))]), FxHashMap::default());
        for (level, starting) in self.relation.starting.iter().enumerate() {
            for event in starting.iter().map(|&index| &self.relation.events[index]) {
                let mut done = FxHashMap::default();
                for (&node, ways) in &paths {
                    let part = restrict(&mut self.forest, event, (level, node, event.guard), &mut done);
                    firings[event.transition.index()] += self.forest.count(part, &mut counts) * ways;
                }
            }
            for (node, ways) in std::mem::take(&mut paths) {
                for edge in self.forest.edges(node) {
                    *paths.entry(edge.child).or_default() += &ways * (edge.high - edge.low + 1);
                }
            }
        }
        self.forest.outcome(firings)
    }

    fn bounds(&self) -> Vec<Tokens> {
        self.bounds.clone()
    }
}
