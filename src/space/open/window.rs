//! The markings inside a box, and those just outside it, in which the chain is stopped.

use std::sync::Arc;

use crate::budget::Budget;
use crate::model::{Expr, MAX_TOKENS, Op, PlaceId, Relation, Tokens};
use crate::space::common::{EngineError, Model, Tangible, stopped};
use crate::space::explicit::{Explicit, PackedMarkings};
use crate::space::symbolic::{Scope, starts};

/// The first box leaves so much room around the markings that it must hold.
const ROOM: Tokens = 16;

/// A limit on the tokens of a place from one side.
#[derive(Clone, Copy, PartialEq)]
struct Face {
    place: PlaceId,
    /// Which way the tokens inside compare with `end`.
    inside: Relation,
    end: Tokens,
}

#[derive(Clone, PartialEq)]
pub struct Faces {
    all: Vec<Face>,
    /// Markings that are explored whether they are reached or not.
    seeds: Vec<Vec<Tokens>>,
}

pub struct Window {
    /// The net that stands still outside the box, and where the value is decided.
    pub model: Model,
    pub chain: Explicit<PackedMarkings>,
    /// For each state of the *rim*, where the value is open but the box is left, the face that it has passed.
    pub passed: Vec<Option<usize>>,
}

impl Faces {
    /// Around the start and the `seeds`, for the places without a bound.
    pub fn new(
        model: &Model,
        bounds: &[Option<Tokens>],
        seeds: Vec<Vec<Tokens>>,
        budget: &Budget,
    ) -> Result<Self, EngineError> {
        let seeds = [starts(model, Scope::Tangible, budget)?, seeds].concat();
        let pair = |place: PlaceId| {
            let tokens = || seeds.iter().map(|seed| seed[place.index()]);
            let (least, most) = (tokens().min().unwrap_or(0), tokens().max().unwrap_or(0));
            let ends = [
                (Relation::GreaterEqual, least.saturating_sub(ROOM)),
                (Relation::LessEqual, most.saturating_add(ROOM)),
            ];
            ends.map(|(inside, end)| Face { place, inside, end })
        };
        let all = (0..bounds.len()).filter(|&place| bounds[place].is_none()).map(PlaceId::new).flat_map(pair).collect();
        Ok(Self { all, seeds })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// Moves the chosen faces outward, each by this share of the box's width.
    pub fn widen(&mut self, chosen: &[bool], share: f64) {
        for ([low, high], chosen) in self.all.as_chunks_mut().0.iter_mut().zip(chosen.chunks(2)) {
            let step = (f64::from(high.end - low.end) * share).ceil() as Tokens;
            low.end = low.end.saturating_sub(step * Tokens::from(chosen[0]));
            high.end = high.end.saturating_add(step * Tokens::from(chosen[1])).min(MAX_TOKENS);
        }
    }

    /// Explores up to `most` markings. Past those in which `waiting` fails, nothing is looked at.
    pub fn explore(&self, model: &Model, waiting: &Expr, most: usize, budget: &Budget) -> Result<Window, EngineError> {
        let within = |face: &Face| {
            Expr::Apply(Op::Compare(face.inside), vec![Expr::Place(face.place), Expr::Number(face.end.into())])
        };
        let binding = self.all.iter().filter(|face| face.end > 0).map(within);
        let model = stopped(model, &Expr::Apply(Op::And, binding.chain([waiting.clone()]).collect()))?;
        let mut store = PackedMarkings::new(model.net.places.len());
        self.seeds.iter().for_each(|seed| _ = store.insert(seed));
        let chain = Explicit::explore(&model, Some(Arc::new(store)), most, budget)?;
        let passed = |marking: &[Tokens]| {
            let is_past = |face: &Face| !face.inside.holds(marking[face.place.index()].into(), face.end.into());
            model.holds(waiting, marking).map(|waits| self.all.iter().position(is_past).filter(|_| waits))
        };
        let passed = (&chain as &dyn Tangible).tabulate(None, || passed, budget)?;
        Ok(Window { model, chain, passed })
    }
}
