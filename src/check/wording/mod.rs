//! Puts findings into words. No other part of `check` holds any, and nothing reads them back.

mod entity;
mod rule;
mod value;

use super::finding::{Finding, Mention};
use super::kind::{Bounds, Breach, Kind, TaintCause, Unread};
use crate::eval::Title;
use crate::model::Dictionary;
use crate::schema::EntityId;

/// A longer explanation would bury the sentence that the rule's author wrote, so it becomes a note.
const LONGEST_ASIDE: usize = 400;

const MOST_CHOICES: usize = 12;

pub const FIRST_DEFINITION: &str = "the first definition";

/// The texts of one diagnostic.
#[derive(Default)]
pub struct Words {
    pub message: String,
    pub label: Option<String>,
    pub notes: Vec<String>,
    pub help: Option<String>,
}

impl Words {
    fn new(message: String) -> Self {
        Self { message, ..Self::default() }
    }

    fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Leads the message with the instance that it is about.
    fn about(self, subject: Option<&Title>) -> Self {
        match subject {
            Some(subject) => Self { message: format!("{subject}: {}", self.message), ..self },
            None => self,
        }
    }
}

/// The dictionary must be the one that the ids in the findings belong to.
#[derive(Clone, Copy)]
pub struct Wording<'a> {
    pub dictionary: &'a Dictionary,
}

impl Wording<'_> {
    pub fn finding(self, finding: &Finding) -> Words {
        let mut words = self.kind(&finding.kind, finding.rule.as_deref().unwrap_or("this"));
        if let Some(cause) = &finding.cause {
            words.message += match finding.kind {
                Kind::Undecided { .. } => ", because ",
                _ => "; this may follow from the fact that ",
            };
            words.message += &taint_cause(cause);
        }
        if finding.is_last_listed {
            words.notes.push("any further faults in the values of this instance are not listed".into());
        }
        words
    }

    fn kind(self, kind: &Kind, rule: &str) -> Words {
        match kind {
            Kind::Value { holder, place, fault } => self.value(place, fault).about(Some(holder)),
            Kind::Dangling { name, entities, target } => value::dangling(&format!("#{name} {entities}"), *target),
            Kind::UnknownEntity { name, entity, is_type, seems_short_name, near } => {
                self.unknown_entity(*name, entity, *is_type, *seems_short_name, *near)
            }
            Kind::UserDefinedEntity(title) => {
                Words::new(format!("{title} is a user-defined entity, so it is not checked"))
            }
            Kind::DraftEntity { name, entity, supertype } => self.draft_entity(*name, entity, *supertype),
            Kind::AttributeCount { subject, entity, is_part, found, wanted, attributes } => {
                let subject = if *is_part { format!("{subject}: its part {entity}") } else { subject.to_string() };
                self.attribute_count(&subject, entity, *found, *wanted, attributes)
            }
            Kind::Form(subject, fault) => Words::new(self.form(fault)).about(Some(subject)),
            Kind::Violation { subject, remark, breach, .. } => {
                let mut words = self.breach(breach);
                match remark {
                    Some(remark) if words.message.len() > LONGEST_ASIDE => {
                        words.notes.insert(0, std::mem::replace(&mut words.message, remark.to_string()));
                    }
                    Some(remark) => words.message = format!("{remark} ({})", words.message),
                    None => {}
                }
                words.about(subject.as_ref())
            }
            Kind::Worded { subject, text, help, .. } => {
                Words::new(text.clone()).with_help(help.clone()).about(subject.as_ref())
            }
            Kind::MissingFile { subject, name, help, .. } => {
                let message =
                    format!("it is kept in the file '{name}', which is not beside this one or below its folder");
                Words::new(message).with_help(help.clone()).about(subject.as_ref())
            }
            Kind::Undecided { subject, .. } => Words::new(format!("{rule} cannot be decided")).about(subject.as_ref()),
            Kind::NotEvaluated { subject, obstacle } => {
                let help = match obstacle {
                    super::kind::Obstacle::Failure(crate::eval::Failure::Table(error)) => Some(error.help.clone()),
                    _ => None,
                };
                Words::new(format!("{rule} could not be checked: {}", self.obstacle(obstacle)))
                    .with_help(help)
                    .about(subject.as_ref())
            }
        }
    }

    /// Gives the words beside another place that belongs to a finding.
    pub fn mention(self, finding: &Finding, mention: &Mention) -> String {
        match mention {
            Mention::Rule { is_corrected, .. } => {
                let errata = if *is_corrected { ", with its errata" } else { "" };
                format!("the rule {}{errata}", finding.rule.as_deref().unwrap_or_default())
            }
            Mention::Declaration(_) => "the attribute's declaration".into(),
            Mention::SchemaFault(_) => "the fault in the schema".into(),
            Mention::Target(_) => "the instance that it refers to".into(),
            Mention::Blamed(_, attribute) => self.dictionary.attribute_name(*attribute).into(),
            Mention::Input(_, expression) => expression.to_string(),
            Mention::Named(_, title) => title.to_string(),
            Mention::User(_, title) => format!("{title} refers to it"),
            Mention::First(_) => match &finding.kind {
                Kind::Violation { breach: Breach::Unique { values, .. }, .. } => {
                    format!("the first with {}", self.shared_values(values))
                }
                _ => "the first".into(),
            },
            Mention::Offender { title, reason: Some(reason), .. } => reason.words_for(title),
            Mention::Offender { title, reason: None, .. } => title.to_string(),
            Mention::Cause(_) => finding.cause.as_deref().map(taint_cause).unwrap_or_default(),
        }
    }

    fn entity(self, entity: EntityId) -> String {
        self.dictionary.entity_name(entity).to_uppercase()
    }

    fn entities(self, entities: &[EntityId]) -> String {
        listed(entities.iter().map(|&entity| self.entity(entity)))
    }
}

pub fn duplicate_name(name: u64, first_line: u32) -> Words {
    Words::new(format!("#{name} is defined again; the definition on line {first_line} counts"))
        .with_help("give this instance a name of its own, or remove it".to_owned())
}

fn taint_cause(cause: &TaintCause) -> String {
    let TaintCause::Instance(title, unread) = cause else { return "the file stops early".into() };
    let fact = match unread {
        Unread::Value => "has a value that cannot be read",
        Unread::External(name) => &format!("refers to #{name}, which is in another file"),
        Unread::UnknownEntity => "is of an entity that the schema lacks",
        Unread::UserDefinedEntity => "is of a user-defined entity",
        Unread::DuplicateName => "has the name of an earlier instance",
        Unread::BrokenEntity => "is of an entity that has a fault in the schema",
        Unread::AttributeCount => "has the wrong number of values",
        Unread::Syntax => "cannot be read",
    };
    format!("{title} {fact}")
}

/// Gives words like `at least 1` or `2 to 3`.
fn range(Bounds { least, most }: Bounds) -> String {
    match most {
        None => format!("at least {least}"),
        Some(most) if most == least => format!("exactly {most}"),
        Some(most) if least == 0 => format!("at most {most}"),
        Some(most) => format!("{least} to {most}"),
    }
}

fn listed(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<String> = names.collect();
    if names.len() > MOST_CHOICES {
        let rest = names.split_off(MOST_CHOICES - 1).len();
        names.push(format!("and {rest} more"));
    }
    names.join(", ")
}
