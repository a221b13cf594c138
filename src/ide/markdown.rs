//! Users' text inside Markdown, where it must stay text, and Markdown as plain text.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// Hovers are for reading, not for a sum of 100,000 terms.
const LONGEST: usize = 600;

/// At most `limit` characters, on one line.
pub fn clipped(text: &str, limit: usize) -> String {
    let mut words = text.split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let kept: String = words.by_ref().take(limit).collect();
    if words.next().is_some() { kept + "…" } else { kept }
}

fn fence(text: &str, least: usize) -> String {
    "`".repeat(text.split(|c| c != '`').map(|run| run.len() + 1).fold(least, usize::max))
}

pub fn code(text: &str) -> String {
    let text = clipped(text, LONGEST);
    let (fence, space) = (fence(&text, 1), if text.contains('`') { " " } else { "" });
    format!("{fence}{space}{text}{space}{fence}")
}

pub fn block(language: &str, text: &str) -> String {
    let text = clipped(text, LONGEST);
    let fence = fence(&text, 3);
    format!("{fence}{language}\n{text}\n{fence}")
}

pub fn escaped(text: &str) -> String {
    let mut safe = String::new();
    let text = clipped(text, 2 * LONGEST);
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        // An underscore inside a word has no meaning, and not every editor hides the backslash.
        let inside = safe.ends_with(char::is_alphanumeric) && characters.peek().is_some_and(|c| c.is_alphanumeric());
        if "\\`*[]<>|&~$".contains(c) || c == '_' && !inside || safe.is_empty() && "#-+=".contains(c) {
            safe.push('\\');
        }
        safe.push(c);
    }
    safe
}

/// A list, cut short if it is long.
pub fn listed(mut items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let shown: Vec<_> = items.by_ref().take(most).collect();
    let more = if items.len() > 0 { format!(" and {} more", items.len()) } else { String::new() };
    shown.join(", ") + &more
}

/// For a client that shows no markup.
pub fn plain_text(markdown: &str) -> String {
    let mut text = String::new();
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Text(part) | Event::Code(part) => text += &part,
            Event::Start(Tag::Item) => text += "- ",
            Event::End(TagEnd::TableCell) => text += " | ",
            Event::End(TagEnd::TableRow | TagEnd::TableHead) => text.replace_range(text.len() - 3.., "\n"),
            Event::End(TagEnd::Paragraph) => text += "\n\n",
            Event::SoftBreak | Event::End(TagEnd::Item | TagEnd::List(_) | TagEnd::Table | TagEnd::CodeBlock) => {
                text += "\n"
            }
            _ => {}
        }
    }
    text.trim_end().to_owned()
}
