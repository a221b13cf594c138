//! Queries on a net without a bound: solved on a window of its markings, with bounds on what its rim is worth.
//!
//! Knows no arithmetic over queries, and does not choose whether a net is truncated.

mod beyond;
mod certificates;
mod grow;
mod long_run;
mod renewal;
mod round;
mod timed;
mod until;

pub use grow::{on_last_window, value};
