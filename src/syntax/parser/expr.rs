//! The grammar of expressions, by precedence, with the repairs for a missing `*` and a decimal comma.

use chumsky::prelude::*;

use super::state::State;
use super::{
    Rule, always, colours, expect, formula, insertion, nested, replacement, scan, spanned, token, with_commas,
};
use crate::syntax::lexer::number_value;
use crate::syntax::tree::{BinaryOp, Expr, ExprKind, Section, TransitionKind, UnaryOp};
use crate::syntax::{Diagnostic, Language, Span, TokenKind as T};

/// The entry points of the grammar. Each gives `Missing` where no expression stands.
#[derive(Clone)]
pub struct Exprs<'a> {
    pub any: Rule<'a, Expr>,
    /// Stops before `&`.
    pub comparison: Rule<'a, Expr>,
    pub sum: Rule<'a, Expr>,
}

pub fn missing(span: Span) -> Expr {
    Expr { span, kind: ExprKind::Missing }
}

pub fn node((kind, span): (ExprKind, Span)) -> Expr {
    Expr { span, kind }
}

pub fn exprs<'a>() -> Exprs<'a> {
    let any = recursive(|any| {
        let any = any.boxed();
        let comparison = chain(sum(any.clone()), comparing);
        let negation = recursive(|negation| {
            let negation = nested(negation.boxed(), missing);
            let not = token(T::Not).ignore_then(negation.clone()).map(|e| ExprKind::Unary(UnaryOp::Not, Box::new(e)));
            choice((spanned(not).map(node), formula::prefixed(any.clone(), negation), comparison)).boxed()
        });
        let and = chain(negation.boxed(), |s| s.eat(T::And).map(|_| BinaryOp::And));
        let or = chain(and, |s| s.eat(T::Or).map(|_| BinaryOp::Or));
        let implies = chain(or, |s| s.eat(T::Implies).map(|_| BinaryOp::Implies));
        let iff = chain(implies, |s| s.eat(T::Iff).map(|_| BinaryOp::Iff));
        nested(formula::until(iff, any), missing)
    })
    .boxed();
    let sum = sum(any.clone());
    Exprs { any, comparison: chain(sum.clone(), comparing), sum }
}

pub fn chain<'a>(operand: Rule<'a, Expr>, operator: fn(&mut State<'a>) -> Option<BinaryOp>) -> Rule<'a, Expr> {
    let links = scan(operator).then(operand.clone()).repeated().collect::<Vec<_>>();
    operand.then(links).map(|(first, links)| linked(first, links)).boxed()
}

fn linked(first: Expr, mut links: Vec<(BinaryOp, Expr)>) -> Expr {
    let Some((_, last)) = links.last() else { return first };
    let span = first.span.to(last.span);
    links.shrink_to_fit();
    Expr { span, kind: ExprKind::Chain(Box::new(first), links) }
}

fn sum<'a>(any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let signed = recursive(|signed| {
        let signed = nested(signed.boxed(), missing);
        let sign = token(T::Minus).to(UnaryOp::Minus).or(token(T::Plus).to(UnaryOp::Plus));
        let unary = sign.then(signed.clone()).map(|(op, operand)| ExprKind::Unary(op, Box::new(operand)));
        let power = atom(any).then(token(T::Caret).ignore_then(signed).or_not()).map(|(base, exponent)| {
            linked(base, exponent.map(|exponent| (BinaryOp::Power, exponent)).into_iter().collect())
        });
        spanned(unary).map(node).or(power).boxed()
    });
    chain(chain(signed.boxed(), |s| multiplying(s).or_else(|| missing_star(s))), adding)
}

fn atom<'a>(any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let list = any.clone().separated_by(token(T::Comma)).collect::<Vec<_>>().boxed();
    let arguments = token(T::CloseParen).map(|_| Vec::new()).or(list.clone().then_ignore(expect(T::CloseParen)));
    let callee = scan(|s| {
        (s.peek(0) == T::Name && s.peek(1) == T::OpenParen && !s.in_first_column(1)).then(|| (s.bump(), s.bump()).0)
    });
    let call = callee.then(with_commas(|_| true, arguments.boxed())).map(|(name, all)| ExprKind::Call(name, all));
    let round = token(T::OpenParen).ignore_then(with_commas(|s| s.coloured, list)).then_ignore(expect(T::CloseParen));
    let round = round.map(|all| match <[Expr; 1]>::try_from(all) {
        Ok([only]) => ExprKind::Group(Box::new(only)),
        Err(all) => ExprKind::Tuple(all),
    });
    let square =
        scan(|s| if s.in_rewards || s.language == Language::Properties { s.eat(T::OpenBracket) } else { None })
            .ignore_then(with_commas(|_| false, any.clone()))
            .then_ignore(expect(T::CloseBracket))
            .map(|inner| ExprKind::Group(Box::new(inner)));
    let compound = choice((formula::query(any.clone()), call, round, square, colours::braced(any)));
    let plain = scan(|s| if s.peek(1) == T::OpenParen || formula::starts_query(s) { number(s) } else { leaf(s) });
    choice((plain, spanned(compound).map(node), always(leaf_or_missing))).boxed()
}

fn leaf(s: &mut State) -> Option<Expr> {
    // The name is inside the expression, but at its outermost level it may be the start of the next statement.
    let depth = s.depth;
    s.depth = depth.saturating_sub(1);
    let is_name = s.peek(0) == T::Name && !s.at_next_statement();
    s.depth = depth;
    if is_name { Some(Expr { span: s.bump(), kind: ExprKind::Name }) } else { number(s) }
}

pub fn leaf_or_missing(s: &mut State) -> Expr {
    leaf(s).unwrap_or_else(|| {
        s.fail(s.unexpected(if s.in_formula() { "a value or a condition" } else { "a value" }));
        missing(s.gap())
    })
}

/// Whether the tokens ahead are like `0,5`.
pub fn is_decimal_comma(s: &State, ahead: usize) -> bool {
    (s.peek(ahead), s.peek(ahead + 1), s.peek(ahead + 2)) == (T::Number, T::Comma, T::Number)
        && s.touches(ahead + 1)
        && s.touches(ahead + 2)
        && s.span(ahead).of(s.text).bytes().all(|byte| byte.is_ascii_digit())
        && !s.span(ahead + 2).of(s.text).contains('.')
}

pub fn number(s: &mut State) -> Option<Expr> {
    if s.commas_separate || !is_decimal_comma(s, 0) {
        return s.eat(T::Number).map(|span| Expr { span, kind: ExprKind::Number(number_value(span.of(s.text))) });
    }
    let (whole, _, fraction) = (s.bump(), s.bump(), s.bump());
    let (span, whole, fraction) = (whole.to(fraction), whole.of(s.text), fraction.of(s.text));
    let pointed = format!("{whole}.{fraction}");
    let other = if s.section == Some(Section::Transitions) && s.kind == TransitionKind::Immediate {
        Some((format!("{whole}, {fraction}"), "a weight and a priority"))
    } else {
        (fraction.len() == 3).then(|| (format!("{whole}{fraction}"), "thousands"))
    };
    let other = other.filter(|_| whole != "0");
    let mut error = Diagnostic::error("syntax", span, format!("decimals are written with a point: `{pointed}`"))
        .with_fix(replacement(span, &pointed, other.is_none()));
    if let Some((text, meaning)) = other {
        error.message = format!("this comma is ambiguous: write `{pointed}` for a decimal, or `{text}` for {meaning}");
        error.fixes.push(replacement(span, &text, false));
    }
    s.report(error);
    Some(Expr { span, kind: ExprKind::Number(number_value(&pointed)) })
}

fn taken(s: &mut State, op: Option<BinaryOp>) -> Option<BinaryOp> {
    op.inspect(|_| s.at += 1)
}

pub fn multiplying(s: &mut State) -> Option<BinaryOp> {
    let op = match s.peek(0) {
        T::Star if s.peek(1) == T::Star && s.touches(1) => {
            let span = s.bump().to(s.span(0));
            let error = Diagnostic::error("syntax", span, "a power is written with `^`");
            s.report(error.with_fix(replacement(span, "^", true)));
            BinaryOp::Multiply
        }
        T::Star => BinaryOp::Multiply,
        T::Slash => BinaryOp::Divide,
        T::Percent => BinaryOp::Remainder,
        _ => return None,
    };
    taken(s, Some(op))
}

/// Reads two operands side by side as a product.
fn missing_star(s: &mut State) -> Option<BinaryOp> {
    if !matches!(s.peek(0), T::Name | T::OpenParen) || s.starts_line(0) || s.lost {
        return None;
    }
    let coefficient = s.previous_kind() == T::Number && s.touches(0);
    let is_operator = s.word(0) == "elemOf" || s.in_formula() && (s.word(0) == "U" || !coefficient);
    if is_operator || !matches!(s.previous_kind(), T::Number | T::Name | T::CloseParen) || s.starts_statement(0) {
        return None;
    }
    let between = Span { start: s.previous().end, end: s.span(0).start };
    let at = if between.of(s.text).trim().is_empty() { between } else { s.gap() };
    // `1e` and `1_000` are more likely slips in a number.
    let certain = coefficient && !s.word(0).starts_with('_') && !s.word(0).eq_ignore_ascii_case("e");
    let error = Diagnostic::error("syntax", s.previous().to(s.span(0)), "missing `*` between these");
    s.report(error.with_fix(insertion(at, " * ", certain)));
    Some(BinaryOp::Multiply)
}

pub fn adding(s: &mut State) -> Option<BinaryOp> {
    let op = match s.peek(0) {
        T::Plus => BinaryOp::Add,
        T::Minus => BinaryOp::Subtract,
        _ => return None,
    };
    taken(s, Some(op))
}

pub fn comparing(s: &mut State) -> Option<BinaryOp> {
    let op = match s.peek(0) {
        T::Less => Some(BinaryOp::Less),
        T::LessEqual => Some(BinaryOp::LessEqual),
        T::Equal => Some(BinaryOp::Equal),
        T::NotEqual => Some(BinaryOp::NotEqual),
        T::GreaterEqual => Some(BinaryOp::GreaterEqual),
        T::Greater => Some(BinaryOp::Greater),
        _ => (s.coloured && s.word(0) == "elemOf").then_some(BinaryOp::ElemOf),
    };
    taken(s, op)
}
