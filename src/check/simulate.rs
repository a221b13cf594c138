//! Answers a property by simulation.
