//! The chance of a goal, and the reward until one.

use super::certificates::Certificate;
use super::renewal::{Renewal, exceptions};
use super::round::{Guess, INSIDE_SHARE, LINE, Parts, Round, Way, plus};
use crate::check::csl::States;
use crate::check::measure::{Measure, solve_measure};
use crate::check::outcome::{Computed, Derived};
use crate::model::{Expr, Interval, Window};
use crate::numeric::enclosure::{Enclosed, Enclosures};
use crate::numeric::matrix::vector;
use crate::numeric::rounding::Allowance;
use crate::space::open::Layout;

/// The chance of reaching `goal` in `time`, from 0 on, while `waiting` holds; or if `outside` is 1, of not doing so.
pub fn chance(
    round: &Round,
    [waiting, goal]: &[Expr; 2],
    time: &Window,
    outside: f64,
    certificate: Option<(&Layout, &Certificate)>,
) -> Computed<Enclosed> {
    let (env, is_timed) = (round.env, time.interval().high.is_finite());
    let (through, goal) =
        (vector::without(&env.satisfying(waiting)?, round.rim), vector::without(&env.satisfying(goal)?, round.rim));
    if let Some(drift) = certificate.and_then(|own| own.1.returning()) {
        // Only the goal ends a run. It comes back to the exceptions again and again, and from each the goal can be reached.
        let leads = env.reaching(&goal, &through)?;
        if exceptions(round, drift)?.into_iter().all(|own| leads[own]) {
            return Ok(Derived::exact(round.accuracy.constant(Interval::point(1.0 - outside), leads.len())));
        }
    }
    let measure = if outside == 0.0 {
        Measure::until(&through, &goal, time)
    } else {
        Measure::not_until(env, &through, &goal, time)?
    };
    let inside = solve_measure(env, &measure, &round.accuracy.share(INSIDE_SHARE))?;
    let way = if is_timed { Way::Within(time.high.clone()) } else { Way::Through(through) };
    let escape = certificate.and_then(|(layout, own)| Some((layout, own.escape()?)));
    let guess = Guess {
        value: inside.peek().range(),
        is_plausible: 0.0 < inside.peek().range().low && inside.peek().range().high < 1.0,
    };
    round.hint(way.clone(), &[], (escape.is_none() && !is_timed).then_some(guess));
    let back = round.on_rim(|marking| escape.map_or(1.0, |(layout, escape)| escape.above(layout, marking)));
    let sign = Interval::point(1.0 - 2.0 * outside);
    let sum = |(inside, leak): (Enclosed, Enclosed)| {
        plus(inside, leak.map(|own| own * sign)).map(|own| own.meet(Interval::UNIT))
    };
    let leak = round.leak(&way, back, &round.beside())?;
    // What bounds the leak at the end bounds it at all earlier times, and so for the curve.
    let curve = inside.clone().widened(Allowance::absolute(leak.peek().range().high)).into_parts().2;
    Ok(inside.zip(leak).map(sum).with_curve(|_| curve))
}

/// The reward until `goal`.
pub fn earned(
    round: &Round,
    parts: &Parts,
    goal: &States,
    certificate: Option<(&Layout, &Certificate)>,
) -> Computed<Enclosed> {
    let (accuracy, states, endless) = (round.accuracy, round.rim.len(), Interval::point(f64::INFINITY));
    let doubt =
        goal.possible.as_ref().map_or_else(|| vec![false; states], |possible| vector::without(possible, &goal.sure));
    let (ends, waiting) = (vector::either(&goal.sure, round.rim), vector::without(&round.inside(), &goal.sure));
    // The goal may be missed from a state that leads to neither it nor the rim, and from one that may escape.
    let mut lost = vector::complement(&round.env.reaching(&vector::either(&ends, &doubt), &waiting)?);
    if let Some((layout, escape)) = certificate.and_then(|(layout, own)| Some((layout, own.escape()?))) {
        lost = vector::either(&lost, &vector::positive(&round.on_rim(|marking| 1.0 - escape.above(layout, marking))));
    }
    let risky = round.env.reaching(&lost, &vector::without(&waiting, &doubt))?;
    if accuracy.focus.is_some_and(|focus| focus.iter().any(|start| risky[start.0])) {
        return Ok(Derived::exact(Enclosed::Mean(endless)));
    }
    // Where the goal is in doubt, nothing is known of what comes after. Nor is it where an exception may miss the goal.
    let unknown = vector::without(&vector::either(&doubt, &risky), round.rim);
    let active = &vector::without(&waiting, &unknown);
    let renewal = Renewal { round, active };
    let inside = parts.sum(|gain| Ok(renewal.earned(gain, accuracy)?.map(|each| accuracy.select(each))))?;
    let drift =
        certificate.and_then(|(layout, own)| Some((layout, own.returning()?))).filter(|_| !unknown.contains(&true));
    let leak = if let Some(drift) = drift {
        round.hint(renewal.way(), &[], None);
        renewal.leak(parts, drift, &round.beside())?.map(|each| accuracy.select(each))
    } else {
        let leak =
            round.leak(&renewal.way(), vector::indicator(&vector::either(round.rim, &unknown)), &round.beside())?;
        let is_plausible = leak.peek().range().high <= accuracy.relative;
        round.hint(renewal.way(), &[], Some(Guess { value: inside.peek().range(), is_plausible }));
        leak.map(|all| all.map(|chance| if chance.high == 0.0 { chance } else { LINE }))
    };
    let known = |each: Enclosures| each.map(|state, value| if risky[state] { endless } else { value });
    Ok(inside.zip(leak).map(|(inside, leak)| match plus(inside, leak.map(|own| own * parts.signs)) {
        Enclosed::Each(each) => Enclosed::Each(known(each)),
        mean => mean,
    }))
}
