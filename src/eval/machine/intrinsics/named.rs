//! The intrinsics with which a rule works through a table that names entities and attributes in strings.

use super::{Body, Checked, Cost, Given, Intrinsic, Subject, Words};
use crate::diagnostic::{Code, Severity};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::{Members, Tag, Value};
use crate::express::Symbol;
use crate::express::ast::AggregateKind;
use crate::records::{Cell, Chunk, Parameter};
use crate::schema::{EntityId, Gives, Item, Signature, Takes, ValueKind};

const fn of_entity(name: &'static str) -> Signature {
    let parameters = &[("entity_name", Takes::Value(ValueKind::String))];
    Signature { name, parameters, repeats: false, gives: Gives::Value(ValueKind::Any) }
}

pub static EXTENT_OF: Intrinsic = Intrinsic {
    signature: of_entity("extent_of"),
    documentation: "The set of the instances of the entity of this name and of its subtypes. It is empty if the schema \
        has no such entity.",
    cost: Cost { steps: 1, growth: "linear in the instances" },
    body: Body::Function(|machine, given| extent(machine, &given[0].value(), false)),
};

pub static EXACT_EXTENT_OF: Intrinsic = Intrinsic {
    signature: of_entity("exact_extent_of"),
    documentation: "The same as extent_of, without the instances of subtypes.",
    cost: Cost { steps: 1, growth: "linear in the instances" },
    body: Body::Function(|machine, given| extent(machine, &given[0].value(), true)),
};

pub static WRITTEN_VALUE: Intrinsic = Intrinsic {
    signature: Signature {
        name: "written_value",
        parameters: &[("instance", Takes::Value(ValueKind::Any)), ("attribute_name", Takes::Value(ValueKind::String))],
        repeats: false,
        gives: Gives::Value(ValueKind::Any),
    },
    documentation: "What the file holds at the position of the attribute of this name, even if it is of the wrong type \
        or the instance has the wrong number of values; otherwise ?. An enumeration item is a string in upper case. A \
        typed value is a list of the name of its type and the value.",
    cost: Cost { steps: 2, growth: "linear in the size of the value" },
    body: Body::Function(written),
};

const fn at_groups(name: &'static str) -> Signature {
    let parameters = &[("groups", Takes::Value(ValueKind::Any))];
    Signature { name, parameters, repeats: false, gives: Gives::Findings(Code::Where) }
}

pub static ERRORS_AT: Intrinsic = Intrinsic {
    signature: at_groups("errors_at"),
    documentation: "Takes a list of pairs [instances, words], and gives an error in those words at each of those \
        instances. The words are written as for errors.",
    cost: Cost { steps: 0, growth: "linear in the findings" },
    body: Body::Report(|machine, given| report(machine, &given[0].value(), Severity::Error)),
};

pub static WARNINGS_AT: Intrinsic = Intrinsic {
    signature: at_groups("warnings_at"),
    documentation: "The same as errors_at, but its findings are warnings.",
    cost: Cost { steps: 0, growth: "linear in the findings" },
    body: Body::Report(|machine, given| report(machine, &given[0].value(), Severity::Warning)),
};

pub(super) fn entity_named(machine: &Machine<'_>, name: &Value<'_>) -> Option<EntityId> {
    let schema = machine.schema;
    schema.lookup(schema[schema.root].scope, Symbol::find(name.as_text()?)?).and_then(Item::entity)
}

fn extent<'a>(machine: &mut Machine<'a>, name: &Value<'a>, is_exact: bool) -> Fallible<Value<'a>> {
    let mut instances = Vec::new();
    if let Some(entity) = entity_named(machine, name) {
        machine.taint |= machine.view.taint_of_extent(entity);
        instances = machine.view.extent(entity);
        machine.meter.step(instances.len())?;
        if is_exact {
            instances.retain(|&one| machine.population.layout(one).is_some_and(|layout| layout.leaves == [entity]));
        }
    }
    machine.meter.allocate_members(instances.len())?;
    Ok(instances.into_iter().map(Value::Instance).collect::<Members<'a>>().into_value(AggregateKind::Set))
}

fn written<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Value<'a>> {
    let (population, name) = (machine.population, given[1].value());
    let found = given[0].value().as_instance().and_then(|instance| {
        let layout = population.layout(instance)?;
        // The table of symbols has a lock, for which threads would contend.
        let (name, slots) = (name.as_text()?, layout.slots[..layout.stored].iter());
        let mut own = slots.map(|slot| machine.schema[slot.original].name.symbol);
        let symbol = own.find(|symbol| symbol.as_str().eq_ignore_ascii_case(name)).or_else(|| Symbol::find(name))?;
        let slot = layout.slot_named(symbol, None).filter(|&slot| slot < layout.stored)?;
        match population.is_sound(instance) || population.is_complex(instance) {
            true => machine.view.cell(instance, slot),
            false => Some((population.chunk(instance), *machine.view.written_values(instance).get(slot)?)),
        }
    });
    found.map_or(Ok(Value::Unset), |(chunk, cell)| untyped(machine, chunk, cell))
}

fn untyped<'a>(machine: &mut Machine<'a>, chunk: &'a Chunk, cell: Cell) -> Fallible<Value<'a>> {
    machine.meter.step(1)?;
    let keyword = |keyword: crate::records::KeywordId| chunk.keywords[keyword.0 as usize].to_ascii_uppercase();
    let (head, cells) = match chunk.value(cell) {
        Parameter::Integer(number) => return Ok(Value::integer(number)),
        Parameter::Real(number) => return Ok(Value::Real(number, Tag::NONE)),
        Parameter::String(text) | Parameter::Binary(text) => {
            machine.meter.allocate(text.len())?;
            return Ok(Value::Text(text, Tag::NONE));
        }
        Parameter::Enumeration(item) => return Ok(Value::text(keyword(item))),
        Parameter::Reference(name) => return Ok(machine.population.find(name).map_or(Value::Unset, Value::Instance)),
        Parameter::Typed(name, inner) => (Some(Value::text(keyword(name))), &[inner][..]),
        Parameter::List(list) => (None, chunk.list(list)),
        _ => return Ok(Value::Unset),
    };
    machine.meter.allocate_members(cells.len() + 1)?;
    let mut members: Members<'a> = head.into_iter().collect();
    for &cell in cells {
        members.push(machine.deeper(|machine| untyped(machine, chunk, cell))?);
    }
    machine.admitted(members.into_value(AggregateKind::List))
}

/// Returns the members of an aggregate. Any other value stands for itself.
pub(super) fn members<'a>(machine: &mut Machine<'a>, value: &Value<'a>) -> Fallible<Vec<Value<'a>>> {
    let Some(count) = machine.len(value) else { return Ok(vec![value.clone()]) };
    machine.meter.step(count)?;
    (0..count).map(|position| machine.member(value, position)).collect()
}

fn report<'a>(machine: &mut Machine<'a>, groups: &Value<'a>, severity: Severity) -> Fallible<Checked> {
    let (taint, mut findings) = (machine.taint, Vec::new());
    for group in members(machine, groups)? {
        let [instances, words] = &members(machine, &group)?[..] else { continue };
        let Some(words): Option<Words> = machine.words(words)? else { continue };
        for instance in members(machine, instances)?.iter().filter_map(Value::as_instance) {
            machine.meter.allocate(words.text.len())?;
            findings.push((Subject::Instance(instance), words.clone()));
        }
    }
    Ok(Checked::Worded { findings, severity, taint })
}
