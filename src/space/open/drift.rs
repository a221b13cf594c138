//! Polynomials `V ≥ 0` in the variables whose drift `QV` is bounded in every cell. Each grows with every variable, so a bound on
//! its drift also shows that the chain takes finitely many steps in a finite time.

use super::cells::{Cell, Earned, LEVELS, Layout, Step};
use super::poly::{Poly, Powers, degree, linear, monomials};
use super::program::{Inequality, solve};
use crate::budget::{Budget, Interrupted};
use crate::model::rules::Effect;
use crate::model::{Expr, Interval, MAX_TOKENS, Tokens};

/// The most steps times monomials in one try.
const MOST_WORK: f64 = 1e5;
const MOST_DEGREE: usize = 6;
/// The most controls that get lower terms of their own.
const OWN_TERMS: usize = 200;
const MARGINS: [f64; 2] = [1e-3, 1e-7];
/// The least weight of each variable.
const LEAST: f64 = 1e-6;
/// The rates of growth that are tried are 1 over the time, and so many doublings of that.
const DOUBLINGS: i32 = 9;
/// The most markings outside of which the drift may begin to be negative.
const MOST_EXCEPTIONS: usize = 500_000;

/// The monomials of a function, each with a weight for all controls or for each.
struct Basis<'a> {
    layout: &'a Layout<'a>,
    monomials: Vec<Powers>,
    /// The first so many monomials have a weight for each control.
    own: usize,
    /// For each move, what it adds to each monomial.
    changes: Vec<Vec<Poly>>,
}

/// A polynomial for each control.
struct Function(Vec<Poly>);

impl<'a> Basis<'a> {
    /// Monomials below `own_degree` get a weight for each control.
    fn new(layout: &'a Layout, most: usize, own_degree: usize) -> Self {
        let monomials = monomials(layout.variables.len(), most);
        let change = |index: usize| {
            let after = |(variable, effect): (usize, Effect)| {
                let kept = if effect.reset { Poly::default() } else { Poly::monomial(linear(variable)) };
                &kept + &(effect.change as f64).into()
            };
            let after = Vec::from_iter(layout.effects(index).enumerate().map(after));
            monomials.iter().map(|&powers| &Poly::monomial(powers).of(&after) - &Poly::monomial(powers)).collect()
        };
        let (own, changes) = (
            monomials.partition_point(|powers| degree(powers) < own_degree),
            (0..layout.moves.len()).map(change).collect(),
        );
        Self { layout, monomials, own, changes }
    }

    fn is_affordable(layout: &Layout, level: u32, most: usize) -> bool {
        let monomials: f64 = (1..=most).map(|k| (layout.variables.len() + k) as f64 / k as f64).product();
        most <= MOST_DEGREE && layout.size(level) * monomials <= MOST_WORK
    }

    fn weights(&self) -> usize {
        self.monomials.len() + self.own * self.layout.controls()
    }

    /// Those that count in `control`, with their monomials.
    fn in_control(&self, control: usize) -> impl Iterator<Item = (usize, usize)> {
        let (shared, first) = (self.monomials.len(), self.monomials.len() + control * self.own);
        (0..shared).map(|index| (index, index)).chain((0..self.own).map(move |index| (first + index, index)))
    }

    fn least(&self) -> Vec<f64> {
        let is_linear = |index: usize| self.monomials.get(index).is_some_and(|powers| degree(powers) == 1);
        (0..self.weights()).map(|index| if is_linear(index) { LEAST } else { 0.0 }).collect()
    }

    /// Adds `factor · V` on the cell.
    fn add_value(&self, cell: &Cell, factor: f64, to: &mut Inequality) {
        for (weight, index) in self.in_control(cell.control) {
            to.add(weight, &Poly::monomial(self.monomials[index]).of(&cell.tokens).times(Interval::point(factor)));
        }
    }

    /// `QV` on the cell.
    fn drift(&self, cell: &Cell, steps: &[Step]) -> Inequality {
        let (mut drift, shared) = (Inequality::default(), self.monomials.len());
        for Step { index, rate, control } in steps {
            let changes = Vec::from_iter(self.changes[*index].iter().map(|change| rate * &change.of(&cell.tokens)));
            self.in_control(*control).for_each(|(weight, index)| drift.add(weight, &changes[index]));
            let own = self.in_control(*control).zip(self.in_control(cell.control)).skip(shared);
            for ((next, index), (last, _)) in own.filter(|_| *control != cell.control) {
                let value = rate * &Poly::monomial(self.monomials[index]).of(&cell.tokens);
                drift.add(next, &value);
                drift.add(last, &value.map(|value| -value));
            }
        }
        drift
    }

    fn function(&self, weights: &[f64]) -> Function {
        let term = |(weight, index): (usize, usize)| (self.monomials[index], Interval::point(weights[weight]));
        Function((0..self.layout.controls()).map(|control| self.in_control(control).map(term).collect()).collect())
    }
}

impl Function {
    /// At least its value in a reachable marking.
    fn above(&self, layout: &Layout, marking: &[Tokens]) -> f64 {
        layout.locate(marking).map_or(f64::INFINITY, |(control, point)| self.0[control].value(&point).high)
    }
}

/// Each cell with its steps, and the size of what it earns. `None` if one has no polynomial.
fn sized<'a>(cells: Vec<Cell<'a>>, earned: Earned) -> Option<Vec<(Cell<'a>, Vec<Step>, Poly)>> {
    let sized = |cell: Cell<'a>| {
        let steps = cell.steps()?;
        let size = cell.earned(earned, &steps)?.abs();
        Some((cell, steps, size))
    };
    cells.into_iter().map(sized).collect()
}

/// `|r| ≤ V` and `QV ≤ rate · V`. So from a marking, the mean of `|r|` after the time `t` is at most `exp(rate · t) V`.
pub struct Growth {
    function: Function,
    rate: f64,
}

impl Growth {
    /// One whose rate suits the time.
    pub fn find(layout: &Layout, earned: Earned, time: f64, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        for level in (0..LEVELS).step_by(2).take_while(|&level| Basis::is_affordable(layout, level, 1)) {
            let Some(cells) = sized(layout.cells(level), earned) else { continue };
            let most = cells.iter().map(|cell| cell.2.degree()).max().unwrap_or(0).max(1);
            if !Basis::is_affordable(layout, level, most) {
                continue;
            }
            let basis = Basis::new(layout, most, 0);
            for rate in (0..=DOUBLINGS).map(|doubling| 2f64.powi(doubling) / time).filter(|rate| rate.is_finite()) {
                budget.poll()?;
                let both = |(cell, steps, size): &(Cell, Vec<Step>, Poly)| {
                    let (mut slow, mut above) =
                        (basis.drift(cell, steps), Inequality { rest: size.clone(), ..Default::default() });
                    basis.add_value(cell, -rate, &mut slow);
                    basis.add_value(cell, -1.0, &mut above);
                    [slow, above]
                };
                let all = Vec::from_iter(cells.iter().flat_map(both));
                if let Some(weights) = solve(&all, &basis.least(), &vec![1.0; basis.weights()], MARGINS[0]) {
                    tracing::info!(
                        "a function of degree {most} bounds the reward, and grows at a rate of at most {rate:.2e}"
                    );
                    return Ok(Some(Self { function: basis.function(&weights), rate }));
                }
            }
        }
        Ok(None)
    }

    /// At least the mean size of the reward, at any time up to `time` after the marking.
    pub fn above(&self, layout: &Layout, marking: &[Tokens], time: f64) -> f64 {
        // The product is at most 512, so its rounding moves the factor by less than 1e-12.
        (self.rate * time).exp() * 1.001 * self.function.above(layout, marking)
    }
}

/// `QV ≤ -1 - |r|` outside the `exceptions`. So from a marking, the mean of the time and of `|r|` until one of them is at most `V`.
pub struct Return {
    function: Function,
    /// They hold all reachable markings in which the drift may be greater, and perhaps others.
    pub exceptions: Vec<Vec<Tokens>>,
}

impl Return {
    /// Markings in which `waiting` does not hold end the run, and need no drift.
    pub fn find(layout: &Layout, earned: Earned, waiting: &Expr, budget: &Budget) -> Result<Option<Self>, Interrupted> {
        for level in (0..LEVELS).take_while(|&level| Basis::is_affordable(layout, level, 1)) {
            let open = layout.cells(level).into_iter().filter(|cell| cell.truth(waiting) != Some(false));
            let Some(cells) = sized(open.collect(), earned) else { continue };
            let least = cells.iter().map(|cell| cell.2.degree()).max().unwrap_or(0).max(1);
            for most in (1..=least + 1).take_while(|&most| Basis::is_affordable(layout, level, most)) {
                let has_own = (2..=OWN_TERMS).contains(&layout.controls());
                for own_degree in [0].into_iter().chain(has_own.then_some(most)) {
                    budget.poll()?;
                    if let Some(found) = Self::of_basis(&Basis::new(layout, most, own_degree), &cells) {
                        let count = found.exceptions.len();
                        tracing::info!("a function of degree {most} drifts down outside {count} markings");
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Asks for `QV + 1 + |r| + Σ variables ≤ b`, with a small `b`, which is the last weight.
    fn of_basis(basis: &Basis, cells: &[(Cell, Vec<Step>, Poly)]) -> Option<Self> {
        let slope = |cell: &Cell| {
            let large = (0..cell.pieces.len()).filter(|&variable| cell.is_large(variable));
            Poly::from_iter(large.map(|variable| (linear(variable), Interval::point(1.0))))
        };
        let inequality = |(cell, steps, size): &(Cell, Vec<Step>, Poly)| {
            let mut own = Inequality { rest: &(size + &1.0.into()) + &slope(cell), ..basis.drift(cell, steps) };
            own.add(basis.weights(), &(-1.0).into());
            own
        };
        let (mut all, least) = (Vec::from_iter(cells.iter().map(inequality)), [basis.least(), vec![0.0]].concat());
        let costs = [vec![1e-9; basis.weights()], vec![1.0]].concat();
        let mut weights = MARGINS.iter().find_map(|&margin| solve(&all, &least, &costs, margin))?;
        weights[basis.weights()] = 0.0;
        let (mut exceptions, mut tried) = (Vec::new(), 0);
        for ((cell, _, size), own) in cells.iter().zip(&mut all) {
            own.rest = size + &1.0.into();
            let mut keep = |point: &[Tokens]| {
                exceptions
                    .extend(Some(cell.marking(point.iter().copied())).filter(|own| basis.layout.lattice.may_hold(own)));
                tried += 1;
                tried <= MOST_EXCEPTIONS
            };
            positive_points(cell, &own.with(&weights), &mut Vec::new(), &mut keep).then_some(())?;
        }
        Some(Self { function: basis.function(&weights), exceptions })
    }

    pub fn above(&self, layout: &Layout, marking: &[Tokens]) -> f64 {
        self.function.above(layout, marking)
    }
}

/// Visits the points of a cell that begin with `point` and at which `excess` may be positive, until `visit` says false.
/// The excess falls in each of its variables.
fn positive_points(
    cell: &Cell,
    excess: &Poly,
    point: &mut Vec<Tokens>,
    visit: &mut impl FnMut(&[Tokens]) -> bool,
) -> bool {
    let Some(&(least, most)) = cell.pieces.get(point.len()) else { return visit(point) };
    for tokens in least..=most.unwrap_or(MAX_TOKENS) {
        point.push(tokens);
        let mut offsets = vec![0.0; cell.pieces.len()];
        offsets.iter_mut().zip(&*point).zip(&cell.pieces).for_each(|((to, own), piece)| *to = f64::from(own - piece.0));
        let is_past = excess.value(&offsets).high <= 0.0;
        let goes_on = is_past || positive_points(cell, excess, point, visit);
        point.pop();
        if is_past || !goes_on {
            return goes_on;
        }
    }
    most.is_some()
}
