//! The bottom strongly connected components of a stored matrix, by Tarjan's method without recursion.

use super::csr::Csr;
use super::operator::Operator;

/// The sets of states that reach each other and nothing else, each sorted.
pub fn bottom_components(matrix: &Csr) -> Vec<Vec<usize>> {
    const DONE: u32 = u32::MAX;
    let n = matrix.states();
    // `lowest` is 0 before a state is seen, then the earliest visit that it reaches, then `DONE`.
    let (mut lowest, mut escapes) = (vec![0u32; n], vec![false; n]);
    let (mut stack, mut path, mut found, mut clock) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for root in 0..n {
        let mut entering = (lowest[root] == 0).then_some(root);
        loop {
            if let Some(state) = entering.take() {
                clock += 1;
                lowest[state] = clock;
                path.push((state, 0, clock, stack.len()));
                stack.push(state);
            }
            let Some((state, edge, visit, depth)) = path.last_mut() else { break };
            if let Some(&next) = matrix.columns(*state).get(*edge) {
                match lowest[next as usize] {
                    0 => entering = Some(next as usize),
                    DONE => escapes[*state] = true,
                    seen => lowest[*state] = lowest[*state].min(seen),
                }
                // An edge to a new state is looked at again on the way back.
                *edge += usize::from(entering.is_none());
                continue;
            }
            if lowest[*state] == *visit {
                let mut component = stack.split_off(*depth);
                component.iter().for_each(|&member| lowest[member] = DONE);
                if !component.iter().any(|&member| escapes[member]) {
                    component.sort_unstable();
                    found.push(component);
                }
            }
            path.pop();
        }
    }
    found
}
