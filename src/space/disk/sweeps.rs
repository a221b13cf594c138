//! A search on a matrix that can only be read block by block.

use crate::budget::{Budget, Interrupted};
use crate::numeric::matrix::Operator;
use crate::space::common::Direction;

/// As [`crate::space::common::Tangible::reach`]. Sweeps go up and down the blocks until one adds nothing.
pub fn reach(
    rates: &dyn Operator,
    direction: Direction,
    from: &[bool],
    through: &[bool],
    budget: &Budget,
) -> Result<Vec<bool>, Interrupted> {
    let (mut reached, mut order, mut grew) = (from.to_vec(), Vec::from_iter(0..rates.blocks()), true);
    while std::mem::take(&mut grew) {
        for &block in &order {
            budget.poll()?;
            let matters = |state: usize| match direction {
                Direction::Forward => reached[state],
                Direction::Backward => through[state] && !reached[state],
            };
            if !rates.rows(block).any(matters) {
                continue;
            }
            // The steps that could still add a state, sorted by where they start.
            let mut steps = Vec::new();
            rates.visit(block, &mut |row, column, _| {
                let (start, end) = if direction == Direction::Forward { (row, column) } else { (column, row) };
                steps.extend((through[end] && !reached[end]).then_some((start, end)));
            });
            steps.sort_unstable();
            let mut open = Vec::from_iter(steps.iter().filter(|step| reached[step.0]).map(|step| step.1));
            while let Some(state) = open.pop() {
                if !std::mem::replace(&mut reached[state], true) {
                    let later = &steps[steps.partition_point(|step| step.0 < state)..];
                    open.extend(later.iter().take_while(|step| step.0 == state).map(|step| step.1));
                    grew = true;
                }
            }
        }
        order.reverse();
    }
    Ok(reached)
}
