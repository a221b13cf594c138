//! The grammar that only coloured nets have: colour sets, variables, functions and multisets.

use chumsky::prelude::*;

use super::combinators::{Rule, always, expect, name, nested, scan, spanned, terminated, token, with_commas};
use super::operands::missing;
use crate::syntax::TokenKind as T;
use crate::syntax::tree::{ColourSet, Expr, ExprKind, Function, Section, Set, Statement, Term, Variables};

/// `[ predicate ]`
pub fn predicate<'a>(any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let inner = nested(any, missing);
    token(T::OpenBracket).ignore_then(inner).then_ignore(expect(T::CloseBracket)).boxed()
}

fn terms<'a>(any: Rule<'a, Expr>) -> Rule<'a, Vec<Term>> {
    let term = predicate(any.clone()).or_not().then(any.clone()).then(token(T::Backtick).ignore_then(any).or_not());
    let term = term.map(|((predicate, first), second)| match second {
        Some(value) => Term { predicate, count: Some(first), value },
        None => Term { predicate, count: None, value: first },
    });
    term.separated_by(token(T::PlusPlus)).collect().boxed()
}

/// A multiset or a rate without braces. A lone expression stays one.
pub fn multiset<'a>(any: Rule<'a, Expr>) -> Rule<'a, Expr> {
    spanned(terms(any))
        .map(|(mut terms, span)| match terms.as_slice() {
            [Term { predicate: None, count: None, .. }] => terms.remove(0).value,
            _ => Expr { span, kind: ExprKind::Terms(terms) },
        })
        .boxed()
}

/// The multiset on an arc.
pub fn braced<'a>(any: Rule<'a, Expr>) -> Rule<'a, ExprKind> {
    scan(|s| if s.coloured && s.section == Some(Section::Transitions) { s.eat(T::OpenBrace) } else { None })
        .ignore_then(terms(any))
        .then_ignore(expect(T::CloseBrace))
        .map(ExprKind::Terms)
        .boxed()
}

pub fn colour_set<'a>(any: Rule<'a, Expr>) -> Rule<'a, Statement<ColourSet>> {
    let set = recursive(|set| {
        let item = any.clone().then(token(T::Dots).ignore_then(any.clone()).or_not());
        let items = with_commas(|_| true, item.separated_by(token(T::Comma)).collect::<Vec<_>>().boxed());
        let items = token(T::OpenBrace).ignore_then(items).then_ignore(expect(T::CloseBrace)).map(Set::Items);
        let product = scan(|s| (s.word(0) == "PROD" && s.peek(1) == T::OpenParen).then(|| s.at += 2))
            .ignore_then(nested(set.boxed(), |gap| Set::Named(gap, None)).separated_by(token(T::Comma)).collect())
            .then_ignore(expect(T::CloseParen))
            .map(Set::Product);
        let named = name("a colour set").then(predicate(any).or_not()).map(|(name, subset)| Set::Named(name, subset));
        choice((items, product, named)).boxed()
    });
    let head = always(|s| {
        let is_enum = s.word(0) == "enum" && s.peek(1) == T::Name;
        s.at += usize::from(is_enum);
        (is_enum, s.bump())
    });
    terminated(head.then_ignore(expect(T::Equal)).then(set).map(|((is_enum, name), set)| ColourSet {
        is_enum,
        name,
        set,
    }))
}

pub fn variables<'a>() -> Rule<'a, Statement<Variables>> {
    let names = name("the name of a variable").separated_by(token(T::Comma)).collect();
    terminated(token(T::Name).then_ignore(expect(T::Colon)).then(names).map(|(set, names)| Variables { set, names }))
}

pub fn function<'a>(any: Rule<'a, Expr>) -> Rule<'a, Statement<Function>> {
    let parameter = token(T::Name).then(name("the name of a parameter"));
    let parameters = parameter.separated_by(token(T::Comma)).collect::<Vec<_>>();
    let head = token(T::Name)
        .then(name("the name of a function"))
        .then(parameters.delimited_by(expect(T::OpenParen), expect(T::CloseParen)))
        .boxed();
    let body = nested(any, missing).delimited_by(expect(T::OpenBrace), expect(T::CloseBrace));
    terminated(head.then(body).map(|(((result, name), parameters), body)| Function { result, name, parameters, body }))
}
