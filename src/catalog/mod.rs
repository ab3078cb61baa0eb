//! The catalog knows which schema a name means, and where it is. It parses no schema.

#[cfg(feature = "cli")]
mod add;
mod built_in;
mod choice;
mod editions;
#[cfg(feature = "cli")]
mod fetch;
mod folder;
mod identifiers;
mod missing;
#[cfg(not(feature = "cli"))]
mod offline;
mod pinned;
mod scan;
mod search;
mod spelling;
mod store;
mod tables;
#[cfg(all(test, feature = "cli"))]
mod tests;

use std::path::PathBuf;

#[cfg(feature = "cli")]
pub use self::add::{add, add_table};
pub use self::built_in::{BuiltIn, Layer, built_in_mappings};
pub use self::editions::Family;
#[cfg(feature = "cli")]
pub use self::fetch::Remote;
pub use self::folder::Folder;
pub use self::missing::word;
#[cfg(not(feature = "cli"))]
use self::offline::Remote;
pub use self::pinned::{CATALOG, Entry, TABLES};
pub use self::search::Search;
pub use self::spelling::{draft_entities, edition_for, entry_for, schema_name};
pub use self::store::{NO_CACHE_FOLDER, cache_folder, fetched_folder};
pub use self::tables::{TableSearch, may_be_table, tables_below};
use crate::diagnostic::Fault;

/// A place is a file that holds schemas.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Disk(PathBuf),
    BuiltIn(BuiltIn),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    pub place: Place,
    /// This names the schema in that file, in upper case. It may differ from the name that was asked for.
    pub name: String,
    /// These `schema` warnings lie at the span of the name that was asked for.
    pub warnings: Vec<Fault>,
    /// It serves because a download failed, so another run may find a better one.
    pub has_failed_fetch: bool,
}
