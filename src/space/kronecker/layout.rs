//! The macro states, and the index of each marking.
//!
//! A macro state is one class of each part, such that their product is reachable. The macro states hold each reachable
//! marking once and no other. Inside one, the indices in the classes are the digits of a marking's index, with the
//! first part as the highest.

use std::ops::Range;

use smallvec::SmallVec;

use super::part::{Levels, Part};
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens};
use crate::space::common::EngineError;
use crate::table::RowTable;

pub struct Layout {
    pub parts: Vec<Part>,
    /// The part of each place.
    pub part_of: Vec<usize>,
    /// The classes of each macro state.
    pub macro_states: RowTable<u32>,
    /// The first index of each macro state, then the number of markings.
    pub starts: Vec<usize>,
}

impl Layout {
    /// `cuts` are the levels of each part, from the top.
    pub fn new(all: &Levels, cuts: &[Range<usize>], budget: &Budget) -> Result<Self, EngineError> {
        let (mut parts, mut part_of, mut budget) = (Vec::new(), vec![0; all.depth()], budget.clone());
        for (index, levels) in cuts.iter().enumerate() {
            let part = Part::new(all, levels.clone(), &budget)?;
            part.places.iter().for_each(|place| part_of[place.index()] = index);
            budget = budget.holding(part.bytes());
            parts.push(part);
        }
        let (mut macro_states, mut starts) = (RowTable::new(parts.len()), vec![0]);
        let (mut classes, mut open) = (vec![0; parts.len()], vec![(0, 0, all.numbering.root.node)]);
        while let Some((depth, class, node)) = open.pop() {
            if depth > 0 {
                classes[depth - 1] = class;
            }
            if let Some(Part { links, .. }) = parts.get(depth) {
                let from =
                    links.partition_point(|link| link.top < node)..links.partition_point(|link| link.top <= node);
                open.extend(links[from].iter().rev().map(|link| (depth + 1, link.class, link.bottom)));
                continue;
            }
            let index = macro_states.insert(&classes);
            starts.push(starts[index] + parts.iter().zip(&classes).map(|(part, &c)| part.size(c)).product::<usize>());
            if index % 1024 == 0 {
                budget.poll()?;
                budget.admit("the macro states", 2 * (macro_states.bytes() + 8 * starts.len() as u64))?;
                if index > i32::MAX as usize {
                    return Err(EngineError::Unsupported("there are too many macro states".to_owned()));
                }
            }
        }
        Ok(Self { parts, part_of, macro_states, starts })
    }

    pub fn states(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn bytes(&self) -> u64 {
        self.parts.iter().map(Part::bytes).sum::<u64>() + self.macro_states.bytes() + 8 * self.starts.len() as u64
    }

    /// The size of each class of a macro state.
    pub fn sizes(&self, macro_state: usize) -> impl DoubleEndedIterator<Item = usize> + '_ {
        self.parts.iter().zip(self.macro_states.row(macro_state)).map(|(part, &class)| part.size(class))
    }

    pub fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        let (mut classes, mut inside) = (SmallVec::<[u32; 16]>::new(), 0usize);
        for part in &self.parts {
            let tokens: SmallVec<[Tokens; 32]> = part.places.iter().map(|place| marking[place.index()]).collect();
            let (class, digit) = part.position[part.states.find(&tokens)?];
            classes.push(class);
            inside = inside.checked_mul(part.size(class))?.checked_add(digit as usize)?;
        }
        Some(self.starts[self.macro_states.find(&classes)?] + inside)
    }

    /// As [`Tangible::markings`](crate::space::common::Tangible::markings).
    pub fn markings(&self, range: Range<usize>, reads: Option<&[PlaceId]>, visit: &mut dyn FnMut(&[Tokens], usize)) {
        let lowest = |reads: &[PlaceId]| reads.iter().map(|place| self.part_of[place.index()] + 1).max().unwrap_or(0);
        let mut written = vec![u32::MAX; reads.map_or(self.parts.len(), lowest)];
        let (mut marking, mut index) = (vec![0; self.part_of.len()], range.start);
        let mut macro_state = self.starts.partition_point(|&start| start <= index) - 1;
        while index < range.end {
            macro_state += usize::from(index == self.starts[macro_state + 1]);
            let mut inside = index - self.starts[macro_state];
            let mut stride = self.starts[macro_state + 1] - self.starts[macro_state];
            for ((part, &class), written) in self.parts.iter().zip(self.macro_states.row(macro_state)).zip(&mut written)
            {
                stride /= part.size(class);
                let state = part.classes[class as usize][inside / stride];
                inside %= stride;
                if std::mem::replace(written, state) != state {
                    part.write(state, &mut marking);
                }
            }
            let count = (stride - inside).min(range.end - index);
            visit(&marking, count);
            index += count;
        }
    }
}
