//! A bound on the chance that a growing net comes back.
//!
//! The *height* `L` is linear in the variables, plus a number for each control. If `U = exp(-η L)` has `QU ≤ -ε U` outside some cells,
//! then `U` bounds the chance of entering those, and on all other runs the height goes to infinity.

use super::cells::{Cell, Earned, LEVELS, Layout, Step};
use super::poly::{CONSTANT, Poly, Powers, degree};
use super::program::{Inequality, solve};
use crate::budget::{Budget, Interrupted};
use crate::model::{Expr, Interval, Op, Tokens};
use crate::numeric::matrix::vector::hull;

/// The most steps in one try.
const MOST_WORK: f64 = 2e4;
const MOST_CONTROLS: usize = 500;
/// A wide margin lets `η` be large.
const MARGINS: [f64; 3] = [0.3, 0.03, 1e-3];
/// `η` falls by this factor from try to try.
const DESCENT: f64 = 0.8;
const DESCENTS: i32 = 90;
/// A reward whose range is relatively this narrow is constant but for rounding.
const CONSTANT_WIDTH: f64 = 1e-10;

pub struct Escape {
    /// Those of the variables, and then the numbers of the controls.
    weights: Vec<f64>,
    eta: f64,
    /// The greatest height in the cells that end a run.
    ceiling: f64,
}

/// What a reward comes to on the runs that escape.
pub enum Limit {
    Infinite,
    /// With the range of the reward over all markings.
    Finite {
        value: Interval,
        range: Interval,
    },
}

/// How a move changes the height, as pairs of a weight and its factor.
fn rise(layout: &Layout, cell: &Cell, step: &Step) -> Vec<(usize, f64)> {
    let count = layout.variables.len();
    let controls = [(count + step.control, 1.0), (count + cell.control, -1.0)]
        .into_iter()
        .filter(|_| step.control != cell.control);
    layout.effects(step.index).map(|effect| effect.change as f64).enumerate().chain(controls).collect()
}

fn levels(layout: &Layout) -> impl Iterator<Item = u32> {
    (0..LEVELS).take_while(|&level| layout.size(level) <= MOST_WORK && layout.controls() <= MOST_CONTROLS)
}

impl Escape {
    /// A bound on the chance of reaching `goal` while `waiting` holds.
    pub fn from_goal(
        layout: &Layout,
        waiting: &Expr,
        goal: &Expr,
        budget: &Budget,
    ) -> Result<Option<Self>, Interrupted> {
        for level in levels(layout) {
            budget.poll()?;
            let (ends, others): (Vec<_>, Vec<_>) =
                layout.cells(level).into_iter().partition(|cell| cell.truth(goal) != Some(false));
            let counts = Vec::from_iter(
                (0..layout.variables.len()).map(|variable| !ends.iter().any(|cell| cell.is_large(variable))),
            );
            let moving = others.into_iter().filter(|cell| cell.truth(waiting) != Some(false));
            if let Some(found) = Self::find(layout, moving.collect(), ends, &counts) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// A bound on the chance that what is earned does not tend to its limit.
    pub fn to_limit(layout: &Layout, earned: Earned, budget: &Budget) -> Result<Option<(Self, Limit)>, Interrupted> {
        for level in levels(layout) {
            budget.poll()?;
            let cells = layout.cells(level);
            let Some(rates) = cells.iter().map(|cell| cell.earned(earned, &cell.steps()?)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let Some(range) = rates.iter().map(Poly::range).reduce(hull).filter(|range| range.low.is_finite()) else {
                continue;
            };
            let where_large =
                |variable: usize| cells.iter().zip(&rates).filter(move |own| own.0.is_large(variable)).map(|own| own.1);
            let far = |variable| where_large(variable).map(Poly::range).reduce(hull);
            let grows = |variable: usize| {
                let is_own = |(powers, value): (Powers, Interval)| {
                    powers[variable] > 0 && degree(&powers) == usize::from(powers[variable]) && value.low > 0.0
                };
                where_large(variable).all(|rate| rate.terms().any(is_own))
            };
            let settles = |variable| far(variable).is_some_and(|far| far.relative_radius() <= CONSTANT_WIDTH);
            let counts = Vec::from_iter(
                (0..layout.variables.len()).map(|own| if range.high.is_finite() { settles(own) } else { grows(own) }),
            );
            let Some(value) = (0..counts.len()).filter(|&own| counts[own]).filter_map(far).reduce(hull) else {
                continue;
            };
            let limit = if range.high.is_finite() { Limit::Finite { value, range } } else { Limit::Infinite };
            if let Some(found) = Self::find(layout, cells, Vec::new(), &counts) {
                return Ok(Some((found, limit)));
            }
        }
        Ok(None)
    }

    /// Only the variables that `counts` get a weight. A cell in which all of those are small ends a run, as do the `ends`.
    fn find<'a>(layout: &Layout, cells: Vec<Cell<'a>>, mut ends: Vec<Cell<'a>>, counts: &[bool]) -> Option<Self> {
        let (count, mut moving) = (counts.len(), Vec::new());
        for cell in cells {
            match (0..count).any(|variable| counts[variable] && cell.is_large(variable)) {
                true => moving.push((cell.steps()?, cell)),
                false => ends.push(cell),
            }
        }
        let is_reset = |variable: usize| {
            moving
                .iter()
                .flat_map(|own| &own.0)
                .any(|step| layout.effects(step.index).nth(variable).is_some_and(|own| own.reset))
        };
        let is_free =
            Vec::from_iter((0..count + layout.controls()).map(|own| own >= count || counts[own] && !is_reset(own)));
        // The height is to rise at a rate of 1 at least.
        let climbs = |(steps, cell): &(Vec<Step>, Cell)| {
            let mut own = Inequality { rest: 1.0.into(), ..Default::default() };
            for step in steps {
                let rises = rise(layout, cell, step).into_iter().filter(|rise| is_free[rise.0]);
                rises.for_each(|(weight, factor)| own.add(weight, &step.rate.times(Interval::point(-factor))));
            }
            own
        };
        let all = Some(Vec::from_iter(moving.iter().map(climbs))).filter(|all| !all.is_empty())?;
        let (least, costs) = (vec![0.0; is_free.len()], vec![1.0; is_free.len()]);
        let mut weights = MARGINS.iter().find_map(|&margin| solve(&all, &least, &costs, margin))?;
        weights.iter_mut().zip(&is_free).for_each(|(weight, &is_free)| *weight = if is_free { *weight } else { 0.0 });
        let dot = |terms: Vec<(usize, f64)>| {
            terms.into_iter().fold(Interval::point(0.0), |sum, (own, factor)| {
                sum + Interval::point(weights[own]) * Interval::point(factor)
            })
        };
        let falls = |eta: f64, (steps, cell): &(Vec<Step>, Cell)| {
            let change = |step: &Step| {
                Some(
                    Op::Exp.enclose_outward(&[dot(rise(layout, cell, step)) * Interval::point(-eta)])?
                        - Interval::point(1.0),
                )
            };
            let drift =
                steps.iter().try_fold(Poly::default(), |sum, step| Some(&sum + &step.rate.times(change(step)?)));
            drift.is_some_and(|drift| drift.at(&CONSTANT).high < 0.0 && drift.terms().all(|term| term.1.high <= 0.0))
        };
        let first = 8.0 / weights[..count].iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let eta = (0..DESCENTS)
            .map(|descent| first * DESCENT.powi(descent))
            .find(|&eta| moving.iter().all(|own| falls(eta, own)))?;
        let top = |cell: &Cell| {
            let most = cell.pieces.iter().map(|piece| piece.1.map_or(f64::INFINITY, f64::from));
            dot(most.enumerate().chain([(count + cell.control, 1.0)]).collect()).high
        };
        let ceiling = ends.iter().map(top).fold(0.0, f64::max);
        tracing::info!("the net can grow for ever, and the chance that it comes back falls geometrically");
        Some(Self { weights, eta, ceiling })
    }

    /// At least the chance of not escaping from a reachable marking.
    pub fn above(&self, layout: &Layout, marking: &[Tokens]) -> f64 {
        let Some((control, point)) = layout.locate(marking) else { return 1.0 };
        let terms =
            point.iter().zip(&self.weights).map(|(&own, &weight)| Interval::point(own) * Interval::point(weight));
        let height = terms.fold(Interval::point(self.weights[point.len() + control]), |sum, term| sum + term);
        let exponent = (Interval::point(self.ceiling) - height) * Interval::point(self.eta);
        Op::Exp.enclose_outward(&[exponent]).map_or(1.0, |chance| chance.high.clamp(f64::MIN_POSITIVE, 1.0))
    }
}
