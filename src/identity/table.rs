//! The rows of `rules/identity.toml`, and which of them apply to an entity.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::model::Known;
use crate::owners::{is_entity, slot};
use crate::schema::Schema;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../rules/identity.toml")).expect("the tests read the built-in table")
});

#[derive(Deserialize)]
struct Table {
    anonymous: Vec<Anonymous>,
    volatile: Vec<Volatile>,
}

#[derive(Deserialize)]
struct Anonymous {
    entities: Vec<String>,
}

#[derive(Deserialize)]
struct Volatile {
    entities: Vec<String>,
    #[serde(default)]
    except: Vec<String>,
    attributes: Vec<String>,
    counts: Counts,
}

/// This says when a value goes into an id. The data file explains each case.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Counts {
    Always,
    Unowned,
    OwnRule,
    AtFault,
    Never,
}

/// A value is written in a part of its instance, at a position. A simple instance has only the part 0.
pub type Position = (u32, u32);

/// A plan is what the table says of one combination of entities.
#[derive(Default)]
pub struct Plan {
    pub is_anonymous: bool,
    volatile: Vec<(Position, Counts)>,
}

impl Plan {
    pub fn new(schema: &Schema, known: &Known) -> Self {
        let is_any = |names: &[String]| names.iter().any(|name| is_entity(schema, &known.layout, name));
        let rows = TABLE.volatile.iter().filter(|row| is_any(&row.entities) && !is_any(&row.except));
        let volatile = rows.flat_map(|row| {
            row.attributes.iter().filter_map(|name| Some((position_of(known, slot(&known.layout, name)?)?, row.counts)))
        });
        Self { is_anonymous: TABLE.anonymous.iter().any(|row| is_any(&row.entities)), volatile: volatile.collect() }
    }

    pub fn counts(&self, position: Position) -> Counts {
        self.volatile.iter().find(|(own, _)| *own == position).map_or(Counts::Always, |&(_, counts)| counts)
    }
}

pub fn position_of(known: &Known, slot: usize) -> Option<Position> {
    if known.is_complex || known.is_abridged { *known.places.get(slot)? } else { Some((0, slot as u32)) }
}
