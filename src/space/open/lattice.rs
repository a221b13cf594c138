//! The markings that the state equation allows if firings may be counted negatively. That tells parities and invariants.

use crate::model::Tokens;
use crate::space::diagram::Move;

/// Entries up to this size multiply without overflow.
const LARGEST: i128 = 1 << 40;

pub struct Lattice {
    origin: Vec<Tokens>,
    /// For each place, the basis vector that begins there, or zeros. Empty if the entries grew too large.
    basis: Vec<Vec<i128>>,
}

/// Takes as much of `by` from `from` as its entry `at` allows. False if an entry is then too large.
fn reduce(from: &mut [i128], by: &[i128], at: usize) -> bool {
    let times = from[at] / by[at];
    from.iter_mut().zip(by).for_each(|(own, other)| *own -= times * other);
    from.iter().all(|entry| entry.abs() <= LARGEST)
}

impl Lattice {
    pub fn new(starts: &[Vec<Tokens>], moves: &[Move]) -> Self {
        let places = starts[0].len();
        let mut lattice = Self { origin: starts[0].clone(), basis: vec![vec![0; places]; places] };
        let mut vectors = Vec::from_iter(starts.iter().map(|start| lattice.offset(start)));
        for own in moves {
            let mut change = vec![0; places];
            own.effects.iter().for_each(|effect| change[effect.place.index()] = effect.change.into());
            let resets = own.effects.iter().filter(|effect| effect.reset);
            vectors.extend(
                resets.map(|effect| Vec::from_iter((0..places).map(|place| (place == effect.place.index()).into()))),
            );
            vectors.push(change);
        }
        if !vectors.into_iter().all(|vector| lattice.add(vector)) {
            lattice.basis.clear();
        }
        lattice
    }

    fn offset(&self, marking: &[Tokens]) -> Vec<i128> {
        marking.iter().zip(&self.origin).map(|(&own, &origin)| i128::from(own) - i128::from(origin)).collect()
    }

    /// By Euclid's algorithm, place by place.
    fn add(&mut self, mut vector: Vec<i128>) -> bool {
        for (at, known) in self.basis.iter_mut().enumerate() {
            while vector[at] != 0 {
                if !reduce(known, &vector, at) {
                    return false;
                }
                std::mem::swap(known, &mut vector);
            }
        }
        true
    }

    /// False only for a marking that cannot be reached.
    pub fn may_hold(&self, marking: &[Tokens]) -> bool {
        let mut rest = self.offset(marking);
        for (at, known) in self.basis.iter().enumerate() {
            if known[at] != 0 && !reduce(&mut rest, known, at) {
                return true;
            } else if rest[at] != 0 {
                return false;
            }
        }
        true
    }
}
