//! The library's stable interface. The command line uses the same [`Checker`].

mod answer;
mod checker;
mod model;

pub use answer::{Answer, Error, Guarantee, Value};
pub use checker::{Canceller, Checker};
pub use model::{Model, STACK};
