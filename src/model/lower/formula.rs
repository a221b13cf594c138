//! Lowers property files: queries, paths and their bounds.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use smallvec::smallvec;

use super::constants::ValueSet;
use super::context::{Lowerer, Position};
use super::expr::{is_unknown, relation};
use super::term::{Term, Type, Typed, joined};
use super::{LoweredNet, LoweredProperties, LoweredProperty, SymbolId, Values};
use crate::model::{
    self, Constant, Expr, Formula, Horizon, Op, Property, Query, Relation, StateFormula, Temporal, Window,
};
use crate::syntax::tree::{self, Body, ExprKind, PropertyTree, QueryKind, Source, Statement, TemporalKind};
use crate::syntax::{Diagnostic, Span, SymbolKind, line_ends};

/// Lowers files in order; each sees the constants and rewards of those before it.
pub fn lower_properties(
    files: &[(&Arc<Path>, &PropertyTree)],
    net: Option<&LoweredNet>,
    values: &Values,
) -> LoweredProperties {
    let mut lowerer = Lowerer::new(Path::new("").into(), "", net);
    lowerer.blind = net.is_none();
    // What the net itself needs is reported once, where the file names its net.
    let mut reported: BTreeSet<_> = net.iter().flat_map(|net| net.missing.iter().copied()).collect();
    let (mut properties, mut reports) = (Vec::new(), Vec::new());
    for (file, tree) in files {
        (lowerer.file, lowerer.text) = (Arc::clone(file), &tree.source.text);
        let constants = lowerer.declare_constants(&tree.constants);
        lowerer.evaluate_constants(&constants, values, ValueSet::default());
        lowerer.reward_structures(&tree.rewards);
        let (mut offset, mut line, constants) = (0, 1, Arc::from(lowerer.constants.clone()));
        for statement in &tree.properties {
            let before = &lowerer.text[offset..statement.span.start as usize];
            line += line_ends(before);
            offset = statement.span.start as usize;
            properties.push(lowerer.property(statement, &tree.source, line, &constants, &mut reported));
        }
        lowerer.uses.sort_by_key(|found| found.span);
        lowerer.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        reports.push((std::mem::take(&mut lowerer.uses), std::mem::take(&mut lowerer.diagnostics)));
    }
    LoweredProperties { scope: lowerer.scope, rewards: lowerer.rewards, properties, files: reports }
}

/// The tokens in `span`, with one space where anything stands between two.
fn one_line(source: &Source, span: Span) -> String {
    let first = source.tokens.partition_point(|token| token.span.start < span.start);
    let (mut text, mut end) = (String::new(), span.start);
    for token in source.tokens[first..].iter().take_while(|token| token.span.end <= span.end) {
        text.extend((token.span.start > end && !text.is_empty()).then_some(' '));
        text += token.span.of(&source.text);
        end = token.span.end;
    }
    text
}

fn is_query(term: &Term) -> bool {
    matches!(term, Term::Query(_))
}

/// `None` if a query's value is part of it.
fn state_formula(term: Term) -> Option<StateFormula> {
    let (op, arguments) = match term {
        Term::Plain(condition) => return Some(StateFormula::Condition(condition)),
        Term::State(formula) => return Some(*formula),
        Term::Apply(op, arguments) => (op, arguments),
        _ => return None,
    };
    if let Op::And | Op::Or = op {
        // The plain conditions stay together, as one may keep the next from dividing by zero.
        let (plain, others): (Vec<_>, Vec<_>) = arguments.into_iter().partition(|term| matches!(term, Term::Plain(_)));
        let plain = (!plain.is_empty()).then(|| Term::Plain(joined(op, plain.into_iter().map(Term::plain).collect())));
        let all = plain.into_iter().chain(others).map(state_formula).collect::<Option<_>>()?;
        return Some(if op == Op::And { StateFormula::And(all) } else { StateFormula::Or(all) });
    }
    let mut arguments = arguments.into_iter();
    let mut next = || state_formula(arguments.next()?).map(Box::new);
    match op {
        Op::Not => Some(StateFormula::Not(next()?)),
        Op::Compare(Relation::Equal) => Some(StateFormula::Iff(next()?, next()?)),
        Op::Compare(Relation::NotEqual) => Some(StateFormula::Not(Box::new(StateFormula::Iff(next()?, next()?)))),
        _ => None,
    }
}

/// `None` unless it is arithmetic over queries and constants, with a comparison at most at the top.
fn arithmetic(term: Term, is_top: bool) -> Option<Formula> {
    match term {
        Term::Query(query) => Some(Formula::Query(*query)),
        Term::Plain(expr) if expr.places().is_empty() => Some(Formula::Number(expr)),
        Term::Apply(op, arguments) if !op.is_condition() || is_top && matches!(op, Op::Compare(_)) => {
            Some(Formula::Apply(op, arguments.into_iter().map(|term| arithmetic(term, false)).collect::<Option<_>>()?))
        }
        _ => None,
    }
}

impl Lowerer<'_> {
    fn property(
        &mut self,
        statement: &Statement<tree::Property>,
        source: &Source,
        line: usize,
        constants: &Arc<[Constant]>,
        reported: &mut BTreeSet<SymbolId>,
    ) -> LoweredProperty {
        let (node, span) = (&statement.node, statement.span);
        let position = Position { formula: true, ..Position::default() };
        let (formula, outcome) =
            self.statement(statement, |this| this.at(position, |this| this.formula(&node.formula)));
        let mut failure = outcome.failure;
        if statement.broken {
            let error = source.errors.get(source.errors.partition_point(|error| error.span.start < span.start));
            failure = error.filter(|error| error.span.start <= span.end).map(|error| error.message.clone()).or(failure);
        }
        for (parameter, at) in outcome.waits {
            let name = &self.symbol(parameter).name;
            let message = format!("`{name}` has no value; set one with `//@ const {name} = …` or `--const {name}=…`");
            let error = Diagnostic::error("missing-value", at, &message).wanting(name, &[SymbolKind::Constant]);
            failure.get_or_insert(message);
            if !statement.broken && reported.insert(parameter) {
                self.note(error);
            }
        }
        let shown = if statement.broken { span } else { node.formula.span };
        let conditions = std::mem::take(&mut self.conditions);
        LoweredProperty {
            file: self.file.clone(),
            span,
            line,
            name: node.name.map(|name| self.name(name).to_owned()),
            text: one_line(source, shown),
            conditions: if failure.is_none() { conditions } else { Vec::new() },
            property: failure.map_or_else(|| Ok(Property { constants: constants.clone(), formula }), Err),
        }
    }

    fn formula(&mut self, expr: &tree::Expr) -> Formula {
        let mut value = self.typed(expr);
        if value.len() == 1 && value[0].1.any(&is_query) {
            return arithmetic(value.remove(0).1, true).unwrap_or_else(|| {
                let message = "the value of a query combines only with constants and other queries, in arithmetic and \
                               one comparison; elsewhere give it a bound, as in `P>0.5 [ … ]`";
                self.error("type-mismatch", expr.span, message);
                Formula::Truth(StateFormula::TRUE)
            });
        }
        if self.has_failed() {
            return Formula::Truth(StateFormula::TRUE);
        }
        Formula::Truth(self.as_state(value, expr.span))
    }

    fn state(&mut self, expr: &tree::Expr) -> StateFormula {
        let value = self.typed(expr);
        self.as_state(value, expr.span)
    }

    fn as_state(&mut self, value: Typed, span: Span) -> StateFormula {
        let asks = value.iter().any(|(_, term)| term.any(&is_query));
        let formula = if asks { None } else { state_formula(self.as_condition(value, span)) };
        formula.unwrap_or_else(|| {
            self.error("type-mismatch", span, "`=?` cannot stand inside another operator; give a bound, as in `P>0.5`");
            StateFormula::TRUE
        })
    }

    /// A query, a CTL operator, or a path where none belongs.
    pub fn modal(&mut self, expr: &tree::Expr) -> Typed {
        if !self.position.formula || self.position.fixed.is_some() {
            self.error(
                "type-mismatch",
                expr.span,
                "this must be a plain value, without a query or a temporal operator",
            );
            return Self::failed();
        }
        let formula = match &expr.kind {
            ExprKind::Query(node) => {
                let Some(query) = self.query(node).map(Box::new) else { return Self::failed() };
                let Some((op, threshold)) = &node.test else {
                    return smallvec![(Type::Number(None), Term::Query(query))];
                };
                let threshold = self.threshold(node.kind, threshold);
                StateFormula::Test { query, relation: relation(*op).unwrap_or(Relation::Equal), threshold }
            }
            ExprKind::Exists(path) | ExprKind::Forall(path) => {
                let Some((temporal, node)) = self.path(path) else { return Self::failed() };
                if let Some(bound) = node.bounds.first() {
                    self.error("unsupported", bound.span, "CTL has no time bounds; ask `P>0 [ … ]` or `P>=1 [ … ]`");
                }
                let quantified =
                    if let ExprKind::Exists(_) = expr.kind { StateFormula::Exists } else { StateFormula::Forall };
                quantified(Box::new(temporal))
            }
            _ => {
                let operator = self.path(expr).map_or(expr.span, |(_, node)| node.operator);
                let letter = self.name(operator);
                let message = format!("`{letter}` needs an operator of its own around it, such as `P>0.5 [ … ]`");
                self.error("nested-path", operator, message);
                return Self::failed();
            }
        };
        smallvec![(Type::Condition, Term::State(Box::new(formula)))]
    }

    fn threshold(&mut self, kind: QueryKind, expr: &tree::Expr) -> Expr {
        let (threshold, value) = self.closed("a threshold", expr);
        if let Some(value) = value.filter(|value| kind != QueryKind::Reward && !(0.0..=1.0).contains(value)) {
            self.error(
                "probability-range",
                expr.span,
                format!("a probability lies between 0 and 1, and this is {value}"),
            );
        }
        threshold
    }

    /// A number that reads no place, with its value if it has one.
    fn closed(&mut self, what: &'static str, expr: &tree::Expr) -> (Expr, Option<f64>) {
        let lowered = self.fixed(what, |this| this.number(expr)).plain();
        let value = self.defined(&lowered, expr.span);
        (lowered, value)
    }

    /// A time or an amount of reward.
    fn amount(&mut self, expr: &tree::Expr, may_be_infinite: bool) -> Expr {
        let (amount, value) = self.closed("a bound", expr);
        match value {
            Some(value) if value < 0.0 => {
                self.error("bad-number", expr.span, format!("a bound cannot be negative, and this is {value}"));
            }
            Some(f64::INFINITY) if !may_be_infinite => self.error("bad-number", expr.span, "this must be finite"),
            _ => {}
        }
        amount
    }

    fn window(&mut self, bound: &tree::Bound) -> Window {
        let low = bound.low.as_ref().map_or(Window::ALWAYS.low, |low| self.amount(low, false));
        let high = bound.high.as_ref().map_or(Window::ALWAYS.high, |high| self.amount(high, true));
        let (from, to) = (low.eval(&[]), high.eval(&[]));
        if from > to && to >= 0.0 && from.is_finite() {
            self.error(
                "empty-interval",
                bound.span,
                format!("this interval is empty: it starts at {from} and ends at {to}"),
            );
        }
        Window { low, high }
    }

    fn path<'t>(&mut self, expr: &'t tree::Expr) -> Option<(Temporal, &'t tree::Temporal)> {
        let ExprKind::Temporal(node) = &expr.ungrouped().kind else {
            let value = self.typed(expr);
            if !is_unknown(&value) && !self.has_failed() {
                self.error(
                    "type-mismatch",
                    expr.span,
                    "a path is needed here: put `F`, `G` or `X` before this, or use `U`",
                );
            }
            return None;
        };
        let left = node.left.as_ref().map_or(StateFormula::TRUE, |left| self.state(left));
        let right = self.state(&node.right);
        let temporal = match node.kind {
            TemporalKind::Next => Temporal::Next(right),
            TemporalKind::Globally => Temporal::Globally(right),
            TemporalKind::Finally | TemporalKind::Until => Temporal::Until(left, right),
        };
        Some((temporal, node))
    }

    fn query(&mut self, node: &tree::Query) -> Option<Query> {
        let reward = node.reward.map(|name| self.reward_named(name));
        let horizon = match (&node.body, node.kind) {
            (Body::Formula(body), QueryKind::Probability) => {
                let (temporal, path) = self.path(body)?;
                let time = path.bounds.first().map_or(Window::ALWAYS, |bound| self.window(bound));
                let window = path.bounds.get(1).map(|bound| self.window(bound));
                if let (Some(bound), None) = (path.bounds.get(1), &reward) {
                    let message = "a second interval bounds a reward, so name one: `P{reward}`";
                    self.error("missing-reward", bound.span, message);
                }
                return Some(Query::Probability(model::Path { temporal, time, reward: reward.zip(window) }));
            }
            (Body::Formula(body), QueryKind::LongRun) => {
                if let Some(name) = node.reward {
                    self.error("type-mismatch", name, "`S` takes no reward; the long-run reward is `R{…}=? [ S ]`");
                }
                return Some(Query::LongRun(self.state(body)));
            }
            (Body::Formula(body), QueryKind::Reward) => match &body.ungrouped().kind {
                ExprKind::Temporal(path) if path.kind == TemporalKind::Finally && path.bounds.is_empty() => {
                    Horizon::Reach(self.state(&path.right))
                }
                _ => {
                    self.error("type-mismatch", body.span, "`R` takes `S`, `I=t`, `C<=t`, or `F` without a bound");
                    self.muted = true;
                    self.typed(body);
                    return None;
                }
            },
            (Body::LongRun, _) => Horizon::LongRun,
            (Body::Instant(time), _) => Horizon::Instant(self.amount(time, false)),
            (Body::Cumulative(time), _) => Horizon::Cumulative(self.amount(time, false)),
        };
        if reward.is_none() {
            self.error("missing-reward", node.operator, "`R` needs the name of a reward, as in `R{time}`");
        }
        Some(Query::Reward(reward?, horizon))
    }
}
