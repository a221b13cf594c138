//! What the evaluation of a formula works with.

use std::sync::MutexGuard;

use crate::budget::Budget;
use crate::check::Options;
use crate::check::explore::Explorer;
use crate::check::measure::Env;
use crate::model::Property;
use crate::numeric::rounding::Allowance;
use crate::space::common::{EngineError, Graph};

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
