//! What follows from the arcs alone: invariants, bounds, siphons and a place order.

pub mod order;
