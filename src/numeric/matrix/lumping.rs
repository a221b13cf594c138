//! Finds the states that behave alike, as those of equal parts do, by refining a partition.
//!
//! Two states stay together while they have the same label, the same leak, and the same rates into each class. Hashes
//! only propose the classes. The rows are compared afterwards, and what they differ by counts as an error in the rates.

use rustc_hash::FxHashMap;

use super::csr::Csr;
use crate::budget::{Budget, Interrupted};
use crate::numeric::rounding::{Allowance, UNIT};

/// The cost of a round, in products.
pub const ROUND_PRODUCTS: f64 = 6.0;
/// Sums in another order differ in their last digits, so these bits do not tell rates apart.
const BLURRED_BITS: u32 = 12;

pub struct Partition {
    pub class: Vec<u32>,
    /// The first state of each class.
    pub first: Vec<usize>,
    /// How far a state's rates into the classes, and its label, are from those of the first in its class.
    pub deviation: Allowance,
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xd1b5_4a32_d192_ed03);
    (product >> 64) as u64 ^ product as u64
}

fn blurred(rate: f64) -> u64 {
    // The offset keeps round numbers away from the edge between two results.
    if rate == 0.0 { 0 } else { 1 + ((rate.to_bits() + 0x5a7) >> BLURRED_BITS) }
}

/// `None` unless at most `rounds` rounds give a partition that leaves out a quarter of the states.
pub fn lump(
    matrix: &Csr,
    leak: &[f64],
    labels: &[f64],
    rounds: usize,
    budget: &Budget,
) -> Result<Option<Partition>, Interrupted> {
    let n = leak.len();
    budget.admit("lumping", 64 * n as u64)?;
    let mut hashes: Vec<_> = (0..n).map(|state| mix(blurred(labels[state]), blurred(leak[state]))).collect();
    let (mut classes, mut before) = (FxHashMap::default(), 0);
    for _ in 0..rounds {
        budget.poll()?;
        classes.clear();
        let mut first = Vec::new();
        let number = |(state, hash): (usize, &u64)| {
            *classes.entry(*hash).or_insert_with(|| {
                first.push(state);
                first.len() as u32 - 1
            })
        };
        let class: Vec<_> = hashes.iter().enumerate().map(number).collect();
        if 4 * first.len() > 3 * n {
            break;
        } else if std::mem::replace(&mut before, first.len()) == first.len() {
            return Ok(deviation(matrix, leak, labels, &class, &first).map(|deviation| Partition {
                class,
                first,
                deviation,
            }));
        }
        let signature = |state: usize| {
            let row = matrix.row(state).map(|(to, rate)| mix(hashes[to], blurred(rate)));
            mix(hashes[state], row.fold(0, u64::wrapping_add))
        };
        hashes = (0..n).map(signature).collect();
    }
    Ok(None)
}

/// `None` if two states of a class differ by more than rounding.
fn deviation(matrix: &Csr, leak: &[f64], labels: &[f64], class: &[u32], first: &[usize]) -> Option<Allowance> {
    let (mut worst, mut rows) = (0.0_f64, [Vec::new(), Vec::new()]);
    for (state, other) in
        class.iter().map(|&class| first[class as usize]).enumerate().filter(|(state, other)| state != other)
    {
        for (row, state) in rows.iter_mut().zip([state, other]) {
            row.clear();
            row.extend(matrix.row(state).map(|(to, rate)| (class[to], rate.to_bits())));
            row.sort_unstable();
            row.extend([leak[state], labels[state]].map(|value| (u32::MAX, value.to_bits())));
        }
        if !rows[0].iter().map(|entry| entry.0).eq(rows[1].iter().map(|entry| entry.0)) {
            return None;
        }
        for (a, b) in rows[0]
            .iter()
            .zip(&rows[1])
            .filter(|(a, b)| a != b)
            .map(|(a, b)| (f64::from_bits(a.1), f64::from_bits(b.1)))
        {
            worst = worst.max((a - b).abs() / a.min(b) + UNIT);
        }
    }
    (worst < 1e-11).then_some(Allowance::relative(worst))
}
