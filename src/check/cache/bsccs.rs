//! The bottom strongly connected components of a chain.

use crate::budget::Budget;
use crate::numeric::matrix::{Chain, Csr, Operator, bottom_components, vector};
use crate::space::common::{Direction, EngineError, Tangible};

/// A chain of more states than this is searched on its state space before any part of it is stored.
const STORED: usize = 50_000;
const SEARCHES: usize = 8;
/// What a small component takes besides its entries.
const COMPONENT_BYTES: u64 = 400;

pub struct Bsccs {
    /// The states in any of them, dead ones included.
    pub all: Vec<bool>,
    /// Those that are solved in place.
    pub large: Vec<Vec<bool>>,
    /// Those of more than one state that are solved apart, with their own matrix.
    pub small: Vec<(Vec<usize>, Csr)>,
    pub bytes: u64,
}

impl Bsccs {
    pub fn find(tangible: &dyn Tangible, chain: Chain, budget: &Budget) -> Result<Self, EngineError> {
        let n = chain.states();
        let everything = vec![true; n];
        if n > 1 && tangible.is_irreducible(budget)? {
            return Ok(Self {
                all: everything.clone(),
                large: vec![everything],
                small: Vec::new(),
                bytes: 2 * n as u64,
            });
        }
        let (mut all, mut large, mut small) =
            (Vec::from_iter(chain.exit.iter().map(|&exit| exit == 0.0)), Vec::new(), Vec::new());
        // What leads to a state outside its own component is in none. The rest stays closed under successors.
        let mut unknown = vector::complement(&tangible.reach(Direction::Backward, &all, &everything, budget)?);
        let mut ahead = unknown.clone();
        for _ in 0..SEARCHES {
            let pivot = vector::both(&ahead, &unknown)
                .iter()
                .rposition(|&open| open)
                .or(unknown.iter().rposition(|&open| open));
            let Some(pivot) = pivot.filter(|_| vector::count(&unknown) > STORED) else { break };
            let one: Vec<_> = (0..n).map(|state| state == pivot).collect();
            let behind = tangible.reach(Direction::Backward, &one, &unknown, budget)?;
            ahead = tangible.reach(Direction::Forward, &one, &everything, budget)?;
            if !vector::without(&ahead, &behind).contains(&true) {
                all = vector::either(&all, &ahead);
                large.push(ahead.clone());
            }
            unknown = vector::without(&unknown, &behind);
        }
        let states = vector::members(&unknown);
        let (matrix, _) = Csr::extract(chain, &states, budget)?;
        let components = bottom_components(&matrix);
        budget
            .admit("storing the bottom components", 2 * matrix.bytes() + COMPONENT_BYTES * components.len() as u64)?;
        let mut bytes = ((1 + large.len()) * n) as u64;
        for component in components {
            let (mut own, local) = (Csr::default(), |(to, rate)| (component.partition_point(|&s| s < to) as u32, rate));
            for &row in &component {
                own.push_row(&mut matrix.row(row).map(local).collect::<Vec<_>>());
                all[states[row]] = true;
            }
            bytes += COMPONENT_BYTES + 8 * component.len() as u64 + own.bytes();
            small.push((component.iter().map(|&row| states[row]).collect(), own));
        }
        Ok(Self { all, large, small, bytes })
    }
}
