//! Finds paths among tokens that follow no known grammar, as in the arguments of a macro.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

#[derive(Default)]
pub struct Found {
    /// The last segment of a macro's path ends in `!`.
    pub paths: Vec<Vec<String>>,
    /// The `use`, `mod` and `extern crate` items.
    pub items: Vec<syn::Item>,
}

/// `in_strings` is for attributes, where serde and others take a path in quotes.
pub fn scan(stream: TokenStream, in_strings: bool) -> Found {
    let mut found = Found::default();
    found.scan(stream, &[], in_strings);
    found
}

fn starts_with(tokens: &[TokenTree], signs: &str) -> bool {
    let is = |(at, sign)| matches!(tokens.get(at), Some(TokenTree::Punct(found)) if found.as_char() == sign);
    signs.chars().enumerate().all(is)
}

/// The item that the tokens start with, if it ends in `;`, and its length.
fn item(tokens: &[TokenTree]) -> Option<(syn::Item, usize)> {
    let keyword = tokens.iter().find(|token| matches!(token, TokenTree::Ident(_)))?.to_string();
    if !["use", "mod", "extern", "pub"].contains(&&*keyword) {
        return None;
    }
    let length = 1 + (0..tokens.len()).find(|&at| starts_with(&tokens[at..], ";"))?;
    let item = syn::parse2(tokens[..length].iter().cloned().collect()).ok()?;
    matches!(item, syn::Item::Use(_) | syn::Item::Mod(_) | syn::Item::ExternCrate(_)).then_some((item, length))
}

impl Found {
    /// `prefix` is the path before the braces of `a::{b, c}`.
    fn scan(&mut self, stream: TokenStream, prefix: &[String], in_strings: bool) {
        let mut tokens: Vec<_> = stream.into_iter().collect();
        while let Some(at) = tokens.windows(2).position(|pair| starts_with(pair, "$") && pair[1].to_string() == "crate")
        {
            tokens.remove(at);
        }
        let mut rest = &tokens[..];
        while let Some(first) = rest.first() {
            let length = match first {
                _ if let Some((item, length)) = item(rest) => {
                    self.items.push(item);
                    length
                }
                _ if starts_with(rest, "..") => 2,
                // A field, a method or a macro's variable.
                _ if starts_with(rest, ".") || starts_with(rest, "$") => {
                    1 + usize::from(matches!(rest.get(1), Some(TokenTree::Ident(_))))
                }
                TokenTree::Ident(word) if word == "pub" => {
                    1 + usize::from(matches!(rest.get(1), Some(TokenTree::Group(_))))
                }
                TokenTree::Ident(_) => self.path(rest, prefix.to_vec()),
                TokenTree::Group(group) => {
                    self.scan(group.stream(), prefix, in_strings);
                    1
                }
                TokenTree::Literal(literal) if in_strings => {
                    if let syn::Lit::Str(text) = syn::Lit::new(literal.clone())
                        && text.value().contains("::")
                        && let Ok(inner) = text.value().parse()
                    {
                        self.scan(inner, &[], false);
                    }
                    1
                }
                _ => 1,
            };
            rest = &rest[length..];
        }
    }

    /// Takes the path that the tokens start with, and gives its length.
    fn path(&mut self, tokens: &[TokenTree], mut path: Vec<String>) -> usize {
        let word = tokens[0].to_string().trim_start_matches("r#").to_owned();
        let is_macro = starts_with(&tokens[1..], "!") && matches!(tokens.get(2), Some(TokenTree::Group(_)));
        path.push(if is_macro { word + "!" } else { word });
        match tokens.get(3).filter(|_| starts_with(&tokens[1..], "::")) {
            Some(TokenTree::Ident(_)) => return 3 + self.path(&tokens[3..], path),
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => {
                self.scan(group.stream(), &path, false);
                return 4;
            }
            // A macro's variable could name anything in the module.
            Some(_) if starts_with(&tokens[3..], "$") => path.push("$".to_owned()),
            _ => {}
        }
        self.paths.push(path);
        1
    }
}
