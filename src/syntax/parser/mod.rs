//! The grammars, as chumsky parsers that predict and never backtrack.
//!
//! A parser may fail only on its first token. Past that it reports what is missing to the [`State`] and goes on, so
//! half-typed text still gives a tree and the cost stays linear.

mod colours;
mod directive;
mod expr;
mod formula;
mod net;
mod properties;
mod sections;
mod state;

use std::sync::Arc;

use chumsky::error::EmptyErr;
use chumsky::inspector::SimpleState;
use chumsky::prelude::*;

pub use directive::parse_settings;
use state::State;

use super::tree::{NetTree, PropertyTree, Source, Statement};
use super::{Diagnostic, Fix, Language, Span, Token, TokenKind, lex};

/// How deep brackets, signs and operators may nest. It keeps every later recursion within a small stack.
pub const MAX_NESTING: usize = 200;

type Tokens<'a> = &'a [Token];
type Extra<'a> = extra::Full<EmptyErr, SimpleState<State<'a>>, ()>;
type Rule<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Extra<'a>>;

pub fn parse_net(text: Arc<str>) -> NetTree {
    let mut source = scanned(text, Language::Net);
    let (tree, errors) = run(net::file(), State::new(&source.text, &source.tokens, Language::Net));
    finish(&mut source, errors);
    NetTree { source, ..tree }
}

pub fn parse_properties(text: Arc<str>) -> PropertyTree {
    let mut source = scanned(text, Language::Properties);
    let (tree, errors) = run(properties::file(), State::new(&source.text, &source.tokens, Language::Properties));
    finish(&mut source, errors);
    PropertyTree { source, ..tree }
}

fn scanned(text: Arc<str>, language: Language) -> Source {
    let mut tokens = lex(&text, language);
    let comments = tokens.extract_if(.., |token| token.kind.is_comment()).collect();
    Source { text, tokens, comments, ..Source::default() }
}

fn run<'a, T: Default>(rule: Rule<'a, T>, state: State<'a>) -> (T, Vec<Diagnostic>) {
    let tokens = state.tokens;
    let mut state = SimpleState(state);
    let output = rule.parse_with_state(tokens, &mut state).into_output();
    debug_assert!(output.is_some(), "the rule for a whole text takes any tokens");
    (output.unwrap_or_default(), state.0.errors)
}

/// Adds what the comments say and what is wrong with them.
fn finish(source: &mut Source, mut errors: Vec<Diagnostic>) {
    if let Some(last) = source.comments.last().filter(|comment| comment.kind == TokenKind::BlockComment)
        && !last.span.of(&source.text)[2..].ends_with("*/")
    {
        // What the parser missed at the end of the text is probably inside the comment.
        let code_end = source.tokens.last().map_or(0, |token| token.span.end);
        errors.retain(|error| error.span.end < code_end);
        let opening = Span { start: last.span.start, end: last.span.start + 2 };
        errors.push(Diagnostic::error("syntax", opening, "this comment never ends: close it with `*/`"));
    }
    source.directives = source
        .comments
        .iter()
        .filter_map(|comment| directive::parse(&source.text, comment.span, &mut errors))
        .collect();
    errors.sort_by_key(|error| error.span);
    source.errors = errors;
}

/// The one primitive: `look` sees the tokens ahead and takes some, or declines.
fn scan<'a, T>(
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
fn always<'a, T>(act: impl Fn(&mut State<'a>) -> T + Clone) -> impl Parser<'a, Tokens<'a>, T, Extra<'a>> + Clone {
    scan(move |state| Some(act(state)))
}

fn when<'a>(test: impl Fn(&State<'a>) -> bool + Clone) -> impl Parser<'a, Tokens<'a>, (), Extra<'a>> + Clone {
    scan(move |state| test(state).then_some(()))
}

fn token<'a>(kind: TokenKind) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    scan(move |state| state.eat(kind))
}

fn word<'a>(text: &'static str) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    scan(move |state| (state.word(0) == text).then(|| state.bump()))
}

fn expect<'a>(kind: TokenKind) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    always(move |state| state.expect(kind))
}

fn name<'a>(what: &'static str) -> impl Parser<'a, Tokens<'a>, Span, Extra<'a>> + Clone {
    always(move |state| state.name(what))
}

fn spanned<'a, T: 'a>(rule: impl Parser<'a, Tokens<'a>, T, Extra<'a>> + 'a) -> Rule<'a, (T, Span)> {
    rule.map_with(|output, extra| {
        let range = extra.span().into_range();
        (output, extra.state().span_of(range))
    })
    .boxed()
}

/// Runs `rule` where commas do or do not separate, which tells `0,5` from two numbers.
fn with_commas<'a, T: 'a>(separate: fn(&State<'a>) -> bool, rule: Rule<'a, T>) -> Rule<'a, T> {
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
fn nested<'a, T: 'a>(rule: Rule<'a, T>, instead: fn(Span) -> T) -> Rule<'a, T> {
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
fn statement<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, Statement<T>> {
    let begin = always(|state| {
        state.lost = false;
        state.error_count
    });
    spanned(begin.then(rule).then(always(|state| state.error_count)))
        .map(|(((before, node), after), span)| Statement { span, broken: after > before, node })
        .boxed()
}

/// A [`statement`] that ends in `;`.
fn terminated<'a, T: 'a>(rule: impl Parser<'a, Tokens<'a>, T, Extra<'a>> + 'a) -> Rule<'a, Statement<T>> {
    statement(rule.then_ignore(always(State::end_statement)).boxed())
}

fn insertion(at: Span, text: &str, certain: bool) -> Fix {
    Fix::replace(format!("Insert `{}`", text.trim()), at, text, certain)
}

fn replacement(span: Span, text: &str, certain: bool) -> Fix {
    Fix::replace(format!("Change to `{text}`"), span, text, certain)
}
