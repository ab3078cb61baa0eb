//! Settings can replace the values of the CONSTANTs of a rules file.

use std::sync::Arc;

use crate::diagnostic::{Code, Fault};
use crate::express::ast::{AggregateKind, Expression, ExpressionKind, Logical};
use crate::schema::{Bound, Constant, Schema, Type, Underlying};
use crate::source::{Source, Span};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ConstantSetting {
    /// The name is that of a schema and one of its constants, with a dot between them.
    pub name: String,
    pub value: ConstantValue,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ConstantValue {
    Integer(i64),
    /// The number is kept as its bits, because the key of a query must be `Eq` and `Hash`.
    Real(u64),
    Boolean(bool),
    String(String),
    List(Vec<ConstantValue>),
}

/// Returns the constants that settings can name, which are those at the top level of a rules file.
pub(super) fn settable(schema: &Schema) -> impl Iterator<Item = (String, &Constant)> {
    schema.constants.iter().filter_map(|constant| {
        let module = &schema[schema[constant.scope].module];
        let name = || format!("{}.{}", module.name().as_str(), constant.name.symbol.as_str());
        (module.is_overlay && module.scope == constant.scope).then(|| (name(), constant))
    })
}

/// Returns each constant that has a setting, with its new value or else what it expects. The last setting wins.
fn replacements<'s>(
    schema: &'s Schema,
    settings: &[ConstantSetting],
) -> impl Iterator<Item = (String, &'s Constant, Result<Expression, String>)> {
    settable(schema).filter_map(move |(name, constant)| {
        let setting = settings.iter().rfind(|setting| setting.name.eq_ignore_ascii_case(&name))?;
        Some((name, constant, literal(schema, constant.ty, &setting.value, schema[constant.value].syntax.span)))
    })
}

/// Puts in the values that fit their constants. [`misfits`] reports the others.
pub fn with_constants(mut schema: Schema, settings: &[ConstantSetting]) -> Schema {
    let fitting = replacements(&schema, settings).filter_map(|(_, constant, new)| Some((constant.value, new.ok()?)));
    for (id, value) in fitting.collect::<Vec<_>>() {
        schema.expressions[id.index()].syntax = Arc::new(value);
    }
    schema
}

/// Returns a message for each value of the wrong type, and a fault that points at the constant.
pub(super) fn misfits<'s>(schema: &'s Schema, settings: &[ConstantSetting]) -> Vec<(String, &'s Source, Fault)> {
    let misfit = |(name, constant, new): (String, &Constant, Result<_, String>)| {
        let message = format!("the value that the settings give to the constant `{name}` does not fit: {}", new.err()?);
        let fault = Fault::error(Code::Schema, constant.span, "the constant is declared here");
        Some((message, &**schema.source(constant.scope), fault))
    };
    replacements(schema, settings).filter_map(misfit).collect()
}

fn literal(schema: &Schema, ty: Type, value: &ConstantValue, span: Span) -> Result<Expression, String> {
    let ty = match ty {
        Type::Defined(id) if let Underlying::Type(plain) = schema[schema.last_type(id)].underlying => plain,
        _ => ty,
    };
    let kind = match (ty, value) {
        (Type::Integer | Type::Number, &ConstantValue::Integer(number)) => ExpressionKind::Integer(number),
        (Type::Real, &ConstantValue::Integer(number)) => ExpressionKind::Real(number as f64),
        (Type::Real | Type::Number, &ConstantValue::Real(bits)) if f64::from_bits(bits).is_finite() => {
            ExpressionKind::Real(f64::from_bits(bits))
        }
        (Type::Boolean | Type::Logical, &ConstantValue::Boolean(flag)) => {
            ExpressionKind::Logical(if flag { Logical::True } else { Logical::False })
        }
        (Type::String(_), ConstantValue::String(text)) => ExpressionKind::String(text.as_str().into()),
        (Type::Aggregate(id), ConstantValue::List(members)) => {
            let (aggregate, count) = (schema[id], members.len() as i64);
            let fixed = |bound| if let Bound::Fixed(number) = bound { Some(number) } else { None };
            let (low, high) = (fixed(aggregate.low), fixed(aggregate.high));
            let fits = match (aggregate.kind, low.zip(high)) {
                (AggregateKind::Array, Some((low, high))) => high.checked_sub(low) == Some(count - 1),
                (AggregateKind::Array, None) => true,
                _ => low.is_none_or(|low| low <= count) && high.is_none_or(|high| count <= high),
            };
            if !fits {
                return Err(format!("its bounds do not allow a list of {count}"));
            }
            let members = members.iter().map(|member| Ok((literal(schema, aggregate.member, member, span)?, None)));
            ExpressionKind::Aggregate(members.collect::<Result<_, String>>()?)
        }
        _ => {
            let expected = match ty {
                Type::Integer => "a whole number",
                Type::Real | Type::Number => "a finite number",
                Type::Boolean | Type::Logical => "`true` or `false`",
                Type::String(_) => "a string",
                Type::Aggregate(_) => "a list",
                _ => return Err("only numbers, strings, booleans and lists of them can be set".into()),
            };
            return Err(format!("expected {expected}, not {}", value.description()));
        }
    };
    Ok(Expression { kind, span })
}

impl ConstantValue {
    fn description(&self) -> String {
        match self {
            Self::Integer(number) => number.to_string(),
            Self::Real(bits) => format!("{:?}", f64::from_bits(*bits)),
            Self::Boolean(flag) => format!("`{flag}`"),
            Self::String(_) => "a string".into(),
            Self::List(_) => "a list".into(),
        }
    }
}
