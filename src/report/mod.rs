//! Results and quantities as people and other programs read them, for the editors and the command line alike.

pub mod csv;
pub mod figures;
pub mod overview;
pub mod row;
pub mod scale;
pub mod units;
