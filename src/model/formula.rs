//! A property with every name resolved.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Constant, Expr, Interval, Op, Relation, Reward, TransitionId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Property {
    /// The constants of the property file. Their ids continue those of the net.
    pub constants: Arc<[Constant]>,
    pub formula: Formula,
}

/// What is asked of the initial marking.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "nearly every formula is the large variant")]
pub enum Formula {
    Truth(StateFormula),
    Query(Query),
    /// An operand of [`Formula::Apply`] that holds no query.
    Number(Expr),
    /// Arithmetic over queries, or a comparison of it.
    Apply(Op, Vec<Formula>),
}

/// A part without temporal operators, `init`, `deadlock` or `enabled` is one `Condition`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum StateFormula {
    Condition(Expr),
    Init,
    Deadlock,
    Enabled(TransitionId),
    Not(Box<StateFormula>),
    And(Vec<StateFormula>),
    /// `a -> b` is `!a | b`.
    Or(Vec<StateFormula>),
    Iff(Box<StateFormula>, Box<StateFormula>),
    Test {
        query: Box<Query>,
        relation: Relation,
        threshold: Expr,
    },
    Exists(Box<Temporal>),
    Forall(Box<Temporal>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Temporal {
    Next(StateFormula),
    /// `F goal` is `true U goal`.
    Until(StateFormula, StateFormula),
    Globally(StateFormula),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Query {
    Probability(Path),
    LongRun(StateFormula),
    Reward(Reward, Horizon),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Path {
    pub temporal: Temporal,
    pub time: Window,
    /// A bound on the reward earned so far.
    pub reward: Option<(Reward, Window)>,
}

/// Over what a reward is taken. The times read no place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Horizon {
    LongRun,
    Instant(Expr),
    Cumulative(Expr),
    Reach(StateFormula),
}

/// A closed interval with `0 <= low <= high`. Its ends read no place, and `high` may be infinite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub low: Expr,
    pub high: Expr,
}

impl Window {
    pub const ALWAYS: Self = Self { low: Expr::Number(0.0), high: Expr::Number(f64::INFINITY) };

    pub fn interval(&self) -> Interval {
        Interval::new(self.low.eval(&[]), self.high.eval(&[]))
    }
}

impl Formula {
    /// The queries that are asked at the initial marking.
    pub fn queries(&self) -> Vec<&Query> {
        match self {
            Self::Truth(state) => state.queries(),
            Self::Query(query) => vec![query],
            Self::Number(_) => Vec::new(),
            Self::Apply(_, operands) => operands.iter().flat_map(Self::queries).collect(),
        }
    }
}

impl Query {
    pub fn is_long_run(&self) -> bool {
        matches!(self, Self::LongRun(_) | Self::Reward(_, Horizon::LongRun))
    }
}

impl StateFormula {
    pub const TRUE: Self = Self::Condition(Expr::ONE);

    /// The outermost ones that it tests.
    pub fn queries(&self) -> Vec<&Query> {
        match self {
            Self::Test { query, .. } => vec![query],
            Self::Not(inner) => inner.queries(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::queries).collect(),
            Self::Iff(a, b) => [a.queries(), b.queries()].concat(),
            _ => Vec::new(),
        }
    }
}
