//! The `//@` lines, and the list of settings that `//@ const` and `--const` share.

use chumsky::prelude::*;

use super::combinators::{always, expect, name, run, scan, spanned, token, word};
use super::operands::number;
use super::repairs::replacement;
use super::sections::nearest;
use super::state::State;
use crate::syntax::tree::{Directive, DirectiveKind, ExprKind, Setting, SettingValue};
use crate::syntax::{Diagnostic, Language, Span, TokenKind as T, lex};

/// The part of `span` without the spaces around it.
fn trimmed(text: &str, span: Span) -> Span {
    let part = span.of(text);
    let start = span.end as usize - part.trim_start().len();
    Span::new(start..start + part.trim().len())
}

/// The directive that a comment is, if any.
pub fn parse(text: &str, comment: Span, errors: &mut Vec<Diagnostic>) -> Option<Directive> {
    let line = comment.of(text).strip_prefix("//@")?;
    let remark = line.match_indices("//").find(|(at, _)| line[..*at].ends_with(char::is_whitespace));
    let start = comment.start as usize + "//@".len();
    let content = trimmed(text, Span::new(start..start + remark.map_or(line.len(), |(at, _)| at)));
    let word = content.of(text).split(char::is_whitespace).next().unwrap_or_default();
    let keyword = Span { start: content.start, end: content.start + word.len() as u32 };
    let mut rest = trimmed(text, Span { start: keyword.end, end: content.end });
    let span = Span { start: comment.start, end: content.end };
    let kind = match word {
        "const" if !rest.is_empty() => {
            let (settings, faults) = parse_settings(text, rest);
            let kind = if faults.is_empty() { DirectiveKind::Const(settings) } else { DirectiveKind::Broken };
            errors.extend(faults);
            kind
        }
        "net" | "rewards" if !rest.is_empty() => {
            if rest.of(text).strip_prefix('"').is_some_and(|path| path.ends_with('"')) {
                rest = Span { start: rest.start + 1, end: rest.end - 1 };
            }
            if word == "net" { DirectiveKind::Net(rest) } else { DirectiveKind::Rewards(rest) }
        }
        "const" | "net" | "rewards" => {
            let what = if word == "const" { "`name = value`" } else { "the path of a file" };
            errors.push(Diagnostic::error("syntax", span, format!("expected {what} after `{word}`")));
            DirectiveKind::Broken
        }
        _ => {
            // Other tools have `//@` comments of their own, such as `//@author`.
            let (meant, ()) = nearest(word, &[("net", ()), ("const", ()), ("rewards", ())])?;
            let error = Diagnostic::error("syntax", keyword, format!("unknown directive; did you mean `{meant}`?"));
            errors.push(error.with_fix(replacement(keyword, meant, false)));
            DirectiveKind::Broken
        }
    };
    Some(Directive { span, kind })
}

fn unsigned(s: &mut State) -> f64 {
    match number(s).map(|literal| literal.kind) {
        Some(ExprKind::Number(value)) => value,
        _ => {
            s.fail(s.unexpected("a number"));
            f64::NAN
        }
    }
}

/// A number or a fraction, with its sign.
fn quantity(s: &mut State) -> f64 {
    let start = s.at;
    let sign = if s.eat(T::Minus).is_some() { -1.0 } else { 1.0 };
    let value = sign * unsigned(s) / if s.eat(T::Slash).is_some() { unsigned(s) } else { 1.0 };
    if !value.is_finite() {
        s.fail(Diagnostic::error("bad-number", s.span_of(start..s.at), "this is not a finite number"));
    }
    value
}

/// Parses the part of `text` that is like `N = 3, k = 0.1..2 step 0.1`.
pub fn parse_settings(text: &str, part: Span) -> (Vec<Setting>, Vec<Diagnostic>) {
    let mut tokens = lex(part.of(text), Language::Properties);
    for token in &mut tokens {
        token.span = Span { start: token.span.start + part.start, end: token.span.end + part.start };
    }
    let named = scan(|s| s.eat(T::Name).or_else(|| s.string()).map(|span| span.of(s.text).to_owned()));
    let range = token(T::Dots).ignore_then(always(quantity)).then(word("step").ignore_then(always(quantity)).or_not());
    let numeric = always(quantity).then(range.or_not()).map(|(first, range)| match range {
        Some((last, step)) => SettingValue::Range { first, last, step },
        None => SettingValue::Number(first),
    });
    let setting = name("the name of a constant")
        .then_ignore(expect(T::Equal))
        .then(spanned(named.map(SettingValue::Word).or(numeric)))
        .map(|(name, (value, value_span))| Setting { name, value_span, value });
    let end = always(|s| {
        s.eat(T::Semicolon);
        if s.peek(0) == T::Colon {
            s.fail(Diagnostic::error("syntax", s.span(0), "a range is written like `1..5` or `1..5 step 2`"));
        } else if s.peek(0) != T::End {
            s.fail(s.misplaced("`,` and the next constant"));
        }
        s.at = s.end;
    });
    let settings = setting.separated_by(token(T::Comma)).collect::<Vec<_>>().then_ignore(end);
    run(settings.boxed(), State::new(text, &tokens, Language::Properties))
}
