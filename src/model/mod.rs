//! What the texts mean: a plain [`Net`] and [`Property`], and the firing rule.

pub mod derivative;
mod expr;
mod formula;
mod interval;
pub mod lower;
mod net;
pub mod notation;
pub mod rules;

pub use expr::{Expr, Op, Relation};
pub use formula::{Formula, Horizon, Path, Property, Query, StateFormula, Temporal, Window};
pub use interval::Interval;
pub use net::{
    Arc, ArcKind, Constant, ConstantId, ConstantKind, MAX_TOKENS, Net, Place, PlaceId, Reward, RewardItem, Timing,
    Tokens, Transition, TransitionId,
};
