//! Long-run values: from cycles through a frequent state, or from what the rim is worth if runs can end or escape.

use super::certificates::Certificate;
use super::renewal::{Renewal, exceptions};
use super::round::{Guess, INSIDE_SHARE, LINE, Parts, Round, Way, plus};
use crate::check::measure::{Measure, solve_measure};
use crate::check::outcome::{Computed, Derived};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed, NEGLIGIBLE_VALUE};
use crate::numeric::longrun::frequent_state;
use crate::numeric::matrix::{Stored, Values, vector};
use crate::numeric::rounding::Allowance;
use crate::space::common::{Direction, EngineError};
use crate::space::open::{Escape, Layout, Limit, Return};

/// The frequent states that are tried as a home.
const HOMES: usize = 4;

pub fn solve(round: &Round, parts: &Parts, certificate: Option<(&Layout, &Certificate)>) -> Computed<Enclosed> {
    // From these states the rim is never met.
    let closed = vector::complement(&round.env.reaching(round.rim, &round.inside())?);
    let drift = certificate.and_then(|(layout, own)| Some((layout, own.returning()?)));
    match certificate {
        Some((layout, Certificate::Limit(escape, limit))) => escaping(round, parts, (layout, escape), limit),
        _ if closed.contains(&true) => ending(round, parts, &closed, drift.map(|drift| drift.1)),
        // No state is frequent, so the guess is the mean on the way from the start to the rim.
        Some((_, Certificate::Unstable)) => by_cycles(round, parts, round.env.ctmc.initial[0].0, None),
        _ => {
            let exceptions = drift.map_or(Ok(Vec::new()), |drift| exceptions(round, drift.1))?;
            by_cycles(round, parts, home(round, &exceptions)?, drift)
        }
    }
}

/// The value if the rim were worth nothing.
fn inside(round: &Round, parts: &Parts, accuracy: &Accuracy) -> Computed<Enclosed> {
    parts.sum(|rates| {
        solve_measure(round.env, &Measure::LongRun(Values::Real(rates.to_vec())), &accuracy.share(INSIDE_SHARE))
    })
}

/// The value if the rim is worth something in the range `worth`.
fn with_rim(round: &Round, parts: &Parts, worth: Interval) -> Computed<Enclosed> {
    let (through, accuracy) = (round.inside(), round.accuracy);
    round.hint(Way::Through(through.clone()), &[], None);
    let measure = Measure::Reach { through, goal: round.rim.to_vec() };
    let chance = solve_measure(round.env, &measure, &accuracy.share(INSIDE_SHARE))?;
    Ok(inside(round, parts, accuracy)?.zip(chance).map(|(inside, chance)| plus(inside, chance.map(|own| own * worth))))
}

fn escaping(round: &Round, parts: &Parts, (layout, escape): (&Layout, &Escape), limit: &Limit) -> Computed<Enclosed> {
    let (back, way, accuracy) =
        (round.on_rim(|marking| escape.above(layout, marking)), Way::Through(round.inside()), round.accuracy);
    let &Limit::Finite { value, range } = limit else {
        round.hint(way, &[], None);
        let leaving = Vec::from_iter(back.iter().zip(round.rim).map(|(&back, &rim)| rim && back < 1.0));
        let endless = round.env.reaching(&leaving, &round.inside())?;
        let value = |is_endless| if is_endless { Interval::point(f64::INFINITY) } else { LINE };
        return Ok(Derived::exact(match accuracy.focus {
            Some(focus) => Enclosed::Mean(value(focus.iter().any(|start| endless[start.0]))),
            None => Enclosed::Each(endless.into_iter().map(value).collect()),
        }));
    };
    // A run that comes back from the rim may be worth anything in the range, in place of the limit.
    let found = with_rim(round, parts, value)?.zip(round.leak(&way, back, &round.beside())?);
    Ok(found.map(|(sum, leak)| plus(sum, leak.map(|own| own * (range - value))).map(|own| own.meet(range))))
}

/// Some bottom components lie in the window. If every exception leads to one, all runs end in those.
fn ending(round: &Round, parts: &Parts, closed: &[bool], drift: Option<&Return>) -> Computed<Enclosed> {
    let (env, accuracy) = (round.env, round.accuracy);
    let leads = env.reaching(closed, &round.inside())?;
    let all_end =
        drift.map(|drift| exceptions(round, drift)).transpose()?.is_some_and(|all| all.iter().all(|&own| leads[own]));
    if !all_end {
        let found = with_rim(round, parts, if parts.is_a_share { Interval::UNIT } else { LINE })?;
        if accuracy.focus.is_some() {
            let chance = round.leak(&Way::Through(round.inside()), vector::indicator(round.rim), &round.beside())?;
            let (value, is_plausible) =
                (inside(round, parts, accuracy)?.peek().range(), chance.peek().range().high <= accuracy.relative);
            round.hints.guess.set(Some(Guess { value, is_plausible }));
        }
        return Ok(found);
    }
    let components = vector::both(&env.bsccs()?.all, closed);
    let each = inside(round, parts, &Accuracy { floor: NEGLIGIBLE_VALUE, ..accuracy.everywhere() })?;
    let Enclosed::Each(values) = each.peek() else { unreachable!("all states were asked for") };
    let worth =
        vector::hull(vector::range_among(&values.low, &components), vector::range_among(&values.high, &components));
    if worth.relative_radius() <= accuracy.relative {
        return Ok(each.map(|_| accuracy.constant(worth, closed.len())));
    }
    Ok(each.zip(with_rim(round, parts, worth)?).map(|(_, found)| found.map(|own| own.meet(worth))))
}

/// A frequent state, and if there is one among those tried, one that all `exceptions` lead to.
fn home(round: &Round, exceptions: &[usize]) -> Result<usize, EngineError> {
    let (env, inside) = (round.env, &round.inside());
    let stored = Stored::new(env.chain(Direction::Backward)?, inside, &env.solving())?;
    let frequent =
        |from: usize| stored.states[frequent_state(&stored, stored.states.partition_point(|&own| own < from))];
    let first = frequent(env.ctmc.initial[0].0);
    let mut home = first;
    for _ in 0..HOMES {
        let leads = env.reaching(&Vec::from_iter((0..inside.len()).map(|state| state == home)), inside)?;
        let Some(&stray) = exceptions.iter().find(|&&own| !leads[own]) else { return Ok(home) };
        home = frequent(stray);
    }
    round.hints.is_split.set(true);
    Ok(first)
}

/// The reward of a cycle from home to home, over its length.
fn by_cycles(round: &Round, parts: &Parts, home: usize, drift: Option<(&Layout, &Return)>) -> Computed<Enclosed> {
    let (chain, states) = (round.env.chain(Direction::Backward)?, round.rim.len());
    let active = &Vec::from_iter((0..states).map(|state| state != home && !round.rim[state]));
    let shares = chain.successors(home).into_iter().map(|(next, rate)| (next, rate / chain.exit[home])).collect();
    let (exit, renewal) = (Interval::point(chain.exit[home]), Renewal { round, active });
    let row = Allowance::relative(chain.allowance.relative + chain.allowance.absolute / exit.low);
    let next = &Distribution::new(shares, row.times(2.0) + Allowance::absolute(chain.allowance.absolute / exit.low));
    let (accuracy, stay) = (
        &Accuracy { focus: Some(next), whole: f64::INFINITY, ..*round.accuracy },
        row.around(Interval::point(1.0) / exit),
    );
    let cycle = |gain: &[f64]| {
        Ok(renewal
            .earned(gain, accuracy)?
            .map(|each| Enclosed::Mean(each.mean(next) + Interval::point(gain[home]) * stay)))
    };
    let both = parts.sum(cycle)?.zip(cycle(&vec![1.0; states])?).map(|(earned, time)| [earned.range(), time.range()]);
    let Some(drift) = drift else {
        // The start must lead home too, or the cycles would tell of only one of several fates.
        let starts =
            &Distribution::new([&next[..], round.accuracy.focus.map_or(&[], |focus| focus)].concat(), Allowance::NONE);
        let lost = round.absorbed(
            active,
            &vector::indicator(round.rim),
            None,
            &Accuracy { focus: Some(starts), ..Accuracy::new(0.1, 1.0) },
        )?;
        let is_plausible =
            starts.iter().all(|start| lost.peek().high[start.0] <= accuracy.relative) && both.peek()[0].abs().low > 0.0;
        round.hint(renewal.way(), next, Some(Guess { value: both.peek()[0] / both.peek()[1], is_plausible }));
        return Ok(both.map(|_| round.accuracy.constant(if parts.is_a_share { Interval::UNIT } else { LINE }, states)));
    };
    round.hint(renewal.way(), next, None);
    let found = both.zip(renewal.leak(parts, drift, accuracy)?).map(|([earned, time], leak)| {
        // Only a leak that is finite at every exception shows that all runs come home.
        let leak = if leak.high.contains(&f64::INFINITY) { Interval::new(0.0, f64::INFINITY) } else { leak.mean(next) };
        if leak.high.is_finite() { (earned + leak * parts.signs) / (time + leak) } else { LINE }
    });
    Ok(found.map(|value| {
        round.accuracy.constant(if parts.is_a_share { value.meet(Interval::UNIT) } else { value }, states)
    }))
}
