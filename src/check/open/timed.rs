//! A reward at a time or up to one: what is earned inside the window, and what the runs that left it could earn.

use super::certificates::Certificate;
use super::round::{Guess, INSIDE_SHARE, LINE, Parts, Round, Way, plus};
use crate::check::measure::{Measure, Phase, solve_measure};
use crate::check::outcome::Computed;
use crate::model::{Expr, Interval};
use crate::numeric::enclosure::Enclosed;
use crate::numeric::matrix::{Values, vector};
use crate::numeric::rounding::Allowance;
use crate::numeric::transient::{Reading, Span};
use crate::space::open::Layout;

pub fn solve(
    round: &Round,
    parts: &Parts,
    (time, reading): (&Expr, Reading),
    certificate: Option<(&Layout, &Certificate)>,
) -> Computed<Enclosed> {
    let inside = parts.sum(|rates| {
        let phase = Phase { active: round.inside(), time: time.clone(), reading };
        let measure = Measure::Transient(phase, Measure::Values(Values::Real(rates.to_vec())).into());
        solve_measure(round.env, &measure, &round.accuracy.share(INSIDE_SHARE))
    })?;
    let (way, span) = (Way::Within(time.clone()), Span { time: time.eval(&[]), reading });
    let leak = if let Some((layout, Certificate::Growth(growth))) = certificate {
        round.hint(way.clone(), &[], None);
        round.leak(
            &way,
            round.on_rim(|marking| span.unit() * growth.above(layout, marking, span.time)),
            &round.beside(),
        )?
    } else {
        let leak = round.leak(&way, vector::indicator(round.rim), &round.beside())?;
        let is_plausible = leak.peek().range().high <= round.accuracy.relative;
        round.hint(way, &[], Some(Guess { value: inside.peek().range(), is_plausible }));
        leak.map(|all| all.map(|chance| if chance.high == 0.0 { chance } else { LINE }))
    };
    // What bounds the leak at the end bounds it at all earlier times, and so for the curve.
    let most = leak.peek().range().high;
    if round.accuracy.focus.is_some() && parts.signs.low == 0.0 && most.is_finite() {
        let allowance = if most > 0.0 { Allowance::absolute(most) } else { Allowance::NONE };
        return Ok(inside.widened(allowance).joined(leak, |inside, _| inside));
    }
    Ok(inside.zip(leak).map(|(inside, leak)| plus(inside, leak.map(|own: Interval| own * parts.signs))))
}
