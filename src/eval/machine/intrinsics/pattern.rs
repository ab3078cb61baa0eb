//! `matches`, which tests a string against a regular expression.

use std::cell::RefCell;
use std::rc::Rc;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use rustc_hash::FxHashMap;

use super::{Body, Cost, Given, Intrinsic};
use crate::eval::machine::{Failure, Fallible, Machine};
use crate::eval::value::Value;
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub static MATCHES: Intrinsic = Intrinsic {
    signature: Signature {
        name: "matches",
        parameters: &[("text", Takes::Value(ValueKind::String)), ("pattern", Takes::Expression)],
        repeats: false,
        gives: Gives::Value(ValueKind::Logical),
    },
    documentation: "Whether the whole text matches a regular expression, such as 'R-[0-9]+'. The syntax is that of Rust's \
        regex crate, which has no look-around and no back-references. A pattern that is wrong stops the rule.",
    cost: Cost { steps: 1, growth: "at most the length of the text times the size of the pattern" },
    body: Body::Function(matches),
};

/// A rules file has few patterns, but one that builds them from a file's text must not fill the memory.
const MOST_CACHED: usize = 32;

struct Compiled {
    regex: Regex,
    bytes: usize,
}

thread_local! {
    static COMPILED: RefCell<FxHashMap<String, Rc<Compiled>>> = RefCell::default();
}

fn matches<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Value<'a>> {
    let [Given::Value(text), Given::Expression(expression)] = given else { return Ok(Value::Unset) };
    let wrong = |reason: String| Rc::new(Failure::Schema(reason.into(), expression.span, None));
    let pattern = machine.evaluate(expression)?;
    if pattern.is_unset() {
        return Ok(Value::Unset);
    }
    let pattern = pattern.as_text().ok_or_else(|| wrong("`matches` needs a string as its pattern".into()))?;
    machine.meter.step(pattern.len())?;
    let compiled = compiled(pattern).map_err(|reason| wrong(format!("the pattern of `matches` is wrong: {reason}")))?;
    let Some(text) = machine.text_of(text) else { return Ok(Value::Unset) };
    // The size is charged on each call, so that no verdict depends on what was cached.
    machine.meter.step(compiled.bytes / 4096 + text.len().saturating_mul(pattern.len()) / 64)?;
    Ok(Value::boolean(compiled.regex.is_match(&*text)))
}

fn compiled(pattern: &str) -> Result<Rc<Compiled>, String> {
    COMPILED.with_borrow_mut(|cache| {
        if let Some(regex) = cache.get(pattern) {
            return Ok(Rc::clone(regex));
        }
        // The pattern is parsed alone first, since the group round it could balance its stray parentheses.
        syntax::parse(pattern).map_err(|error| {
            error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
        })?;
        let regex = Regex::new(&format!(r"\A(?:{pattern})\z")).map_err(|error| match error.size_limit() {
            Some(_) => "it is too large".to_owned(),
            None => error.to_string(),
        })?;
        let regex = Rc::new(Compiled { bytes: regex.memory_usage(), regex });
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        cache.insert(pattern.to_owned(), Rc::clone(&regex));
        Ok(regex)
    })
}
