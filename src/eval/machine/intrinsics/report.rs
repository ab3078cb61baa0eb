//! The checks by which a rules file makes findings in its own words, and adds to a file's summary.

use super::{Body, Cost, Intrinsic};
use crate::diagnostic::{Code, Severity};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::Value;
use crate::model::Instance;
use crate::schema::{AlgorithmId, Gives, Signature, Takes, ValueKind};

/// A message is cut short after this many pieces.
const MOST_PIECES: usize = 200;
const LONGEST_PIECE: usize = 300;

const ONE_CALL: Cost = Cost { steps: 0, growth: "one call for each instance, each with the budget of a WHERE rule" };

const fn for_each(name: &'static str) -> Signature {
    let parameters = &[("entity", Takes::Entity), ("function", Takes::Function)];
    Signature { name, parameters, repeats: false, gives: Gives::Findings(Code::Where) }
}

pub static ERRORS: Intrinsic = Intrinsic {
    signature: for_each("errors"),
    documentation: "Calls a function on each instance of an entity. Where it returns anything but ?, the instance gets an \
        error, and the result is its message: a string, or a list of strings, numbers and instances that are written one \
        after another. The remark above the clause is the help.",
    cost: ONE_CALL,
    body: Body::EachInstance(Meaning::Message(Severity::Error)),
};

pub static WARNINGS: Intrinsic = Intrinsic {
    signature: for_each("warnings"),
    documentation: "The same as errors, but its findings are warnings.",
    cost: ONE_CALL,
    body: Body::EachInstance(Meaning::Message(Severity::Warning)),
};

pub static WARN_IF: Intrinsic = Intrinsic {
    signature: Signature {
        name: "warn_if",
        parameters: &[
            ("condition", Takes::Value(ValueKind::Logical)),
            ("instance", Takes::Value(ValueKind::Instance)),
            ("words", Takes::Value(ValueKind::Any)),
        ],
        repeats: false,
        gives: Gives::Findings(Code::Where),
    },
    documentation: "Gives one warning at an instance if a condition is TRUE. The words are written as for errors.",
    cost: Cost { steps: 0, growth: "that of its arguments" },
    body: Body::Warning,
};

pub static FILES_EXIST: Intrinsic = Intrinsic {
    signature: for_each("files_exist"),
    documentation: "Calls a function on each instance of an entity. Where it returns a string, that is the name of a file \
        that must lie below the folder of the checked file, or in its archive. Nothing is opened or fetched.",
    cost: ONE_CALL,
    body: Body::EachInstance(Meaning::FileName),
};

pub static SUMMARY: Intrinsic = Intrinsic {
    signature: Signature {
        name: "summary",
        parameters: &[("words", Takes::Value(ValueKind::Any))],
        repeats: false,
        gives: Gives::Findings(Code::Global),
    },
    documentation: "Adds a line to the summary of the file, unless its argument is ?. The words are written as for errors. \
        It makes no finding.",
    cost: Cost { steps: 0, growth: "that of its argument" },
    body: Body::Summary,
};

/// What the result of the function means, for a check of each instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Message(Severity),
    FileName,
}

/// A message that a rules file has put together.
#[derive(Clone, Debug, Default)]
pub struct Words {
    pub text: String,
    /// The instances that it names.
    pub instances: Vec<Instance>,
}

impl<'a> Machine<'a> {
    /// Calls the function of a check. The result is not cached, since each instance is checked only once.
    #[inline]
    pub(in crate::eval) fn call_once(&mut self, function: AlgorithmId, instance: Instance) -> Fallible<Value<'a>> {
        let (routine, base) = (self.program.routine(function), self.stack.len());
        if routine.native.is_some() {
            return self.call_on(function, Value::Instance(instance));
        }
        self.stack.push(Value::Instance(instance));
        let result = self.invoke(function, routine, base, &mut (), |_| ());
        self.stack.truncate(base);
        result.and_then(|(value, ())| self.meter.admit_chain().map(|()| value))
    }

    /// There are no words in `?`.
    pub(in crate::eval) fn words(&mut self, value: &Value<'a>) -> Fallible<Option<Words>> {
        let (mut words, mut pending) = (Words::default(), vec![value.clone()]);
        for _ in 0..MOST_PIECES {
            let Some(piece) = pending.pop() else { break };
            for position in (0..self.len(&piece).unwrap_or(0).min(MOST_PIECES)).rev() {
                pending.push(self.member(&piece, position)?);
            }
            words.instances.extend(piece.as_instance().filter(|instance| !words.instances.contains(instance)));
            words.text += &match piece {
                Value::Stored(_) | Value::Aggregate(..) => continue,
                Value::Instance(instance) => self.title(instance).to_string(),
                Value::Real(number, _) => rounded(number),
                _ => piece
                    .as_text()
                    .map(|text| crate::eval::clip(text, LONGEST_PIECE))
                    .unwrap_or_else(|| self.show(&piece).to_string()),
            };
        }
        Ok((!value.is_unset()).then_some(words))
    }
}

/// A measurement to three significant digits, or to the whole number if that has more.
fn rounded(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size if !(1e-6..1e12).contains(&size) => format!("{number:.2e}"),
        size => {
            let text = format!("{number:.0$}", (2.0 - size.log10().floor()).max(0.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn measurements_keep_three_digits() {
        let shown = [25.4, 0.012_345, 1234.56, 100.0, -0.5, 0.0, 1e-9, 9.999].map(super::rounded);
        assert_eq!(shown, ["25.4", "0.0123", "1235", "100", "-0.5", "0", "1.00e-9", "10"]);
    }
}
