//! The rows of `rules/owners.toml`, and which of them apply to an entity.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::express::Symbol;
use crate::model::Layout;
use crate::schema::{AttributeId, Schema};

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../rules/owners.toml")).expect("the tests read the built-in table")
});

#[derive(Deserialize)]
struct Table {
    shared: Vec<String>,
    bodies: Vec<String>,
    owners: Vec<OwnerRow>,
    links: Vec<Row>,
    fallbacks: Vec<Row>,
    uses: Vec<Row>,
}

#[derive(Deserialize)]
pub struct OwnerRow {
    entities: Vec<String>,
    #[serde(default)]
    except: Vec<String>,
    pub category: Option<Category>,
    pub kind: Option<String>,
    pub name: Option<String>,
    pub id: Option<String>,
    #[serde(default)]
    pub shows_entity: bool,
    #[serde(default)]
    pub id_lasts: bool,
}

/// An instance is in the category if it is among the `members` of an `entity` whose `label` has the text `is`.
#[derive(Deserialize)]
pub struct Category {
    pub entity: String,
    pub members: String,
    pub label: String,
    pub is: String,
}

#[derive(Deserialize)]
struct Row {
    #[serde(default)]
    entities: Vec<String>,
    #[serde(default)]
    except: Vec<String>,
    attributes: Vec<String>,
    #[serde(default)]
    rank: Rank,
}

/// The rank says how well a use shows what the used instance belongs to. The best comes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rank {
    First,
    #[default]
    Ordinary,
    Last,
    Never,
}

/// A plan is what the table says of one combination of entities.
#[derive(Default)]
pub struct Plan {
    pub is_shared: bool,
    pub is_body: bool,
    pub owners: Vec<&'static OwnerRow>,
    /// The links and the fallbacks are slots.
    pub links: Vec<usize>,
    pub fallbacks: Vec<usize>,
    ranks: Vec<(AttributeId, Rank)>,
}

impl Plan {
    pub fn new(schema: &Schema, layout: &Layout) -> Self {
        let is_any = |names: &[String]| names.iter().any(|name| is_entity(schema, layout, name));
        let applies =
            |entities: &[String], except: &[String]| (entities.is_empty() || is_any(entities)) && !is_any(except);
        let slots = |row: &Row| match applies(&row.entities, &row.except) {
            true => row.attributes.iter().filter_map(|name| slot(layout, name)).collect(),
            false => Vec::new(),
        };
        let first = |rows: &[Row]| rows.iter().map(slots).find(|slots| !slots.is_empty()).unwrap_or_default();
        let links = first(&TABLE.links);
        let ranked = TABLE.uses.iter().flat_map(|row| slots(row).into_iter().map(|slot| (slot, row.rank)));
        let ranked = ranked.chain(links.iter().map(|&slot| (slot, Rank::Never)));
        Self {
            is_shared: is_any(&TABLE.shared),
            is_body: is_any(&TABLE.bodies),
            owners: TABLE.owners.iter().filter(|row| applies(&row.entities, &row.except)).collect(),
            ranks: ranked.map(|(slot, rank)| (layout.slots[slot].original, rank)).collect(),
            fallbacks: first(&TABLE.fallbacks),
            links,
        }
    }

    /// Returns the rank of the use that such an instance makes of another through an original attribute.
    pub fn rank(&self, attribute: AttributeId) -> Rank {
        self.ranks.iter().find(|(own, _)| *own == attribute).map(|&(_, rank)| rank).unwrap_or_default()
    }
}

pub fn is_entity(schema: &Schema, layout: &Layout, name: &str) -> bool {
    layout.entities.iter().any(|&entity| schema[entity].name.symbol.as_str().eq_ignore_ascii_case(name))
}

/// Returns the slot of the attribute of this name, if the file has a value for it.
pub fn slot(layout: &Layout, name: &str) -> Option<usize> {
    layout.slot_named(Symbol::find(name)?, None).filter(|&slot| slot < layout.stored)
}
