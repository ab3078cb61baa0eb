//! Strings and binaries: indexing, joining, LIKE, VALUE and FORMAT.

use std::borrow::Cow;
use std::ops::Range;

use super::{Fallible, Machine};
use crate::eval::ir::Expr;
use crate::eval::value::{Tag, Value, logical};
use crate::express::ast::Logical;

impl<'a> Machine<'a> {
    pub(super) fn text_of<'v>(&self, value: &'v Value<'a>) -> Option<Cow<'v, str>> {
        match value {
            Value::Name(name) => Some(self.spell(*name).into()),
            _ => value.as_text().map(Cow::Borrowed),
        }
    }

    /// Returns the characters of a string, or the bits of a binary.
    pub(super) fn characters<'v>(&self, value: &'v Value<'a>) -> Option<Cow<'v, str>> {
        match value {
            Value::Bits(bits, _) => Some(Cow::Borrowed(bits)),
            _ => self.text_of(value),
        }
    }

    /// Joins the parts into a string or a binary, whichever `model` is.
    fn like_model(&mut self, model: &Value<'a>, parts: &[&str]) -> Fallible<Value<'a>> {
        self.meter.allocate(parts.iter().map(|part| part.len()).sum())?;
        Ok(match model {
            Value::Bits(..) => Value::Bits(parts.concat().into(), Tag::NONE),
            _ => Value::text(parts.concat()),
        })
    }

    pub(super) fn concatenate(&mut self, left: &Value<'a>, right: &Value<'a>) -> Fallible<Value<'a>> {
        match (self.characters(left), self.characters(right)) {
            (Some(first), Some(second)) if matches!(left, Value::Bits(..)) == matches!(right, Value::Bits(..)) => {
                self.like_model(left, &[&first, &second])
            }
            _ => Ok(Value::Unset),
        }
    }

    /// Evaluates `x[from : to]`.
    pub(super) fn range(&mut self, operands: &'a [Expr; 3]) -> Fallible<Value<'a>> {
        let of = self.evaluate(&operands[0])?;
        match (self.evaluate(&operands[1])?.as_integer(), self.evaluate(&operands[2])?.as_integer()) {
            (Some(from), Some(to)) if of.is_aggregate() && from == to => self.index(&of, from),
            (Some(from), Some(to)) => self.substring(&of, from, to),
            _ => Ok(Value::Unset),
        }
    }

    pub(super) fn substring(&mut self, of: &Value<'a>, from: i64, to: i64) -> Fallible<Value<'a>> {
        let Some(text) = self.characters(of) else { return Ok(Value::Unset) };
        match (self.byte_range(&text, from, to)?, of) {
            (Some(range), Value::Text(whole, _)) => Ok(Value::Text(&whole[range], Tag::NONE)),
            (Some(range), _) => self.like_model(of, &[&text[range]]),
            (None, _) => Ok(Value::Unset),
        }
    }

    pub(super) fn replace_range(&mut self, of: &Value<'a>, from: i64, to: i64, new: &Value<'a>) -> Fallible<Value<'a>> {
        let (Some(text), Some(new)) = (self.characters(of), self.characters(new)) else { return Ok(Value::Unset) };
        let Some(range) = self.byte_range(&text, from, to)? else { return Ok(Value::Unset) };
        self.like_model(of, &[&text[..range.start], &new, &text[range.end..]])
    }

    fn byte_range(&mut self, text: &str, from: i64, to: i64) -> Fallible<Option<Range<usize>>> {
        if from < 1 || to < from || to > text.len() as i64 {
            return Ok(None);
        }
        let (start, end) = (from as usize - 1, to as usize);
        self.meter.step(end / 256)?;
        if text.as_bytes()[..end].is_ascii() {
            return Ok(Some(start..end));
        }
        self.meter.step(end / 32)?;
        let mut offsets = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
        Ok(offsets.nth(start).zip(offsets.nth(end - start - 1)).map(|(start, end)| start..end))
    }

    pub(super) fn like(&mut self, [target, pattern]: &'a [Expr; 2]) -> Fallible<Logical> {
        let (target, pattern) = (self.evaluate(target)?, self.evaluate(pattern)?);
        let (Some(target), Some(pattern)) = (self.text_of(&target), self.text_of(&pattern)) else {
            return Ok(Logical::Unknown);
        };
        self.meter.step((target.len() + 1).saturating_mul(pattern.len()).min(1 << 60) / 32)?;
        Ok(logical(is_like(&target, &pattern)))
    }

    pub(super) fn format(&mut self, number: &Value<'a>, picture: &Value<'a>) -> Fallible<Value<'a>> {
        let (Some(value), Some(picture)) = (number.as_number(), picture.as_text()) else { return Ok(Value::Unset) };
        let picture = match (picture, number) {
            ("", Value::Integer(..)) => "7I",
            ("", _) => "10E",
            _ => picture,
        };
        self.meter.allocate(picture.len() * 8)?;
        let text = if picture.contains('#') {
            format_picture(value, picture)
        } else {
            format_symbolic(number, value, picture)
        };
        Ok(text.map_or(Value::Unset, Value::text))
    }
}

/// Follows every way of matching at once, so the cost is at most the product of the lengths.
fn is_like(target: &str, pattern: &str) -> bool {
    let target: Vec<char> = target.chars().collect();
    let mut reached = vec![false; target.len() + 1];
    reached[0] = true;
    let mut symbols = pattern.chars();
    while let Some(mut symbol) = symbols.next() {
        let is_negated = symbol == '!' && symbols.clone().next().is_some();
        if is_negated {
            symbol = symbols.next().unwrap_or(symbol);
        }
        let escaped = (symbol == '\\').then(|| symbols.next().unwrap_or(symbol));
        let accepts = |character: char| match (escaped, symbol) {
            (Some(literal), _) => character == literal,
            (_, '@') => character.is_alphabetic(),
            (_, '^') => character.is_uppercase(),
            (_, '#') => character.is_ascii_digit(),
            (_, '?') => true,
            _ => character == symbol,
        };
        let mut is_open = false;
        let mut before = false;
        for (position, is_reached) in reached.iter_mut().enumerate() {
            let was_reached = *is_reached;
            is_open |= was_reached;
            let ends_word = target.get(position).is_none_or(|character| *character == ' ');
            *is_reached = match symbol {
                '*' if !is_negated => is_open,
                '&' if !is_negated => is_open && position == target.len(),
                '$' if !is_negated => ends_word && std::mem::take(&mut is_open),
                _ => before && accepts(target[position - 1]) != is_negated,
            };
            before = was_reached;
        }
    }
    reached[target.len()]
}

/// Evaluates VALUE: the number that a string spells as an EXPRESS literal, with or without a sign.
pub fn number<'a>(text: &str) -> Value<'a> {
    let text = text.trim_matches(' ');
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if !digits.starts_with(|first: char| first.is_ascii_digit()) {
        return Value::Unset;
    }
    match (text.parse::<i64>(), text.parse::<f64>()) {
        (Ok(value), _) => Value::integer(value),
        (_, Ok(value)) if value.is_finite() => Value::Real(value, Tag::NONE),
        _ => Value::Unset,
    }
}

/// Applies a format like `+08.2F`. A width must fit in a byte, since a larger one would only be a way to exhaust
/// memory.
fn format_symbolic(number: &Value<'_>, value: f64, format: &str) -> Option<String> {
    let (body, kind) = format.split_at_checked(format.len() - 1)?;
    let sign = if value < 0.0 {
        "-"
    } else if body.starts_with('+') {
        "+"
    } else {
        ""
    };
    let body = body.trim_start_matches(['+', '-']);
    let (width, decimals) = body.split_once('.').map_or((body, None), |(width, decimals)| (width, Some(decimals)));
    let decimals = decimals.map(str::parse::<u8>).transpose().ok()?.map(usize::from);
    let is_zero_filled = width.starts_with('0');
    let width = usize::from(if width.is_empty() { 0 } else { width.parse::<u8>().ok()? });
    let digits = match (kind, number) {
        ("I" | "i", Value::Integer(value, _)) => value.unsigned_abs().to_string(),
        ("I" | "i", _) => format!("{:.0}", value.abs().round()),
        ("F" | "f", _) => format!("{:.*}", decimals.unwrap_or(2), value.abs()),
        ("E" | "e", _) => {
            let text = format!("{:.*E}", decimals.unwrap_or(width.saturating_sub(7).max(1)), value.abs());
            let (mantissa, exponent) = text.split_once('E')?;
            format!("{mantissa}E{:+03}", exponent.parse::<i32>().ok()?)
        }
        _ => return None,
    };
    let padding = width.saturating_sub(sign.len() + digits.len());
    Some(match is_zero_filled {
        true => format!("{sign}{}{digits}", "0".repeat(padding)),
        false => format!("{}{sign}{digits}", " ".repeat(padding)),
    })
}

/// Applies a picture like `(##,###.##)`. Of `.` and `,` the last is the decimal mark, unless commas stand alone.
fn format_picture(value: f64, picture: &str) -> Option<String> {
    let mark = picture.rfind(['.', ',']).filter(|_| picture.contains('.'));
    let (whole_picture, fraction_picture) = picture.split_at(mark.unwrap_or(picture.len()));
    let decimals = u8::try_from(fraction_picture.matches('#').count()).ok()?;
    let digits = format!("{:.*}", decimals.into(), value.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let mut whole: Vec<char> = whole.chars().collect();
    if value < 0.0 && !picture.contains(['+', '-', '(']) {
        whole.insert(0, '-');
    }
    let decoration = |symbol: char| match (symbol, value < 0.0) {
        ('+', true) => '-',
        ('-' | '(' | ')', false) => ' ',
        _ => symbol,
    };
    let mut places = whole_picture.matches('#').count();
    let mut reversed = Vec::new();
    for symbol in whole_picture.chars().rev() {
        match symbol {
            '#' => {
                places -= 1;
                reversed.push(whole.pop().unwrap_or(' '));
                if places == 0 {
                    reversed.extend(whole.drain(..).rev());
                }
            }
            ',' | '.' if !whole.last().is_some_and(char::is_ascii_digit) => reversed.push(whole.pop().unwrap_or(' ')),
            _ => reversed.push(decoration(symbol)),
        }
    }
    let mut fraction = fraction.chars();
    let tail = fraction_picture
        .chars()
        .map(|symbol| if symbol == '#' { fraction.next().unwrap_or('0') } else { decoration(symbol) });
    Some(reversed.into_iter().rev().chain(tail).collect())
}
