//! Token counts that may wait for a parameter, kept as tidy expressions such as `2 * N + 1`.

use crate::model::notation::{self, Notation};
use crate::model::{Expr, Net, Op};

/// A linear combination of expressions that have no value yet.
#[derive(Clone, Debug, Default)]
pub struct Amount {
    constant: f64,
    /// Each term with a key that tells equal expressions, which `==` does not while they hold NaN.
    terms: Vec<(String, Expr, f64)>,
}

impl Amount {
    /// `expr` must read no place.
    pub fn of(expr: &Expr) -> Self {
        let mut amount = Self::default();
        amount.add(expr, 1.0);
        amount
    }

    pub fn add(&mut self, expr: &Expr, factor: f64) {
        let known = |expr: &Expr| Some(expr.eval(&[])).filter(|value| !value.is_nan());
        match expr {
            _ if let Some(value) = known(expr) => self.constant += factor * value,
            Expr::Apply(Op::Sum, terms) => terms.iter().for_each(|term| self.add(term, factor)),
            Expr::Apply(Op::Negate, inner) => self.add(&inner[0], -factor),
            Expr::Apply(Op::Product, factors)
                if let [open] = factors.iter().filter(|f| known(f).is_none()).collect::<Vec<_>>()[..] =>
            {
                self.add(open, factor * factors.iter().filter_map(known).product::<f64>());
            }
            _ => {
                let key = format!("{expr:?}");
                match self.terms.iter_mut().find(|term| term.0 == key) {
                    Some(term) => term.2 += factor,
                    None => self.terms.push((key, expr.clone(), factor)),
                }
                self.terms.retain(|term| term.2 != 0.0);
            }
        }
    }

    pub fn plus(mut self, constant: f64) -> Self {
        self.constant += constant;
        self
    }

    pub fn value(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// A stand-in for ranking: every open term counts as large.
    pub fn size(&self) -> f64 {
        self.constant + self.terms.iter().map(|term| 1e3 * term.2.abs()).sum::<f64>()
    }

    /// The most whole tokens of weight `divisor` that fit into this amount.
    pub fn shared_by(&self, divisor: f64) -> Self {
        if self.terms.iter().all(|term| term.2 % divisor == 0.0) {
            let terms = self.terms.iter().map(|(key, expr, factor)| (key.clone(), expr.clone(), factor / divisor));
            return Self { constant: (self.constant / divisor).floor(), terms: terms.collect() };
        }
        Self::of(&Expr::Apply(Op::Divide, vec![self.expr(), Expr::Number(divisor)]))
    }

    /// The larger of two amounts, for parameters that are not negative.
    pub fn max(self, other: Self) -> Self {
        let covers = |a: &Self, b: &Self| {
            let mut excess = a.clone();
            excess.add(&b.expr(), -1.0);
            excess.constant >= 0.0 && excess.terms.iter().all(|term| term.2 > 0.0)
        };
        if covers(&self, &other) {
            return self;
        } else if covers(&other, &self) {
            return other;
        }
        let mut all = match self.expr() {
            Expr::Apply(Op::Max, all) => all,
            one => vec![one],
        };
        if !all.iter().any(|known| covers(&Self::of(known), &other)) {
            all.push(other.expr());
        }
        Self::of(&Expr::Apply(Op::Max, all))
    }

    pub fn show(&self, net: &Net) -> String {
        self.value().map_or_else(|| Notation::new(net).number(&self.expr()), notation::number)
    }

    pub fn expr(&self) -> Expr {
        let negated = |expr, negative| if negative { Expr::Apply(Op::Negate, vec![expr]) } else { expr };
        let scaled = |(_, expr, factor): &(String, Expr, f64)| match factor.abs() {
            1.0 => negated(expr.clone(), *factor < 0.0),
            size => negated(Expr::Apply(Op::Product, vec![Expr::Number(size), expr.clone()]), *factor < 0.0),
        };
        let mut parts: Vec<_> = self.terms.iter().map(scaled).collect();
        if parts.is_empty() {
            return Expr::Number(self.constant);
        } else if self.constant != 0.0 {
            parts.push(negated(Expr::Number(self.constant.abs()), self.constant < 0.0));
        }
        if parts.len() == 1 { parts.remove(0) } else { Expr::Apply(Op::Sum, parts) }
    }
}
