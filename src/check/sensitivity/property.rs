//! The derivatives of a whole property, by the chain rule over its queries.

use super::adjoint::{Adjoint, add_scaled, approach_of, unavailable};
use super::gradient::Gradient;
use crate::budget::Interrupted;
use crate::check::csl::{Context, Sought, initial_value, measured_query, measures, operand_states, reward_rate};
use crate::check::delays::has_fixed_delays;
use crate::check::outcome::{Note, Sensitivity};
use crate::check::{Engine, open};
use crate::model::derivative::follow_definitions;
use crate::model::{Constant, ConstantKind, Formula, Property, Query};
use crate::numeric::enclosure::Accuracy;
use crate::space::common::EngineError;

/// With notes on those that are missing.
pub fn sensitivities(cx: &Context, property: &Property) -> Result<(Vec<Sensitivity>, Vec<Note>), EngineError> {
    let constants: Vec<_> = cx.explorer.model.net.constants.iter().chain(&*property.constants).collect();
    let (value, mut gradient) = match differentiate(cx, &property.formula, constants.len()) {
        Err(error @ (EngineError::Invalid(_) | EngineError::Interrupted(Interrupted::Cancelled))) => return Err(error),
        Err(error) => return Ok((Vec::new(), vec![Note::NoSensitivities(error.into())])),
        Ok(found) => found,
    };
    follow_definitions(&constants, &mut gradient);
    let doubles = constants
        .iter()
        .zip(gradient)
        .filter(|(constant, _)| constant.kind == ConstantKind::Double && !constant.value.is_nan());
    let (known, unknown): (Vec<_>, Vec<_>) = doubles.partition(|(_, derivative)| derivative.is_finite());
    let notes = unknown.into_iter().map(|(constant, _)| Note::NoDerivative(constant.name.clone())).collect();
    let slope = |(constant, derivative): (&&Constant, f64)| {
        let elasticity = if value == 0.0 { 0.0 } else { derivative * constant.value / value };
        Sensitivity { constant: constant.name.clone(), derivative: derivative + 0.0, elasticity: elasticity + 0.0 }
    };
    Ok((known.into_iter().map(slope).collect(), notes))
}

/// The value, and its derivatives by the constants as they are named.
fn differentiate(cx: &Context, formula: &Formula, constants: usize) -> Result<(f64, Vec<f64>), EngineError> {
    let mut sum = vec![0.0; constants];
    match formula {
        _ if has_fixed_delays(cx.explorer.model) => unavailable("the net has a fixed delay"),
        Formula::Query(_) | Formula::Truth(_) => match measured_query(formula) {
            Some(query) if cx.explorer.asked == Engine::Truncated => {
                open::on_last_window(cx, query, accuracy(cx), |cx| differentiate_query(cx, query, constants))
            }
            Some(query) => differentiate_query(cx, query, constants),
            None => unavailable("the property has no number"),
        },
        Formula::Apply(op, operands) if op.is_condition() => differentiate(cx, &operands[0], constants),
        Formula::Number(expr) => {
            expr.add_gradient(&[], 1.0, &mut sum);
            Ok((expr.eval(&[]), sum))
        }
        Formula::Apply(op, operands) => {
            let parts =
                operands.iter().map(|operand| differentiate(cx, operand, constants)).collect::<Result<Vec<_>, _>>()?;
            let values: Vec<_> = parts.iter().map(|part| part.0).collect();
            parts
                .iter()
                .enumerate()
                .for_each(|(index, part)| add_scaled(&mut sum, op.partial(&values, index), &part.1));
            Ok((op.apply(values.into_iter()), sum))
        }
    }
}

fn accuracy(cx: &Context) -> Accuracy<'static> {
    Accuracy::new(cx.options.numerical_precision().min(1e-7), 1e-3)
}

fn differentiate_query(cx: &Context, query: &Query, constants: usize) -> Result<(f64, Vec<f64>), EngineError> {
    let accuracy = accuracy(cx);
    let (found, operands, env) =
        (initial_value(cx, query, Sought::Value, accuracy)?, operand_states(cx, query)?, &cx.env()?);
    let (value, [left, right], ctmc, budget) = (found.peek().middle(), operands.peek(), env.ctmc, env.solving());
    if left.possible.is_some() || right.possible.is_some() || !value.is_finite() {
        return unavailable("the value is infinite, or a nested test is undecided");
    }
    let Some((measures, _)) = measures(env, query, Sought::Value, &left.sure, &right.sure)? else {
        return unavailable("they cover long-run, transient and first-passage values, but not X or a reward bound");
    };
    let _start = env.vectors("the adjoint system", measures.len())?;
    let mut start = vec![0.0; ctmc.len()];
    ctmc.initial.iter().for_each(|&(state, share)| start[state] += share);
    let (accuracy, mut sum) = (Accuracy { floor: value.abs().max(1e-250), ..accuracy }, vec![0.0; constants]);
    // All of the reward's own derivative goes with the first measure; the second only holds its negative part.
    for (measure, sign) in measures.iter().zip([1.0, -1.0]) {
        let (gradient, first) = (Gradient { model: env.model, ctmc, constants, budget: &budget }, sign > 0.0);
        let mut adjoint = Adjoint {
            env,
            approach: approach_of(found.provenance()),
            gradient,
            earning: if let (Query::Reward(reward, horizon), true) = (query, first) {
                Some(reward_rate(env.model, reward, horizon))
            } else {
                None
            },
            accuracy,
            sum: vec![0.0; constants],
        };
        adjoint.measure(measure, &start)?;
        if ctmc.states.index_of(&env.model.rules.initial).is_none() {
            let values = adjoint.values(measure)?;
            add_scaled(&mut sum, sign, &adjoint.gradient.at_the_start(&values)?);
        }
        add_scaled(&mut sum, sign, &adjoint.sum);
    }
    Ok((value, sum))
}
