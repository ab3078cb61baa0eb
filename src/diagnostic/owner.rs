//! What an instance belongs to, in the terms of the tool that made the file.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An owner is the part, building element or requirement that an engineer would open to mend a finding.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Owner {
    /// This is the number after the `#` of the owner itself.
    pub instance: u64,
    /// The kind is one word, such as `part`.
    pub kind: String,
    /// The name and the id are text from the checked file.
    pub name: Option<String>,
    pub id: Option<String>,
    /// An element is shown by its entity, such as `IfcWall`, rather than by its kind.
    pub entity: Option<String>,
    /// This is the name of the part's body that holds the instance.
    pub body: Option<String>,
}

impl Owner {
    /// Hashes the name and the id. Baselines store the result, so what goes into it must never change.
    pub fn label(&self) -> u32 {
        let [name, id] = [&self.name, &self.id].map(|text| text.as_deref().unwrap_or_default());
        let hash = blake3::Hasher::new().update(name.as_bytes()).update(&[0]).update(id.as_bytes()).finalize();
        let [a, b, c, d, ..] = *hash.as_bytes();
        u32::from_le_bytes([a, b, c, d])
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.entity.as_ref().unwrap_or(&self.kind);
        match (&self.name, &self.id) {
            (Some(name), Some(id)) if name != id => write!(formatter, "{kind} '{name}' ({id})"),
            (Some(name), _) => write!(formatter, "{kind} '{name}'"),
            (None, Some(id)) => write!(formatter, "{kind} {id}"),
            (None, None) => write!(formatter, "{kind} #{}", self.instance),
        }?;
        match &self.body {
            Some(body) if self.name.as_ref() != Some(body) => write!(formatter, ", body '{body}'"),
            _ => Ok(()),
        }
    }
}
