//! Checks formulas, and can be stopped from another thread.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::{Answer, Error, Model, STACK};
use crate::budget::Budget;
use crate::check::{self, Depth, Event, Listener, Options, Summary};
use crate::model::{Net, Property};

/// Keeps state spaces and solutions, so a second formula or a changed rate costs less than the first.
#[derive(Default)]
pub struct Checker {
    engine: check::Checker,
    options: Options,
}

/// Stops the checks that it is given to. Clones share one switch, which stays on.
#[derive(Clone, Default)]
pub struct Canceller(Budget);

impl Canceller {
    /// The checks end soon after, with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancel();
    }
}

impl Checker {
    /// With the defaults of the command line.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative half-width asked of each value, above 0 and below 1.
    #[must_use]
    pub fn with_precision(mut self, relative: f64) -> Self {
        self.options.precision = Some(relative);
        self
    }

    /// The time allowed for each formula.
    #[must_use]
    pub fn with_timeout(mut self, time: Duration) -> Self {
        self.options.timeout = Some(time);
        self
    }

    /// The value of one formula in the initial marking.
    pub fn check(&mut self, model: &Model, formula: &str) -> Result<Answer, Error> {
        self.check_until(model, formula, &Canceller::default())
    }

    /// [`Checker::check`], unless `canceller` stops it.
    pub fn check_until(&mut self, model: &Model, formula: &str, canceller: &Canceller) -> Result<Answer, Error> {
        if self.options.precision.is_some_and(|precision| !(0.0 < precision && precision < 1.0)) {
            return Err(Error::Invalid("the precision must be above 0 and below 1".to_owned()));
        }
        let outcome = OnceLock::new();
        stacker::grow(STACK, || {
            let (net, property) = model.lower(formula)?;
            self.run(&net, &[property], &canceller.0, &|_, event| {
                if let Event::Finished(finished) = event {
                    outcome.get_or_init(|| finished);
                }
            });
            Ok(())
        })?;
        outcome.into_inner().expect("every property is finished").map(|answer| Answer::new(&answer)).map_err(Error::new)
    }
}

/// What the command line needs beyond the stable interface.
impl Checker {
    pub(crate) fn with_options(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    pub(crate) fn run(&mut self, net: &Arc<Net>, properties: &[Property], budget: &Budget, listener: Listener) {
        self.engine.check(net, properties, &self.options, budget, listener);
    }

    pub(crate) fn describe(&mut self, net: &Arc<Net>, depth: Depth, budget: &Budget) -> Summary {
        self.engine.describe(net, depth, &self.options, budget)
    }

    pub(crate) fn forget_solutions(&mut self) {
        self.engine.forget_solutions();
    }
}
