//! A part is the places of some neighbouring levels of the diagram. This finds its local states and their classes.
//!
//! A local state is a path through those levels. Two are in one class if they join the same pairs of nodes, so that
//! either can stand for the other in any reachable marking, and if they agree on the part's *pinned* places: those
//! that a factor of a rate reads together with a place outside the part.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::model::{MAX_TOKENS, PlaceId, Tokens};
use crate::space::common::EngineError;
use crate::space::diagram::Move;
use crate::space::kernel::{Numbering, Position};
use crate::table::RowTable;

/// What a path takes while the classes are sought, besides its tokens.
const PATH_BYTES: usize = 96;

/// The diagram and the moves, level by level.
pub struct Levels<'a> {
    pub numbering: &'a Numbering,
    /// Those that can change a marking.
    pub moves: Vec<&'a Move>,
    /// The level of each place.
    pub of: Vec<usize>,
    nodes: Vec<Vec<u32>>,
    /// For each level, all those that a factor reads together with it.
    read_with: Vec<Range<usize>>,
}

impl<'a> Levels<'a> {
    pub fn new(numbering: &'a Numbering, moves: &'a [Move], budget: &Budget) -> Result<Self, EngineError> {
        let (depth, moves) = (numbering.order.len(), Vec::from_iter(moves.iter().filter(|m| m.is_jump())));
        let mut of = vec![0; depth];
        numbering.order.iter().enumerate().for_each(|(level, place)| of[place.index()] = level);
        let mut read_with = Vec::from_iter((0..depth).map(|level| level..level + 1));
        for factor in moves.iter().flat_map(|m| m.factors()) {
            let mut read = Vec::from_iter(factor.places().iter().map(|place| of[place.index()]));
            read.sort_unstable();
            for &level in &read {
                let known = &mut read_with[level];
                *known = known.start.min(read[0])..known.end.max(read[read.len() - 1] + 1);
            }
        }
        let (mut nodes, mut seen) = (vec![vec![numbering.root.node]], vec![false; numbering.nodes()]);
        for level in 1..depth {
            let mut next = Vec::new();
            for &node in &nodes[level - 1] {
                budget.poll()?;
                let below = children(numbering, node).map(|(_, child)| child);
                next.extend(below.filter(|&child| !std::mem::replace(&mut seen[child as usize], true)));
            }
            nodes.push(next);
        }
        Ok(Self { numbering, moves, of, nodes, read_with })
    }

    pub fn depth(&self) -> usize {
        self.of.len()
    }
}

fn children(numbering: &Numbering, node: u32) -> impl Iterator<Item = (Tokens, u32)> + '_ {
    numbering.children(Position { node, first: 0 }, 0, MAX_TOKENS).map(|(tokens, child)| (tokens, child.node))
}

/// The local states of `class` lead from the node `top` to the node `bottom`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub top: u32,
    pub class: u32,
    pub bottom: u32,
}

pub struct Part {
    pub levels: Range<usize>,
    pub places: Vec<PlaceId>,
    /// The tokens on `places`.
    pub states: RowTable<Tokens>,
    /// For each local state, its class and its index in that.
    pub position: Vec<(u32, u32)>,
    /// The local states of each class.
    pub classes: Vec<Vec<u32>>,
    /// Sorted.
    pub links: Vec<Link>,
}

impl Part {
    pub fn new(all: &Levels, levels: Range<usize>, budget: &Budget) -> Result<Self, EngineError> {
        let is_pinned =
            |&level: &usize| all.read_with[level].start < levels.start || all.read_with[level].end > levels.end;
        let pinned = Vec::from_iter(levels.clone().filter(is_pinned).map(|level| level - levels.start));
        let (mut states, mut pins) = (RowTable::new(levels.len()), RowTable::new(pinned.len()));
        // Local states have one label as long as nothing has told them apart. Each top node splits the labels further.
        let (mut labels, mut paths, mut row) = (Vec::new(), Vec::new(), vec![0; levels.len()]);
        for &top in &all.nodes[levels.start] {
            let (mut split, mut open) = (FxHashMap::default(), vec![(0, 0, top)]);
            while let Some((depth, tokens, node)) = open.pop() {
                if depth > 0 {
                    row[depth - 1] = tokens;
                }
                if depth < row.len() {
                    let first = open.len();
                    open.extend(children(all.numbering, node).map(|(tokens, child)| (depth + 1, tokens, child)));
                    open[first..].reverse();
                    continue;
                }
                if paths.len() % 1024 == 0 {
                    budget.poll()?;
                    budget.admit("the local states", 2 * states.bytes() + (PATH_BYTES * paths.len()) as u64)?;
                    if paths.len() > i32::MAX as usize {
                        return Err(EngineError::Unsupported("a part has too many local states".to_owned()));
                    }
                }
                let state = states.insert(&row);
                if state == labels.len() {
                    labels.push(usize::MAX - pins.insert(&Vec::from_iter(pinned.iter().map(|&at| row[at]))));
                }
                labels[state] = *split.entry((labels[state], node)).or_insert(paths.len());
                paths.push((top, state as u32, node));
            }
        }
        let (mut numbers, mut classes, mut position) = (FxHashMap::default(), Vec::<Vec<u32>>::new(), Vec::new());
        for (state, label) in labels.into_iter().enumerate() {
            let class = *numbers.entry(label).or_insert(classes.len());
            classes.resize_with(numbers.len(), Vec::new);
            position.push((class as u32, classes[class].len() as u32));
            classes[class].push(state as u32);
        }
        let firsts = paths.into_iter().filter(|path| position[path.1 as usize].1 == 0);
        let mut links =
            Vec::from_iter(firsts.map(|(top, state, bottom)| Link { top, class: position[state as usize].0, bottom }));
        links.sort_unstable();
        Ok(Self { places: all.numbering.order[levels.clone()].to_vec(), levels, states, position, classes, links })
    }

    pub fn bytes(&self) -> u64 {
        self.states.bytes() + (12 * self.position.len() + 40 * self.classes.len() + size_of_val(&self.links[..])) as u64
    }

    pub fn size(&self, class: u32) -> usize {
        self.classes[class as usize].len()
    }

    /// Puts the tokens of a local state on the part's places.
    pub fn write(&self, state: u32, marking: &mut [Tokens]) {
        for (place, &tokens) in self.places.iter().zip(self.states.row(state as usize)) {
            marking[place.index()] = tokens;
        }
    }
}
