//! Formula in, answer out: picks the engine and the method, and keeps state spaces between runs.

mod answer;
mod options;
pub mod simulate;
pub mod truncate;

use std::sync::Arc;

pub use answer::{Answer, Curve, Depth, Failure, Guarantee, Number, Slope, Summary, Trace, Value};
pub use options::{Engine, Options, Solver};

use crate::budget::Budget;
use crate::model::{Net, Property};

/// What a run tells its caller about one property.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Event {
    Started,
    /// A first value, which later events narrow.
    Interim(Answer),
    Finished(Result<Answer, Failure>),
}

/// Receives each event with the index of its property.
pub type Listener<'a> = &'a (dyn Fn(usize, Event) + Sync);

/// Answers questions, and reuses what earlier ones left within the memory limit.
#[derive(Default)]
pub struct Checker {}

impl Checker {
    /// Every property gets exactly one [`Event::Finished`]. The limits in `options` are added to `budget`.
    pub fn check(&mut self, _: &Arc<Net>, properties: &[Property], _: &Options, _: &Budget, listener: Listener) {
        for index in 0..properties.len() {
            listener(index, Event::Finished(Err(Failure::Unsupported("no engine takes this property".into()))));
        }
    }

    pub fn describe(&mut self, _: &Arc<Net>, _: Depth, _: &Options, _: &Budget) -> Summary {
        Summary::default()
    }
}
