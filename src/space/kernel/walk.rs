//! Follows moves down a numbered diagram beside a marking, to find the markings that they connect it with.

use std::sync::atomic::AtomicBool;

use super::numbering::{Numbering, Position};
use crate::model::rules::Effect;
use crate::model::{Expr, MAX_TOKENS, Tokens};
use crate::numeric::rounding::Allowance;
use crate::space::common::Direction;
use crate::space::diagram::{Forest, Move, by_level, sources};

/// One factor of a rate.
pub struct Factor {
    pub expr: Expr,
    /// The levels that it reads, sorted; never empty.
    pub levels: Vec<usize>,
}

/// A move that changes the marking.
pub struct Jump {
    effects: Vec<(usize, Effect)>,
    /// The rate is this times the factors.
    pub constant: f64,
    pub factors: Vec<Factor>,
    /// The first level that the move reads or changes, and the first one past all those.
    pub start: usize,
    pub end: usize,
}

/// A jump under way, at the node of the other marking.
#[derive(Clone, Copy)]
pub struct Track {
    pub jump: usize,
    pub other: Position,
}

pub struct Walk<'a> {
    pub numbering: &'a Numbering,
    /// Backward, a row's columns are its successors; forward, its predecessors.
    direction: Direction,
    pub jumps: Vec<Jump>,
    /// The jumps by the first level that they read or change.
    starting: Vec<Vec<usize>>,
    /// The first level past the start of all jumps.
    pub quiet: usize,
    /// For each node, whether the jumps that start at it or below are known to give no entry.
    pub barren: Vec<AtomicBool>,
    /// For the rate of any jump.
    pub allowance: Allowance,
}

impl<'a> Walk<'a> {
    pub fn new(forest: &Forest, numbering: &'a Numbering, moves: &[Move], direction: Direction) -> Self {
        let (starting, barren) =
            (vec![Vec::new(); forest.depth()], (0..numbering.nodes()).map(|_| false.into()).collect());
        let mut walk =
            Self { numbering, direction, jumps: Vec::new(), starting, quiet: 0, barren, allowance: Allowance::NONE };
        for m in moves.iter().filter(|m| m.is_jump()) {
            let mut jump =
                Jump { effects: by_level(forest, &m.effects), constant: 1.0, factors: Vec::new(), start: 0, end: 0 };
            for expr in m.factors() {
                let mut levels: Vec<_> = expr.places().iter().map(|&place| forest.level(place)).collect();
                levels.sort_unstable();
                match expr.value() {
                    Some(value) => jump.constant *= value,
                    None => jump.factors.push(Factor { expr: expr.clone(), levels }),
                }
            }
            walk.allowance = walk.allowance.max(m.allowance());
            let levels =
                || jump.effects.iter().map(|e| e.0).chain(jump.factors.iter().flat_map(|f| f.levels.iter().copied()));
            let (start, last) = (levels().min().unwrap_or(0), levels().max().unwrap_or(0));
            walk.starting[start].push(walk.jumps.len());
            walk.quiet = walk.quiet.max(start + 1);
            walk.jumps.push(Jump { start, end: last + 1, ..jump });
        }
        walk
    }

    /// The jumps that start on `level`, at `own`.
    pub fn starting(&self, level: usize, own: Position) -> impl Iterator<Item = Track> + '_ {
        self.starting[level].iter().map(move |&jump| Track { jump, other: own })
    }

    /// Takes `track` one level down beside a marking with `tokens` there.
    #[inline]
    pub fn advance(&self, level: usize, tokens: Tokens, track: Track, next: &mut Vec<Track>) {
        let effects = &self.jumps[track.jump].effects;
        let mut at = |other: Option<Position>| next.extend(other.map(|other| Track { other, ..track }));
        let Some((_, effect)) = effects.iter().find(|effect| effect.0 == level) else {
            return at(self.numbering.child(track.other, tokens));
        };
        match self.direction {
            Direction::Backward if effect.admits(tokens) => {
                at(self.numbering.child(track.other, effect.after(tokens) as Tokens))
            }
            Direction::Backward => {}
            Direction::Forward => {
                let (low, high) = sources(effect, tokens, tokens);
                let (low, high) =
                    (low.max(effect.least.into()), high.min(i64::from(effect.limit) - 1).min(MAX_TOKENS.into()));
                if low <= high {
                    self.numbering
                        .children(track.other, low as Tokens, high as Tokens)
                        .for_each(|(_, other)| at(Some(other)));
                }
            }
        }
    }

    /// Calls `read` on the marking that the track's jump fires in, as far as the levels above `level` go.
    #[inline]
    pub fn at_source<T>(&self, track: Track, level: usize, own: &mut [Tokens], read: impl FnOnce(&[Tokens]) -> T) -> T {
        let jump = &self.jumps[track.jump];
        if self.direction == Direction::Backward || jump.factors.is_empty() {
            return read(own);
        }
        if jump.effects.iter().any(|(_, effect)| effect.reset) {
            let mut source = own.to_vec();
            self.numbering.decode(track.other.first, &mut source);
            return read(&source);
        }
        let shift = |marking: &mut [Tokens], sign: i64| {
            for (_, effect) in jump.effects.iter().take_while(|effect| effect.0 < level) {
                marking[effect.place.index()] =
                    (i64::from(marking[effect.place.index()]) + sign * effect.change) as Tokens;
            }
        };
        shift(own, -1);
        let value = read(own);
        shift(own, 1);
        value
    }
}
