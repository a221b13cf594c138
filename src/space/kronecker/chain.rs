//! The Kronecker engine's chain. Searches run on the decision diagram, whose markings have other indices.

use std::ops::Range;
use std::sync::OnceLock;

use super::descriptor::Descriptor;
use super::layout::Layout;
use super::matrix::Matrix;
use super::part::Levels;
use super::partition::partition;
use crate::budget::Budget;
use crate::model::{PlaceId, Tokens};
use crate::numeric::matrix::Operator;
use crate::space::common::{Direction, EngineError, Model, Tangible};
use crate::space::symbolic::Symbolic;

/// The most rows in a block, so that they stay in the first-level cache.
const BLOCK: usize = 4096;

pub struct Kronecker {
    symbolic: Symbolic,
    pub(super) layout: Layout,
    block: usize,
    backward: Matrix,
    forward: OnceLock<Matrix>,
}

impl Kronecker {
    /// `symbolic` is the chain of `model`. Its own rate matrix is never built.
    pub fn new(model: &Model, symbolic: Symbolic, budget: &Budget) -> Result<Self, EngineError> {
        Self::cut(model, symbolic, partition, BLOCK, budget)
    }

    /// With the levels of each part from `choose`, and at most `block` rows in a block.
    pub(super) fn cut(
        model: &Model,
        symbolic: Symbolic,
        choose: impl FnOnce(&Levels, &Budget) -> Result<Vec<Range<usize>>, EngineError>,
        block: usize,
        budget: &Budget,
    ) -> Result<Self, EngineError> {
        budget.report("preparing the product", None);
        let budget = &budget.holding(symbolic.bytes());
        let levels = Levels::new(symbolic.numbering(), symbolic.moves(), budget)?;
        let layout = Layout::new(&levels, &choose(&levels, budget)?, budget)?;
        let budget = &budget.holding(layout.bytes());
        let backward = Matrix::new(Descriptor::new(&model.net, &levels, &layout, budget)?, &layout, block, budget)?;
        tracing::info!(
            "the Kronecker matrix has parts of {:?} local states, {} macro states and {} terms, and takes {} for {} rates",
            Vec::from_iter(layout.parts.iter().map(|part| part.states.count())),
            layout.macro_states.count(),
            backward.descriptor.terms.len(),
            crate::budget::bytes(layout.bytes() + backward.bytes()),
            backward.entries()
        );
        Ok(Self { symbolic, layout, block, backward, forward: OnceLock::new() })
    }
}

/// For each state of `to`, the `value` of the index that its marking has in `from`.
fn renumbered<T: Copy + Default + Send>(
    from: &dyn Tangible,
    to: &dyn Tangible,
    value: impl Fn(usize) -> T + Sync,
    budget: &Budget,
) -> Result<Vec<T>, EngineError> {
    let missing = || EngineError::Unsupported("a reachable marking is missing from the state space".to_owned());
    to.tabulate(None, || |marking: &[Tokens]| from.index_of(marking).map(&value).ok_or_else(missing), budget)
}

impl Tangible for Kronecker {
    fn states(&self) -> usize {
        self.layout.states()
    }

    fn bytes(&self) -> u64 {
        self.symbolic.bytes()
            + self.layout.bytes()
            + self.backward.bytes()
            + self.forward.get().map_or(0, Matrix::bytes)
    }

    fn rates(&self, direction: Direction, budget: &Budget) -> Result<&dyn Operator, EngineError> {
        if direction == Direction::Backward {
            return Ok(&self.backward);
        }
        if let Some(forward) = self.forward.get() {
            return Ok(forward);
        }
        budget.admit("the transposed rate matrix", 2 * self.backward.bytes())?;
        let forward = Matrix::new(self.backward.descriptor.transposed(), &self.layout, self.block, budget)?;
        Ok(self.forward.get_or_init(|| forward))
    }

    fn index_of(&self, marking: &[Tokens]) -> Option<usize> {
        self.layout.index_of(marking)
    }

    fn markings(&self, range: Range<usize>, reads: Option<&[PlaceId]>, visit: &mut dyn FnMut(&[Tokens], usize)) {
        self.layout.markings(range, reads, visit);
    }

    fn reach(
        &self,
        direction: Direction,
        from: &[bool],
        through: &[bool],
        budget: &Budget,
    ) -> Result<Vec<bool>, EngineError> {
        // Two masks, as pairs and apart.
        let masks = 4 * self.states() as u64;
        budget.admit("a search", masks)?;
        let (from, through): (Vec<_>, Vec<_>) =
            renumbered(self, &self.symbolic, |state| (from[state], through[state]), budget)?.into_iter().unzip();
        let reached = self.symbolic.reach(direction, &from, &through, &budget.holding(masks / 2))?;
        renumbered(&self.symbolic, self, |state| reached[state], budget)
    }

    fn is_irreducible(&self, budget: &Budget) -> Result<bool, EngineError> {
        self.symbolic.is_irreducible(budget)
    }
}
