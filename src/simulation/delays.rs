//! Draws delays from their laws, and tells when a law's tail is too long for a mean to be trusted.

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Gamma, LogNormal, Pareto, Triangular, Weibull};

use crate::model::law::Law;
use crate::model::{Interval, MAX_TOKENS, Net, Timing, Transition};

/// No delay is longer, so that a marking with a running clock is never taken for a dead one.
const LONGEST: f64 = 1e300;

/// With a greater [spread](Law::spread), the draws that make up a mean are too rare to show in the first rounds.
pub const HEAVY: f64 = 1000.0;

/// The parameters have no flaw. A random delay is never 0.
pub fn draw(law: Law, values: &[f64], random: &mut impl Rng) -> f64 {
    fn from<E>(law: Result<impl Distribution<f64>, E>, random: &mut impl Rng) -> f64 {
        law.ok().expect("the parameters were checked").sample(random)
    }
    let delay = match law {
        Law::Fixed => return values[0],
        Law::Uniform => values[0] + (values[1] - values[0]) * random.random::<f64>(),
        Law::Erlang => from(Gamma::new(values[0], 1.0), random) / values[1],
        Law::Gamma => from(Gamma::new(values[0], 1.0), random) * values[1],
        Law::Weibull => from(Weibull::new(values[1], values[0]), random),
        Law::Lognormal => from(LogNormal::new(values[0], values[1]), random),
        Law::Triangular => {
            let width = values[2] - values[0];
            values[0] + width * from(Triangular::new(0.0, 1.0, (values[1] - values[0]) / width), random)
        }
        Law::Pareto => from(Pareto::new(values[0], values[1]), random),
    };
    delay.clamp(f64::MIN_POSITIVE, LONGEST)
}

/// A transition whose delay, to this `power`, may have a heavy tail in some marking.
pub fn heavy_tailed(net: &Net, power: u8) -> Option<&Transition> {
    net.transitions.iter().find(|transition| {
        let Timing::General { law, parameters, .. } = &transition.timing else { return false };
        let shapes = parameters[law.shape()].enclose(&|_| Interval::new(0.0, MAX_TOKENS.into()));
        let Interval { low, high } = shapes.unwrap_or(Interval::new(0.0, f64::MAX));
        *law != Law::Erlang && law.spread(low, power).max(law.spread(high, power)) > HEAVY
    })
}
