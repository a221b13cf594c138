//! Between byte offsets and the protocol's positions. A position past the end of a line or of the text is its end.

use std::sync::Arc;

use line_index::{LineCol, LineIndex, WideEncoding, WideLineCol};
use tower_lsp_server::ls_types::{Position, Range};

use crate::syntax::Span;

pub struct Lines {
    text: Arc<str>,
    index: LineIndex,
    utf8: bool,
}

impl Lines {
    pub fn new(text: Arc<str>, utf8: bool) -> Self {
        // The protocol also ends a line at a lone carriage return, which the index does not know.
        let index = match text.contains('\r') {
            true => LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n")),
            false => LineIndex::new(&text),
        };
        Self { text, index, utf8 }
    }

    pub fn position(&self, offset: u32) -> Position {
        let at = self.index.line_col((self.text.floor_char_boundary(offset as usize) as u32).into());
        let wide = self.index.to_wide(WideEncoding::Utf16, at).filter(|_| !self.utf8);
        Position::new(at.line, wide.map_or(at.col, |wide| wide.col))
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    pub fn offset(&self, Position { line, character }: Position) -> u32 {
        let Some(whole) = self.index.line(line) else { return self.text.len() as u32 };
        let content = self.text[whole].trim_end_matches(['\r', '\n']);
        let col = character.min(content.len() as u32);
        let narrow = self.index.to_utf8(WideEncoding::Utf16, WideLineCol { line, col }).filter(|_| !self.utf8);
        let LineCol { col, .. } = narrow.unwrap_or(LineCol { line, col });
        u32::from(whole.start()) + content.floor_char_boundary(col as usize) as u32
    }

    pub fn span(&self, range: Range) -> Span {
        Span::at(self.offset(range.start)).to(Span::at(self.offset(range.end)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_three_line_ends_and_both_encodings_count() {
        let text: Arc<str> = "a\r\n😀é=\rb\nc".into();
        let (wide, narrow) = (Lines::new(text.clone(), false), Lines::new(text, true));
        assert_eq!((wide.position(9), narrow.position(9)), (Position::new(1, 3), Position::new(1, 6)));
        assert_eq!((wide.offset(Position::new(1, 3)), narrow.offset(Position::new(1, 6))), (9, 9));
        assert_eq!(wide.position(13), Position::new(3, 0));
        let outside = [(0, 9), (1, 1), (1, u32::MAX), (4, 0), (u32::MAX, 0)];
        assert_eq!(outside.map(|(line, character)| wide.offset(Position::new(line, character))), [1, 3, 10, 14, 14]);
    }
}
