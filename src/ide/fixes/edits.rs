//! Small changes to a text that keep its layout and its line ends.

use std::time::{Duration, Instant};

use crate::ide::Analysis;
use crate::project::Document;
use crate::syntax::tree::{Section, Transition};
use crate::syntax::{Edit, Fix, Span, TokenKind};

const LINE_ENDS: [char; 2] = ['\n', '\r'];

pub fn edit(span: Span, text: String) -> Edit {
    Edit { span, text }
}

pub fn fix(title: String, edits: Vec<Edit>, certain: bool) -> Fix {
    Fix { title, edits, certain }
}

/// The edits must not overlap.
pub fn apply<'a>(text: &str, edits: impl IntoIterator<Item = &'a Edit>) -> String {
    let mut edits: Vec<_> = edits.into_iter().collect();
    edits.sort_by_key(|edit| edit.span);
    let (mut result, mut done) = (String::new(), 0);
    for Edit { span, text: new } in edits {
        result.extend([&text[done..span.start as usize], new]);
        done = span.end as usize;
    }
    result + &text[done..]
}

pub fn newline(text: &str) -> &'static str {
    match text.find(LINE_ENDS).map(|at| &text[at..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        _ => "\n",
    }
}

/// The line around `offset`, without its end.
pub fn line(text: &str, offset: u32) -> Span {
    let (before, after) = text.split_at(offset as usize);
    Span::new(
        before.rfind(LINE_ENDS).map_or(0, |at| at + 1)..before.len() + after.find(LINE_ENDS).unwrap_or(after.len()),
    )
}

/// The span, with its whole line if nothing else stands there.
pub fn with_its_line(text: &str, span: Span) -> Span {
    let whole = line(text, span.start).to(line(text, span.end));
    if whole.of(text).trim() != span.of(text) {
        return span;
    }
    let rest = &text[whole.end as usize..];
    Span { start: whole.start, end: whole.end + if rest.starts_with("\r\n") { 2 } else { u32::from(!rest.is_empty()) } }
}

/// Puts a line after what ends at `offset`, and after a comment that follows it.
pub fn line_after(text: &str, offset: u32, new: &str) -> Edit {
    let rest = Span { start: offset, end: line(text, offset).end };
    let is_free = rest.of(text).trim().is_empty() || rest.of(text).trim().starts_with("//");
    edit(Span::at(if is_free { rest.end } else { offset }), format!("\n{new}").replace('\n', newline(text)))
}

/// Adds a declaration at the end of the net's constants or places, and the section if there is none.
pub fn declare(analysis: &Analysis, section: Section, declaration: &str) -> Option<Edit> {
    let (tree, text) = (analysis.net_tree()?, analysis.text());
    let (last, heading) = match section {
        Section::Places => (tree.places.last().map(|place| place.span), "places"),
        _ => (tree.constants.last().map(|constant| constant.span), "constants"),
    };
    let label = tree.labels.iter().find(|label| label.section == Some(section));
    Some(match (last, label) {
        (Some(last), _) => {
            let before = Span { start: line(text, last.start).start, end: last.start }.of(text);
            line_after(
                text,
                last.end,
                &format!("{}{declaration}", if before.trim().is_empty() { before } else { "  " }),
            )
        }
        (None, Some(label)) => line_after(text, label.span.end, &format!("  {declaration}")),
        (None, None) => {
            let open = tree.source.tokens.iter().find(|token| token.kind == TokenKind::OpenBrace)?.span.end;
            line_after(
                text,
                tree.constants.last().map_or(open, |last| last.span.end),
                &format!("{heading}:\n  {declaration}"),
            )
        }
    })
}

pub fn add_guard(transition: &Transition, guard: &str) -> Option<Edit> {
    let [first, second] = transition.colons;
    match transition.guards.last() {
        Some(last) => Some(edit(Span::at(last.span.end), format!(" & {guard}"))),
        None if first.is_empty() => None,
        None => {
            Some(edit(Span::at(first.end), format!(" {guard}{}", if second.start == first.end { " " } else { "" })))
        }
    }
}

/// Removes an arc with the `&` before it, or if it is the first of its field, with the one after it.
pub fn remove_arc(analysis: &Analysis, arc: Span) -> Edit {
    let tokens = &analysis.document.source().tokens;
    let from = |offset| tokens.partition_point(|token| token.span.start < offset);
    let span = match (&tokens[..from(arc.start)], &tokens[from(arc.end)..]) {
        ([.., previous, and], _) if and.kind == TokenKind::And => Span { start: previous.span.end, ..arc },
        (_, [and, next, ..]) if and.kind == TokenKind::And => Span { end: next.span.start, ..arc },
        ([.., colon], _) if (Span { start: colon.span.end, end: arc.start }).of(analysis.text()) == " " => {
            Span { start: colon.span.end, ..arc }
        }
        _ => arc,
    };
    edit(span, String::new())
}

/// `wish`, with a number after it if it is taken.
pub fn fresh_name(analysis: &Analysis, wish: &str) -> String {
    let is_free = |name: &String| analysis.instance.symbols().all(|(_, symbol)| symbol.name != *name);
    std::iter::once(wish.to_owned())
        .chain((2..).map(|number| format!("{wish}{number}")))
        .find(is_free)
        .unwrap_or_default()
}

/// The changes to the tidy text, line by line so that cursors and marks stay; `None` if there is no tidy text.
pub fn formatting(document: &Document) -> Option<Vec<Edit>> {
    let text = &*document.text;
    let tidy = document.formatted().ok()?.replace('\n', newline(text));
    let (old, new): (Vec<_>, Vec<_>) = (text.split_inclusive('\n').collect(), tidy.split_inclusive('\n').collect());
    let starts: Vec<_> = std::iter::once(0)
        .chain(old.iter().scan(0, |end, line| Some(*end + line.len()).inspect(|next| *end = *next)))
        .collect();
    let deadline = Instant::now() + Duration::from_millis(100);
    let differences = similar::capture_diff_slices_deadline(similar::Algorithm::Myers, &old, &new, Some(deadline));
    let (mut edits, mut from, mut to) = (Vec::new(), 0, 0);
    let kept = differences
        .iter()
        .filter(|part| part.tag() == similar::DiffTag::Equal)
        .map(|part| (part.old_range(), part.new_range()));
    for (same, again) in kept.chain([(old.len()..old.len(), new.len()..new.len())]) {
        if (from, to) != (same.start, again.start) {
            edits.push(edit(Span::new(starts[from]..starts[same.start]), new[to..again.start].concat()));
        }
        (from, to) = (same.end, again.end);
    }
    Some(edits)
}
