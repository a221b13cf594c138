//! `U` and `G` under a bound on the accumulated reward: simplifies the bounds, then picks an exact method if one fits.

use super::earning::Earning;
use super::query::until;
use super::session::Session;
use super::{Curve, Solver};
use crate::model::{Expr, Interval, Path, Reward, Temporal, Window};
use crate::numeric::levels::Levels;
use crate::numeric::sericola::{Between, Cut, Sericola};
use crate::numeric::transient::CURVE_PARTS;
use crate::numeric::uniformization::Span;
use crate::numeric::{Accuracy, Bounds, Solved, duality, vector};
use crate::space::{Direction, Halt};

/// Sericola's recursion is taken by itself while it is expected to need at most this long.
const EXACT_SECONDS: f64 = 600.0;

const ALWAYS: Interval = Interval::new(0.0, f64::INFINITY);

/// `allowed U[time][earned] goal`, or if `negated`, its complement.
struct Bounded<'a> {
    name: &'a str,
    rates: Vec<f64>,
    allowed: Vec<bool>,
    goal: Vec<bool>,
    time: Interval,
    earned: Interval,
    negated: bool,
}

fn window(time: Interval) -> Window {
    Window { low: Expr::Number(time.low), high: Expr::Number(time.high) }
}

/// `rate * time`, where nothing earned for ever is still nothing.
fn earned_by(rate: f64, time: f64) -> f64 {
    if rate == 0.0 { 0.0 } else { rate * time }
}

fn complement(value: Interval) -> Interval {
    let rounding = if value.is_point() && value.low.fract() == 0.0 { 0.0 } else { f64::EPSILON };
    Interval::new((1.0 - value.high - rounding).max(0.0), (1.0 - value.low + rounding).clamp(0.0, 1.0))
}

impl Bounded<'_> {
    /// Drops the bounds that cannot bind. Returns false if the bounds cannot be met.
    /// `possible` holds the states from which the goal is within reach.
    fn simplify(&mut self, possible: &[bool]) -> bool {
        let mut on_the_way = vector::both(&self.allowed, possible);
        if self.time.low == 0.0 && self.earned.low == 0.0 {
            on_the_way = vector::without(&on_the_way, &self.goal);
        }
        let Interval { low: slowest, high: fastest } = vector::range_among(&self.rates, &on_the_way);
        let (slowest, fastest) = if slowest <= fastest { (slowest, fastest) } else { (0.0, 0.0) };
        let (time, earned) = (&mut self.time, &mut self.earned);
        // Amounts that are meant to be equal may differ by rounding.
        let beyond = |a: f64, b: f64| a > b * (1.0 + 1e-14);
        if beyond(earned.low, earned_by(fastest, time.high)) || beyond(slowest * time.low, earned.high) {
            return false;
        }
        if !beyond(earned_by(fastest, time.high), earned.high) {
            earned.high = f64::INFINITY;
        }
        if !beyond(earned.low, slowest * time.low) {
            earned.low = 0.0;
        }
        if earned.high == 0.0 {
            self.allowed = vector::without(&self.allowed, &vector::positive(&self.rates));
            *earned = ALWAYS;
        } else if slowest == fastest && fastest > 0.0 {
            let low = time.low.max(earned.low / fastest);
            (*time, *earned) = (Interval::new(low, time.high.min(earned.high / fastest).max(low)), ALWAYS);
        } else if time.low == 0.0 && earned.high.is_finite() && earned_by(slowest, time.high) >= earned.high {
            time.high = f64::INFINITY;
        }
        true
    }
}

impl Session<'_> {
    /// The rates of a reward that is to be bounded.
    pub fn bounded_rates(&self, reward: &Reward) -> Result<Vec<f64>, Halt> {
        let earning = Earning { model: self.model, reward, impulses: true };
        if !reward.impulses.is_empty() || earning.pays_immediates() {
            return Err(Halt::Unsupported(format!(
                "reward {} has impulses, and a bound over impulses needs simulation",
                reward.name
            )));
        }
        let rates = self.rates_of(earning)?;
        let Some(state) = rates.iter().position(|&rate| rate < 0.0) else { return Ok(rates) };
        let mut marking = String::new();
        self.markov()?
            .states
            .markings(state..state + 1, None, &mut |tokens, _| marking = self.model.net.show_marking(tokens));
        Err(Halt::Invalid(format!(
            "reward {} is negative ({}) in the marking ({marking}), so it cannot be bounded",
            reward.name, rates[state]
        )))
    }

    pub fn reward_bounded(
        &self,
        path: &Path,
        (reward, earned): &(Reward, Window),
        left: &[bool],
        right: &[bool],
        accuracy: &Accuracy,
    ) -> Result<Bounds, Halt> {
        let negated = matches!(path.temporal, Temporal::Globally(_));
        let goal = if negated { vector::complement(right) } else { right.to_vec() };
        let (time, earned, rates) = (path.time.interval(), earned.interval(), self.bounded_rates(reward)?);
        let possible = self.reaching(&goal, left)?;
        let mut problem = Bounded { name: &reward.name, rates, allowed: left.to_vec(), goal, time, earned, negated };
        let width = if accuracy.focus.is_some() { 1 } else { right.len() };
        if !earned.low.is_finite() || !problem.simplify(&possible) {
            return Ok(Bounds::exact(vec![f64::from(negated); width]));
        }
        let Bounded { allowed, goal, time, .. } = &problem;
        if problem.earned == ALWAYS {
            let bounds = match negated {
                true if !allowed.contains(&false) => self.measure(&self.globally(right, &window(*time))?, accuracy)?,
                true => {
                    self.measure(&until(allowed, goal, &window(*time)), accuracy)?.map(|_, value| complement(value))
                }
                false => self.measure(&until(allowed, goal, &window(*time)), accuracy)?,
            };
            self.record.borrow_mut().curve = None;
            return Ok(bounds);
        }
        problem.allowed = vector::both(allowed, &possible);
        let exact = if self.options.solver == Solver::Markovian || self.options.levels.is_some() {
            None
        } else {
            self.exactly(&problem, accuracy)?
        };
        let Bounded { rates, allowed, goal, time, earned, .. } = &problem;
        let bounds = match exact {
            Some(bounds) => bounds,
            None => {
                let chain = self.chain(Direction::Backward)?;
                let levels = Levels { chain, reward: rates, allowed, goal, time: *time, earned: *earned, negated };
                self.accept(levels.solve(self.options.levels, accuracy, &self.solving())?)
            }
        };
        // The graph knows where the goal is out of reach, and where it is met at once.
        let known = |state: usize| match (possible[state], goal[state] && time.low == 0.0 && earned.low == 0.0) {
            (false, _) => Some(f64::from(negated)),
            (_, at_once) => at_once.then_some(f64::from(!negated)),
        };
        let known = |state: usize| match accuracy.focus {
            Some(focus) => focus.iter().map(|start| known(start.0)).reduce(|a, b| a.filter(|_| a == b))?,
            None => known(state),
        };
        Ok(bounds.map(|state, value| known(state).map_or(value, Interval::point)))
    }

    /// `None` if no exact method takes this shape, or fits.
    fn exactly(&self, problem: &Bounded, accuracy: &Accuracy) -> Result<Option<Bounds>, Halt> {
        let Bounded { rates, allowed, goal, time, earned, negated, .. } = problem;
        let (chain, budget) = (self.chain(Direction::Backward)?, self.solving());
        let from_the_start = time.low == 0.0 && earned.low == 0.0;
        let waiting = vector::without(allowed, goal);
        if from_the_start && time.high == f64::INFINITY {
            let values = vector::indicator(&if *negated { vector::complement(goal) } else { goal.clone() });
            let solved = duality::solve(chain, &waiting, rates, values, earned.high, accuracy, &budget)?;
            self.used(format!("{} over reward", solved.method));
            let course = self.accept(Solved { method: Solver::Auto, ..solved });
            self.offer_curve(problem.name, Span { time: earned.high, cumulative: false }, &course.history);
            return Ok(Some(course.bounds));
        }
        if !from_the_start && !time.is_point() {
            return Ok(None);
        }
        let (active, target) =
            if from_the_start { (waiting, goal.clone()) } else { (allowed.clone(), vector::both(allowed, goal)) };
        // A goal stops the reward. What the other absorbing states earn does not matter, so they add no new rate.
        let spare = if from_the_start { 0.0 } else { vector::range_among(rates, &active).low.min(f64::MAX) };
        let rates: Vec<_> =
            rates.iter().zip(&active).map(|(&rate, &active)| if active { rate } else { spare }).collect();
        let sericola = Sericola::new(chain, &active, &rates, time.high);
        let (seconds, bytes) = sericola.cost();
        if self.options.solver != Solver::Sericola && (seconds > EXACT_SECONDS || bytes > budget.memory_left()) {
            let size = crate::budget::bytes(bytes);
            self.note(format!("Sericola's recursion would take about {seconds:.0} s and {size} of memory; the solver `sericola` asks for it."));
            return Ok(None);
        }
        budget.admit("Sericola's recursion", bytes)?;
        let from = (earned.low > 0.0).then_some(Cut { amount: earned.low, inclusive: false });
        let up_to = |amount: f64| Between { from, to: amount.is_finite().then_some(Cut { amount, inclusive: true }) };
        let drawn = self.options.curves && accuracy.focus.is_some() && earned.high.is_finite();
        let amounts = (0..=CURVE_PARTS)
            .filter(|_| drawn)
            .map(|part| earned.low + (earned.high - earned.low) * part as f64 / CURVE_PARTS as f64);
        let windows: Vec<_> = [earned.high].into_iter().chain(amounts.clone()).map(up_to).collect();
        self.used(Solver::Sericola);
        if *negated && from_the_start {
            // The goal is missed, or reached with too much earned; both are sums without a subtraction.
            let late = Between { from: Some(Cut { amount: earned.high, inclusive: true }), to: None };
            let missed = self.measure(&self.globally(&vector::complement(goal), &window(*time))?, accuracy)?;
            let floor = accuracy.focus.map_or(0.0, |_| missed.low[0]);
            let late = sericola.solve(&target, &[late], floor, accuracy, &budget)?.remove(0);
            self.record.borrow_mut().curve = None;
            return Ok(Some(late.map(|i, late| Interval::new(late.low + missed.low[i], late.high + missed.high[i]))));
        }
        let all = sericola.solve(&target, &windows, 0.0, accuracy, &budget)?;
        let mut all =
            all.into_iter().map(|bounds| bounds.map(|_, value| if *negated { complement(value) } else { value }));
        let asked = all.next();
        let points = amounts.zip(all).map(|(amount, bounds)| (amount, bounds.at(0).into())).collect();
        self.record.borrow_mut().curve = drawn.then(|| Curve { axis: problem.name.to_owned(), points });
        Ok(asked)
    }
}
