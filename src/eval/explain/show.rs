//! Values, instances and code as messages show them.

use crate::diagnostic::counted;
use crate::eval::machine::Machine;
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::model::{Instance, Layout};
use crate::schema::AttributeKind;

const LONGEST_TEXT: usize = 60;
const LONGEST_CODE: usize = 100;
const MOST_MEMBERS: usize = 7;

impl<'a> Machine<'a> {
    /// An instance as people know it: `#412 IFCWALL 'Basement wall' (GlobalId 2Xq9vT4kz0RhB7mWc1e001)`.
    pub fn title(&mut self, instance: Instance) -> String {
        let population = self.population;
        let names: Vec<&str> = match population.known(instance) {
            Some(known) => {
                let parts = known.names.iter().zip(&known.parts);
                parts.filter(|(_, part)| known.layout.leaves.contains(part)).map(|(name, _)| &**name).collect()
            }
            None => population.entity_names(instance).collect(),
        };
        let mut title = format!("#{} {}", population.name(instance), clip(&names.join("+"), LONGEST_TEXT + 20))
            .trim_end()
            .to_owned();
        let Some(layout) = population.layout(instance) else { return title };
        let name = self.text_attribute(instance, layout, &["name"]);
        if let Some((_, name)) = &name {
            title += &format!(" '{name}'");
        }
        match (self.text_attribute(instance, layout, &["globalid", "id"]), name) {
            (Some((_, id)), Some((_, name))) if id == name => title,
            (Some((slot, id)), _) => {
                format!("{title} ({} {id})", self.dictionary.attribute_name(layout.slots[slot].original))
            }
            (None, _) => title,
        }
    }

    fn text_attribute(&mut self, instance: Instance, layout: &'a Layout, names: &[&str]) -> Option<(usize, String)> {
        let slot = layout.slots[..layout.stored].iter().position(|slot| {
            matches!(slot.kind, AttributeKind::Explicit { .. })
                && names.contains(&self.schema[slot.original].name.symbol.as_str())
        })?;
        let value = self.slot(&Value::Instance(instance), layout, slot).ok()?;
        value.as_text().filter(|text| !text.trim().is_empty()).map(|text| (slot, clip(text, LONGEST_TEXT)))
    }

    pub fn show(&mut self, value: &Value<'a>) -> String {
        self.show_within(value, 0)
    }

    fn show_within(&mut self, value: &Value<'a>, depth: usize) -> String {
        match value {
            Value::Instance(instance) => match self.population.layout(*instance) {
                // An instance that is nothing but numbers is best known by them.
                Some(layout) if depth == 0 && layout.stored > 0 && self.is_numeric(value, layout) => {
                    format!("{} {}", self.title(*instance), self.show_attributes(value, layout, depth))
                }
                _ if depth == 0 => self.title(*instance),
                _ => format!("#{}", self.population.name(*instance)),
            },
            Value::Name(name) => {
                let spelled = self.spell(*name);
                spelled.split_once('.').map_or(&*spelled, |(_, own)| own).into()
            }
            Value::Built(_) | Value::Stored(_) | Value::Aggregate(..) if depth > 2 => "(…)".into(),
            Value::Built(built) => {
                let names: Vec<_> =
                    built.layout.leaves.iter().map(|&leaf| self.dictionary.entity_name(leaf).to_uppercase()).collect();
                format!("{} {}", names.join("+"), self.show_attributes(value, built.layout, depth))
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

    fn show_attributes(&mut self, of: &Value<'a>, layout: &'a Layout, depth: usize) -> String {
        let mut values = self.stored_values(of, layout);
        let count = values.len();
        values.truncate(MOST_MEMBERS);
        match values.as_slice() {
            [only] if only.is_aggregate() => self.show_within(only, depth + 1),
            _ => self.show_list(values, count, depth),
        }
    }

    fn show_list(&mut self, members: Vec<Value<'a>>, count: usize, depth: usize) -> String {
        let mut shown: Vec<String> = members.iter().map(|member| self.show_within(member, depth + 1)).collect();
        if count > shown.len() {
            shown.push(format!("… {} more", count - shown.len()));
        }
        format!("({})", shown.join(", "))
    }
}

/// A simple value.
pub fn brief(value: &Value<'_>) -> String {
    match value {
        Value::Logical(value, _) => logical(*value).into(),
        Value::Integer(value, _) => value.to_string(),
        Value::Real(value, _) => format!("{value:?}"),
        Value::Bits(bits, _) => format!("%{}", clip(bits, LONGEST_TEXT)),
        Value::Item(item, _) => format!(".{}.", item.as_str().to_uppercase()),
        _ => value.as_text().map_or("?".into(), |text| format!("'{}'", clip(text, LONGEST_TEXT))),
    }
}

pub fn logical(value: Logical) -> &'static str {
    match value {
        Logical::False => "FALSE",
        Logical::Unknown => "UNKNOWN",
        Logical::True => "TRUE",
    }
}

pub fn members(count: usize) -> String {
    counted(count, "member")
}

pub fn clip(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Text of a schema on one line, without what only an EXPRESS compiler needs: remarks, `SELF\entity.`, the schema's name in
/// strings, and parentheses round the whole.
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
