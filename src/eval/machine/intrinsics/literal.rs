//! The functions that read lists and dictionaries which a cell of a table holds in the style of Python or JSON.

use super::Intrinsic;
use super::strings::{STRING, function};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::schema::{Takes, ValueKind};

/// Brackets below this depth are passed over, so that no text can overflow the stack.
const DEEPEST: usize = 32;

pub static PARSE_LIST: Intrinsic = function(
    "parse_list",
    &[("text", STRING)],
    ValueKind::Aggregate,
    "The list that a text writes in the style of Python or JSON, such as ['a', {'b': None}]. A dictionary becomes the list \
        of its keys and values in turn, None and null become ?, and all else becomes a string. Brackets left open are closed.",
    |machine, given| {
        let text = given[0].value();
        let Some(text) = text.as_text().map(str::trim) else { return Ok(Value::Unset) };
        machine.meter.allocate(text.len())?;
        members(machine, &mut text.strip_prefix(['[', '{']).unwrap_or(text), 0)
    },
);

pub static VALUE_FOR: Intrinsic = function(
    "value_for",
    &[("dictionary", Takes::Value(ValueKind::Any)), ("key", STRING)],
    ValueKind::Any,
    "The value after a key in a list of keys and values in turn, as parse_list gives for a dictionary, or ?.",
    |machine, given| {
        let (dictionary, key) = (given[0].value(), given[1].value());
        for pair in 0..machine.len(&dictionary).filter(|_| key.as_text().is_some()).unwrap_or(0) / 2 {
            machine.meter.step(1)?;
            if machine.member(&dictionary, 2 * pair)?.as_text() == key.as_text() {
                return machine.member(&dictionary, 2 * pair + 1);
            }
        }
        Ok(Value::Unset)
    },
);

/// Reads up to the next closing bracket, or to the end.
fn members<'a>(machine: &mut Machine<'a>, rest: &mut &str, depth: usize) -> Fallible<Value<'a>> {
    let mut members = Members::default();
    while let Some(token) = token(rest) {
        machine.meter.step(1)?;
        machine.meter.allocate_members(1)?;
        members.push(match token {
            Token::Close => break,
            Token::Open if depth < DEEPEST => self::members(machine, rest, depth + 1)?,
            Token::Open | Token::Nothing => Value::Unset,
            Token::Text(text) if text.contains('\\') => Value::text(unescaped(text)),
            Token::Text(text) => Value::text(text),
        });
    }
    Ok(members.into_value(AggregateKind::List))
}

#[derive(Debug, PartialEq)]
enum Token<'t> {
    Open,
    Close,
    Nothing,
    Text(&'t str),
}

fn token<'t>(rest: &mut &'t str) -> Option<Token<'t>> {
    const ENDS: [char; 4] = [',', ':', ']', '}'];
    let text = rest.trim_start_matches(|next: char| next.is_whitespace() || next == ',' || next == ':');
    let (token, length) = match text.chars().next()? {
        '[' | '{' => (Token::Open, 1),
        ']' | '}' => (Token::Close, 1),
        quote @ ('\'' | '"') => {
            // A quote ends the string only where a string can end, so that a stray apostrophe does no harm.
            let is_end = |&end: &usize| {
                text[..end].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 0
                    && text[end + 1..].trim_start().chars().next().is_none_or(|next| ENDS.contains(&next))
            };
            let end = text.match_indices(quote).skip(1).map(|(end, _)| end).find(is_end).unwrap_or(text.len());
            (Token::Text(&text[1..end]), text.len().min(end + 1))
        }
        _ => {
            let end = text.find(ENDS).unwrap_or(text.len());
            let word = text[..end].trim_end().trim_end_matches(['\'', '"']);
            (if ["None", "null"].contains(&word) { Token::Nothing } else { Token::Text(word) }, end)
        }
    };
    *rest = &text[length..];
    Some(token)
}

/// A line break at the end is left over from the source of a table, and no value in a file would match it.
fn unescaped(text: &str) -> String {
    let parts = text.split("\\\\").map(|part| part.replace("\\'", "'").replace("\\\"", "\"").replace("\\n", "\n"));
    parts.collect::<Vec<_>>().join("\\").trim_end_matches('\n').to_owned()
}

#[cfg(test)]
mod tests {
    use super::Token::{Close, Nothing, Open, Text};

    #[test]
    fn damaged_text_still_gives_tokens() {
        let mut rest = r#"{'a': None, "b": ['it's', 2.5 , '', 'x\', y']}, 'cut"#;
        let tokens: Vec<_> = std::iter::from_fn(|| super::token(&mut rest)).collect();
        let list = [Open, Text("it's"), Text("2.5"), Text(""), Text(r"x\', y"), Close];
        assert_eq!(tokens[..4], [Open, Text("a"), Nothing, Text("b")]);
        assert_eq!((&tokens[4..10], &tokens[10..]), (&list[..], &[Close, Text("cut")][..]));
        assert_eq!(super::unescaped(r"x\', \\y"), r"x', \y");
        assert_eq!(super::unescaped(r"Unset\n"), "Unset");
        assert_eq!(super::token(&mut "unopened', 'b'"), Some(Text("unopened")));
    }
}
