//! Checks the header section against its own schema, and takes from it what the rest of the check needs.

use super::problem::Faults;
use super::wording::quote;
use super::{Outline, SchemaName};
use crate::diagnostic::{Code, Fault};
use crate::records::{Cell, Chunk, HEADER_FIELDS, HeaderField, HeaderValue, ListId, Parameter};
use crate::source::Span;
use crate::suggest;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Text,
    OptionalText,
    Texts,
    OptionalTexts,
    /// The value holds lists of an address, a time stamp and a digest.
    Addresses,
}

type Attributes = &'static [(&'static str, Shape)];

/// The first [`REQUIRED`] of these header entities must come first, once each and in this order.
const ENTITIES: &[(&str, Attributes)] = &[
    ("FILE_DESCRIPTION", &[("description", Shape::Texts), ("implementation_level", Shape::Text)]),
    (
        "FILE_NAME",
        &[
            ("name", Shape::Text),
            ("time_stamp", Shape::Text),
            ("author", Shape::Texts),
            ("organization", Shape::Texts),
            ("preprocessor_version", Shape::Text),
            ("originating_system", Shape::Text),
            ("authorization", Shape::Text),
        ],
    ),
    ("FILE_SCHEMA", &[("schema_identifiers", Shape::Texts)]),
    (
        "FILE_POPULATION",
        &[
            ("governing_schema", Shape::Text),
            ("determination_method", Shape::Text),
            ("governed_sections", Shape::OptionalTexts),
        ],
    ),
    ("SECTION_LANGUAGE", &[("section", Shape::OptionalText), ("default_language", Shape::Text)]),
    ("SECTION_CONTEXT", &[("section", Shape::OptionalText), ("context_identifiers", Shape::Texts)]),
    ("SCHEMA_POPULATION", &[("external_file_identifications", Shape::Addresses)]),
];
const REQUIRED: usize = 3;
const LEVELS: &[&str] = &["2;1", "2;2", "3;1", "3;2", "4;1", "4;2", "4;3"];

#[derive(Default)]
pub(super) struct Header {
    pub schemas: Vec<SchemaName>,
    pub descriptions: Vec<String>,
    pub fields: [Option<HeaderField>; HEADER_FIELDS.len()],
    pub is_edition_3: bool,
    /// Text was skipped, which may have been an entity or one side of a conflict.
    pub is_damaged: bool,
    seen: [bool; REQUIRED],
    /// This is the highest index in [`ENTITIES`] of the entities read so far.
    latest: usize,
    is_out_of_order: bool,
}

impl Header {
    /// Takes note of an entity that could not be read. The schema's name is worth a guess, as all else depends on it.
    pub fn add_unreadable(&mut self, text: &[u8], span: Span) {
        let statement = &text[span.range()];
        let starts_with =
            |name: &str| statement.get(..name.len()).is_some_and(|s| s.eq_ignore_ascii_case(name.as_bytes()));
        match ENTITIES[..REQUIRED].iter().position(|(name, _)| starts_with(name)) {
            Some(index) => self.seen[index] = true,
            None => self.is_damaged = true,
        }
        if starts_with("FILE_SCHEMA") && self.schemas.is_empty() {
            let rest = &statement["FILE_SCHEMA".len()..];
            let Some(start) = rest.iter().position(u8::is_ascii_alphabetic) else { return };
            let length = rest[start..].iter().take_while(|byte| !b"'\"),;".contains(byte)).count();
            let name = crate::source::to_text(&rest[start..start + length]).replace(['\r', '\n'], "");
            self.schemas.push(SchemaName { text: name, span });
        }
    }

    pub fn add(&mut self, text: &[u8], entity: &Entity, faults: &mut Faults) {
        let (name, keyword) = (entity.name, entity.outline.keyword.unwrap_or(entity.outline.span));
        if name.starts_with('!') {
            let message = format!("`{}` is a user-defined entity, and is not checked", quote(text, keyword));
            return faults.add(Fault::warning(Code::Header, keyword, message));
        }
        let Some(index) = ENTITIES.iter().position(|(known, _)| *known == name) else {
            let near = suggest::nearest(name, ENTITIES.iter().map(|(known, _)| *known));
            self.is_damaged |= near.is_some();
            let help = near
                .map_or("start the name of an entity of your own with `!`".into(), |near| format!("write `{near}`"));
            let message = format!("`{}` is not an entity of the header", quote(text, keyword));
            return faults.add(Fault::error(Code::Header, keyword, message).with_help(help));
        };
        if index < REQUIRED && std::mem::replace(&mut self.seen[index], true) {
            if !self.is_damaged {
                faults.add(error(keyword, format!("the header has a second {name}"), "remove one of them"));
            }
            return;
        }
        if index < self.latest.min(REQUIRED) && !std::mem::replace(&mut self.is_out_of_order, true) {
            let message = format!("{name} must come before {}", ENTITIES[self.latest].0);
            faults.add(error(keyword, message, "a header starts with FILE_DESCRIPTION, FILE_NAME and FILE_SCHEMA"));
        }
        self.latest = self.latest.max(index);
        let is_counted_right = entity.check(ENTITIES[index].1, faults);
        self.take_facts(entity, is_counted_right, faults);
        self.take_fields(entity, ENTITIES[index].1);
    }

    /// Keeps the values that rules may read. They are taken by position, even if their number is wrong.
    fn take_fields(&mut self, entity: &Entity, attributes: Attributes) {
        for ((cell, outline), (name, shape)) in entity.values().zip(attributes) {
            let Some(field) = HEADER_FIELDS.iter().position(|field| field == name) else { continue };
            let value = match (entity.chunk.value(cell), shape) {
                (Parameter::String(text), Shape::Text) => HeaderValue::Text(text.into()),
                (Parameter::List(_), Shape::Texts) => {
                    HeaderValue::Texts(names(entity.chunk, cell, outline).into_iter().map(|name| name.text).collect())
                }
                _ => HeaderValue::Misfit,
            };
            self.fields[field] = Some(HeaderField { value, span: outline.span });
        }
    }

    fn take_facts(&mut self, entity: &Entity, is_counted_right: bool, faults: &mut Faults) {
        let second = entity.values().nth(1).filter(|_| is_counted_right);
        match (entity.name, second.map(|(cell, outline)| (entity.chunk.value(cell), outline.span))) {
            ("FILE_DESCRIPTION", Some((Parameter::String(level), span))) => {
                self.is_edition_3 = level.starts_with("4;");
                let strings = entity.values().take(1).flat_map(|(cell, outline)| names(entity.chunk, cell, outline));
                self.descriptions = strings.map(|string| string.text).collect();
                if !LEVELS.contains(&level) {
                    let message = "the implementation level is not one that ISO 10303-21 defines today";
                    faults.add(warning(span, message.into(), "write '2;1', or '4;1' for edition 3"));
                }
            }
            ("FILE_NAME", Some((Parameter::String(stamp), span))) if !is_time_stamp(stamp) => {
                let message = "the time stamp is not a date and time in the extended form of ISO 8601";
                faults.add(warning(span, message.into(), "write it like '2024-03-01T09:30:00'"));
            }
            ("FILE_SCHEMA", _) => {
                self.schemas = entity.values().flat_map(|(cell, outline)| names(entity.chunk, cell, outline)).collect();
                let mut seen = hashbrown::HashSet::new();
                for repeat in self.schemas.iter().filter(|schema| !seen.insert(&schema.text)) {
                    faults.add(error(repeat.span, "FILE_SCHEMA names this schema twice".into(), "remove one of them"));
                }
            }
            _ => {}
        }
    }

    /// Reports at `span` each required entity that was not met.
    pub fn finish(&self, span: Span, faults: &mut Faults) {
        let examples =
            ["FILE_DESCRIPTION((''),'2;1');", "FILE_NAME('','',(''),(''),'','','');", "FILE_SCHEMA(('NAME'));"];
        for index in (0..REQUIRED).filter(|index| !self.seen[*index] && !self.is_damaged) {
            let message = format!("the header has no {}", ENTITIES[index].0);
            faults.add(error(span, message, &format!("add `{}` and fill it in", examples[index])));
        }
    }
}

/// Returns the strings of a value that should be a list of them.
pub(super) fn names(chunk: &Chunk, cell: Cell, outline: &Outline) -> Vec<SchemaName> {
    let name = |(cell, outline): (&Cell, &Outline)| match chunk.value(*cell) {
        Parameter::String(text) => Some(SchemaName { text: text.into(), span: outline.span }),
        _ => None,
    };
    match chunk.value(cell) {
        Parameter::List(list) => chunk.list(list).iter().zip(&outline.children).filter_map(name).collect(),
        _ => name((&cell, outline)).into_iter().collect(),
    }
}

pub(super) struct Entity<'a> {
    pub name: &'a str,
    pub chunk: &'a Chunk,
    pub values: ListId,
    pub outline: &'a Outline,
}

impl Entity<'_> {
    fn values(&self) -> impl Iterator<Item = (Cell, &Outline)> {
        self.chunk.list(self.values).iter().copied().zip(&self.outline.children)
    }

    /// Checks the values of a header entity. Returns false if their number is wrong, since they then cannot be matched
    /// to attributes.
    fn check(&self, attributes: Attributes, faults: &mut Faults) -> bool {
        let (found, wanted) = (self.chunk.list(self.values).len(), attributes.len());
        if found != wanted {
            let names: Vec<&str> = attributes.iter().map(|(name, _)| *name).collect();
            let values = if wanted == 1 { "value" } else { "values" };
            let message = format!("{} takes {wanted} {values}, but has {found}", self.name);
            faults.add(error(self.outline.span, message, &format!("give {}", names.join(", "))));
            return false;
        }
        for ((cell, outline), (attribute, shape)) in self.values().zip(attributes) {
            self.check_value(cell, outline, *shape, &format!("`{attribute}` of {}", self.name), faults);
        }
        true
    }

    fn check_value(&self, cell: Cell, outline: &Outline, shape: Shape, what: &str, faults: &mut Faults) {
        let is_text = matches!(shape, Shape::Text | Shape::OptionalText);
        let (wanted, blank) = if is_text { ("a string", "''") } else { ("a list of strings", "('')") };
        let message = match self.chunk.value(cell) {
            Parameter::Unknown => return,
            Parameter::Unset if matches!(shape, Shape::OptionalText | Shape::OptionalTexts) => return,
            Parameter::String(text) if is_text => {
                let width = if matches!(self.name, "FILE_DESCRIPTION" | "FILE_NAME") { 256 } else { 1024 };
                if text.chars().count() > width {
                    faults.add(warning(
                        outline.span,
                        format!("{what} is longer than {width} characters"),
                        "shorten it",
                    ));
                }
                return;
            }
            Parameter::List(list) if !is_text && list != ListId::EMPTY => {
                let member = match shape {
                    Shape::Addresses => Shape::OptionalTexts,
                    _ if self.name == "SCHEMA_POPULATION" => Shape::OptionalText,
                    _ => Shape::Text,
                };
                let what = format!("a member of {what}");
                for (cell, outline) in self.chunk.list(list).iter().zip(&outline.children) {
                    self.check_value(*cell, outline, member, &what, faults);
                }
                return;
            }
            Parameter::List(_) if !is_text => format!("{what} is empty, but needs at least one string"),
            Parameter::Unset => format!("{what} is `$`, but is not optional"),
            _ => format!("{what} must be {wanted}"),
        };
        let help = match self.name {
            "FILE_SCHEMA" => "name the schema, as in `FILE_SCHEMA(('IFC4'));`",
            _ => &format!("write `{blank}` if there is nothing to say"),
        };
        faults.add(error(outline.span, message, help));
    }
}

/// Returns whether the text looks like `2024-03-01T09:30:00`, with or without seconds, a fraction and a zone.
pub fn is_time_stamp(stamp: &str) -> bool {
    let pattern: String = stamp.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let Some(rest) = pattern.strip_prefix("0000-00-00T00:00") else { return false };
    let rest = rest.strip_prefix(":00").unwrap_or(rest);
    let zone = rest.strip_prefix(['.', ',']).map_or(rest, |fraction| fraction.trim_start_matches('0'));
    matches!(zone, "" | "Z") || matches!(zone.strip_prefix(['+', '-']), Some("00" | "0000" | "00:00"))
}

fn error(span: Span, message: String, help: &str) -> Fault {
    Fault::error(Code::Header, span, message).with_help(help.to_owned())
}

fn warning(span: Span, message: String, help: &str) -> Fault {
    Fault::warning(Code::Header, span, message).with_help(help.to_owned())
}
