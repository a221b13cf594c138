//! Finds a state that a chain keeps coming back to.

use rand::{RngExt, SeedableRng};

use crate::numeric::matrix::Stored;

/// The stored state that a fixed random walk from `start` visits most often. The walk restarts when it leaks.
pub fn frequent_state(Stored { matrix, leak, .. }: &Stored, start: usize) -> usize {
    let (mut random, sums) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), matrix.row_sums());
    let (mut visits, mut here) = (vec![0u32; leak.len()], start);
    for _ in 0..(4 * leak.len() + 200).min(1_000_000) {
        visits[here] += 1;
        let mut left = random.random::<f64>() * (sums[here] + leak[here]);
        let next = matrix.row(here).find(|(_, rate)| {
            left -= rate;
            left < 0.0
        });
        here = next.map_or(start, |(next, _)| next);
    }
    (0..leak.len()).max_by_key(|&index| visits[index]).unwrap_or(0)
}
