//! What the evaluation of a formula works with.

use std::sync::MutexGuard;

use super::reduce::Sought;
use super::three_valued::States;
use crate::budget::Budget;
use crate::check::Options;
use crate::check::explore::Explorer;
use crate::check::measure::Env;
use crate::check::outcome::Computed;
use crate::model::{Property, Query};
use crate::numeric::enclosure::{Accuracy, Enclosed};
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, Graph};

/// What solves a query on a window, at whose *rim* the chain stands still though the net goes on.
pub trait Beyond {
    fn rim(&self) -> &[bool];

    /// The operands are in doubt on the rim.
    fn solve(
        &self,
        cx: &Context,
        query: &Query,
        sought: Sought,
        operands: &[States; 2],
        accuracy: &Accuracy,
    ) -> Computed<Enclosed>;
}

/// What becomes of a long-run value whose proof does not fit the memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortage {
    /// The disk is still to be tried.
    Fails,
    Estimates,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub explorer: &'a Explorer<'a>,
    pub options: &'a Options,
    /// The properties that will be asked next, and may share a pass with this one.
    pub upcoming: &'a [Property],
    pub limits: &'a Budget,
    pub shortage: Shortage,
    /// Set if the chain is only a window of the net.
    pub beyond: Option<&'a dyn Beyond>,
}

impl<'a> Context<'a> {
    /// Builds the chain, unless it is there.
    pub fn env(&self) -> Result<Env<'a>, EngineError> {
        let (Explorer { model, cache, .. }, ctmc) = (self.explorer, self.explorer.ctmc(self.limits)?);
        let blur = ctmc.loss.map_or(Allowance::NONE, |loss| self.options.allowance_for(loss));
        Ok(Env { model, ctmc, cache, options: self.options, limits: self.limits, blur })
    }

    pub fn graph(&self) -> Result<MutexGuard<'a, dyn Graph + 'static>, EngineError> {
        self.explorer.graph(self.limits)
    }

    /// What is left beside the state spaces. Not to be called while the graph is locked.
    pub fn budget(&self) -> Budget {
        self.limits.holding(self.explorer.cache.bytes())
    }
}
