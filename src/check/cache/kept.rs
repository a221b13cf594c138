//! What is kept of one net's state space.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use super::ctmc::Ctmc;
use crate::check::Engine;
use crate::recent::Recent;
use crate::space::common::{SharedGraph, lock};
use crate::space::explicit::{ExplicitGraph, PackedMarkings};
use crate::space::symbolic::{Reachable, Scope};

const KEPT_GUESSES: usize = 32;
const KEPT_PARTS: usize = 64;

/// Serves every net of one [`Model::shape`]. It hands out shared handles, so no borrow of it outlives a call.
#[derive(Default)]
pub struct Cache(RefCell<Kept>);

#[derive(Default)]
struct Kept {
    diagrams: Vec<(Scope, Arc<Mutex<Reachable>>)>,
    markings: Option<Arc<PackedMarkings>>,
    stored_graph: Option<SharedGraph>,
    /// The chain for the latest rates.
    ctmc: Option<Arc<Ctmc>>,
    /// Earlier solutions of linear systems, to start from.
    guesses: Recent<u128, Arc<Vec<f64>>>,
    /// For the parts of the net that were solved alone, by their shapes.
    parts: Recent<u128, Cache>,
}

fn guess_bytes(guess: &Arc<Vec<f64>>) -> u64 {
    8 * guess.len() as u64
}

impl Cache {
    /// Not to be called while a graph is locked.
    pub fn bytes(&self) -> u64 {
        let Kept { diagrams, markings, stored_graph, ctmc, guesses, parts } = &*self.0.borrow();
        let graphs = diagrams.iter().map(|d| lock(&d.1).bytes()).chain(stored_graph.iter().map(|g| lock(g).bytes()));
        let chains = markings.iter().map(|markings| markings.bytes()).chain(ctmc.iter().map(|ctmc| ctmc.bytes()));
        graphs.chain(chains).chain(guesses.values().map(guess_bytes)).chain(parts.values().map(Self::bytes)).sum()
    }

    pub fn forget_solutions(&self) {
        let kept = &mut *self.0.borrow_mut();
        (kept.ctmc, kept.guesses) = Default::default();
        kept.parts.values().for_each(Self::forget_solutions);
    }

    pub fn forget_guesses(&self) {
        let kept = &mut *self.0.borrow_mut();
        kept.guesses = Recent::default();
        kept.parts.values().for_each(Self::forget_guesses);
    }

    /// Lends `work` the cache of a part, and keeps it afterwards if the parts take at most `room` bytes.
    pub fn with_part<T>(&self, shape: u128, room: u64, work: impl FnOnce(&Self) -> T) -> T {
        let part = self.0.borrow_mut().parts.take(|&known| known == shape).unwrap_or_default().1;
        let (result, parts) = (work(&part), &mut self.0.borrow_mut().parts);
        parts.push(shape, part);
        parts.shrink(KEPT_PARTS, room, Self::bytes);
        result
    }

    pub fn guess(&self, key: u128) -> Option<Arc<Vec<f64>>> {
        self.0.borrow_mut().guesses.find(|&known| known == key).cloned()
    }

    pub fn keep_guess(&self, key: u128, solution: Arc<Vec<f64>>, max_bytes: u64) {
        let guesses = &mut self.0.borrow_mut().guesses;
        guesses.retain(|&known| known != key);
        guesses.push(key, solution);
        guesses.shrink(KEPT_GUESSES, max_bytes, guess_bytes);
    }

    pub fn diagram(&self, scope: Scope) -> Option<Arc<Mutex<Reachable>>> {
        self.0.borrow().diagrams.iter().find(|known| known.0 == scope).map(|known| known.1.clone())
    }

    pub fn keep_diagram(&self, diagram: Reachable) -> Arc<Mutex<Reachable>> {
        let (scope, diagram) = (diagram.scope, Arc::new(Mutex::new(diagram)));
        self.0.borrow_mut().diagrams.push((scope, diagram.clone()));
        diagram
    }

    pub fn markings(&self) -> Option<Arc<PackedMarkings>> {
        self.0.borrow().markings.clone()
    }

    pub fn keep_markings(&self, markings: Arc<PackedMarkings>) {
        self.0.borrow_mut().markings = Some(markings);
    }

    pub fn stored_graph(&self) -> Option<SharedGraph> {
        self.0.borrow().stored_graph.clone()
    }

    pub fn keep_stored_graph(&self, graph: ExplicitGraph) -> SharedGraph {
        self.0.borrow_mut().stored_graph.insert(Arc::new(Mutex::new(graph))).clone()
    }

    /// A chain for other rates is dropped, to make room for the new one.
    pub fn ctmc(&self, rates: u128, asked: Engine) -> Option<Arc<Ctmc>> {
        let slot = &mut self.0.borrow_mut().ctmc;
        slot.take_if(|ctmc| ctmc.rates != rates || ctmc.asked != asked);
        slot.clone()
    }

    pub fn keep_ctmc(&self, ctmc: Ctmc) -> Arc<Ctmc> {
        self.0.borrow_mut().ctmc.insert(Arc::new(ctmc)).clone()
    }
}
