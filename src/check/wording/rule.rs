//! Says how a rule is broken, or why it could not be checked.

use super::{Wording, Words, range};
use crate::check::kind::{Bounds, Breach, Obstacle};
use crate::eval::{Note, Shown};
use crate::schema::{AttributeId, EntityId};

impl Wording<'_> {
    pub(super) fn breach(self, breach: &Breach) -> Words {
        let explained =
            |message, notes: &[Note]| Words { notes: notes.iter().map(Note::words).collect(), ..Words::new(message) };
        match breach {
            Breach::EntityRule { reason, notes } | Breach::GlobalRule { reason, notes, others: 0 } => {
                explained(reason.words(), notes)
            }
            Breach::GlobalRule { reason, notes, others } => {
                explained(format!("{}; likewise for {others} more", reason.words()), notes)
            }
            Breach::TypeRule { place, reason, notes } => {
                let place = self.place(place);
                let words = explained(reason.words_at(&place), notes);
                Words { label: Some(place), ..words }
            }
            Breach::Suspects { first, others: 0 } => Words::new(format!("the rule also fails for {first}")),
            Breach::Suspects { first, others } => {
                Words::new(format!("the rule also fails for {first} and {others} more"))
            }
            Breach::Intrinsic { reason, notes, help } => {
                Words { notes: notes.clone(), ..Words::new(reason.clone()) }.with_help(help.to_string())
            }
            Breach::Inverse { entity, attribute, count, bounds } => self.inverse(*entity, *attribute, *count, *bounds),
            Breach::Unique { values, first, .. } => {
                Words::new(format!("{}, as in {first}, but it must be unique", self.shared_values(values)))
                    .with_help("change the value in one of the two, or merge them if they are one thing".to_owned())
            }
            Breach::Constraint(fault) => Words::new(self.constraint(fault)),
        }
    }

    fn inverse(self, entity: EntityId, attribute: AttributeId, count: i64, bounds: Bounds) -> Words {
        let (user, through) = (self.entity(entity), self.dictionary.attribute_name(attribute));
        let found = match count {
            0 => format!("no {user} has"),
            1 => format!("1 {user} has"),
            _ => format!("{count} instances of {user} have"),
        };
        let help = match count < bounds.least {
            true => format!("refer to it from {through} of an instance of {user}, or remove it"),
            false => format!("take it out of {through} where it does not belong"),
        };
        Words::new(format!("{found} it as {through}, but {} must", range(bounds))).with_help(help)
    }

    pub(super) fn shared_values(self, values: &[(AttributeId, Shown)]) -> String {
        let values = values.iter().map(|(id, value)| format!("{} = {value}", self.dictionary.attribute_name(*id)));
        values.collect::<Vec<_>>().join(" and ")
    }

    pub(super) fn obstacle(self, obstacle: &Obstacle) -> String {
        match obstacle {
            Obstacle::Failure(failure) => failure.reason(),
            Obstacle::GivenUp(failure) => failure.reason() + "; after that it was tried on no later instance",
            Obstacle::Interrupted(failure) => format!("in the search for further offenders, {}", failure.reason()),
            Obstacle::UnresolvedType(place) => {
                format!("the type of `{}` does not resolve in the schema", self.place(place))
            }
            Obstacle::UnresolvedUnique => "one of its attributes does not resolve in the schema".into(),
            Obstacle::UnresolvedInverse => "its entity or its attribute does not resolve in the schema".into(),
            Obstacle::BrokenConstraint => "the schema is at fault in this constraint".into(),
            Obstacle::BrokenEntity => "a fault in the schema leaves its attributes in doubt".into(),
        }
    }
}
