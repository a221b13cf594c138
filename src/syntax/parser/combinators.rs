//! The parsers that every grammar is built from.

use chumsky::error::EmptyErr;
use chumsky::inspector::SimpleState;
use chumsky::prelude::*;

use super::state::State;
use crate::syntax::tree::Statement;
use crate::syntax::{Diagnostic, Span, Token, TokenKind};

/// How deep brackets, signs and operators may nest. It keeps every later recursion within a small stack.
pub const MAX_NESTING: usize = 200;

pub type Tokens<'a> = &'a [Token];
pub type Extra<'a> = extra::Full<EmptyErr, SimpleState<State<'a>>, ()>;
pub type Rule<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Extra<'a>>;

pub fn run<'a, T: Default>(rule: Rule<'a, T>, state: State<'a>) -> (T, Vec<Diagnostic>) {
    let tokens = state.tokens;
    let mut state = SimpleState(state);
    let output = rule.parse_with_state(tokens, &mut state).into_output();
    debug_assert!(output.is_some(), "the rule for a whole text takes any tokens");
    (output.unwrap_or_default(), state.0.errors)
}

/// The one primitive: `look` sees the tokens ahead and takes some, or declines.
pub fn scan<'a, T>(
    look: impl Fn(&mut State<'a>) -> Option<T> + Clone,
) -> impl Parser<'a, Tokens<'a>, T, Extra<'a>> + Clone {
    custom::<_, Tokens<'a>, T, Extra<'a>>(move |input| {
        let start = *input.cursor().inner();
        let state = &mut input.state().0;
        state.at = start;
        let output = look(state).ok_or_else(EmptyErr::default)?;
        (start..state.at).for_each(|_| input.skip());
        Ok(output)
    })
}

/// A [`scan`] that cannot decline.
pub fn always<'a, T>(act: impl Fn(&mut State<'a>) -> T + Clone) -> impl Parser<'a, Tokens<'a>, T, Extra<'a>> + Clone {
    scan(move |state| Some(act(state)))
}

pub fn when<'a>(test: impl Fn(&State<'a>) -> bool + Clone) -> impl Parser<'a, Tokens<'a>, (), Extra<'a>> + Clone {
    scan(move |state| test(state).then_some(()))
}

pub fn token<'a>(kind: TokenKind) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    scan(move |state| state.eat(kind))
}

pub fn word<'a>(text: &'static str) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    scan(move |state| (state.word(0) == text).then(|| state.bump()))
}

pub fn expect<'a>(kind: TokenKind) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    always(move |state| state.expect(kind))
}

pub fn name<'a>(what: &'static str) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    always(move |state| state.name(what))
}

pub fn spanned<'a, T: 'a>(rule: impl Parser<'a, Tokens<'a>, T, Extra<'a>> + 'a) -> Rule<'a, (T, Span)> {
    rule.map_with(|output, extra| {
        let range = extra.span().into_range();
        (output, extra.state().span_of(range))
    })
    .boxed()
}

/// Runs `rule` where commas do or do not separate, which tells `0,5` from two numbers.
pub fn with_commas<'a, T: 'a>(separate: fn(&State<'a>) -> bool, rule: Rule<'a, T>) -> Rule<'a, T> {
    custom::<_, Tokens<'a>, T, Extra<'a>>(move |input| {
        let state = &mut input.state().0;
        let before = state.commas_separate;
        state.commas_separate = separate(state);
        let output = input.parse(&rule);
        input.state().commas_separate = before;
        output
    })
    .boxed()
}

/// Runs `rule` one level deeper. Past the limit it reports that, and gives `instead` without taking a token.
pub fn nested<'a, T: 'a>(rule: Rule<'a, T>, instead: fn(Span) -> T) -> Rule<'a, T> {
    custom::<_, Tokens<'a>, T, Extra<'a>>(move |input| {
        let at = *input.cursor().inner();
        let state = &mut input.state().0;
        if state.depth > MAX_NESTING {
            state.at = at;
            let message = format!("this is nested more than {MAX_NESTING} levels deep, which is the limit");
            state.fail(Diagnostic::error("limit", state.previous(), message));
            return Ok(instead(state.gap()));
        }
        state.depth += 1;
        let output = input.parse(&rule);
        input.state().depth -= 1;
        output
    })
    .boxed()
}

/// `rule`, with its span and whether it had an error. Errors before it do not silence those in it.
pub fn statement<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, Statement<T>> {
    let begin = always(|state| {
        state.lost = false;
        state.error_count
    });
    spanned(begin.then(rule).then(always(|state| state.error_count)))
        .map(|(((before, node), after), span)| Statement { span, broken: after > before, node })
        .boxed()
}

/// A [`statement`] that ends in `;`.
pub fn terminated<'a, T: 'a>(rule: impl Parser<'a, Tokens<'a>, T, Extra<'a>> + 'a) -> Rule<'a, Statement<T>> {
    statement(rule.then_ignore(always(State::end_statement)).boxed())
}
