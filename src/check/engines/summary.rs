//! What the reachability graph tells of a net: its size, bounds, deadlocks, liveness and reversibility.

use std::time::Duration;

use num_bigint::BigUint;

use crate::budget::{Budget, Interrupted};
use crate::check::cache::Cache;
use crate::check::explore::{Effort, Explorer, Refusals};
use crate::check::outcome::{Depth, Summary, Trace};
use crate::check::{Engine, Options};
use crate::model::TransitionId;
use crate::model::phases::keeps_markings;
use crate::space::common::{Direction, EngineError, Graph, Model, Set, SetOp};

/// Without a time limit of the user's, each question beyond the size gets this long.
const QUESTION_TIME: Duration = Duration::from_secs(20);

pub fn describe(model: &Model, cache: &Cache, depth: Depth, options: &Options, budget: &Budget) -> Summary {
    let budget = &options.timeout.map_or_else(|| budget.clone(), |timeout| budget.within(timeout));
    let mut summary = Summary::default();
    let engine = if options.engine.is_exact() { options.engine } else { Engine::Auto };
    let (refusals, effort) =
        (Refusals::default(), if options.timeout.is_some() { Effort::Unlimited } else { Effort::Long });
    let explorer = Explorer::new(model, cache, &refusals, engine, effort, options.timeout);
    let clocked = model.net.transitions.iter().find(|transition| !keeps_markings(&transition.timing));
    let graph = match clocked {
        Some(clocked) => Err(EngineError::Unsupported(format!(
            "{} fires by the clock, so the reachable markings depend on time",
            clocked.name
        ))),
        None => explorer.raw_graph(budget).map(drop),
    };
    let outcome = graph.and_then(|()| {
        let budget = budget.holding(cache.bytes());
        let graph = &mut *explorer.graph(&budget)?;
        let dead = size(graph, model, &mut summary)?;
        graph.refuse_traps(model, &budget)?;
        let question = || if options.timeout.is_some() { budget.time_part(0.5) } else { budget.within(QUESTION_TIME) };
        graph.limit(&question());
        let all = graph.all();
        let steps = if dead == Set::EMPTY { Ok(None) } else { graph.shortest(model, dead, all) };
        summary.deadlock_trace =
            steps.clone().ok().flatten().map(|steps| Trace { initial: model.rules.initial.clone(), steps });
        if depth == Depth::Behaviour && !matches!(steps, Err(EngineError::Interrupted(Interrupted::Cancelled))) {
            graph.limit(&question());
            behaviour(graph, model, dead, &mut summary)?;
        }
        steps.map(|_| ())
    });
    Summary { failure: outcome.err().map(Into::into), ..summary }
}

/// Returns the dead markings.
fn size(graph: &mut dyn Graph, model: &Model, summary: &mut Summary) -> Result<Set, EngineError> {
    let (all, vanishing) = (graph.all(), graph.vanishing(model)?);
    summary.states = Some((graph.count(all) - graph.count(vanishing)).to_string());
    summary.vanishing = Some(graph.count(vanishing).to_string());
    summary.bounds = Some(graph.bounds());
    let firings = graph.firings(model)?;
    summary.firings = Some(firings.iter().sum::<BigUint>().to_string());
    summary.dead_transitions =
        Some((0..firings.len()).filter(|&id| firings[id] == BigUint::ZERO).map(TransitionId::new).collect());
    let dead = graph.dead()?;
    summary.deadlocks = Some(graph.count(dead).to_string());
    Ok(dead)
}

/// A net is live if every bottom component enables every transition.
fn behaviour(graph: &mut dyn Graph, model: &Model, dead: Set, summary: &mut Summary) -> Result<(), EngineError> {
    let (all, initial) = (graph.all(), graph.single(&model.rules.initial));
    let none_dead = summary.dead_transitions.as_ref().is_some_and(Vec::is_empty);
    let mut live = none_dead && (dead == Set::EMPTY || model.net.transitions.is_empty());
    summary.live = (!live).then_some(false);
    // A dead marking leads back to nothing but itself.
    let reversible =
        if dead == Set::EMPTY { graph.reach(Direction::Backward, initial, all)? == all } else { dead == all };
    summary.reversible = Some(reversible);
    let mut components = if reversible { BigUint::from(1u8) } else { graph.count(dead) };
    let doomed = if reversible { all } else { graph.reach(Direction::Backward, dead, all)? };
    let mut unknown = graph.not(doomed)?;
    let mut ahead = unknown;
    while let Some(pivot) = graph.pick(ahead).or(graph.pick(unknown)) {
        let one = graph.single(&pivot);
        let (after, before) =
            (graph.reach(Direction::Forward, one, all)?, graph.reach(Direction::Backward, one, unknown)?);
        ahead = graph.combine(SetOp::Without, after, before)?;
        unknown = graph.combine(SetOp::Without, unknown, before)?;
        if ahead == Set::EMPTY {
            components += 1u8;
            for transition in (0..model.net.transitions.len()).map(TransitionId::new) {
                let enabling = if live { graph.enabling(model, transition)? } else { break };
                live = graph.combine(SetOp::And, enabling, after)? != Set::EMPTY;
            }
            summary.live = (!live).then_some(false);
        }
    }
    (summary.live, summary.bottom_components) = (Some(live), Some(components.to_string()));
    Ok(())
}
