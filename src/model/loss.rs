//! How many digits a rate loses to cancellation, as in `1 - 0.999999999`, where the double is not what was written.

use super::rules::Rules;
use super::{Expr, Interval, Net, Op, Tokens, TransitionId};

/// The relative distance that a rate may have from what was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub relative: f64,
    pub transition: TransitionId,
}

impl Loss {
    pub fn worse(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        if b.map(|b| b.relative) > a.map(|a| a.relative) { b } else { a }
    }
}

/// The rates and weights of a net that can cancel.
pub struct Cancelling {
    /// The range of each constant as it was written.
    constants: Vec<Interval>,
    pub rates: Vec<(TransitionId, Expr)>,
}

/// Whole numbers and short binary fractions are taken to be exact.
fn as_written(value: f64) -> Interval {
    let is_exact = value.fract() == 0.0 || !value.is_finite() || (value * 1024.0).fract() == 0.0 && value.abs() < 1e5;
    if is_exact { Interval::point(value) } else { Interval::new(value.next_down(), value.next_up()) }
}

/// Whether an expression may subtract, and whether it may round.
fn traits(expr: &Expr, constants: &[[bool; 2]]) -> [bool; 2] {
    let mut found = [false; 2];
    expr.walk(&mut |node| {
        let own = match node {
            Expr::Number(value) => [*value < 0.0, value.fract() != 0.0],
            Expr::Constant(id, _) => constants[id.index()],
            Expr::Apply(Op::Negate, _) => [true, false],
            Expr::Apply(Op::Log | Op::Log10 | Op::Sin | Op::Cos | Op::Tan | Op::Acos | Op::Remainder, _) => [true; 2],
            Expr::Apply(Op::Divide | Op::Power | Op::Sqrt | Op::Exp | Op::Asin | Op::Atan, _) => [false, true],
            Expr::Place(_) | Expr::Apply(..) => [false; 2],
        };
        found = [found[0] | own[0], found[1] | own[1]];
    });
    found
}

impl Cancelling {
    pub fn new(net: &Net) -> Self {
        let (mut own, mut known) = (Self { constants: Vec::new(), rates: Vec::new() }, Vec::new());
        for constant in &net.constants {
            let definition = constant.definition.as_ref().unwrap_or(&Expr::ONE);
            known.push(traits(definition, &known));
            let range = own.range(definition, &[]).filter(|range| range.contains(constant.value));
            own.constants.push(range.unwrap_or(Interval::point(constant.value)));
        }
        for (index, transition) in net.transitions.iter().enumerate() {
            let factors = transition.timing.exprs().into_iter().flat_map(Expr::factors);
            let risky = factors.filter(|factor| traits(factor, &known) == [true; 2]);
            own.rates.extend(risky.map(|factor| (TransitionId::new(index), factor.clone())));
        }
        own
    }

    /// What decides between cases is taken as the doubles decide it.
    fn range(&self, expr: &Expr, marking: &[Tokens]) -> Option<Interval> {
        match expr {
            Expr::Number(value) => Some(as_written(*value)),
            Expr::Constant(id, _) => self.constants.get(id.index()).copied(),
            Expr::Apply(Op::If, parts) => {
                self.range(&parts[if parts[0].eval(marking) == 0.0 { 2 } else { 1 }], marking)
            }
            Expr::Apply(op, parts) if !op.is_condition() && !matches!(op, Op::Floor | Op::Ceil | Op::Remainder) => {
                op.enclose_outward(&parts.iter().map(|part| self.range(part, marking)).collect::<Option<Vec<_>>>()?)
            }
            Expr::Place(_) | Expr::Apply(..) => Some(Interval::point(expr.eval(marking))),
        }
    }

    /// The loss of one of [`Cancelling::rates`]. An immediate transition counts in any marking, as it may fire on the way.
    pub fn of(&self, (transition, factor): &(TransitionId, Expr), rules: &Rules, marking: &[Tokens]) -> Option<Loss> {
        let (rule, value) = (rules.rule(*transition), factor.eval(marking).abs());
        let counts = value > 0.0 && (rule.priority.is_some() || rule.enabled(marking) == Ok(true));
        let range = counts.then(|| self.range(factor, marking))??.abs();
        Some(Loss { relative: (range.high - value).max(value - range.low) / value, transition: *transition })
    }
}
