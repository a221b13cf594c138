//! Weighted choice among changing weights, in logarithmic time.

/// A binary tree whose nodes hold the sum of the leaves below. Sums are formed anew on each change, so they never drift.
#[derive(Clone, Debug)]
pub struct SumTree {
    /// The root is at 1, and the second half holds the leaves.
    nodes: Vec<f64>,
}

impl SumTree {
    pub fn new(leaves: usize) -> Self {
        Self { nodes: vec![0.0; 2 * leaves.next_power_of_two()] }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.nodes.copy_from_slice(&other.nodes);
    }

    pub fn total(&self) -> f64 {
        self.nodes[1]
    }

    #[inline]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        let (mut node, mut sum) = (self.nodes.len() / 2 + leaf, weight);
        if self.nodes[node] == weight {
            return;
        }
        while node > 1 {
            self.nodes[node] = sum;
            sum += self.nodes[node ^ 1];
            node /= 2;
        }
        self.nodes[1] = sum;
    }

    /// The leaf at `fraction` of the total, which must be positive. Rounding never leads to a leaf of weight 0.
    #[inline]
    pub fn pick(&self, fraction: f64) -> usize {
        let (mut node, mut rest, leaves) = (1, fraction * self.total(), self.nodes.len() / 2);
        while node < leaves {
            let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
            let go_right = (rest >= left) & (right > 0.0);
            rest -= left * f64::from(go_right);
            node = 2 * node + usize::from(go_right);
        }
        node - leaves
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picks_by_weight_and_never_an_empty_leaf() {
        let mut tree = SumTree::new(5);
        [(1, 1.0), (2, 1e300), (3, 3.0), (2, 0.0)].into_iter().for_each(|(leaf, weight)| tree.set(leaf, weight));
        assert_eq!(tree.total(), 4.0);
        assert_eq!([0.0, 0.24, 0.25, 1.0].map(|fraction| tree.pick(fraction)), [1, 1, 3, 3]);
    }
}
