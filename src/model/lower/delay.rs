//! The last field of a general transition, and the servers of any transition with a clock.

use super::builtins::Builtin;
use super::context::{Lowerer, Position};
use super::term::Term;
use crate::model::law::{Law, is_servers};
use crate::model::{Arc, Expr, Interval, Timing};
use crate::syntax::tree::{self, ExprKind};
use crate::syntax::{Span, SymbolKind};

/// A call of a law, and in a coloured net the predicate under which it counts.
pub struct LawTerm {
    predicate: Option<Term>,
    law: Law,
    parameters: Vec<Term>,
    span: Span,
}

impl Lowerer<'_> {
    pub fn law_terms(&mut self, node: &tree::Transition) -> Vec<LawTerm> {
        let Some(field) = node.timing.first() else {
            let message = "a general transition needs a law in its last field, such as `uniform(1, 3)`";
            self.error("bad-delay", node.name, message);
            return Vec::new();
        };
        let ExprKind::Terms(terms) = &field.kind else { return Vec::from_iter(self.law_term(None, field)) };
        let term = |term: &tree::Term| {
            if let Some(count) = &term.count {
                self.error("type-mismatch", count.span, "a law has no count; servers follow it after a comma");
            }
            let predicate = term.predicate.as_ref().map(|predicate| self.predicate(predicate));
            self.law_term(predicate, &term.value)
        };
        terms.iter().filter_map(term).collect()
    }

    fn law_term(&mut self, predicate: Option<Term>, expr: &tree::Expr) -> Option<LawTerm> {
        let (expr, position) = (expr.ungrouped(), Position { kinetics: true, ..self.position });
        if let ExprKind::Call(name, arguments) = &expr.kind
            && self.find(SymbolKind::Function, self.name(*name)).is_none()
            && let Some(law) = Builtin::named(self.name(*name)).and_then(Builtin::law)
            && arguments.len() == law.parameters().len()
        {
            let parameters = self.at(position, |this| arguments.iter().map(|argument| this.number(argument)).collect());
            return Some(LawTerm { predicate, law, parameters, span: expr.span });
        }
        let errors = self.diagnostics.len();
        self.at(position, |this| this.typed(expr));
        if self.diagnostics.len() == errors {
            let message = "this is no law, as `uniform(1, 3)` is; a fixed delay belongs under `deterministic:`";
            self.error("bad-delay", expr.span, message);
        }
        None
    }

    /// The timing of one instance of a general transition.
    pub fn general(
        &mut self,
        node: &tree::Transition,
        terms: &[LawTerm],
        servers: Expr,
        (binding, arcs): (&[f64], &[Arc]),
    ) -> Timing {
        let chosen: Vec<_> =
            terms.iter().filter(|term| self.holds(term.predicate.as_ref(), binding, term.span)).collect();
        let [LawTerm { law, parameters, span, .. }] = chosen[..] else {
            if !self.has_failed() {
                let message = format!("each instance needs exactly one law, and one of them has {}", chosen.len());
                self.error("bad-delay", node.timing[0].span, message);
            }
            return Timing::General { law: Law::Uniform, parameters: vec![Expr::Number(f64::NAN); 2], servers };
        };
        let parameters: Vec<_> = parameters.iter().map(|term| self.colours.instantiate(term, binding, arcs)).collect();
        let values: Vec<_> = parameters.iter().map(|parameter| self.defined(parameter, *span)).collect();
        if let Some(flaw) = law.flaw(|at| values[at].map(Interval::point)).filter(|_| !self.has_failed()) {
            self.error("bad-delay", *span, flaw.describe());
        }
        self.check_servers(node, &servers);
        Timing::General { law: *law, parameters, servers }
    }

    pub fn deterministic(&mut self, node: &tree::Transition, delay: Expr, servers: Expr) -> Timing {
        if servers == Expr::ONE {
            return Timing::Deterministic { delay };
        }
        self.check_servers(node, &servers);
        Timing::General { law: Law::Fixed, parameters: vec![delay], servers }
    }

    fn check_servers(&mut self, node: &tree::Transition, servers: &Expr) {
        let span = node.timing.get(1).map_or(node.name, |servers| servers.span);
        if self.defined(servers, span).is_some_and(|count| !is_servers(count)) && !self.has_failed() {
            self.error("bad-delay", span, "the number of servers is a whole number from 1 up, or `inf`");
        }
    }
}
