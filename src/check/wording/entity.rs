//! Says what is wrong with the entities of an instance, or with the number of its values.

use super::{Wording, Words};
use crate::check::kind::{ConstraintFault, FormFault};
use crate::diagnostic::counted;
use crate::eval::clip;
use crate::schema::{AttributeId, EntityId};

impl Wording<'_> {
    fn schema_name(self) -> String {
        let schema = &self.dictionary.schema;
        schema[schema.root].name().as_str().to_uppercase()
    }

    pub(super) fn unknown_entity(
        self,
        name: u64,
        entity: &str,
        is_type: bool,
        seems_short_name: bool,
        near: Option<&str>,
    ) -> Words {
        let schema = &self.dictionary.schema;
        let mut message = format!("#{name}: the schema {} has no entity {}", self.schema_name(), clip(entity, 100));
        if let Some(near) = near {
            message += &format!(" (did you mean {}?)", near.to_uppercase());
        }
        if is_type {
            message += &format!("; {entity} is a type, which stands in the place of a value and has no instances");
        } else if seems_short_name {
            message += "; the file seems to use short names: export it with full entity names";
        }
        if schema[schema.root].origin.is_built_in {
            message += "; if it belongs to a module that is not built in, name a folder of the published schemas with \
                `--schema-path`";
        }
        Words::new(message)
    }

    pub(super) fn draft_entity(self, name: u64, entity: &str, supertype: EntityId) -> Words {
        let (schema, supertype) = (self.schema_name(), self.entity(supertype));
        Words::new(format!(
            "#{name}: {entity} belongs to the draft that the file names; {schema} lacks it, so it is checked as its \
            supertype {supertype}"
        ))
        .with_help("export the file in a published edition, where the exporter offers one".to_owned())
    }

    pub(super) fn attribute_count(
        self,
        subject: &str,
        entity: &str,
        found: usize,
        wanted: usize,
        attributes: &[AttributeId],
    ) -> Words {
        let names: Vec<_> = attributes.iter().map(|&attribute| self.dictionary.attribute_name(attribute)).collect();
        Words::new(format!("{subject} has {}, but must have {wanted}", counted(found, "value")))
            .with_help(format!("write {entity}({}), with `$` for an optional value that is left out", names.join(", ")))
    }

    pub(super) fn form(self, fault: &FormFault) -> String {
        match fault {
            FormFault::RepeatedPart(part) => format!("the part {} is written twice", self.entity(*part)),
            FormFault::MissingParts(missing) => {
                let missing = self.entities(missing);
                format!("a complex instance must have a part for every supertype, and this lacks {missing}")
            }
            FormFault::Unconnected(one, other) => {
                let (one, other) = (self.entity(*one), self.entity(*other));
                format!("{one} and {other} have no supertype or subtype in common here")
            }
            FormFault::PartOrder(sorted) => {
                format!("the parts of a complex instance must be in alphabetical order: {}", sorted.join(", "))
            }
            FormFault::NeedlesslyComplex(leaf) => {
                let leaf = self.entity(*leaf);
                format!("this is one entity, so it should be written as {leaf}(…), with all its values in one list")
            }
        }
    }

    pub(super) fn constraint(self, fault: &ConstraintFault) -> String {
        match fault {
            ConstraintFault::Abstract { entity, subtypes } => {
                let choices =
                    if subtypes.is_empty() { String::new() } else { format!(": {}", self.entities(subtypes)) };
                format!("{} is abstract, so it must be one of its subtypes{choices}", self.entity(*entity))
            }
            ConstraintFault::TotalOver { entity, subtypes } => {
                format!("every {} must also be one of {} (TOTAL_OVER)", self.entity(*entity), self.entities(subtypes))
            }
            ConstraintFault::And { present, needed } => {
                let one_of = if needed.len() > 1 { "one of " } else { "" };
                format!("{} must be combined with {one_of}{} (AND)", self.entities(present), self.entities(needed))
            }
            ConstraintFault::OneOf(present) => {
                let names: Vec<_> = present.iter().map(|&entity| self.entity(entity)).collect();
                format!("it is {}, but may be only one of these (ONEOF)", names.join(" and "))
            }
        }
    }
}
