//! Derivatives of expressions by the constants that they name.

use smallvec::SmallVec;

use super::{Constant, ConstantId, ConstantKind, Expr, Op, Tokens};

impl Op {
    /// The derivative by argument `index`. Steps, such as those of `floor` or a comparison, count as flat.
    pub fn partial(self, arguments: &[f64], index: usize) -> f64 {
        let (x, first, last) = (arguments[index], arguments[0], arguments[arguments.len() - 1]);
        let value = || self.apply(arguments.iter().copied());
        match self {
            Self::Sum => 1.0,
            Self::Product => {
                arguments.iter().enumerate().filter(|(other, _)| *other != index).map(|(_, a)| a).product()
            }
            Self::Min | Self::Max => f64::from(arguments.iter().position(|&a| a == value()) == Some(index)),
            Self::Divide => [1.0 / last, -first / (last * last)][index],
            Self::Remainder => [1.0, -(first / last).floor()][index],
            Self::Power if index == 0 => last * first.powf(last - 1.0),
            Self::Power if first == 0.0 => 0.0,
            Self::Power => value() * first.ln(),
            Self::If => f64::from(index == if first == 0.0 { 2 } else { 1 }),
            Self::Negate => -1.0,
            Self::Abs => x.signum(),
            Self::Sqrt => 0.5 / x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => 1.0 / x,
            Self::Log10 => std::f64::consts::LOG10_E / x,
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Tan => x.cos().powi(-2),
            Self::Asin => 1.0 / (1.0 - x * x).sqrt(),
            Self::Acos => -1.0 / (1.0 - x * x).sqrt(),
            Self::Atan => 1.0 / (1.0 + x * x),
            Self::Binomial | Self::Floor | Self::Ceil | Self::And | Self::Or | Self::Not | Self::Compare(_) => 0.0,
        }
    }
}

impl Expr {
    pub fn names_a_constant(&self) -> bool {
        match self {
            Self::Constant(..) => true,
            Self::Apply(_, arguments) => arguments.iter().any(Self::names_a_constant),
            _ => false,
        }
    }

    /// Adds `seed` times the derivative by each named constant to `gradient`, which is indexed by [`ConstantId`].
    pub fn add_gradient(&self, marking: &[Tokens], seed: f64, gradient: &mut [f64]) {
        match self {
            Self::Constant(ConstantId(id), _) => gradient[*id as usize] += seed,
            Self::Apply(op, arguments) => {
                let values: SmallVec<[f64; 4]> = arguments.iter().map(|argument| argument.eval(marking)).collect();
                for (index, argument) in arguments.iter().enumerate().filter(|(_, a)| a.names_a_constant()) {
                    match op.partial(&values, index) {
                        0.0 => {}
                        partial => argument.add_gradient(marking, seed * partial, gradient),
                    }
                }
            }
            _ => {}
        }
    }
}

/// Turns derivatives by the constants as they are named into ones where the constants defined from them follow.
pub fn follow_definitions(constants: &[&Constant], gradient: &mut [f64]) {
    for (index, constant) in constants.iter().enumerate().rev() {
        if let Some(definition) = constant.definition.as_ref().filter(|_| constant.kind == ConstantKind::Double) {
            definition.add_gradient(&[], gradient[index], gradient);
        }
    }
}
