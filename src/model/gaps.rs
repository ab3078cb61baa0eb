//! An ARM view lacks what has no mapping. Rules that read such a part are UNKNOWN, and give no finding.

use super::{Bits, Dictionary, Instance, Population, Shape, Taint};
use crate::express::Symbol;
use crate::schema::{AttributeId, AttributeKind, EntityId};

const OPENING: &str = "Unmapped [";
/// The names in one string take about this many characters, well within the 256 that FILE_DESCRIPTION allows.
const LINE: usize = 100;

/// What a partial population may lack.
#[derive(Debug, Default)]
pub(super) struct Gaps {
    entities: Bits,
    /// References through these original attributes may be missing.
    attributes: Bits,
    /// The instances of these shapes fit one of those attributes.
    shapes: Bits,
}

impl Gaps {
    /// Each name is that of an entity, or reads like `Entity.attribute`.
    pub fn new(dictionary: &Dictionary, shapes: &[Shape], names: &[String]) -> Self {
        let (schema, mut gaps) = (&*dictionary.schema, Self::default());
        for name in names {
            let (entity, attribute) = name.split_once('.').map_or((&**name, None), |(own, rest)| (own, Some(rest)));
            let Some(entity) = Symbol::find(entity).and_then(|name| schema.data_names.get(&name)?.entity()) else {
                continue;
            };
            let attributes = match attribute {
                Some(name) => Vec::from_iter(Symbol::find(name).and_then(|name| schema.attribute(entity, name))),
                None => {
                    gaps.entities.insert(entity.0);
                    schema[entity].attributes.clone()
                }
            };
            let is_stored = |id: &AttributeId| matches!(schema[*id].kind, AttributeKind::Explicit { .. });
            for id in attributes.into_iter().filter(|&id| schema[id].original == id).filter(is_stored) {
                gaps.attributes.insert(id.0);
            }
        }
        let types = gaps.attributes.iter().filter_map(|id| dictionary.levels(AttributeId(id)).last());
        let bases: Vec<_> = types.map(|ty| dictionary.base(ty)).collect();
        for (shape, index) in shapes.iter().zip(0..) {
            if matches!(shape, Shape::Known(known) if bases.iter().any(|&base| known.layout.fits(base))) {
                gaps.shapes.insert(index);
            }
        }
        gaps
    }
}

impl Population {
    /// Returns the taint of asking for the instances of an entity, as far as that follows from a gap.
    #[inline]
    pub fn taint_of_unmapped(&self, entity: EntityId) -> Taint {
        self.taint_if(|gaps| gaps.entities.contains(entity.0))
    }

    #[inline]
    pub(super) fn taint_of_unmapped_users(&self, instance: Instance, attribute: Option<AttributeId>) -> Taint {
        self.taint_if(|gaps| match attribute {
            Some(attribute) => gaps.attributes.contains(attribute.0),
            None => gaps.shapes.contains(self.shape_id(instance) as u32),
        })
    }

    #[inline]
    fn taint_if(&self, is_gap: impl FnOnce(&Gaps) -> bool) -> Taint {
        if self.gaps.as_deref().is_some_and(is_gap) { Taint::UNMAPPED } else { Taint::NONE }
    }
}

/// Lists the gaps of a view in strings for FILE_DESCRIPTION. There is always one, which marks the file as a view.
pub fn unmapped_descriptions(names: &[String]) -> Vec<String> {
    let mut lines = vec![String::new()];
    for name in names {
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(name),
            Some(line) if line.len() + name.len() < LINE => *line += &format!(", {name}"),
            _ => lines.push(name.clone()),
        }
    }
    lines.into_iter().map(|line| format!("{OPENING}{line}]")).collect()
}

/// Reads the gaps back from the strings of FILE_DESCRIPTION. Returns `None` if the file is not a view.
pub fn unmapped_in<'t>(descriptions: impl Iterator<Item = &'t str>) -> Option<Vec<String>> {
    let lists: Vec<_> = descriptions.filter_map(|text| text.strip_prefix(OPENING)?.strip_suffix(']')).collect();
    let names = lists.iter().flat_map(|list| list.split(',')).map(str::trim).filter(|name| !name.is_empty());
    (!lists.is_empty()).then(|| names.map(str::to_owned).collect())
}
