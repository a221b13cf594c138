//! The requests behind the editors' views.

mod drawing;
mod results;

pub use drawing::{FileParams, FireParams, NetParams};
pub use results::{CsvParams, ResultsParams};
