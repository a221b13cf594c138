//! The terms of the rate matrix: for each macro state and each event, the Kronecker products that lead out of it.
//!
//! ```text
//! scalar · I(before) ⊗ A₁ ⊗ I(after₁) ⊗ … ⊗ Aₖ ⊗ I(afterₖ)
//! ```
//!
//! Invariants: no term has an entry on the diagonal, and no product of some of a term's numbers leaves the range in
//! which a double keeps its digits.

use std::ops::Range;

use smallvec::SmallVec;

use super::events::{Action, Event, Events, Way, out_of_range};
use super::layout::Layout;
use super::local::{Local, times};
use super::part::Levels;
use crate::budget::Budget;
use crate::model::Net;
use crate::numeric::rounding::Allowance;
use crate::space::common::EngineError;

#[derive(Clone, Copy)]
pub struct Factor {
    pub local: u32,
    /// The size of the identity matrix that follows.
    pub after: usize,
}

#[derive(Clone)]
pub struct Term {
    /// The macro states of its rows and of its columns.
    pub rows: u32,
    pub columns: u32,
    pub scalar: f64,
    pub before: usize,
    factors: Range<usize>,
}

#[derive(Default)]
pub struct Descriptor {
    pub locals: Vec<Local>,
    factors: Vec<Factor>,
    /// Sorted by their rows.
    pub terms: Vec<Term>,
    /// For any entry.
    pub allowance: Allowance,
    /// At least 1, and any product of some of a term's numbers.
    pub greatest: f64,
}

impl Descriptor {
    pub fn new(net: &Net, levels: &Levels, layout: &Layout, budget: &Budget) -> Result<Self, EngineError> {
        let Events { all: events, locals, bytes } = Events::new(net, levels, layout, budget)?;
        let allowance = levels.moves.iter().map(|m| m.allowance()).fold(Allowance::NONE, Allowance::max);
        let mut made = Self { locals, allowance, greatest: 1.0, ..Self::default() };
        // The events that each class of their first part enables.
        let mut enabled = Vec::from_iter(layout.parts.iter().map(|part| vec![Vec::new(); part.classes.len()]));
        for event in &events {
            for same in event.sides[0].pieces.chunk_by(|a, b| a.0.from == b.0.from) {
                enabled[event.sides[0].part][same[0].0.from as usize].push(event);
            }
        }
        let (mut marking, mut chosen) = (vec![0; levels.depth()], Vec::new());
        for (source, classes) in layout.macro_states.rows().enumerate() {
            budget.poll()?;
            budget.admit("the terms of the rate matrix", bytes + 2 * made.term_bytes())?;
            for (part, &class) in layout.parts.iter().zip(classes) {
                part.write(part.classes[class as usize][0], &mut marking);
            }
            for event in enabled.iter().zip(classes).flat_map(|(enabled, &class)| &enabled[class as usize]) {
                let pieces: SmallVec<[_; 8]> =
                    event.sides.iter().map(|side| side.leaving(classes[side.part])).collect();
                let count = pieces.iter().fold(1usize, |count, pieces| count.saturating_mul(pieces.len()));
                if count == 0 {
                    continue;
                }
                let scalar = event.spanning.iter().fold(event.constant, |rate, f| times(rate, f.eval(&marking)));
                if scalar == 0.0 {
                    continue;
                }
                let more = count.saturating_mul(size_of::<Term>() + pieces.len() * size_of::<Factor>()) as u64;
                budget.holding(bytes + made.term_bytes()).admit("the terms of the rate matrix", more)?;
                for mut choice in 0..count {
                    chosen.clear();
                    for pieces in &pieces {
                        chosen.push(pieces[choice % pieces.len()]);
                        choice /= pieces.len();
                    }
                    if !chosen.iter().all(|(way, _)| way.stays) {
                        made.push(net, layout, source, event, scalar, &chosen)?;
                    }
                }
            }
        }
        made.terms.shrink_to_fit();
        made.factors.shrink_to_fit();
        Ok(made)
    }

    /// Adds the term that has the `chosen` piece of each side of `event`.
    fn push(
        &mut self,
        net: &Net,
        layout: &Layout,
        source: usize,
        event: &Event,
        mut scalar: f64,
        chosen: &[(Way, Action)],
    ) -> Result<(), EngineError> {
        let mut target = SmallVec::<[u32; 16]>::from_slice(layout.macro_states.row(source));
        let (first, mut before, mut sides) = (self.factors.len(), 1, event.sides.iter().zip(chosen).peekable());
        for (part, size) in layout.sizes(source).enumerate() {
            if let Some((_, &(way, action))) = sides.next_if(|(side, _)| side.part == part) {
                target[part] = way.to;
                match action {
                    Action::Scalar(value) => scalar = times(scalar, value),
                    Action::Matrix(local) => {
                        self.factors.push(Factor { local, after: 1 });
                        continue;
                    }
                }
            }
            *self.factors[first..].last_mut().map_or(&mut before, |factor| &mut factor.after) *= size;
        }
        let locals = || self.factors[first..].iter().map(|factor| &self.locals[factor.local as usize]);
        let least = locals().fold(scalar.min(1.0), |least, local| times(least, local.least));
        let greatest = locals().fold(scalar.max(1.0), |greatest, local| times(greatest, local.greatest));
        if least.is_infinite() || greatest.is_infinite() {
            return Err(out_of_range(net, event.transition));
        }
        // The move fires in a reachable marking, so only a rate that the diagram took for zero can lead nowhere.
        let columns = layout.macro_states.find(&target).ok_or_else(|| out_of_range(net, event.transition))? as u32;
        self.greatest = self.greatest.max(greatest);
        self.terms.push(Term { rows: source as u32, columns, scalar, before, factors: first..self.factors.len() });
        Ok(())
    }

    pub fn transposed(&self) -> Self {
        let turned = |term: &Term| Term { rows: term.columns, columns: term.rows, ..term.clone() };
        let mut terms = Vec::from_iter(self.terms.iter().map(turned));
        terms.sort_by_key(|term| term.rows);
        Self {
            locals: self.locals.iter().map(Local::transposed).collect(),
            factors: self.factors.clone(),
            terms,
            ..*self
        }
    }

    /// The matrices of a term, each with the size of the identity matrix after it.
    pub fn factors(&self, term: &Term) -> impl DoubleEndedIterator<Item = (&Local, usize)> {
        self.factors[term.factors.clone()].iter().map(|factor| (&self.locals[factor.local as usize], factor.after))
    }

    fn term_bytes(&self) -> u64 {
        (size_of_val(&self.terms[..]) + size_of_val(&self.factors[..])) as u64
    }

    pub fn bytes(&self) -> u64 {
        self.term_bytes() + self.locals.iter().map(Local::bytes).sum::<u64>()
    }
}
