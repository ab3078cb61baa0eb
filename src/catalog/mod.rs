//! Which schema a name means, and where it is: on the schema path, fetched, or built in. Parses no schema.

mod built_in;
mod choice;
mod editions;
mod fetch;
mod folder;
mod missing;
mod pinned;
mod scan;
mod search;
mod spelling;
mod store;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub use self::built_in::{BuiltIn, Layer};
pub use self::editions::Family;
pub use self::fetch::Remote;
pub use self::folder::Folder;
pub use self::missing::OTHER_WAY;
pub use self::pinned::{CATALOG, Entry};
pub use self::search::Search;
pub use self::spelling::{draft_entities, entry_for, schema_name};
pub use self::store::{NO_CACHE_FOLDER, add, cache_folder, fetched_folder};
use crate::diagnostic::Fault;

/// A file that holds schemas.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Disk(PathBuf),
    BuiltIn(BuiltIn),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    pub place: Place,
    /// Which schema of that file, in upper case. It may differ from the name that was asked for.
    pub name: String,
    /// `schema` warnings, at the span of the name that was asked for.
    pub warnings: Vec<Fault>,
    /// It serves because a download failed, so another run may find a better one.
    pub has_failed_fetch: bool,
}
