//! The plan of a sparse elimination: an order with little fill, and the dense fronts that it leads to.

use std::sync::mpsc;
use std::time::Duration;

use crate::budget::{Budget, Interrupted};
use crate::numeric::matrix::{Csr, Operator};
use crate::numeric::method::Pace;

/// What it costs to order one entry, and what a multiplication costs inside a dense front.
const ORDERING: f64 = 400.0;
const DENSE: f64 = 0.15;

/// States that are eliminated together, as they have the same neighbours left.
struct Front {
    members: Vec<u32>,
    pivots: usize,
}

pub struct Plan {
    /// The state at each position.
    pub order: Vec<usize>,
    pub position: Vec<usize>,
    /// For each front, the number of its pivots and of its members.
    sizes: Vec<(u32, u32)>,
    members: Vec<u32>,
    /// The entries of one triangular factor.
    pub fill: usize,
    /// See [`Allowance::elimination`].
    pub roundings: f64,
    /// The cost of the factors.
    pub work: f64,
}

/// An order with little fill, and its cost.
pub struct Order {
    order: Vec<usize>,
    position: Vec<usize>,
    pub work: f64,
    pub fill: usize,
}

impl Order {
    /// The ordering cannot be interrupted, so a long one runs on a thread that is left behind when the budget ends.
    pub fn new(matrix: &Csr, budget: &Budget) -> Result<Self, Interrupted> {
        let n = matrix.states();
        budget.admit("ordering for elimination", 48 * matrix.entries() + 120 * n as u64)?;
        let (mut starts, mut rows) = (vec![0], Vec::with_capacity(matrix.entries() as usize + n));
        for state in 0..n {
            // The ordering ignores the diagonal, but counts on its being there.
            rows.extend(matrix.columns(state).iter().map(|&column| column as usize).chain([state]));
            rows[starts[state]..].sort_unstable();
            starts.push(rows.len());
        }
        let (is_long, (sender, ordered)) = (rows.len() > 100_000, mpsc::channel());
        let work = move || {
            let (order, position, cost) =
                amd::order(n, &starts, &rows, &amd::Control::default()).expect("the matrix is valid");
            let work = DENSE * cost.n_mult_subs_lu as f64 + 40.0 * cost.n_div as f64 + 200.0 * n as f64;
            sender.send(Self { order, position, work, fill: cost.n_div }).ok();
        };
        if is_long {
            drop(std::thread::Builder::new().spawn(work))
        } else {
            work()
        }
        loop {
            match ordered.recv_timeout(Duration::from_millis(20)) {
                Ok(order) => return Ok(order),
                Err(mpsc::RecvTimeoutError::Timeout) => budget.poll()?,
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    budget.with_memory(0).admit("a thread for the ordering", 1)?
                }
            }
        }
    }

    /// [`Order::new`] as a part of a race. `scale` turns the cost of the factors and their size into that of the method.
    pub async fn paced(
        matrix: &Csr,
        scale: impl Fn(f64, f64) -> f64,
        pace: &Pace,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        // The widest level of a search stands in for the largest front. It is too wide for a tree, so its weight is limited.
        let (ordering, width) = (ORDERING * matrix.entries() as f64, widest_level(matrix) as f64);
        pace.announce(ordering + scale((0.1 * DENSE * width.powi(3)).min(30.0 * ordering), 0.0), budget).await?;
        let order = Self::new(matrix, budget)?;
        pace.count(ordering);
        order.admit(budget)?;
        pace.announce(scale(order.work, order.fill as f64), budget).await.map(|()| order)
    }

    /// Both triangles, and about as much again for the fronts in the making.
    fn admit(&self, budget: &Budget) -> Result<(), Interrupted> {
        budget.admit("elimination", 32 * self.fill as u64)
    }
}

fn widest_level(matrix: &Csr) -> usize {
    let (mut seen, mut level, mut widest) = (vec![false; matrix.states()], Vec::new(), 0);
    for root in 0..matrix.states() {
        level.extend((!std::mem::replace(&mut seen[root], true)).then_some(root));
        while !level.is_empty() {
            widest = widest.max(level.len());
            let next = level.iter().flat_map(|&state| matrix.columns(state)).map(|&next| next as usize);
            level = next.filter(|&next| !std::mem::replace(&mut seen[next], true)).collect();
        }
    }
    widest
}

impl Plan {
    /// Each front's number of pivots, and its members: positions in ascending order, with the pivots first.
    pub fn fronts(&self) -> impl Iterator<Item = (usize, &[u32])> {
        let mut rest = &self.members[..];
        self.sizes
            .iter()
            .map(move |&(pivots, size)| (pivots as usize, rest.split_off(..size as usize).unwrap_or_default()))
    }

    pub fn fronts_reversed(&self) -> impl Iterator<Item = (usize, &[u32])> {
        let mut rest = &self.members[..];
        self.sizes.iter().rev().map(move |&(pivots, size)| {
            (pivots as usize, rest.split_off(rest.len() - size as usize..).unwrap_or_default())
        })
    }

    pub fn new(matrix: &Csr, order: Order, budget: &Budget) -> Result<Self, Interrupted> {
        order.admit(budget)?;
        let (Order { order, position, work, .. }, transposed, n) = (order, matrix.transposed(), matrix.states());
        let (mut fronts, mut children) = (Vec::<Front>::new(), vec![Vec::<usize>::new(); n]);
        // For each position, the last front that it was made a member of.
        let mut seen_in = vec![usize::MAX; n];
        for (pivot, &state) in order.iter().enumerate() {
            if pivot % 256 == 0 {
                budget.poll()?;
            }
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
        // A pivot's row is summed in pairs. Each row that it changes takes that error, and some roundings of its own.
        let lengths = || fronts.iter().flat_map(|front| (0..front.pivots).map(|index| front.members.len() - 1 - index));
        let roundings =
            lengths().map(|length| length as f64 * f64::from((length + 1).next_power_of_two().ilog2() + 8)).sum();
        let (fill, sizes) =
            (lengths().sum(), fronts.iter().map(|front| (front.pivots as u32, front.members.len() as u32)).collect());
        Ok(Self {
            order,
            position,
            sizes,
            members: fronts.into_iter().flat_map(|front| front.members).collect(),
            fill,
            roundings,
            work,
        })
    }
}
