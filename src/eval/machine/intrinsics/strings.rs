//! The functions on strings that EXPRESS lacks. Each gives `?` if an argument is not a string.

use std::borrow::Cow;

use super::{Body, Cost, Given, Intrinsic};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub(super) const STRING: Takes = Takes::Value(ValueKind::String);
const TEXT: &[(&str, Takes)] = &[("text", STRING)];
const TEXT_AND_PART: &[(&str, Takes)] = &[("text", STRING), ("part", STRING)];

pub(super) const fn function(
    name: &'static str,
    parameters: &'static [(&'static str, Takes)],
    gives: ValueKind,
    documentation: &'static str,
    body: for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Value<'a>>,
) -> Intrinsic {
    Intrinsic {
        signature: Signature { name, parameters, repeats: false, gives: Gives::Value(gives) },
        documentation,
        cost: Cost { steps: 1, growth: "linear in the length of its strings" },
        body: Body::Function(body),
    }
}

pub static LOWER_CASE: Intrinsic =
    function("lower_case", TEXT, ValueKind::String, "The text in lower case, in any alphabet.", |machine, given| {
        with_texts(machine, given, |machine, [text]| string(machine, &text.to_lowercase()))
    });

pub static UPPER_CASE: Intrinsic =
    function("upper_case", TEXT, ValueKind::String, "The text in upper case, in any alphabet.", |machine, given| {
        with_texts(machine, given, |machine, [text]| string(machine, &text.to_uppercase()))
    });

pub static TRIM: Intrinsic =
    function("trim", TEXT, ValueKind::String, "The text without white space at either end.", |machine, given| {
        with_texts(machine, given, |machine, [text]| string(machine, text.trim()))
    });

pub static STARTS_WITH: Intrinsic = function(
    "starts_with",
    TEXT_AND_PART,
    ValueKind::Logical,
    "Whether the text starts with the part. Letter case matters.",
    |machine, given| with_texts(machine, given, |_, [text, part]| Ok(Value::boolean(text.starts_with(part)))),
);

pub static ENDS_WITH: Intrinsic = function(
    "ends_with",
    TEXT_AND_PART,
    ValueKind::Logical,
    "Whether the text ends with the part. Letter case matters.",
    |machine, given| with_texts(machine, given, |_, [text, part]| Ok(Value::boolean(text.ends_with(part)))),
);

pub static CONTAINS: Intrinsic = function(
    "contains",
    TEXT_AND_PART,
    ValueKind::Logical,
    "Whether the part occurs in the text. Letter case matters.",
    |machine, given| with_texts(machine, given, |_, [text, part]| Ok(Value::boolean(text.contains(part)))),
);

pub static POSITION_OF: Intrinsic = function(
    "position_of",
    TEXT_AND_PART,
    ValueKind::Number,
    "The index of the character at which the part first occurs in the text, counted from 1, or 0 if it does not occur.",
    |machine, given| {
        with_texts(machine, given, |_, [text, part]| {
            Ok(Value::integer(text.find(part).map_or(0, |at| text[..at].chars().count() as i64 + 1)))
        })
    },
);

pub static SPLIT: Intrinsic = function(
    "split",
    &[("text", STRING), ("separator", STRING)],
    ValueKind::Aggregate,
    "The list of the strings between the separators, empty ones too. An empty separator gives the single characters.",
    |machine, given| {
        with_texts(machine, given, |machine, [text, separator]| {
            list(machine, text.split(separator).filter(|piece| !(piece.is_empty() && separator.is_empty())))
        })
    },
);

pub static WORDS_IN: Intrinsic = function(
    "words_in",
    TEXT,
    ValueKind::Aggregate,
    "The list of the runs of letters in the text. Anything else separates them, digits and underscores too.",
    |machine, given| {
        with_texts(machine, given, |machine, [text]| {
            list(machine, text.split(|character: char| !character.is_alphabetic()).filter(|word| !word.is_empty()))
        })
    },
);

pub static JOIN: Intrinsic = function(
    "join",
    &[("strings", Takes::Value(ValueKind::Aggregate)), ("separator", STRING)],
    ValueKind::String,
    "The strings of an aggregate one after another, with the separator between them. It is ? if a member is no string.",
    join,
);

pub static REPLACE: Intrinsic = function(
    "replace",
    &[("text", STRING), ("old", STRING), ("new", STRING)],
    ValueKind::String,
    "The text with each occurrence of the old string replaced by the new one. An empty old string changes nothing.",
    |machine, given| {
        with_texts(machine, given, |machine, [text, old, new]| {
            if old.is_empty() {
                return string(machine, text);
            }
            // The result can be as long as the product of two lengths, so it is paid for before it is built.
            machine.meter.allocate(text.matches(old).count().saturating_mul(new.len()).saturating_add(text.len()))?;
            Ok(Value::text(text.replace(old, new)))
        })
    },
);

/// Charges for reading the arguments, and does the work if they are all strings.
fn with_texts<'a, const N: usize>(
    machine: &mut Machine<'a>,
    given: &[Given<'a>],
    work: impl FnOnce(&mut Machine<'a>, [&str; N]) -> Fallible<Value<'a>>,
) -> Fallible<Value<'a>> {
    let texts: [Option<Cow<'_, str>>; N] = std::array::from_fn(|position| match given.get(position) {
        Some(Given::Value(value)) => machine.text_of(value),
        _ => None,
    });
    if texts.iter().any(Option::is_none) {
        return Ok(Value::Unset);
    }
    let texts = texts.each_ref().map(|text| text.as_deref().unwrap_or_default());
    machine.meter.step(texts.iter().map(|text| text.len()).sum::<usize>() / 64)?;
    work(machine, texts)
}

fn string<'a>(machine: &mut Machine<'a>, text: &str) -> Fallible<Value<'a>> {
    machine.meter.allocate(text.len())?;
    Ok(Value::text(text))
}

fn list<'a, 't>(machine: &mut Machine<'a>, pieces: impl Iterator<Item = &'t str>) -> Fallible<Value<'a>> {
    let mut members = Members::default();
    for piece in pieces {
        machine.meter.allocate_members(1)?;
        machine.meter.step(1)?;
        members.push(string(machine, piece)?);
    }
    Ok(members.into_value(AggregateKind::List))
}

fn join<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Value<'a>> {
    let (strings, separator) = (given[0].value(), given[1].value());
    let (Some(count), Some(separator)) = (machine.len(&strings), machine.text_of(&separator)) else {
        return Ok(Value::Unset);
    };
    let mut joined = String::new();
    for position in 0..count {
        let member = machine.member(&strings, position)?;
        let Some(text) = machine.text_of(&member) else { return Ok(Value::Unset) };
        machine.meter.step(1)?;
        machine.meter.allocate(separator.len() + text.len())?;
        joined.extend([if position == 0 { "" } else { &*separator }, &*text]);
    }
    Ok(Value::text(joined))
}
