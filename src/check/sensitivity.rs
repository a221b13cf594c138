//! The derivatives of a value by all `double` constants, from one adjoint solve for each part of its measure.

use rayon::prelude::*;

use super::earning::Earning;
use super::gradient::{Gradient, Pull};
use super::measure::{Measure, Phase};
use super::session::Session;
use super::{Slope, Solver};
use crate::model::derivative::follow_definitions;
use crate::model::{ConstantKind, Formula, Property, Query, StateFormula};
use crate::numeric::longrun::LongRun;
use crate::numeric::transient::Transient;
use crate::numeric::{Accuracy, Csr, Operator, adjoint, stationary, vector};
use crate::space::{Direction, Halt};

/// An adjoint run is not begun if it is expected to take longer than this.
const MAX_SECONDS: f64 = 3600.0;
/// Elasticities that rounding can change by more than this are not given.
const MAX_NOISE: f64 = 1e-3;

fn unavailable<T>(reason: &str) -> Result<T, Halt> {
    Err(Halt::Unsupported(reason.to_owned()))
}

fn add(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// The derivatives of one query's measure.
struct Adjoint<'a, 's> {
    session: &'a Session<'s>,
    gradient: Gradient<'a>,
    earning: Option<Earning<'a>>,
    accuracy: Accuracy<'a>,
    sum: Vec<f64>,
}

impl Session<'_> {
    pub fn sensitivity(&self, property: &Property) -> Result<Vec<Slope>, Halt> {
        let constants: Vec<_> = self.model.net.constants.iter().chain(&*property.constants).collect();
        let kept = self.record.take();
        let found = self.differentiate(&property.formula, constants.len());
        self.record.replace(kept);
        let (value, mut gradient) = match found {
            Err(halt @ (Halt::Invalid(_) | Halt::Stop(crate::budget::Stop::Cancelled))) => return Err(halt),
            Err(halt) => {
                self.note(format!("There are no sensitivities: {halt}."));
                return Ok(Vec::new());
            }
            Ok(found) => found,
        };
        follow_definitions(&constants, &mut gradient);
        let doubles = constants
            .iter()
            .zip(gradient)
            .filter(|(constant, _)| constant.kind == ConstantKind::Double && !constant.value.is_nan());
        let (known, unknown): (Vec<_>, Vec<_>) = doubles.partition(|(_, derivative)| derivative.is_finite());
        for (constant, _) in unknown {
            self.note(format!(
                "There is no derivative by {}: a change in it would let further transitions fire.",
                constant.name
            ));
        }
        let slope = |(constant, derivative): (&&crate::model::Constant, f64)| {
            let elasticity = if value == 0.0 { 0.0 } else { derivative * constant.value / value };
            Slope { constant: constant.name.clone(), derivative: derivative + 0.0, elasticity: elasticity + 0.0 }
        };
        Ok(known.into_iter().map(slope).collect())
    }

    /// The value, and its derivatives by the constants as they are named.
    fn differentiate(&self, formula: &Formula, constants: usize) -> Result<(f64, Vec<f64>), Halt> {
        let mut sum = vec![0.0; constants];
        match formula {
            Formula::Query(query) => self.differentiate_query(query, constants),
            Formula::Truth(StateFormula::Test { query, threshold, .. })
                if !super::ctl::is_qualitative(query, threshold) =>
            {
                self.differentiate_query(query, constants)
            }
            Formula::Truth(_) => unavailable("the property has no number"),
            Formula::Apply(op, operands) if op.is_condition() => self.differentiate(&operands[0], constants),
            Formula::Number(expr) => {
                expr.add_gradient(&[], 1.0, &mut sum);
                Ok((expr.eval(&[]), sum))
            }
            Formula::Apply(op, operands) => {
                let parts = operands
                    .iter()
                    .map(|operand| self.differentiate(operand, constants))
                    .collect::<Result<Vec<_>, _>>()?;
                let values: Vec<_> = parts.iter().map(|part| part.0).collect();
                parts.iter().enumerate().for_each(|(index, part)| add(&mut sum, op.partial(&values, index), &part.1));
                Ok((op.apply(values.into_iter()), sum))
            }
        }
    }

    fn differentiate_query(&self, query: &Query, constants: usize) -> Result<(f64, Vec<f64>), Halt> {
        let accuracy = Accuracy { relative: self.options.numerical_precision().min(1e-7), floor: 1e-3, focus: None };
        let value = self.initial_value(query, accuracy)?.middle();
        let ([left, right], markov, budget) = (self.operand_states(query)?, self.markov()?, self.solving());
        if left.possible.is_some() || right.possible.is_some() || !value.is_finite() {
            return unavailable("the value is infinite, or a nested test is undecided");
        }
        let Some(measures) = self.measures(query, &left.sure, &right.sure)? else {
            return unavailable("they cover long-run, transient and first-passage values, but not X or a reward bound");
        };
        let mut start = vec![0.0; markov.len()];
        markov.initial.iter().for_each(|&(state, share)| start[state] += share);
        let (accuracy, mut sum) = (Accuracy { floor: value.abs().max(1e-250), ..accuracy }, vec![0.0; constants]);
        // All of the reward's own derivative goes with the first measure; the second only holds its negative part.
        for (measure, sign) in measures.iter().zip([1.0, -1.0]) {
            let (gradient, first) = (Gradient { model: self.model, markov, constants, budget: &budget }, sign > 0.0);
            let mut adjoint = Adjoint {
                session: self,
                gradient,
                earning: self.earning(query).filter(|_| first),
                accuracy,
                sum: vec![0.0; constants],
            };
            adjoint.measure(measure, &start)?;
            if markov.states.index_of(&self.model.rules.initial).is_none() {
                add(&mut sum, sign, &adjoint.gradient.at_the_start(&adjoint.values(measure)?)?);
            }
            add(&mut sum, sign, &adjoint.sum);
        }
        Ok((value, sum))
    }
}

impl Adjoint<'_, '_> {
    /// The states that cannot be reached from the start may have an infinite value, which counts as 0.
    fn values(&self, measure: &Measure) -> Result<Vec<f64>, Halt> {
        self.session.stalled.set(None);
        let values = self.session.measure(measure, &self.accuracy)?.middle();
        if self.session.stalled.get().is_some() {
            return unavailable("a solver did not converge");
        }
        Ok(values.into_iter().map(|value| if value.is_finite() { value } else { 0.0 }).collect())
    }

    /// What rounding in `values` can add to an elasticity.
    fn noise(&self, mass: &[f64], values: &[f64]) -> Result<f64, Halt> {
        let exit = self.session.chain(Direction::Backward)?.exit;
        let firings = mass.iter().zip(exit).zip(values).map(|((mass, exit), value)| (mass * exit * value).abs());
        Ok(f64::EPSILON * firings.sum::<f64>() / self.accuracy.floor)
    }

    /// Adds the derivative of `start · values`, where `values` is what is earned at `gain` until `active` is left, and
    /// received then.
    fn passage(
        &mut self,
        active: &[bool],
        start: &[f64],
        mut values: Vec<f64>,
        gain: Option<&[f64]>,
    ) -> Result<(), Halt> {
        let (session, mass) = (self.session, self.occupancy(active, start)?);
        // Before a rare event, the values differ by less than their last digit. So they are taken relative to the
        // busiest state: what is earned until then, less its value times the chance of never getting there.
        if self.noise(&mass, &values)? > self.accuracy.relative {
            let exit = session.chain(Direction::Backward)?.exit;
            let visits = |state: &usize| mass[*state] * exit[*state];
            let home = (0..mass.len()).max_by(|a, b| visits(a).total_cmp(&visits(b))).unwrap_or(0);
            let (outside, mut away, level) = (vector::complement(active), active.to_vec(), values[home]);
            away[home] = false;
            let accuracy = Accuracy { floor: (self.accuracy.floor / visits(&home)).max(1e-250), ..self.accuracy };
            let earned = session.absorb(&away, &vector::masked(&values, &outside), gain, &accuracy)?.middle();
            let accuracy = Accuracy { floor: accuracy.floor / level.max(accuracy.floor), ..accuracy };
            let missed = session.absorb(&away, &vector::indicator(&outside), None, &accuracy)?.middle();
            if session.stalled.get().is_some() {
                return unavailable("a solver did not converge");
            }
            values = earned.iter().zip(missed).map(|(earned, missed)| earned - missed * level).collect();
        }
        self.pull(&mass, &values, gain.is_some())
    }

    /// Adds the derivative of `mass · (Q values + reward)`.
    fn pull(&mut self, mass: &[f64], values: &[f64], with_reward: bool) -> Result<(), Halt> {
        if self.noise(mass, values)? > MAX_NOISE {
            return unavailable("the chain is so stiff that rounding would swamp them");
        }
        let reward = self.earning.filter(|_| with_reward).map(|earning| (earning, mass));
        let pull = Pull {
            matters: &|state| mass[state] != 0.0,
            rate: &|from, to| mass[from] * (values[to] - values[from]),
            reward,
        };
        let terms = self.gradient.over_the_chain(pull)?;
        add(&mut self.sum, 1.0, &terms);
        Ok(())
    }

    fn occupancy(&self, active: &[bool], start: &[f64]) -> Result<Vec<f64>, Halt> {
        let [chain, transposed] = [self.session.chain(Direction::Backward)?, self.session.chain(Direction::Forward)?];
        let direct = self.session.record.borrow().methods.contains(&Solver::Elimination.to_string());
        let time = adjoint::occupancy(chain, transposed, active, start, direct, self.gradient.budget)?;
        time.map_or_else(|| unavailable("the adjoint system did not converge"), Ok)
    }

    /// Adds the derivative of `start · measure`.
    fn measure(&mut self, measure: &Measure, start: &[f64]) -> Result<(), Halt> {
        let session = self.session;
        match measure {
            Measure::Values(_) if self.earning.is_none() => Ok(()),
            Measure::Values(_) => self.pull(start, &vec![0.0; start.len()], true),
            Measure::Within(set, inner) => self.measure(inner, &vector::masked(start, set)),
            Measure::Transient(phase, then) => {
                let mass = self.transient(phase, start, &self.values(then)?)?;
                self.measure(then, &mass)
            }
            Measure::Reach { through, goal } => {
                let values = self.values(measure)?;
                self.passage(&session.chances(through, goal)?.open, start, values, None)
            }
            Measure::Earned { goal, rates } => {
                let (values, certain) =
                    (self.values(measure)?, session.chances(&vector::complement(goal), goal)?.certain);
                self.passage(&vector::without(&certain, goal), start, values, Some(rates))
            }
            Measure::LongRun(reward) => self.long_run(measure, &reward.to_vec(), start),
        }
    }

    /// Returns the mass with which the measure after the phase counts.
    fn transient(&mut self, phase: &Phase, start: &[f64], values: &[f64]) -> Result<Vec<f64>, Halt> {
        let (chains, budget) =
            ([self.session.chain(Direction::Backward)?, self.session.chain(Direction::Forward)?], self.gradient.budget);
        let steps = Transient { chain: chains[0], active: &phase.active, span: phase.span() }.steps();
        if 20.0 * steps * chains[0].product_seconds() > MAX_SECONDS {
            return unavailable("the chain is too stiff for the adjoint run");
        }
        // The derivative by each entry of the matrix is summed over the steps, and passed to the constants once.
        let matrix = Csr::copy(chains[0].rates, &budget.memory_part(2))?;
        let mut by_entry: Vec<_> = (0..matrix.states())
            .map(|row| vec![0.0; if phase.active[row] { matrix.columns(row).len() } else { 0 }])
            .collect();
        let term = &mut |mass: &[f64], later: &[f64]| {
            by_entry.par_iter_mut().enumerate().with_min_len(4096).filter(|(row, _)| mass[*row] != 0.0).for_each(
                |(row, sums)| {
                    sums.iter_mut()
                        .zip(matrix.columns(row))
                        .for_each(|(sum, &to)| *sum += mass[row] * (later[to as usize] - later[row]));
                },
            );
        };
        let passage = adjoint::transient(
            chains,
            &phase.active,
            phase.span(),
            start,
            values,
            term,
            &budget.holding(2 * matrix.bytes()),
        )?;
        let rate = |from: usize, to: usize| {
            matrix.columns(from).binary_search(&(to as u32)).map_or(0.0, |entry| by_entry[from][entry])
        };
        let terms =
            self.gradient.over_the_chain(Pull { matters: &|state| phase.active[state], rate: &rate, reward: None })?;
        add(&mut self.sum, 1.0, &terms);
        phase.time.add_gradient(&[], passage.per_time, &mut self.sum);
        Ok(passage.mass)
    }

    fn long_run(&mut self, measure: &Measure, reward: &[f64], start: &[f64]) -> Result<(), Halt> {
        let (session, n) = (self.session, reward.len());
        let (bottoms, [chain, transposed]) =
            (session.bottoms()?, [session.chain(Direction::Backward)?, session.chain(Direction::Forward)?]);
        // The mass that ends in each state, which is then spread over that state's component.
        let mut mass = start.to_vec();
        if bottoms.all.contains(&false) {
            let (passing, values) = (vector::complement(&bottoms.all), self.values(measure)?);
            let time = self.occupancy(&passing, start)?;
            self.pull(&time, &values, false)?;
            mass = adjoint::arrivals(transposed, &passing, start, &time);
        }
        let small =
            bottoms.small.iter().map(|(states, _)| (0..n).map(|state| states.binary_search(&state).is_ok()).collect());
        let mut bias = vec![0.0; n];
        for (name, active) in bottoms.large.iter().cloned().chain(small).enumerate() {
            let settled = session.settle(LongRun { chain, active: &active, reward }, name, self.accuracy.relative)?;
            let direct = settled.direct || vector::count(&active) <= 2000;
            let spread = stationary::distribution(chain, transposed, &active, direct, self.gradient.budget)?;
            let (Some(own), Some(spread), None) = (settled.bias, spread, session.stalled.get()) else {
                return unavailable("the adjoint system did not converge");
            };
            let members = vector::members(&active);
            let total: f64 = members.iter().map(|&state| mass[state]).sum();
            members.into_iter().for_each(|state| (mass[state], bias[state]) = (total * spread[state], own[state]));
        }
        self.pull(&mass, &bias, true)
    }
}
