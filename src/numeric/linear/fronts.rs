//! The plan of a sparse elimination: an order with little fill, and the dense fronts that it leads to.

use crate::budget::{Budget, Interrupted};
use crate::numeric::matrix::{Csr, Operator};

/// States that are eliminated together, as they have the same neighbours left.
pub struct Front {
    /// Positions in the elimination order, ascending: the pivots, then their neighbours.
    pub members: Vec<u32>,
    pub pivots: usize,
}

pub struct Plan {
    /// The state at each position.
    pub order: Vec<usize>,
    pub position: Vec<usize>,
    pub fronts: Vec<Front>,
}

impl Plan {
    /// Gives `None` if the elimination would take more than `max_work` multiplications.
    pub fn new(matrix: &Csr, transposed: &Csr, max_work: f64, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        let n = matrix.states();
        budget.admit("ordering for elimination", 48 * matrix.entries() + 120 * n as u64)?;
        let (mut starts, mut rows) = (vec![0], Vec::with_capacity(matrix.entries() as usize));
        for state in 0..n {
            // The ordering ignores the diagonal, but counts on its being there.
            rows.extend(matrix.columns(state).iter().map(|&column| column as usize).chain([state]));
            rows[starts[state]..].sort_unstable();
            starts.push(rows.len());
        }
        let Ok((order, position, cost)) = amd::order(n, &starts, &rows, &amd::Control::default()) else {
            return Ok(None);
        };
        if cost.n_mult_subs_lu as f64 > max_work {
            return Ok(None);
        }
        // Both triangles, and about as much again for the fronts in the making.
        budget.admit("elimination", 32 * cost.n_div as u64)?;

        let (mut fronts, mut children) = (Vec::<Front>::new(), vec![Vec::<usize>::new(); n]);
        // For each position, the last front that it was made a member of.
        let mut seen_in = vec![usize::MAX; n];
        for (pivot, &state) in order.iter().enumerate() {
            budget.poll()?;
            let adjacent = matrix.columns(state).iter().chain(transposed.columns(state));
            let mut neighbours: Vec<u32> = adjacent.map(|&other| position[other as usize] as u32).collect();
            let last = fronts.len().wrapping_sub(1);
            for &child in children[pivot].iter().filter(|&&child| child != last) {
                neighbours.extend(&fronts[child].members[fronts[child].pivots..]);
            }
            neighbours.retain(|&other| other as usize > pivot);
            let follows = children[pivot].contains(&last);
            if follows && neighbours.iter().all(|&other| seen_in[other as usize] == last) {
                fronts[last].pivots += 1;
            } else {
                if follows {
                    neighbours.extend(&fronts[last].members[fronts[last].pivots..]);
                }
                neighbours.push(pivot as u32);
                neighbours
                    .retain(|&other| std::mem::replace(&mut seen_in[other as usize], fronts.len()) != fronts.len());
                neighbours.sort_unstable();
                fronts.push(Front { members: neighbours, pivots: 1 });
            }
            children[pivot] = Vec::new();
            let front = &fronts[fronts.len() - 1];
            if let Some(&parent) = front.members.get(front.pivots) {
                children[parent as usize].push(fronts.len() - 1);
            }
        }
        Ok(Some(Self { order, position, fronts }))
    }
}
