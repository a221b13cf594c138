//! An order of the places that keeps a decision diagram small.
