//! The operators of the logic. Their letters are also common names of places, so each is told by what follows it.

use chumsky::prelude::*;

use super::combinators::{Rule, always, expect, scan, spanned, token, when, with_commas};
use super::operands::{adding, chain, comparing, is_decimal_comma, leaf_or_missing, multiplying, node};
use super::repairs::{insertion, replacement};
use super::state::State;
use crate::syntax::tree::{BinaryOp, Body, Bound, Expr, ExprKind, Query, QueryKind, Temporal, TemporalKind, UnaryOp};
use crate::syntax::{Diagnostic, Span, TokenKind as T};

/// How far ahead the [`limit`] that starts at `ahead` ends.
fn past_limit(s: &State, mut ahead: usize) -> Option<usize> {
    loop {
        ahead += usize::from(s.peek(ahead) == T::Minus);
        ahead += match s.peek(ahead) {
            T::Number if is_decimal_comma(s, ahead) => 3,
            T::Number | T::Name => 1,
            T::OpenParen if s.bracket(ahead).length > 0 => s.bracket(ahead).length as usize + 1,
            _ => return None,
        };
        if !matches!(s.peek(ahead), T::Plus | T::Minus | T::Star | T::Slash | T::Percent) {
            return Some(ahead);
        }
        ahead += 1;
    }
}

/// A threshold or a time after `<=`. It has no calls, as a formula in round brackets may follow it.
fn limit<'a>(any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let group = token(T::OpenParen).ignore_then(any).then_ignore(expect(T::CloseParen));
    let simple = spanned(group.map(|inner| ExprKind::Group(Box::new(inner)))).map(node).or(always(leaf_or_missing));
    let signed = token(T::Minus).or_not().then(simple).map(|(minus, operand)| match minus {
        Some(sign) => Expr { span: sign.to(operand.span), kind: ExprKind::Unary(UnaryOp::Minus, Box::new(operand)) },
        None => operand,
    });
    chain(chain(signed.boxed(), multiplying), adding)
}

pub fn starts_query(s: &State) -> bool {
    let opens = |ahead| s.peek(ahead) == T::OpenBracket && !s.in_first_column(ahead);
    let is_letter = || matches!(s.word(0), "P" | "S" | "R");
    s.in_formula()
        && s.peek(0) == T::Name
        && match s.peek(1) {
            T::Equal if s.peek(2) == T::Question => true,
            T::OpenBrace | T::Question => true,
            kind if kind.is_relation() && is_letter() => {
                opens(2) && kind == T::Equal || past_limit(s, 2).is_some_and(|end| opens(end) || asks(s, end))
            }
            _ => is_letter() && opens(1),
        }
}

/// Whether a bracket in the first column holds a path, so that it must belong to the test before it.
fn asks(s: &State, ahead: usize) -> bool {
    let until = |at| s.word(at) == "U" && starts_operand(s, at + 1);
    s.peek(ahead) == T::OpenBracket
        && (matches!(s.word(ahead + 1), "X" | "F" | "G") && starts_operand(s, ahead + 2)
            || (ahead + 2..ahead + (s.bracket(ahead).length as usize).min(100)).any(until)
            || s.span(ahead - 1).of(s.text).contains('.'))
}

fn starts_operand(s: &State, ahead: usize) -> bool {
    match s.peek(ahead) {
        T::Name | T::Number | T::OpenParen | T::OpenBracket | T::Not => true,
        T::Minus => !s.touches(ahead) && s.touches(ahead + 1),
        _ => false,
    }
}

fn query_head(s: &mut State) -> Option<(QueryKind, Span, Option<Span>)> {
    if !starts_query(s) {
        return None;
    }
    let (word, operator) = (s.word(0), s.bump());
    let (letter, kind) = match word.chars().next() {
        Some('S' | 's') => ("S", QueryKind::LongRun),
        Some('R' | 'r') => ("R", QueryKind::Reward),
        _ => ("P", QueryKind::Probability),
    };
    if word != letter {
        let error = Diagnostic::error("syntax", operator, format!("a query starts with `P`, `S` or `R`, not `{word}`"));
        s.report(error.with_fix(replacement(operator, letter, word.eq_ignore_ascii_case(letter))));
    }
    let reward = s.eat(T::OpenBrace).map(|_| {
        let name = s.string().unwrap_or_else(|| s.name("the name of a reward"));
        s.expect(T::CloseBrace);
        name
    });
    Some((kind, operator, reward))
}

/// Takes `=?`, or what was meant to be.
fn question(s: &mut State) -> Option<()> {
    match (s.peek(0), s.peek(1)) {
        (T::Equal, T::Question) => s.at += 2,
        (T::Equal | T::Question, T::OpenBracket) => {
            let error = s.misplaced("`=?`").with_fix(replacement(s.span(0), "=?", true));
            s.report(error);
            s.bump();
        }
        (kind, _) if kind.is_relation() => return None,
        _ => s.fail(s.unexpected("`=?` or a bound such as `>0.9`").with_fix(insertion(s.gap(), "=?", false))),
    }
    Some(())
}

pub fn query<'a>(any: Rule<'a, Expr>) -> Rule<'a, ExprKind> {
    let relation = scan(|s| {
        if matches!(s.peek(0), T::Equal | T::NotEqual) {
            s.report(s.misplaced("`=?`, `<`, `<=`, `>` or `>=`"));
        }
        comparing(s)
    });
    let test = scan(question).map(|()| None).or(relation.then(limit(any.clone())).map(Some)).boxed();
    let horizon = |letter: &'static str, sign: T| {
        scan(move |s| (s.word(0) == letter && s.peek(1) == sign).then(|| s.at += 2)).ignore_then(any.clone())
    };
    let reward_body = choice((
        scan(|s| (s.word(0) == "S" && matches!(s.peek(1), T::CloseBracket | T::End)).then(|| s.bump()))
            .map(|_| Body::LongRun),
        horizon("I", T::Equal).map(Body::Instant),
        horizon("C", T::LessEqual).map(Body::Cumulative),
        any.clone().map(Body::Formula),
    ));
    let rest = |body: Rule<'a, Body>| {
        test.clone()
            .then(expect(T::OpenBracket))
            .then(with_commas(|_| false, body))
            .then_ignore(expect(T::CloseBracket))
    };
    let reward = when(|s| s.word(0) == "R").ignore_then(scan(query_head)).then(rest(reward_body.boxed()));
    reward
        .or(scan(query_head).then(rest(any.map(Body::Formula).boxed())))
        .map(|((kind, operator, reward), ((test, open), body))| {
            ExprKind::Query(Box::new(Query { kind, operator, reward, test, open, body }))
        })
        .boxed()
}

fn bounds<'a>(any: Rule<'a, Expr>) -> Rule<'a, Vec<Bound>> {
    let ends = any.clone().then_ignore(expect(T::Comma)).then(any.clone()).boxed();
    let close = always(|s| {
        if s.peek(0) == T::Comma {
            s.fail(Diagnostic::error("syntax", s.span(0), "an interval has two ends; write decimals with a point"));
        }
        s.expect(T::CloseBracket)
    });
    let interval = scan(|s| (s.peek(0) == T::OpenBracket && s.bracket(0).has_comma).then(|| s.bump()))
        .ignore_then(with_commas(|_| true, ends))
        .then_ignore(close)
        .map(|(low, high)| (Some(low), Some(high)))
        .boxed();
    let relation = scan(|s| {
        if s.peek(0).is_relation() && !matches!(s.peek(0), T::LessEqual | T::GreaterEqual) {
            s.report(s.misplaced("`<=`, `>=` or an interval such as `[t,t]`"));
        }
        comparing(s)
    });
    let one_sided = relation.then(limit(any)).map(|(relation, end)| match relation {
        BinaryOp::GreaterEqual => (Some(end), None),
        _ => (None, Some(end)),
    });
    let bound = |((low, high), span)| Bound { span, low, high };
    let both = spanned(interval.clone().or(one_sided)).map(bound).then(spanned(interval).map(bound).or_not());
    both.map(|(time, reward)| [time].into_iter().chain(reward).collect())
        .or_not()
        .map(Option::unwrap_or_default)
        .boxed()
}

fn temporal_kind(letter: &str) -> Option<TemporalKind> {
    match letter {
        "X" => Some(TemporalKind::Next),
        "F" => Some(TemporalKind::Finally),
        "G" => Some(TemporalKind::Globally),
        _ => None,
    }
}

/// Whether the name ahead has an operand or a bound after it, so that it is no operand itself.
fn is_prefix(s: &State) -> bool {
    let bounded = |end| starts_operand(s, end) && (s.word(end) != "U" || is_followed_as_name(s, end));
    starts_operand(s, 1)
        || s.peek(1).is_relation() && past_limit(s, 2).is_some_and(|end| bounded(end) && !s.in_first_column(end))
}

fn path_operator(s: &mut State) -> Option<(TemporalKind, Span)> {
    let kind = temporal_kind(s.word(0)).filter(|_| is_prefix(s))?;
    Some((kind, s.bump()))
}

/// Whether a `U` ahead is an operand, by the operator after it.
fn is_followed_as_name(s: &State, ahead: usize) -> bool {
    let is_bound =
        s.peek(ahead + 1).is_relation() && past_limit(s, ahead + 2).is_some_and(|end| starts_operand(s, end));
    !is_bound && !starts_operand(s, ahead + 1)
}

fn quantified(quantifier: &str, path: Expr) -> ExprKind {
    if quantifier == "E" { ExprKind::Exists(Box::new(path)) } else { ExprKind::Forall(Box::new(path)) }
}

/// `X`, `F` and `G`, which reach as far as they can, and the CTL operators, which bind like `!`.
pub fn prefixed<'a>(any: Rule<'a, Expr>, negation: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let temporal = |(kind, operator), bounds, right| {
        ExprKind::Temporal(Box::new(Temporal { kind, operator, left: None, bounds, right }))
    };
    let path = scan(path_operator).then(bounds(any.clone())).then(any.clone());
    let path = path.map(move |((operator, bounds), right)| temporal(operator, bounds, right));
    let pair = scan(|s| {
        let (quantifier, letter) = s.word(0).split_at_checked(1).filter(|(first, _)| matches!(*first, "E" | "A"))?;
        let kind = temporal_kind(letter).filter(|_| is_prefix(s))?;
        Some((quantifier, (kind, s.bump())))
    });
    let pair = pair.then(bounds(any.clone())).then(negation).map(move |(((quantifier, operator), bounds), right)| {
        quantified(quantifier, Expr { span: operator.1.to(right.span), kind: temporal(operator, bounds, right) })
    });
    let bracketed = |open: T, close: T| {
        let quantifier = scan(move |s| {
            Some(s.word(0)).filter(|word| matches!(*word, "E" | "A") && s.peek(1) == open).inspect(|_| s.at += 2)
        });
        quantifier.then(any.clone()).then_ignore(expect(close)).map(|(quantifier, path)| quantified(quantifier, path))
    };
    let all = choice((path, pair, bracketed(T::OpenBracket, T::CloseBracket), bracketed(T::OpenParen, T::CloseParen)));
    when(State::in_formula).ignore_then(spanned(all)).map(node).boxed()
}

pub fn until<'a>(left: Rule<'a, Expr>, any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let operator = scan(|s| (s.in_formula() && s.word(0) == "U").then(|| s.bump()));
    left.then(operator.then(bounds(any.clone())).then(any).or_not())
        .map(|(left, rest)| {
            let Some(((operator, bounds), right)) = rest else { return left };
            let span = left.span.to(right.span);
            let until = Temporal { kind: TemporalKind::Until, operator, left: Some(left), bounds, right };
            Expr { span, kind: ExprKind::Temporal(Box::new(until)) }
        })
        .boxed()
}
