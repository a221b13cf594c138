//! A linear system of a Markov chain, as the iterative methods see it.

use std::ops::Range;

use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::mean;
use crate::numeric::matrix::{Block, Chain, Form, Operator, add, fold_pairs, larger, over_blocks, vector, vectorized};
use crate::numeric::method::{IterativeSolver, Pace};

/// `A = I - D⁻¹R` on the active states, where `D` holds the exit rates. Vectors are zero on the other states.
pub struct System<'a> {
    pub rates: &'a dyn Operator,
    /// `D⁻¹`, and zero outside the active states.
    pub inverse: Vec<f64>,
    /// On a closed set `A` is singular. Then `D⁻¹ 1 Σ w x[s]` is added, for these pairs `(s, w)`.
    pub anchors: Vec<(usize, f64)>,
    /// What `D` holds beyond the exit rates; empty if nothing.
    shift: Vec<f64>,
}

/// A right side, and the solution for it so far.
pub struct Run<'a> {
    pub rhs: &'a [f64],
    pub x: &'a mut [f64],
}

/// The order of a sweep over `0..count`.
pub fn in_order(count: usize, reverse: bool) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| if reverse { count - 1 - index } else { index })
}

pub type Tolerance<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

/// When an iterative method stops.
pub struct Goal<'a> {
    /// Residuals are multiplied by these before they are measured or compared.
    pub weights: Option<&'a [f64]>,
    /// The largest residual that will do, given the solution so far.
    pub tolerance: Tolerance<'a>,
    /// The method gives up when this many products have not halved the residual.
    pub patience: usize,
    pub max_products: usize,
}

impl Goal<'_> {
    /// The weighted inner products `t·s`, `t·t` and `s·s` of two parts that both cover `rows`.
    pub fn gram(&self, rows: Range<usize>, t: &[f64], s: &[f64]) -> [f64; 3] {
        let Some(weights) = self.weights else { return [vector::dot(t, s), vector::dot(t, t), vector::dot(s, s)] };
        vectorized(
            #[inline(always)]
            || vector::gram(t, s, &weights[rows]),
        )
    }

    /// The largest weighted entry of a part that covers `rows`.
    pub fn norm(&self, rows: Range<usize>, part: &[f64]) -> f64 {
        vectorized(
            #[inline(always)]
            || match self.weights {
                Some(weights) => fold_pairs(part, &weights[rows], 0.0, |r, w| (r * w).abs(), larger),
                None => fold_pairs(part, part, 0.0, |r, _| r.abs(), larger),
            },
        )
    }

    /// Infinite if an entry is not finite.
    pub fn whole_norm(&self, residual: &[f64]) -> f64 {
        let work = |rows: Range<usize>, []: [&mut [f64]; 0]| match residual[rows.clone()].iter().all(|r| r.is_finite())
        {
            true => self.norm(rows.clone(), &residual[rows]),
            false => f64::INFINITY,
        };
        vector::over_chunks(residual.len(), [], work, larger)
    }
}

/// Follows the residual of a running method, and decides when it ends.
pub struct Watch<'a> {
    goal: &'a Goal<'a>,
    pace: &'a Pace,
    budget: &'a Budget,
    method: IterativeSolver,
    /// The cost of one product with all that the method does for it.
    work: f64,
    first: f64,
    best: f64,
    products: usize,
    halved_at: usize,
}

impl<'a> Watch<'a> {
    pub fn new(
        method: IterativeSolver,
        work: f64,
        first: f64,
        goal: &'a Goal,
        pace: &'a Pace,
        budget: &'a Budget,
    ) -> Self {
        Self { goal, pace, budget, method, work, first, best: first, products: 0, halved_at: 0 }
    }

    /// Whether to cut the work short; [`Watch::ends`] then says why.
    pub fn is_interrupted(&self) -> bool {
        self.budget.poll().is_err()
    }

    /// After `products` more products: `Some(converged)` if the method should end. At the time limit it has not converged.
    pub async fn ends(&mut self, products: usize, norm: f64, x: &[f64]) -> Result<Option<bool>, Interrupted> {
        self.products += products;
        // One run cannot gain more digits than this; the caller goes on from a fresh residual.
        let reach = if self.method == IterativeSolver::Multilevel { 1e-8 } else { 1e-13 };
        let tolerance = (self.goal.tolerance)(x).max(self.first * reach);
        if norm <= tolerance {
            self.pace.count(products as f64 * self.work);
            return Ok(Some(true));
        } else if norm < self.best / 2.0 {
            (self.best, self.halved_at) = (norm, self.products);
        }
        let done = (self.first / self.best).ln() / (self.first / tolerance).ln();
        self.budget.report(self.method.into(), Some(done.clamp(0.0, 0.99)).filter(|done| done.is_finite()));
        let forecast = self.products as f64 * self.work * (1.0 / done - 1.0);
        self.pace.spend(products as f64 * self.work, self.pace.hedged(forecast)).await;
        let stalled = self.products - self.halved_at > self.goal.patience || self.products > self.goal.max_products;
        match self.budget.poll() {
            Err(Interrupted::Time) => Ok(Some(false)),
            polled => polled.map(|()| (stalled || !norm.is_finite() || norm > self.first * 1e13).then_some(false)),
        }
    }
}

impl<'a> System<'a> {
    /// `shift` adds to the exit rates.
    pub fn new(chain: Chain<'a>, active: &[bool], shift: Option<&[f64]>) -> Self {
        let diagonal = |state: usize| chain.exit[state] + shift.map_or(0.0, |shift| shift[state]);
        let inverse = (0..active.len()).map(|state| if active[state] { 1.0 / diagonal(state) } else { 0.0 }).collect();
        Self { rates: chain.rates, inverse, anchors: Vec::new(), shift: shift.unwrap_or_default().to_vec() }
    }

    pub fn states(&self) -> usize {
        self.inverse.len()
    }

    /// `y = A x`; `observe` sees each finished part of `y` while it is in the cache.
    pub fn apply<const K: usize>(
        &self,
        x: &[f64],
        y: &mut [f64],
        observe: impl Fn(Range<usize>, &[f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let level = mean(&self.anchors, x);
        let work = |mut block: Block, y: &mut [f64]| {
            let rows = block.rows.clone();
            let (own, inverse) = (&x[rows.clone()], &self.inverse[rows.clone()]);
            if inverse.iter().all(|&inverse| inverse == 0.0) {
                y.fill(0.0);
                return [0.0; K];
            }
            let inflow = &*block.apply(Form::Product, x);
            vectorized(
                #[inline(always)]
                || {
                    for (((y, own), inverse), inflow) in y.iter_mut().zip(own).zip(inverse).zip(inflow) {
                        *y = own - inverse * (inflow - level);
                    }
                },
            );
            observe(rows, y)
        };
        over_blocks(self.rates, y, work, add)
    }

    /// [`System::apply`] from differences, which loses less where `x` is large and nearly constant.
    pub fn apply_finely(&self, x: &[f64], y: &mut [f64]) {
        let level = mean(&self.anchors, x);
        let work = |mut block: Block, y: &mut [f64]| {
            for ((state, y), drift) in block.rows.clone().zip(y).zip(block.apply(Form::Drift, x)) {
                *y = self.inverse[state]
                    * (self.shift.get(state).map_or(0.0, |shift| shift * x[state]) - *drift + level);
            }
        };
        over_blocks(self.rates, y, work, |(), ()| ());
    }

    /// `rhs - A x`
    pub fn residual(&self, rhs: &[f64], x: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; x.len()];
        self.apply(x, &mut residual, |_, _| []);
        vector::update(&mut residual, rhs, |product, rhs| rhs - product);
        residual
    }
}
