//! What an instance belongs to, in the terms of the tool that made the file.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An owner is the part, building element or requirement that an engineer would open to mend a finding.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Owner {
    /// This is the number after the `#` of the owner itself.
    pub instance: u64,
    /// The kind is one word, such as `part`.
    pub kind: String,
    /// The name and the id are text from the checked file.
    pub name: Option<String>,
    pub id: Option<String>,
}

impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, &self.id) {
            (Some(name), Some(id)) if name != id => write!(formatter, "{} '{name}' ({id})", self.kind),
            (Some(name), _) => write!(formatter, "{} '{name}'", self.kind),
            (None, Some(id)) => write!(formatter, "{} {id}", self.kind),
            (None, None) => write!(formatter, "{} #{}", self.kind, self.instance),
        }
    }
}
