//! Trajectories and their statistics.
