//! IDR(s)STAB(l) (Sleijpen and van Gijzen). It only proposes a solution; the caller proves it.
//!
//! A cycle is `l` steps that each make the residual's highest power orthogonal to `s` shadow vectors, and then one
//! polynomial of degree `l` that shrinks it. The residual and each of the `s` directions is a *tower* `v, Av, A²v, …`,
//! which grows by a floor in each step and is cut back by the polynomial.
//!
//! | Breakdown | Remedy |
//! |---|---|
//! | fewer than `s` directions are independent | goes on with those that are, and as many shadows |
//! | the polynomial's leading coefficient vanishes | keeps it away from zero, as BiCGSTAB does here |
//! | the projection is singular, or the residual explodes | starts again from the best iterate, with other shadows |
//! | the updated residual has left the true one | starts again from the true one |

use std::ops::Range;

use super::krylov::{dot, shadow, smoothing};
use super::system::{Goal, System, Watch};
use crate::budget::Interrupted;
use crate::numeric::matrix::{over_chunks, update, vector, vectorized};

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The `s`.
    pub shadows: usize,
    /// The `l`.
    pub degree: usize,
}

pub const SHAPE: Shape = Shape { shadows: 4, degree: 2 };

impl Shape {
    /// The old and the new directions, the shadows, the residual's tower, and five single vectors.
    pub const fn vectors(self) -> usize {
        2 * self.shadows * (self.degree + 2) + self.shadows + self.degree + 1 + 5
    }

    /// The operations on each state that go with one product.
    pub fn work(self) -> f64 {
        (self.shadows * (self.degree + 5)) as f64
    }
}

/// A direction that shrinks to this share when the others are taken out of it is mostly rounding.
const DEPENDENT: f64 = 1e-9;
/// The same for a pivot, beside the largest entry of its column.
const SINGULAR: f64 = 1e-13;
/// A residual that has grown this much has lost too many digits to come back.
const EXPLODED: f64 = 1e10;

type Tower = Vec<Vec<f64>>;

/// Adds `Σ factor · vector` to `y`.
fn combine<'a>(y: &mut [f64], terms: impl IntoIterator<Item = (f64, &'a Vec<f64>)>) {
    let terms = Vec::from_iter(terms);
    let work = |rows: Range<usize>, [y]: [&mut [f64]; 1]| {
        vectorized(
            #[inline(always)]
            || {
                for (factor, term) in &terms {
                    y.iter_mut().zip(&term[rows.clone()]).for_each(|(y, term)| *y += factor * term);
                }
            },
        )
    };
    over_chunks(y.len(), [y], work, |(), ()| ());
}

/// Takes `Σ shares[k] · others[k]` from each floor of `tower`, with the floors of the others counted from `first`.
fn subtract(tower: &mut [Vec<f64>], shares: &[f64], others: &[Tower], first: usize) {
    for (floor, own) in tower.iter_mut().enumerate() {
        combine(own, shares.iter().zip(others).map(|(share, other)| (-share, &other[first + floor])));
    }
}

/// The shares of `columns` that add up to `target`, by elimination with row exchanges. `None` if they are singular.
fn shares(columns: &[Vec<f64>], target: &[f64]) -> Option<Vec<f64>> {
    let size = target.len();
    let mut rows = Vec::from_iter(
        (0..size).map(|row| Vec::from_iter(columns.iter().map(|column| column[row]).chain([target[row]]))),
    );
    for (k, column) in columns.iter().enumerate() {
        let best = (k..size).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()))?;
        rows.swap(k, best);
        let pivot = rows[k].clone();
        if column.iter().any(|entry| pivot[k].abs() <= SINGULAR * entry.abs()) {
            return None;
        }
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != k) {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(&pivot).for_each(|(own, pivot)| *own -= factor * pivot);
        }
    }
    let shares = Vec::from_iter(rows.iter().enumerate().map(|(k, row)| row[size] / row[k]));
    shares.iter().all(|share| share.is_finite()).then_some(shares)
}

/// The `γ` that makes `r - Σ γ[j] Aʲ⁺¹ r` small, from the inner products of the floors of `r`.
fn polynomial(gram: &[Vec<f64>]) -> Vec<f64> {
    let top = gram.len() - 1;
    let between = Vec::from_iter(gram[1..top].iter().map(|row| row[1..top].to_vec()));
    // The lowest and the highest floor are made orthogonal to those between. One step then remains, as for `l = 1`.
    let [low, high] = [0, top].map(|end| shares(&between, &gram[end][1..top]).unwrap_or_else(|| vec![0.0; top - 1]));
    let rest = |a: usize, b: usize, of_b: &[f64]| gram[a][b] - vector::dot(&gram[a][1..top], of_b);
    let leading = smoothing([rest(0, top, &high), rest(top, top, &high).max(0.0), rest(0, 0, &low).max(0.0)]);
    low.iter().zip(&high).map(|(low, high)| low - leading * high).chain([leading]).collect()
}

/// The recurrences from one start to the next.
struct Recurrence<'a> {
    system: &'a System<'a>,
    /// Those of the goal, scaled so that squares stay within the range of a double.
    weights: &'a [f64],
    shadows: Vec<Vec<f64>>,
    residual: Tower,
    /// One floor higher than the residual.
    directions: Vec<Tower>,
    /// Since they were last reported.
    products: usize,
}

impl Recurrence<'_> {
    fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        let part = |rows: Range<usize>, []: [&mut [f64]; 0]| {
            vectorized(
                #[inline(always)]
                || vector::gram(&a[rows.clone()], &b[rows.clone()], &self.weights[rows])[0],
            )
        };
        over_chunks(a.len(), [], part, |a, b| a + b)
    }

    fn image(&mut self, of: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; of.len()];
        self.system.apply(of, &mut image, |_, _| []);
        self.products += 1;
        image
    }

    /// On one shadow for each direction.
    fn project(&self, vector: &[f64]) -> Vec<f64> {
        self.shadows[..self.directions.len()].iter().map(|shadow| dot(shadow, vector)).collect()
    }

    /// Up to `count` towers, one floor higher than the residual, whose floors at its top are an orthonormal basis of
    /// its Krylov space. `confine` projects each one first.
    fn basis(&mut self, count: usize, confine: impl Fn(&Self, &mut Tower) -> Option<()>) -> Option<Vec<Tower>> {
        let (mut basis, top) = (Vec::<Tower>::new(), self.residual.len() - 1);
        while basis.len() < count {
            let mut tower = basis.last().map_or(&self.residual[..], |last| &last[1..]).to_vec();
            let before = self.inner(&tower[top], &tower[top]).sqrt();
            confine(self, &mut tower)?;
            for earlier in basis.chunks(1) {
                let along = self.inner(&earlier[0][top], &tower[top]);
                subtract(&mut tower, &[along], earlier, 0);
            }
            let size = self.inner(&tower[top], &tower[top]).sqrt();
            if !size.is_finite() || size <= DEPENDENT * before {
                break;
            }
            tower.iter_mut().flatten().for_each(|entry| *entry /= size);
            tower.push(self.image(&tower[top]));
            basis.push(tower);
        }
        Some(basis)
    }

    /// One step of dimension reduction. `None` at a breakdown, where `x` and the residual still belong together.
    fn reduce(&mut self, x: &mut [f64]) -> Option<()> {
        if self.directions.is_empty() {
            return None;
        }
        let top = self.residual.len();
        let sigma = Vec::from_iter(self.directions.iter().map(|tower| self.project(&tower[top])));
        let alpha = shares(&sigma, &self.project(&self.residual[top - 1]))?;
        combine(x, alpha.iter().zip(&self.directions).map(|(&alpha, tower)| (alpha, &tower[0])));
        let mut residual = std::mem::take(&mut self.residual);
        subtract(&mut residual, &alpha, &self.directions, 1);
        residual.push(self.image(&residual[top - 1]));
        self.residual = residual;
        self.directions = self.basis(self.directions.len(), |own, tower| {
            let beta = shares(&sigma, &own.project(&tower[top]))?;
            subtract(tower, &beta, &own.directions, 0);
            Some(())
        })?;
        Some(())
    }

    /// Applies the polynomial, which ends a cycle.
    fn stabilize(&mut self, x: &mut [f64]) {
        let floors = &self.residual;
        let gram = Vec::from_iter(floors.iter().map(|a| Vec::from_iter(floors.iter().map(|b| self.inner(a, b)))));
        let gamma = polynomial(&gram);
        combine(x, gamma.iter().copied().zip(floors));
        for (tower, kept) in self.directions.iter_mut().map(|tower| (tower, 2)).chain([(&mut self.residual, 1)]) {
            for floor in 0..kept {
                let (own, above) = tower.split_at_mut(floor + 1);
                combine(&mut own[floor], gamma.iter().map(|gamma| -gamma).zip(&*above));
            }
            tower.truncate(kept);
        }
    }
}

pub async fn solve(
    system: &System<'_>,
    rhs: &[f64],
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    solve_with(SHAPE, |seed| shadow(system, goal, seed), system, rhs, x, goal, watch).await
}

/// `draw` gives the shadows by their number; no number is asked for twice.
async fn solve_with(
    shape: Shape,
    mut draw: impl FnMut(u64) -> Vec<f64>,
    system: &System<'_>,
    rhs: &[f64],
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    let (mut best, mut seeds) = (x.to_vec(), 0..);
    // The true residual when the updated one last met the goal.
    let mut checked = None::<f64>;
    let mut has_met_goal = false;
    loop {
        let mut residual = vec![0.0; rhs.len()];
        system.apply_finely(x, &mut residual);
        update(&mut residual, rhs, |product, rhs| rhs - product);
        let mut least = goal.whole_norm(&residual);
        // Rounding in `x` leaves a residual that no new start removes. The caller has finer means for that.
        if has_met_goal && checked.replace(least).is_some_and(|before| least >= before / 2.0) {
            return Ok(true);
        }
        if let Some(converged) = watch.ends(1, least, x).await? {
            return Ok(converged || checked.is_some());
        }
        let weights = &Vec::from_iter((0..rhs.len()).map(|i| goal.weights.map_or(1.0, |weights| weights[i]) / least));
        let shadows = seeds.by_ref().take(shape.shadows).map(&mut draw).collect();
        let mut own =
            Recurrence { system, weights, shadows, residual: vec![residual], directions: vec![], products: 0 };
        own.directions = own.basis(shape.shadows, |_, _| Some(())).unwrap_or_default();
        let ended = loop {
            let is_whole = own.reduce(x).is_some();
            if is_whole && own.residual.len() > shape.degree {
                own.stabilize(x);
            }
            let norm = goal.whole_norm(&own.residual[0]);
            if norm < least {
                least = norm;
                best.copy_from_slice(x);
            }
            let has_exploded = norm > EXPLODED * least;
            if has_exploded {
                x.copy_from_slice(&best);
            }
            let ended =
                watch.ends(std::mem::take(&mut own.products), if has_exploded { least } else { norm }, x).await?;
            if ended.is_some() || !is_whole || has_exploded {
                break ended;
            }
        };
        has_met_goal = ended == Some(true);
        if has_met_goal {
            best.copy_from_slice(x);
        } else {
            x.copy_from_slice(&best);
        }
        if ended == Some(false) {
            return Ok(checked.is_some());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::numeric::matrix::{Chain, Csr};
    use crate::numeric::method::{IterativeSolver, Pace};

    /// Solves for the steps that a fair walk takes to leave `1..=n`, which are `i (n + 1 - i)`. `spoil` may change each
    /// shadow. Gives the largest relative error, if the method converged, and the number of starts.
    fn steps_to_leave(n: usize, shape: Shape, most: usize, spoil: impl Fn(u64, &mut [f64])) -> (Option<f64>, usize) {
        let (mut rates, active) = (Csr::default(), Vec::from_iter((0..n + 2).map(|i| (1..=n).contains(&i))));
        for (i, &active) in (0..).zip(&active) {
            rates.push_row(&mut if active { vec![(i - 1, 1.0), (i + 1, 1.0)] } else { vec![] });
        }
        let exit = rates.row_sums();
        let system = &System::new(Chain::new(&rates, &exit), &active, None);
        let goal = &Goal { weights: None, tolerance: &|_| 1e-9, patience: 1000, max_products: most };
        let (mut x, mut drawn, budget) = (vec![0.0; n + 2], 0, &Budget::default());
        let draw = |seed| {
            let mut shadow = shadow(system, goal, seed);
            spoil(seed, &mut shadow);
            drawn += 1;
            shadow
        };
        let converged = Pace::alone(async |pace| {
            let watch = &mut Watch::new(IterativeSolver::IdrStab, 1.0, 1.0, goal, pace, budget);
            solve_with(shape, draw, system, &vector::indicator(&active), &mut x, goal, watch).await.unwrap()
        });
        assert!(x.iter().all(|x| x.is_finite()), "{x:?}");
        let error = (1..=n).map(|i| (x[i] / (i * (n + 1 - i)) as f64 - 1.0).abs()).fold(0.0, f64::max);
        (converged.then_some(error), drawn / shape.shadows)
    }

    #[test]
    fn every_shape_ends_within_the_products_that_the_theory_allows() {
        // By symmetry the Krylov space has 12 dimensions, and `s + 1` products remove `s` of them.
        for (shadows, degree) in [(1, 1), (1, 2), (2, 1), (2, 2), (4, 2), (3, 3), (4, 4)] {
            let most = 12 + 12 / shadows + 2 * (shadows + 1);
            let (error, starts) = steps_to_leave(24, Shape { shadows, degree }, most, |_, _| ());
            assert!(error.is_some_and(|error| error < 1e-8) && starts == 1, "{shadows}, {degree}: {error:?}, {starts}");
        }
    }

    #[test]
    fn a_krylov_space_that_runs_out_needs_no_new_start() {
        for n in 1..=22 {
            let (error, starts) = steps_to_leave(n, SHAPE, 40, |_, _| ());
            assert!(error.is_some_and(|error| error < 1e-8) && starts == 1, "{n}: {error:?} after {starts} starts");
        }
    }

    #[test]
    fn a_singular_projection_is_left_for_other_shadows() {
        // Shadows that are all alike, that are zero, and that are no numbers.
        for entry in [1.0, 0.0, f64::NAN] {
            let (error, starts) = steps_to_leave(24, SHAPE, 100, |seed, shadow| {
                if seed < SHAPE.shadows as u64 {
                    shadow.fill(entry);
                }
            });
            assert!(error.is_some_and(|error| error < 1e-8) && starts == 2, "{entry}: {error:?} after {starts} starts");
        }
    }

    #[test]
    fn a_residual_that_explodes_is_given_up_for_the_best_one() {
        // The first image is zero but next to the ends, so this shadow is all but orthogonal to it.
        let (error, starts) = steps_to_leave(24, Shape { shadows: 1, degree: 2 }, 100, |seed, shadow| {
            if seed == 0 {
                shadow.fill(0.0);
                (shadow[1], shadow[12]) = (1e-15, 1.0);
            }
        });
        assert!(error.is_some_and(|error| error < 1e-8) && starts == 2, "{error:?} after {starts} starts");
    }

    #[test]
    fn endless_breakdowns_end_as_a_stall() {
        assert_eq!(steps_to_leave(24, SHAPE, usize::MAX, |_, shadow| shadow.fill(0.0)).0, None);
    }

    #[test]
    fn the_polynomial_is_the_least_one_unless_it_would_lose_its_degree() {
        let of = |floors: [[f64; 3]; 3]| polynomial(&floors.map(|a| floors.map(|b| vector::dot(&a, &b)).to_vec()));
        // `r = 2 Ar + 3 A²r`
        let exact = of([[5.0, 3.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0]]);
        assert!((exact[0] - 2.0).abs() < 1e-14 && (exact[1] - 3.0).abs() < 1e-14, "{exact:?}");
        // A rotation of the axes, where the least residual is that of no step.
        assert_eq!(of([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]), [0.0, 0.7]);
        // `r = 2 Ar`, where the second floor adds nothing.
        assert_eq!(of([[4.0, 0.0, 0.0], [2.0, 0.0, 0.0], [1.0, 0.0, 0.0]]), [2.0, 0.0]);
    }
}
