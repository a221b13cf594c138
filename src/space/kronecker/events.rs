//! Splits each move into what it does in each part.
//!
//! A factor of its rate that reads one part goes into that part's matrices. One that reads several has one value in
//! each macro state, as its places are pinned. All moves that stay inside the same part make up one event.

use std::collections::BTreeMap;

use super::layout::Layout;
use super::local::{Entry, Local, times};
use super::part::{Levels, Part};
use crate::budget::Budget;
use crate::model::rules::Effect;
use crate::model::{Expr, Net, Tokens, TransitionId};
use crate::space::common::EngineError;

/// The class of what is no local state. No macro state has it, so a move must be disabled elsewhere to lead there.
const NOWHERE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Action {
    /// The identity matrix times a number.
    Scalar(f64),
    /// An index into [`Events::locals`].
    Matrix(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way {
    pub from: u32,
    pub to: u32,
    /// Whether the local states stay as they are. Keeping those apart lets the diagonal be left out with no subtraction.
    pub stays: bool,
}

/// What an event does in one part.
pub struct Side {
    pub part: usize,
    /// Sorted.
    pub pieces: Vec<(Way, Action)>,
}

impl Side {
    pub fn leaving(&self, class: u32) -> &[(Way, Action)] {
        let rest = &self.pieces[self.pieces.partition_point(|piece| piece.0.from < class)..];
        &rest[..rest.partition_point(|piece| piece.0.from == class)]
    }
}

pub struct Event<'a> {
    /// For messages; one of them if there are several.
    pub transition: TransitionId,
    pub constant: f64,
    /// The factors that read several parts.
    pub spanning: Vec<&'a Expr>,
    /// Sorted by part, and never empty.
    pub sides: Vec<Side>,
}

#[derive(Default)]
pub struct Events<'a> {
    pub all: Vec<Event<'a>>,
    pub locals: Vec<Local>,
    pub bytes: u64,
}

pub fn out_of_range(net: &Net, transition: TransitionId) -> EngineError {
    EngineError::Unsupported(format!(
        "the factors of the rate of {} are too small or too large for a Kronecker product; try --engine explicit",
        net.transitions[transition.index()].name
    ))
}

/// What a move asks and does in one part.
#[derive(Default)]
struct Demand<'a> {
    /// With the position of each place in the part.
    effects: Vec<(usize, Effect)>,
    factors: Vec<&'a Expr>,
}

type Found = Vec<(Way, Entry)>;

impl Demand<'_> {
    /// Adds an entry for each local state in which the move can fire, as far as this part goes.
    fn entries(
        &self,
        part: &Part,
        constant: f64,
        marking: &mut [Tokens],
        found: &mut Found,
        budget: &Budget,
    ) -> Result<(), EngineError> {
        let mut next = Vec::new();
        for (state, tokens) in part.states.rows().enumerate() {
            if state % 4096 == 0 {
                budget.poll()?;
                budget.admit("the local matrices", 3 * size_of_val(&found[..]) as u64)?;
            }
            if !self.effects.iter().all(|(at, effect)| effect.admits(tokens[*at])) {
                continue;
            }
            part.write(state as u32, marking);
            let value = self.factors.iter().fold(constant, |value, factor| times(value, factor.eval(marking)));
            if value == 0.0 {
                continue;
            }
            tokens.clone_into(&mut next);
            for (at, effect) in &self.effects {
                next[*at] = Tokens::try_from(effect.after(tokens[*at])).unwrap_or(Tokens::MAX);
            }
            let (from, row) = part.position[state];
            let (to, column) = part.states.find(&next).map_or((NOWHERE, 0), |target| part.position[target]);
            found.push((Way { from, to, stays: next == tokens }, Entry { row, column, value }));
        }
        Ok(())
    }
}

impl<'a> Events<'a> {
    pub fn new(net: &Net, levels: &Levels<'a>, layout: &Layout, budget: &Budget) -> Result<Self, EngineError> {
        let (mut events, mut marking) = (Self::default(), vec![0; levels.depth()]);
        let mut inner = BTreeMap::<usize, Vec<_>>::new();
        for &m in &levels.moves {
            let (mut demands, mut constant, mut spanning) = (BTreeMap::<usize, Demand>::new(), 1.0, Vec::new());
            for &effect in &m.effects {
                let part = layout.part_of[effect.place.index()];
                let at = levels.of[effect.place.index()] - layout.parts[part].levels.start;
                demands.entry(part).or_default().effects.push((at, effect));
            }
            for factor in m.factors() {
                let mut parts = factor.places().into_iter().map(|place| layout.part_of[place.index()]);
                match parts.next() {
                    None => constant = times(constant, factor.eval(&[])),
                    Some(part) if parts.all(|other| other == part) => {
                        demands.entry(part).or_default().factors.push(factor)
                    }
                    Some(_) => spanning.push(factor),
                }
            }
            if demands.len() == 1 && spanning.is_empty() {
                for (part, demand) in demands {
                    inner.entry(part).or_default().push((m.transition, constant, demand));
                }
                continue;
            }
            let mut sides = Vec::new();
            for (part, demand) in demands {
                let mut found = Found::new();
                demand.entries(&layout.parts[part], 1.0, &mut marking, &mut found, &budget.holding(events.bytes))?;
                sides.push(events.side(layout, part, found));
            }
            events.all.push(Event { transition: m.transition, constant, spanning, sides });
        }
        for (part, moves) in inner {
            let (mut found, budget) = (Found::new(), &budget.holding(events.bytes));
            for (transition, constant, demand) in &moves {
                let known = found.len();
                demand.entries(&layout.parts[part], *constant, &mut marking, &mut found, budget)?;
                if found[known..].iter().any(|(way, entry)| entry.value.is_infinite() || way.to == NOWHERE) {
                    return Err(out_of_range(net, *transition));
                }
            }
            let sides = vec![events.side(layout, part, found)];
            events.all.push(Event { transition: moves[0].0, constant: 1.0, spanning: Vec::new(), sides });
        }
        Ok(events)
    }

    fn side(&mut self, layout: &Layout, part: usize, mut found: Found) -> Side {
        found.sort_by_key(|found| found.0);
        let (mut pieces, size) =
            (Vec::new(), |class| if class == NOWHERE { 1 } else { layout.parts[part].size(class) });
        for same in found.chunk_by(|a, b| a.0 == b.0) {
            let way = same[0].0;
            let local = Local::new(size(way.from), size(way.to), same.iter().map(|found| found.1).collect());
            let action = local.as_scalar().map(Action::Scalar).unwrap_or_else(|| {
                self.bytes += local.bytes();
                self.locals.push(local);
                Action::Matrix(self.locals.len() as u32 - 1)
            });
            pieces.push((way, action));
        }
        self.bytes += 2 * size_of_val(&pieces[..]) as u64;
        Side { part, pieces }
    }
}
