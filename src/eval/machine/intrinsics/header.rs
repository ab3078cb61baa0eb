//! `header`, which reads a field of the file's header, and the checks whose findings stand at such a field.

use std::rc::Rc;

use super::{Body, Checked, Cost, Given, Intrinsic, Subject};
use crate::diagnostic::{Code, Severity};
use crate::eval::machine::{Failure, Fallible, Machine};
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::records::{HEADER_FIELDS, HeaderValue};
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub static HEADER: Intrinsic = Intrinsic {
    signature: Signature {
        name: "header",
        parameters: &[("field", Takes::Expression)],
        repeats: false,
        gives: Gives::Value(ValueKind::Any),
    },
    documentation: "A field of the file's header, or ? if it is missing or of the wrong kind. 'description', 'author', \
        'organization' and 'schema_identifiers' are lists of strings. 'implementation_level', 'name', 'time_stamp', \
        'preprocessor_version', 'originating_system' and 'authorization' are strings.",
    cost: Cost { steps: 1, growth: "linear in the length of the field" },
    body: Body::Function(read),
};

const fn at_field(name: &'static str) -> Signature {
    let parameters = &[("field", Takes::Expression), ("words", Takes::Value(ValueKind::Any))];
    Signature { name, parameters, repeats: false, gives: Gives::Findings(Code::Global) }
}

pub static HEADER_ERROR: Intrinsic = Intrinsic {
    signature: at_field("header_error"),
    documentation: "Gives an error at a field of the header, unless the words are ?. The field is named as for header, \
        and the words are written as for errors.",
    cost: Cost { steps: 0, growth: "that of its arguments" },
    body: Body::Report(|machine, given| report(machine, given, Severity::Error)),
};

pub static HEADER_WARNING: Intrinsic = Intrinsic {
    signature: at_field("header_warning"),
    documentation: "The same as header_error, but its finding is a warning.",
    cost: Cost { steps: 0, growth: "that of its arguments" },
    body: Body::Report(|machine, given| report(machine, given, Severity::Warning)),
};

/// Returns the position of a field in [`HEADER_FIELDS`]. A wrong name stops the rule, which would otherwise pass.
fn field_named<'a>(machine: &mut Machine<'a>, given: &Given<'a>) -> Fallible<Option<usize>> {
    let Given::Expression(expression) = given else { return Ok(None) };
    let name = machine.evaluate(expression)?;
    let name = name.as_text().unwrap_or_default();
    let field = HEADER_FIELDS.iter().position(|field| field.eq_ignore_ascii_case(name));
    field.map(Some).ok_or_else(|| {
        let reason = format!("the header has no such field; it has {}", HEADER_FIELDS.join(", "));
        Rc::new(Failure::Schema(reason.into(), expression.span, None))
    })
}

fn read<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Value<'a>> {
    let field = field_named(machine, &given[0])?.and_then(|field| machine.view.header_field(field));
    Ok(match field.map(|field| &field.value) {
        Some(HeaderValue::Text(text)) => {
            machine.meter.allocate(text.len())?;
            Value::text(text.as_str())
        }
        Some(HeaderValue::Texts(texts)) => {
            machine.meter.allocate_members(texts.len())?;
            machine.meter.allocate(texts.iter().map(String::len).sum())?;
            texts.iter().map(|text| Value::text(text.as_str())).collect::<Members<'a>>().into_value(AggregateKind::List)
        }
        Some(HeaderValue::Misfit) | None => Value::Unset,
    })
}

fn report<'a>(machine: &mut Machine<'a>, given: &[Given<'a>], severity: Severity) -> Fallible<Checked> {
    let (taint, field) = (machine.taint, field_named(machine, &given[0])?);
    let findings = field.map(Subject::Header).zip(machine.words(&given[1].value())?).into_iter().collect();
    Ok(Checked::Worded { findings, severity, taint })
}
