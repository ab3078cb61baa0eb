//! Copies as much of a value, an instance or an expression as a message can show.

use crate::eval::machine::Machine;
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::model::{Instance, Layout};
use crate::schema::AttributeKind;

const LONGEST_TEXT: usize = 60;
const LONGEST_CODE: usize = 100;
const MOST_MEMBERS: usize = 7;

/// An instance as people know it.
#[derive(Clone, Debug, PartialEq)]
pub struct Title {
    /// The number after `#`.
    pub name: u64,
    /// The names of its most specific entities, joined by `+`.
    pub entities: Box<str>,
    /// The value of its `name` attribute.
    pub label: Option<Box<str>>,
    /// The name and the value of its `GlobalId` or `id` attribute.
    pub id: Option<(Box<str>, Box<str>)>,
}

/// A value, cut down to what fits in a message.
#[derive(Debug, PartialEq)]
pub enum Shown {
    /// A simple value is spelled as EXPRESS spells it.
    Simple(String),
    /// An instance that holds nothing but numbers comes with them, since it is best known by them.
    Instance(Box<Title>, Option<Box<Shown>>),
    /// An instance inside another value is known only by its name.
    Reference(u64),
    /// A rule has constructed an instance of these entities with these values.
    Constructed(String, Box<Shown>),
    List {
        members: Vec<Shown>,
        omitted: usize,
    },
    TooDeep,
}

impl Shown {
    /// Tells whether `other` is this value or a part of it.
    pub(super) fn includes(&self, other: &Shown) -> bool {
        self == other
            || match self {
                Self::Instance(_, Some(values)) | Self::Constructed(_, values) => values.includes(other),
                Self::List { members, .. } => members.iter().any(|member| member.includes(other)),
                _ => false,
            }
    }
}

impl<'a> Machine<'a> {
    pub fn title(&mut self, instance: Instance) -> Title {
        let population = self.population;
        let names: Vec<&str> = match population.known(instance) {
            Some(known) => {
                let parts = known.names.iter().zip(&known.parts);
                parts.filter(|(_, part)| known.layout.leaves.contains(part)).map(|(name, _)| &**name).collect()
            }
            None => population.entity_names(instance).collect(),
        };
        let entities = clip(&names.join("+"), LONGEST_TEXT + 20).trim_end().into();
        let title = Title { name: population.name(instance), entities, label: None, id: None };
        let Some(layout) = population.layout(instance) else { return title };
        let label = self.text_attribute(instance, layout, &["name"]).map(|(_, label)| label.into());
        let id = self.text_attribute(instance, layout, &["globalid", "id"]);
        let id = id.map(|(slot, id)| (self.dictionary.attribute_name(layout.slots[slot].original).into(), id.into()));
        Title { label, id, ..title }
    }

    fn text_attribute(&mut self, instance: Instance, layout: &'a Layout, names: &[&str]) -> Option<(usize, String)> {
        let slot = layout.slots[..layout.stored].iter().position(|slot| {
            matches!(slot.kind, AttributeKind::Explicit { .. })
                && names.contains(&self.schema[slot.original].name.symbol.as_str())
        })?;
        let value = self.slot(&Value::Instance(instance), layout, slot).ok()?;
        value.as_text().filter(|text| !text.trim().is_empty()).map(|text| (slot, clip(text, LONGEST_TEXT)))
    }

    pub fn show(&mut self, value: &Value<'a>) -> Shown {
        self.show_within(value, 0)
    }

    fn show_within(&mut self, value: &Value<'a>, depth: usize) -> Shown {
        match value {
            Value::Instance(instance) if depth > 0 => Shown::Reference(self.population.name(*instance)),
            Value::Instance(instance) => {
                let layout = self.population.layout(*instance);
                let numeric = layout.filter(|layout| layout.stored > 0 && self.is_numeric(value, layout));
                let title = Box::new(self.title(*instance));
                Shown::Instance(title, numeric.map(|layout| Box::new(self.show_attributes(value, layout, depth))))
            }
            Value::Name(name) => {
                let spelled = self.spell(*name);
                Shown::Simple(spelled.split_once('.').map_or(&*spelled, |(_, own)| own).into())
            }
            Value::Built(_) | Value::Stored(_) | Value::Aggregate(..) if depth > 2 => Shown::TooDeep,
            Value::Built(built) => {
                let names: Vec<_> =
                    built.layout.leaves.iter().map(|&leaf| self.dictionary.entity_name(leaf).to_uppercase()).collect();
                Shown::Constructed(names.join("+"), Box::new(self.show_attributes(value, built.layout, depth)))
            }
            Value::Stored(_) | Value::Aggregate(..) => {
                let count = self.len(value).unwrap_or(0);
                let members = (0..count.min(MOST_MEMBERS))
                    .map(|position| self.member(value, position).unwrap_or_default())
                    .collect();
                self.show_list(members, count, depth)
            }
            _ => brief(value),
        }
    }

    fn stored_values(&mut self, of: &Value<'a>, layout: &'a Layout) -> Vec<Value<'a>> {
        let slots =
            (0..layout.stored).filter(|&slot| matches!(layout.slots[slot].kind, AttributeKind::Explicit { .. }));
        let values = slots.map(|slot| self.slot(of, layout, slot).unwrap_or_default());
        values.filter(|value| value.as_text().is_none()).collect()
    }

    fn is_numeric(&mut self, of: &Value<'a>, layout: &'a Layout) -> bool {
        let values = self.stored_values(of, layout);
        let mut is_numbers =
            |value: &Value<'a>| value.as_number().or_else(|| self.member(value, 0).ok()?.as_number()).is_some();
        !values.is_empty() && values.iter().all(&mut is_numbers)
    }

    fn show_attributes(&mut self, of: &Value<'a>, layout: &'a Layout, depth: usize) -> Shown {
        let mut values = self.stored_values(of, layout);
        let count = values.len();
        values.truncate(MOST_MEMBERS);
        match values.as_slice() {
            [only] if only.is_aggregate() => self.show_within(only, depth + 1),
            _ => self.show_list(values, count, depth),
        }
    }

    fn show_list(&mut self, members: Vec<Value<'a>>, count: usize, depth: usize) -> Shown {
        let members: Vec<_> = members.iter().map(|member| self.show_within(member, depth + 1)).collect();
        Shown::List { omitted: count - members.len(), members }
    }
}

/// Shows a simple value, and `?` for any other.
pub fn brief(value: &Value<'_>) -> Shown {
    Shown::Simple(match value {
        Value::Logical(value, _) => logical(*value).into(),
        Value::Integer(value, _) => value.to_string(),
        Value::Real(value, _) => format!("{value:?}"),
        Value::Bits(bits, _) => format!("%{}", clip(bits, LONGEST_TEXT)),
        Value::Item(item, _) => format!(".{}.", item.as_str().to_uppercase()),
        _ => value.as_text().map_or("?".into(), |text| format!("'{}'", clip(text, LONGEST_TEXT))),
    })
}

pub fn logical(value: Logical) -> &'static str {
    match value {
        Logical::False => "FALSE",
        Logical::Unknown => "UNKNOWN",
        Logical::True => "TRUE",
    }
}

pub fn clip(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Puts the text of a schema on one line, without what only an EXPRESS compiler needs: remarks, `SELF\entity.`, the
/// schema's name in strings, and parentheses round the whole.
pub fn code(text: &str) -> String {
    let mut pieces = text.split("(*");
    let first = pieces.next().unwrap_or_default();
    let text: String = std::iter::once(first)
        .chain(pieces.map(|piece| piece.split_once("*)").map_or(piece, |(_, rest)| rest)))
        .collect();
    let mut line = String::new();
    for word in text.lines().flat_map(|line| line.split("--").next()).flat_map(str::split_whitespace) {
        if !(line.is_empty() || line.ends_with(['.', '(', '\\', '[']) || word.starts_with(['.', ')', ']', '\\', ','])) {
            line.push(' ');
        }
        line.push_str(word);
        if line.len() > 8 * LONGEST_CODE {
            break;
        }
    }
    let mut rest = line.as_str();
    while let Some(inner) =
        rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|inner| is_balanced(inner))
    {
        rest = inner;
    }
    let mut plain = String::new();
    for (position, part) in rest.split('\'').enumerate() {
        plain.push_str(if position > 0 { "'" } else { "" });
        match part.split_once('.') {
            _ if position % 2 == 0 => push_without_groups(&mut plain, part),
            Some((schema, name)) if schema.len() > 3 && !name.is_empty() && is_upper_name(schema) => {
                plain.push_str(name)
            }
            _ => plain.push_str(part),
        }
    }
    clip(&plain, LONGEST_CODE)
}

fn push_without_groups(plain: &mut String, code: &str) {
    for (position, piece) in code.split('\\').enumerate() {
        let after_name = piece.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let stands_on_self =
            plain.len().checked_sub(4).and_then(|start| plain.get(start..)).is_some_and(|tail| tail == "SELF");
        match after_name.strip_prefix('.') {
            _ if position == 0 => plain.push_str(piece),
            Some(attribute) if stands_on_self => plain.replace_range(plain.len() - 4.., attribute),
            Some(_) => plain.push_str(after_name),
            None => plain.extend(["\\", piece]),
        }
    }
}

fn is_upper_name(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}

fn is_balanced(text: &str) -> bool {
    let depth = text.bytes().try_fold(0usize, |depth, byte| match byte {
        b'(' => Some(depth + 1),
        b')' => depth.checked_sub(1),
        _ => Some(depth),
    });
    depth == Some(0)
}
