//! Chooses where to cut the levels into parts.
//!
//! Small parts give many macro states, and large ones large local matrices. From one part for each level, the two
//! neighbours are joined that leave the least estimated size, also if that is more than before. The best partition on
//! the way is taken. A join whose local matrices alone would exceed it is never looked at.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::part::{Levels, Part};
use crate::budget::{Budget, Interrupted};
use crate::model::Tokens;
use crate::space::common::EngineError;

/// The bytes of an entry of a local matrix, and of a term with two factors.
const ENTRY: usize = 16;
const TERM: usize = 64;

/// All that the search keeps of a part.
struct Outline {
    levels: Range<usize>,
    /// The two nodes of each link, and the size of its class.
    links: Vec<(usize, usize, f64)>,
    size: f64,
}

impl Outline {
    fn bytes(&self) -> u64 {
        size_of_val(&self.links[..]) as u64
    }
}

/// A part and the next as one.
enum Join {
    /// With its size.
    Unseen(f64),
    Seen(Outline),
    TooLarge,
}

impl Join {
    fn bytes(&self) -> u64 {
        if let Self::Seen(outline) = self { outline.bytes() } else { 0 }
    }
}

struct Search<'a> {
    all: &'a Levels<'a>,
    /// For each level, the moves that read or change it.
    moves: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// The bytes of a part with so many paths, if each move that touches it had an entry for each.
    fn size(&self, levels: Range<usize>, paths: f64) -> f64 {
        let mut moves = self.moves[levels.clone()].concat();
        moves.sort_unstable();
        moves.dedup();
        paths * (size_of::<Tokens>() * levels.len() + ENTRY * moves.len()) as f64
    }

    fn outline(&self, levels: Range<usize>, budget: &Budget) -> Result<Outline, EngineError> {
        let part = Part::new(self.all, levels.clone(), budget)?;
        let links =
            part.links.iter().map(|link| (link.top as usize, link.bottom as usize, part.size(link.class) as f64));
        let links = Vec::from_iter(links);
        Ok(Outline { size: self.size(levels.clone(), links.iter().map(|link| link.2).sum()), levels, links })
    }

    fn join(&self, upper: &Outline, lower: &Outline) -> Join {
        let mut arriving = FxHashMap::<usize, f64>::default();
        upper.links.iter().for_each(|&(_, bottom, size)| *arriving.entry(bottom).or_default() += size);
        let paths = lower.links.iter().map(|(top, _, size)| arriving[top] * size).sum();
        Join::Unseen(self.size(upper.levels.start..lower.levels.end, paths))
    }

    /// For each node at a cut, the ways from the root to it and from it to the end, where a class counts as one.
    fn ways(&self, parts: &[Outline]) -> [Vec<f64>; 2] {
        let [mut above, mut below] = [(); 2].map(|()| vec![0.0; self.all.numbering.nodes()]);
        above[self.all.numbering.root.node as usize] = 1.0;
        parts[parts.len() - 1].links.iter().for_each(|link| below[link.1] = 1.0);
        parts.iter().flat_map(|part| &part.links).for_each(|&(top, bottom, _)| above[bottom] += above[top]);
        parts.iter().rev().flat_map(|part| &part.links).for_each(|&(top, bottom, _)| below[top] += below[bottom]);
        [above, below]
    }
}

/// The levels of each part, from the top.
pub fn partition(all: &Levels, budget: &Budget) -> Result<Vec<Range<usize>>, EngineError> {
    let mut search = Search { all, moves: vec![Vec::new(); all.depth()] };
    for (index, m) in all.moves.iter().enumerate() {
        let places = m.effects.iter().map(|effect| effect.place).chain(m.factors().flat_map(|factor| factor.places()));
        places.for_each(|place| search.moves[all.of[place.index()]].push(index));
    }
    let (mut parts, mut held) = (Vec::new(), 0);
    for level in 0..all.depth() {
        parts.push(search.outline(level..level + 1, &budget.holding(held))?);
        held += parts[level].bytes();
    }
    let mut joins = Vec::from_iter(parts.windows(2).map(|pair| search.join(&pair[0], &pair[1])));
    let (mut least, mut best) = (f64::INFINITY, Vec::new());
    loop {
        budget.poll()?;
        held = parts.iter().map(Outline::bytes).chain(joins.iter().map(Join::bytes)).sum();
        let ([above, below], local) = (search.ways(&parts), parts.iter().map(|part| part.size).sum::<f64>());
        let terms = |part: &Outline| {
            let macro_states: f64 = part.links.iter().map(|&(top, bottom, _)| above[top] * below[bottom]).sum();
            macro_states * (TERM * all.moves.len()) as f64
        };
        if local + terms(&parts[0]) < least {
            (least, best) = (local + terms(&parts[0]), parts.iter().map(|part| part.levels.clone()).collect());
        }
        let mut next: Option<(f64, usize)> = None;
        for (index, (join, pair)) in joins.iter_mut().zip(parts.windows(2)).enumerate() {
            let others = local - pair[0].size - pair[1].size;
            if matches!(*join, Join::Unseen(size) if others + size < least) {
                *join = match search.outline(pair[0].levels.start..pair[1].levels.end, &budget.holding(held)) {
                    Err(EngineError::Interrupted(Interrupted::Memory { .. })) => Join::TooLarge,
                    made => Join::Seen(made?),
                };
                held += join.bytes();
            }
            if let Join::Seen(joined) = join {
                let size = others + joined.size + terms(joined);
                next = next.filter(|next| next.0 <= size).or(Some((size, index)));
            }
        }
        let Some((_, index)) = next else { return Ok(best) };
        if let Join::Seen(joined) = joins.remove(index) {
            parts.splice(index..index + 2, [joined]);
        }
        for beside in index.saturating_sub(1)..joins.len().min(index + 1) {
            joins[beside] = search.join(&parts[beside], &parts[beside + 1]);
        }
    }
}
