//! The laws that a delay can follow: their parameters, what those must be, and their moments.

use serde::{Deserialize, Serialize};

use super::{Interval, MAX_TOKENS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Law {
    /// That of a deterministic transition with a number of servers. It is written without a name.
    Fixed,
    Uniform,
    Erlang,
    Gamma,
    Weibull,
    Lognormal,
    Triangular,
    Pareto,
}

/// A parameter that a law cannot have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flaw {
    law: Law,
    parameter: usize,
    demand: Demand,
    /// If it has just one.
    value: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Demand {
    Finite,
    NotNegative,
    Positive,
    Count,
    /// These two name an earlier parameter.
    AtLeast(usize),
    Above(usize),
}

impl Law {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Fixed => "deterministic",
            Self::Uniform => "uniform",
            Self::Erlang => "erlang",
            Self::Gamma => "gamma",
            Self::Weibull => "weibull",
            Self::Lognormal => "lognormal",
            Self::Triangular => "triangular",
            Self::Pareto => "pareto",
        }
    }

    pub const fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Fixed => &["delay"],
            Self::Uniform => &["low", "high"],
            Self::Erlang => &["phases", "rate"],
            Self::Gamma | Self::Weibull => &["shape", "scale"],
            Self::Lognormal => &["mu", "sigma"],
            Self::Triangular => &["low", "mode", "high"],
            Self::Pareto => &["scale", "shape"],
        }
    }

    /// What is asked of which parameter, besides being finite.
    fn demands(self) -> &'static [(usize, Demand)] {
        use Demand::{Above, AtLeast, Count, NotNegative, Positive};
        match self {
            Self::Fixed => &[(0, NotNegative)],
            Self::Uniform => &[(0, NotNegative), (1, Positive), (1, Above(0))],
            Self::Erlang => &[(0, Count), (1, Positive)],
            Self::Gamma | Self::Weibull | Self::Pareto => &[(0, Positive), (1, Positive)],
            Self::Lognormal => &[(1, Positive)],
            Self::Triangular => &[(0, NotNegative), (2, Positive), (1, AtLeast(0)), (2, AtLeast(1)), (2, Above(0))],
        }
    }

    /// What is wrong for all values in the `range` of each parameter. One without a range may be anything.
    pub fn flaw(self, range: impl Fn(usize) -> Option<Interval>) -> Option<Flaw> {
        let finite = (0..self.parameters().len()).map(|parameter| (parameter, Demand::Finite));
        finite.chain(self.demands().iter().copied()).find_map(|(parameter, demand)| {
            let Interval { low, high } = range(parameter)?;
            let fails = match demand {
                Demand::Finite => low.is_nan() || low == f64::INFINITY || high == f64::NEG_INFINITY,
                Demand::NotNegative => high < 0.0,
                Demand::Positive => high <= 0.0,
                Demand::Count => high < 1.0 || low > f64::from(MAX_TOKENS) || low.ceil() > high,
                Demand::AtLeast(other) => high < range(other)?.low,
                Demand::Above(other) => high <= range(other)?.low,
            };
            fails.then(|| Flaw { law: self, parameter, demand, value: (low == high || low.is_nan()).then_some(low) })
        })
    }

    /// For parameters without a flaw. It may be infinite.
    pub fn mean(self, values: &[f64]) -> f64 {
        match self {
            Self::Fixed | Self::Uniform | Self::Triangular => values.iter().sum::<f64>() / values.len() as f64,
            Self::Erlang => values[0] / values[1],
            Self::Gamma => values[0] * values[1],
            Self::Weibull => values[1] * libm::tgamma(1.0 + 1.0 / values[0]),
            Self::Lognormal => (values[0] + values[1] * values[1] / 2.0).exp(),
            Self::Pareto => values[0] * values[1] / (values[1] - 1.0).max(0.0),
        }
    }

    /// The one parameter that decides how long the tail is.
    pub fn shape(self) -> usize {
        usize::from(matches!(self, Self::Lognormal | Self::Pareto))
    }

    /// The mean square of the delay to some `power`, over its squared mean: about the number of draws that it takes to see
    /// those that matter. It is monotone in the [shape](Law::shape), and taken as 1 for a law without a tail.
    pub fn spread(self, shape: f64, power: u8) -> f64 {
        let (shape, p) = (shape.max(1e-100), f64::from(power));
        match self {
            Self::Fixed | Self::Uniform | Self::Triangular => 1.0,
            Self::Erlang | Self::Gamma => (0..power).map(|step| 1.0 + p / (shape + f64::from(step))).product(),
            Self::Weibull => (libm::lgamma(1.0 + 2.0 * p / shape) - 2.0 * libm::lgamma(1.0 + p / shape)).exp(),
            Self::Lognormal => (p * shape).powi(2).exp(),
            Self::Pareto => 1.0 + p * p / (shape * (shape - 2.0 * p).max(0.0)),
        }
    }
}

impl Flaw {
    /// As "`shape` of weibull must be above 0, but is -1".
    pub fn describe(&self) -> String {
        let names = self.law.parameters();
        let demand = match self.demand {
            Demand::Finite => "a finite number".to_owned(),
            Demand::NotNegative => "at least 0".to_owned(),
            Demand::Positive => "above 0".to_owned(),
            Demand::Count => format!("a whole number from 1 to {MAX_TOKENS}"),
            Demand::AtLeast(other) => format!("at least `{}`", names[other]),
            Demand::Above(other) => format!("above `{}`", names[other]),
        };
        let found = match self.value {
            Some(value) if value.is_nan() => "is undefined".to_owned(),
            Some(value) if value == 0.0 || (1e-5..1e15).contains(&value.abs()) => format!("is {value}"),
            Some(value) => format!("is {value:e}"),
            None => "never is".to_owned(),
        };
        format!("`{}` of `{}` must be {demand}, but {found}", names[self.parameter], self.law.name())
    }
}

/// Whether a transition can have so many servers.
pub fn is_servers(count: f64) -> bool {
    count == f64::INFINITY || count >= 1.0 && count.fract() == 0.0
}
