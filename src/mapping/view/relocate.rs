//! Makes a finding about an object stand at its root, and says how the mapping came to the value at fault.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::ArmView;
use super::class::Object;
use super::found::{Found, item_of, text_of};
use super::path::{Access, Operation};
use super::plan::Row;
use super::walk::{DeadEnd, Walker};
use crate::diagnostic::{Code, Diagnostic, Related};
use crate::eval::{Value, clip};
use crate::model::{Base, Instance};
use crate::schema::{AttributeKind, Type};

/// A finding shows at most this many rows of a mapping, and this many instances that gave values.
const MOST_SHOWN: usize = 4;

impl ArmView {
    /// Makes a finding of the ARM's check stand at the instance of the MIM. The paths are run again for the
    /// explanation, so a sound file pays nothing for it.
    pub fn relocate(&self, diagnostic: &mut Diagnostic) {
        if let Some((root, object)) = diagnostic.instance.and_then(|name| self.object(name)) {
            self.explain(diagnostic, root, object);
        }
        let to_root = |name: &mut u64| *name = self.root_name(*name).unwrap_or(*name);
        diagnostic.instance.iter_mut().chain(&mut diagnostic.offenders).for_each(to_root);
        let mut seen = hashbrown::HashSet::new();
        diagnostic.offenders.retain(|&name| seen.insert(name));
        for related in &mut diagnostic.related {
            related.instance.iter_mut().for_each(to_root);
            self.renumber(&mut related.message);
        }
        let texts = diagnostic.notes.iter_mut().chain(&mut diagnostic.label).chain(&mut diagnostic.help);
        texts.chain([&mut diagnostic.message]).for_each(|text| self.renumber(text));
        let lead = if diagnostic.message.starts_with('#') { "ARM object " } else { "in the ARM view, " };
        diagnostic.message.insert_str(0, lead);
    }

    fn object(&self, name: u64) -> Option<(Instance, &Object)> {
        let (root, rank) = self.names.root_of_fresh(name).or_else(|| Some((self.input.mim.find(name)?, 0)))?;
        Some((root, self.classes.of(root).objects.get(self.names.position(root, rank))?))
    }

    /// Replaces each number that the file lacks by that of the object's root. One inside a quoted string stays.
    fn renumber(&self, text: &mut String) {
        let mut pieces = text.split('#');
        let mut result = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (digits, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_digit).count());
            let is_quoted = result.ends_with('\'') || rest.starts_with('\'');
            match digits.parse().ok().filter(|_| !is_quoted).and_then(|name| self.names.root_of_fresh(name)) {
                Some((root, _)) => result += &format!("#{}{rest}", self.input.mim.name(root)),
                None => result += &format!("#{piece}"),
            }
        }
        *text = result;
    }

    fn explain(&self, diagnostic: &mut Diagnostic, root: Instance, object: &Object) {
        let (arm, is_cancelled) = (&self.input.plan.arm, AtomicBool::new(false));
        let slots = &object.layout.slots[..object.layout.stored];
        let is_blamed =
            |related: &Related, name: &str| related.instance == diagnostic.instance && related.message == name;
        let slot = slots.iter().position(|slot| match &diagnostic.attribute {
            Some(attribute) => {
                *attribute.declared.name == *arm.attribute_name(slot.original)
                    && *attribute.declared.entity == *arm.entity_name(arm.schema[slot.original].entity)
            }
            None => diagnostic.related.iter().any(|own| is_blamed(own, &arm.attribute_name(slot.declarations[0]))),
        });
        let Some(slot) = slot else { return };
        let name = arm.attribute_name(slots[slot].declarations[0]);
        let mut walker = Walker::new(&self.input, Some(&self.classes), &is_cancelled);
        walker.root = root;
        let Ok(Some(values)) = walker.slot_values(object, slot) else { return };
        let is_single = !matches!(arm.base(slots[slot].ty), Base::Plain(Type::Aggregate(_)));
        if diagnostic.code == Code::MissingValue {
            diagnostic.message = diagnostic.message.replacen(" is `$`, but", " has no value, but", 1);
        } else if diagnostic.code == Code::AttributeType && is_single && values.len() > 1 {
            let words = format!(" has {} values, but must have one:", values.len());
            diagnostic.message = diagnostic.message.replacen(" is a list, but must be", &words, 1);
        }
        // Of the members of an aggregate, only those that the finding points at matter.
        let named: Vec<_> = diagnostic.related.iter().filter_map(|own| self.root_name(own.instance?)).collect();
        let is_named = |own: Instance| named.contains(&self.input.mim.name(own));
        let matters =
            |found: &&Found<'_>| found.holder != root && (is_single || found.value.as_instance().is_none_or(is_named));
        for found in values.iter().map(|value| &value.found).filter(matters).take(MOST_SHOWN) {
            let words = format!("{name} gets {} from here", self.shown(&mut walker, found));
            diagnostic.related.push(self.at_instance(found.holder, words));
        }
        for row in object.rows[slot].iter().take(MOST_SHOWN).map(|&row| &self.input.plan.rows[row as usize]) {
            if values.is_empty()
                && let Some((place, words)) = self.dead_end(&mut walker, row, object)
            {
                let note = format!("the path to {name} breaks off: {words}");
                if !diagnostic.notes.contains(&note) {
                    diagnostic.notes.push(note);
                    let words = format!("the path to {name} breaks off here");
                    diagnostic.related.extend((place != root).then(|| self.at_instance(place, words)));
                }
            }
            if diagnostic.attribute.is_some() {
                let place = Arc::new(row.source.locate(row.span));
                diagnostic.related.push(Related::new(place, None, format!("the mapping of {name}")));
            }
        }
    }

    fn at_instance(&self, instance: Instance, message: String) -> Related {
        let mim = &self.input.mim;
        Related::new(Arc::new(mim.origin.source().locate(mim.span(instance))), Some(mim.name(instance)), message)
    }

    /// Returns the last instance that a row without values comes to, and why it gets no further.
    fn dead_end<'a>(&self, walker: &mut Walker<'a>, row: &'a Row, object: &Object) -> Option<(Instance, String)> {
        (walker.is_tracing, walker.dead_end) = (true, None);
        for path in &row.paths {
            let Some(found) = walker.values(path, false).ok()?.into_iter().next() else { continue };
            let value = self.shown(walker, &found);
            let words = if found.marker(walker.root) & object.markers != 0 {
                format!("{value} only says what kind of object this is")
            } else if row.pairs.is_empty() {
                format!("{value} is of the wrong kind")
            } else {
                let keys = row.pairs.iter().map(|(key, _)| self.shown(walker, &found.replaced(key.value())));
                format!("{value} is none of {}", keys.collect::<Vec<_>>().join(", "))
            };
            return Some((found.holder, words));
        }
        let DeadEnd { step, at, .. } = walker.dead_end.take()?;
        let (mim, subject) = (&self.input.mim.dictionary, self.shown(walker, &at));
        let entity = |id| mim.entity_name(id).to_ascii_uppercase();
        let layout = walker.machine.layout_of(&at.value);
        let words = match &step.operation {
            &Operation::Attribute(Access { entity, attribute, .. }) if layout.is_some_and(|own| own.is(entity)) => {
                let (schema, name) = (&mim.schema, mim.attribute_name(attribute));
                match layout.and_then(|own| Some(own.slots[own.slot_of(attribute)?].kind)) {
                    Some(AttributeKind::Derived(id)) => {
                        let formula = one_line(&schema.source(schema[id].scope).text(schema[id].syntax.span));
                        format!("{subject} has no {name}, which is derived as `{formula}`")
                    }
                    _ => format!("{subject} has no {name}"),
                }
            }
            &Operation::Is(id) | &Operation::Attribute(Access { entity: id, .. }) => {
                format!("{subject} is no {}", entity(id))
            }
            Operation::Users(access) => {
                format!("no {} has {subject} as its {}", entity(access.entity), mim.attribute_name(access.attribute))
            }
            &Operation::MappingOf(Some(id)) => {
                format!("{subject} is not recognised as {}", self.input.plan.arm.entity_name(id))
            }
            _ => format!("{subject} does not meet `{}`", one_line(&row.source.text(step.span))),
        };
        Some((at.value.as_instance().unwrap_or(at.holder), words))
    }

    fn shown<'a>(&self, walker: &mut Walker<'a>, found: &Found<'a>) -> String {
        match (&found.value, item_of(&found.value), text_of(&found.value)) {
            (&Value::Instance(instance), ..) => walker.machine.title(instance).to_string(),
            (_, Some(item), _) => format!(".{}.", item.to_ascii_uppercase()),
            (value, _, Some(text)) if value.as_text().is_some() => format!("'{}'", clip(&text, 60)),
            (_, _, text) => text.map_or("a value".into(), |text| text.into_owned()),
        }
    }
}

fn one_line(text: &str) -> String {
    clip(&text.split_whitespace().collect::<Vec<_>>().join(" "), 160)
}
