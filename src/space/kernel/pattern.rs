//! Works out one pattern of the kernel, from one block that uses it.

use std::sync::atomic::Ordering::Relaxed;

use super::numbering::Position;
use super::product::Lanes;
use super::walk::{Track, Walk};
use crate::model::{MAX_TOKENS, PlaceId, Tokens};
use crate::numeric::matrix::LANES;

/// The markings under a node that have `low..=high` tokens on its level.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub level: usize,
    pub own: Position,
    pub low: Tokens,
    pub high: Tokens,
    /// The index of the first of them, and their number.
    pub first: usize,
    pub rows: usize,
}

/// The jumps of one term of a block. They all lead to the same node at the cut.
#[derive(Clone)]
pub struct Bundle {
    pub tracks: Vec<Track>,
    /// Whether the jumps that start at the cut or below belong to it too.
    pub local: bool,
    /// Whether the rates' constants go into the pattern, or are left to the term's factor.
    pub constants: bool,
    /// The index that columns count from.
    pub base: usize,
    /// The tokens on the places above the cut that the rates read.
    pub above: Vec<(PlaceId, Tokens)>,
}

/// The coefficients for one chunk of rows, whose columns are `shift` further on than the rows.
pub struct Entries {
    pub shift: i64,
    pub chunk: usize,
    pub rates: Lanes,
}

struct Search<'a> {
    walk: &'a Walk<'a>,
    cut: Cut,
    bundle: &'a Bundle,
    marking: Vec<Tokens>,
    /// The tracks of all levels on the current path, one level after the other.
    tracks: Vec<Track>,
    found: Vec<Entries>,
    /// The lowest start of a jump that has given an entry under the current node.
    deepest: Option<usize>,
}

/// The entries of the pattern, sorted by shift and chunk, and the most firings in one row.
pub fn entries(walk: &Walk, cut: Cut, bundle: &Bundle) -> (Vec<Entries>, usize) {
    let mut marking = vec![0; walk.numbering.order.len()];
    bundle.above.iter().for_each(|&(place, tokens)| marking[place.index()] = tokens);
    let mut search =
        Search { walk, cut, bundle, marking, tracks: bundle.tracks.clone(), found: Vec::new(), deepest: None };
    search.descend(cut.level, cut.own, 0);
    let (mut found, mut lengths) = (search.found, vec![[0; LANES]; cut.rows.div_ceil(LANES)]);
    for Entries { chunk, rates, .. } in &found {
        lengths[*chunk].iter_mut().zip(rates).for_each(|(length, &rate)| *length += usize::from(rate != 0.0));
    }
    found.sort_by_key(|entries| (entries.shift, entries.chunk));
    found.dedup_by(|later, kept| {
        let same = (later.shift, later.chunk) == (kept.shift, kept.chunk);
        if same {
            kept.rates = std::array::from_fn(|lane| kept.rates[lane] + later.rates[lane]);
        }
        same
    });
    (found, lengths.into_iter().flatten().max().unwrap_or(0))
}

impl Search<'_> {
    /// `from` is where this level's tracks start.
    fn descend(&mut self, level: usize, own: Position, from: usize) {
        let walk = self.walk;
        let (low, high) = if level == self.cut.level { (self.cut.low, self.cut.high) } else { (0, MAX_TOKENS) };
        // Once a jump is over and both markings are at the same node, all markings below correspond one to one.
        let mut kept = from;
        for index in from..self.tracks.len() {
            let track = self.tracks[index];
            if (low, high) == (0, MAX_TOKENS) && walk.jumps[track.jump].end <= level && track.other.node == own.node {
                self.emit(track, level, own);
            } else {
                self.tracks[kept] = track;
                kept += 1;
            }
        }
        self.tracks.truncate(kept);
        let barren = &walk.barren[own.node as usize];
        let starts = self.bundle.local && level < walk.quiet && !barren.load(Relaxed);
        if starts {
            self.tracks.extend(walk.starting(level, own));
        } else if kept == from {
            return;
        }
        let (end, deepest) = (self.tracks.len(), self.deepest.take());
        for (tokens, child) in walk.numbering.children(own, low, high) {
            self.marking[walk.numbering.order[level].index()] = tokens;
            for index in from..end {
                walk.advance(level, tokens, self.tracks[index], &mut self.tracks);
            }
            self.descend(level + 1, child, end);
            self.tracks.truncate(end);
        }
        if starts && (low, high) == (0, MAX_TOKENS) && self.deepest < Some(level) {
            barren.store(true, Relaxed);
        }
        self.deepest = self.deepest.max(deepest);
    }

    fn emit(&mut self, track: Track, level: usize, own: Position) {
        let (jump, cut) = (&self.walk.jumps[track.jump], self.cut.level);
        let below = jump.factors.iter().filter(|factor| factor.levels[factor.levels.len() - 1] >= cut);
        let constant = if self.bundle.constants { jump.constant } else { 1.0 };
        let rate = self.walk.at_source(track, level, &mut self.marking, |source| {
            below.fold(constant, |rate, f| rate * f.expr.eval(source))
        });
        if rate == 0.0 || track.other.first == own.first {
            return;
        }
        self.deepest = self.deepest.max(Some(jump.start));
        let (mut row, column) = (own.first - self.cut.first, track.other.first - self.bundle.base);
        let (shift, end) = (column as i64 - row as i64, row + self.walk.numbering.count(own.node));
        while row < end {
            let chunk = row / LANES;
            let rates =
                std::array::from_fn(|lane| if (row..end).contains(&(chunk * LANES + lane)) { rate } else { 0.0 });
            self.found.push(Entries { shift, chunk, rates });
            row = (chunk + 1) * LANES;
        }
    }
}
