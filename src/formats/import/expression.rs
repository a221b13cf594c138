//! Translates the expressions of GreatSPN and PIPE to ANDL.
//!
//! Their operators bind as ANDL's do, so only places (`#p`, `#(p)`), functions and integer division need work.

use super::draft::{Draft, Text, operand};
use crate::model::lower::Builtin;
use crate::syntax::{Language, MAX_NESTING, Token, TokenKind as T, lex};

struct Translator<'a> {
    draft: &'a Draft,
    text: &'a str,
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    /// `/` drops the remainder, as it does in GreatSPN where an integer is due.
    whole: bool,
    /// How many real numbers and constants have been read. A quotient of those is exact.
    reals: usize,
}

/// A diagnostic's code and message.
type Refusal = (&'static str, String);

impl<'a> Translator<'a> {
    fn peek(&self) -> (T, &'a str) {
        self.tokens.get(self.at).map_or((T::End, ""), |token| (token.kind, token.span.of(self.text)))
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().1 == text;
        self.at += usize::from(is_next);
        is_next
    }

    fn unexpected(&self, what: &str) -> Refusal {
        let found = if self.peek().0 == T::End { "its end".to_owned() } else { format!("`{}`", self.peek().1) };
        ("syntax", format!("expected {what} in this expression, found {found}"))
    }

    fn expect(&mut self, text: &str) -> Result<(), Refusal> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn expression(&mut self) -> Result<String, Refusal> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(("limit", format!("this is nested more than {MAX_NESTING} levels deep, which is the limit")));
        }
        let mut text = stacker::maybe_grow(64 << 10, 1 << 20, || self.product())?;
        while let (kind, sign) = self.peek()
            && (kind.is_relation() || matches!(kind, T::Plus | T::Minus | T::And | T::Or | T::Implies | T::Iff))
        {
            self.at += 1;
            text += &format!(" {sign} {}", self.product()?);
        }
        self.depth -= 1;
        Ok(text)
    }

    fn product(&mut self) -> Result<String, Refusal> {
        let reals = self.reals;
        let (mut text, mut floors) = (self.signed()?, 0);
        while let (kind @ (T::Star | T::Slash | T::Percent | T::Caret), sign) = self.peek() {
            self.at += 1;
            text += &format!(" {sign} {}", self.signed()?);
            if kind == T::Slash && self.whole && self.reals == reals {
                floors += 1;
                text += ")";
            }
        }
        Ok("floor(".repeat(floors) + &text)
    }

    fn signed(&mut self) -> Result<String, Refusal> {
        let mut signs = String::new();
        while let (kind @ (T::Minus | T::Not), _) = self.peek() {
            signs.push(if kind == T::Minus { '-' } else { '!' });
            self.at += 1;
        }
        Ok(signs + &self.atom()?)
    }

    /// The place whose id comes next, bare or in brackets.
    fn place(&mut self) -> Result<usize, Refusal> {
        let id = if self.eat("(") {
            let start = self.tokens[self.at - 1].span.end as usize;
            self.at += self.tokens[self.at..].iter().take_while(|token| token.kind != T::CloseParen).count();
            self.expect(")")?;
            self.text[start..self.tokens[self.at - 1].span.start as usize].trim()
        } else {
            let id = self.peek().1;
            self.at += 1;
            id
        };
        // PIPE may name the class of tokens after the place.
        let found = self.draft.place_ids.get(id).or_else(|| self.draft.place_ids.get(id.rsplit_once(',')?.0.trim()));
        found.copied().ok_or_else(|| ("unknown-name", format!("there is no place named `{id}`")))
    }

    fn atom(&mut self) -> Result<String, Refusal> {
        let (kind, word) = self.peek();
        if !matches!(kind, T::Number | T::Name | T::OpenParen) && word != "#" {
            return Err(self.unexpected("a value"));
        }
        self.at += 1;
        match (kind, word, self.peek().0) {
            (T::Number, ..) => {
                self.reals += usize::from(word.contains(['.', 'e', 'E']));
                Ok(word.to_owned())
            }
            (T::OpenParen, ..) => {
                let inner = self.expression()?;
                self.expect(")").map(|()| format!("({inner})"))
            }
            (_, "#", _) => self.place().map(|place| self.draft.places[place].name.text.clone()),
            (_, "cap", T::OpenParen) => {
                let place = self.place()?;
                Ok(self.draft.places[place]
                    .capacity
                    .as_ref()
                    .map_or_else(|| "0".to_owned(), |limit| operand(&limit.text)))
            }
            (_, "when", _) if !self.draft.constant_ids.contains_key(word) => self.cases(),
            (_, _, T::OpenParen | T::OpenBracket) => self.call(word),
            _ => match (self.draft.constant_ids.get(word), word) {
                (Some(&constant), _) => {
                    self.reals += usize::from(self.draft.constants[constant].kind == "double");
                    Ok(self.draft.constants[constant].name.text.clone())
                }
                (None, "True" | "true" | "False" | "false" | "inf")
                    if !self.draft.value_names.is_taken(&word.to_lowercase()) =>
                {
                    Ok(word.to_lowercase())
                }
                (None, "True" | "true") => Ok("(0 = 0)".to_owned()),
                (None, "False" | "false") => Ok("(0 = 1)".to_owned()),
                (None, "inf") => Ok("exp(1000)".to_owned()),
                _ => Err(("unknown-name", format!("there is no constant named `{word}`"))),
            },
        }
    }

    /// `when a : x; when b : y; ever z;`, after its first word.
    fn cases(&mut self) -> Result<String, Refusal> {
        let mut cases = Vec::new();
        loop {
            let condition = self.expression()?;
            self.expect(":")?;
            cases.push((condition, self.expression()?));
            self.expect(";")?;
            if cases.len() > MAX_NESTING || !self.eat("when") {
                break;
            }
        }
        self.expect("ever")?;
        let otherwise = self.expression()?;
        self.eat(";");
        Ok(cases.iter().rfold(otherwise, |otherwise, (condition, value)| choice(condition, value, &otherwise)))
    }

    fn call(&mut self, name: &str) -> Result<String, Refusal> {
        let lower = name.to_lowercase();
        let known = match lower.as_str() {
            "arcsin" => "asin",
            "arccos" => "acos",
            "arctan" => "atan",
            "if" | "mod" | "round" | "fract" => "",
            other if Builtin::named(other).is_some_and(|function| function.law().is_none()) && other != "enabled" => {
                other
            }
            _ => return Err(("unsupported", format!("the function `{name}` cannot be imported"))),
        };
        let close = if self.peek().0 == T::OpenParen { ")" } else { "]" };
        self.at += 1;
        let (whole, reals, rounds) = (self.whole, self.reals, matches!(lower.as_str(), "floor" | "ceil" | "round"));
        self.whole &= !rounds;
        let mut arguments = vec![self.expression()?];
        while self.eat(",") {
            arguments.push(self.expression()?);
        }
        self.expect(close)?;
        (self.whole, self.reals) = (whole, if rounds { reals } else { self.reals });
        match (lower.as_str(), &arguments[..]) {
            ("if", [condition, then, otherwise]) => Ok(choice(condition, then, otherwise)),
            ("mod", [a, b]) => Ok(format!("({} % {})", operand(a), operand(b))),
            ("round", [x]) => Ok(format!("floor({x} + 0.5)")),
            ("fract", [a, b]) if whole && self.reals == reals => Ok(format!("floor({} / {})", operand(a), operand(b))),
            ("fract", [a, b]) => Ok(format!("({} / {})", operand(a), operand(b))),
            _ if known.is_empty() => {
                Err(("wrong-arguments", format!("`{name}` does not take {} arguments", arguments.len())))
            }
            _ => Ok(format!("{known}({})", arguments.join(", "))),
        }
    }
}

pub fn choice(condition: &str, then: &str, otherwise: &str) -> String {
    format!("if({condition}, {then}, {otherwise})")
}

impl Draft {
    /// `source` in ANDL. If it has an error, that is reported and `fallback` stands in.
    pub fn expression(&mut self, source: &Text, whole: bool, fallback: &str) -> Text {
        let tokens = lex(&source.text, Language::Properties);
        let mut translator = Translator { draft: self, text: &source.text, tokens, at: 0, depth: 0, whole, reals: 0 };
        let translated = translator.expression().and_then(|text| match translator.peek().0 {
            T::End => Ok(text),
            T::Comma => Err(("syntax", "decimals are written with a point".to_owned())),
            _ => Err(translator.unexpected("an operator")),
        });
        let text = translated.unwrap_or_else(|(code, message)| {
            self.error(code, source.span, message);
            fallback.to_owned()
        });
        Text::new(text, source.span)
    }
}
