//! Finds a fragment of EXPRESS in a text, however each is laid out.
//!
//! Publishers print one rule in many ways, so the search ignores spaces, remarks, letter case, parentheses, `SELF.`,
//! the spelling of a number, and how a string is split with `+`. In the fragment, a string that starts with `@.` stands
//! for one that starts with the name of any schema.

use super::lexer::{Lexer, string_value};
use super::token::Kind;
use crate::source::{Span, to_text};

/// A token in its normal spelling.
#[derive(Debug)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

/// Returns the words of `bytes` that lie in `span`.
pub fn words(bytes: &[u8], span: Span) -> Vec<Word> {
    let (mut lexer, mut words, mut offset) = (Lexer::new(&bytes[..span.end as usize]), Vec::new(), span.start);
    loop {
        let token = lexer.token(offset);
        let written = &bytes[token.span.range()];
        offset = token.span.end;
        let text = match token.kind {
            Kind::EndOfFile => break,
            Kind::OpenParenthesis | Kind::CloseParenthesis => continue,
            Kind::StringLiteral => format!("'{}", string_value(written).to_ascii_lowercase()),
            Kind::RealLiteral => to_text(written).parse::<f64>().map(|value| value.to_string()).unwrap_or_default(),
            _ => to_text(written).to_ascii_lowercase(),
        };
        match words.as_mut_slice() {
            [.., Word { text: first, span }, plus] if is_string(first) && plus.text == "+" && is_string(&text) => {
                first.push_str(&text[1..]);
                *span = span.to(token.span);
                words.pop();
            }
            [.., last] if last.text == "self" && text == "." => _ = words.pop(),
            _ => words.push(Word { text, span: token.span }),
        }
    }
    words
}

fn is_string(word: &str) -> bool {
    word.starts_with('\'')
}

fn is_match(word: &str, wanted: &str) -> bool {
    match wanted.strip_prefix("'@.") {
        Some(name) => is_string(word) && word.split_once('.').is_some_and(|(_, rest)| rest == name),
        None => word == wanted,
    }
}

/// Returns each run of `words` that reads as `fragment` does.
pub fn occurrences<'w>(words: &'w [Word], fragment: &'w [Word]) -> impl Iterator<Item = &'w [Word]> {
    let is_alike =
        move |run: &&[Word]| run.iter().zip(fragment).all(|(word, wanted)| is_match(&word.text, &wanted.text));
    words.windows(fragment.len().max(1)).filter(is_alike)
}
