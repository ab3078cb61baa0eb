//! This module finds the names in all the schemas and rules files that options can reach, whichever files are checked.

use std::path::PathBuf;

use super::Database;
use super::loader::Loader;
use crate::analysis::{self, Options, SchemaId, Schemas};
use crate::catalog::{BuiltIn, Family, Place};
use crate::diagnostic::{KnownName, Pattern};
use crate::suggest;

/// This says what the schemas within reach know of a pattern.
pub enum Reach {
    Matched,
    Unmatched {
        /// These are the names of each schema that declares something like it.
        similar: Vec<KnownName>,
        /// A schema that has the name may yet be downloaded.
        may_be_fetched: bool,
    },
}

impl Database {
    /// Looks for a pattern without a download. `named` holds the schemas that settings give to names and paths.
    pub fn reach(&self, pattern: &Pattern, options: &Options, named: &[PathBuf]) -> Reach {
        let loader = &Loader::new(self, options);
        let search = loader.search();
        let files = options
            .schema
            .iter()
            .chain(&options.arm)
            .chain(named)
            .filter(|path| loader.system().is_file(path))
            .cloned();
        let folders: Vec<_> = search.folders.iter().cloned().chain(search.fetched()).collect();
        let in_folders = folders.iter().flat_map(|folder| folder.schemas.values().flatten().cloned());
        let mut on_disk: Vec<PathBuf> = files.chain(in_folders).collect();
        on_disk.sort();
        on_disk.dedup();

        let built_in = || BuiltIn::all().filter(|file| !file.is_overlay()).map(Place::BuiltIn);
        // An overlay lists its rules over any schema, whether or not they apply to it.
        let base = built_in().next().map(|place| SchemaId::new(place, 0, None));
        let packs = options.profile.packs().iter().map(String::as_str).chain([analysis::ALWAYS_ON]);
        let overlays = (options.rules.iter().map(|rules| analysis::rules_place(rules)))
            .chain(packs.filter_map(BuiltIn::pack).map(Place::BuiltIn))
            .map(|place| (place, base.as_ref(), true));
        // Beside a team's own schemas, a likeness to a built-in name is chance rather than a typo.
        let built_in = built_in().map(|place| (place, None, on_disk.is_empty()));
        let on_disk = on_disk.iter().map(|path| (Place::Disk(path.clone()), None, true));

        let mut similar = Vec::new();
        for (place, governing, may_suggest) in overlays.chain(on_disk).chain(built_in) {
            let names = names_if_relevant(loader, pattern, &place, governing);
            if names.iter().any(|name| pattern.matches_name(name)) {
                return Reach::Matched;
            }
            similar.extend(names.into_iter().filter(|_| may_suggest));
        }
        let is_absent = |family: &Family| family.common.iter().any(|entry| search.at_hand(entry).is_none());
        Reach::Unmatched { similar, may_be_fetched: options.fetch && Family::all().iter().any(is_absent) }
    }
}

/// Resolving a schema costs far more than parsing it, so one that declares nothing like the pattern gives no names.
fn names_if_relevant(loader: &Loader, pattern: &Pattern, place: &Place, base: Option<&SchemaId>) -> Vec<KnownName> {
    let Ok(unit) = loader.unit(place) else { return Vec::new() };
    let owner = pattern.text().split('.').next().unwrap_or_default();
    let declared: Vec<&str> = unit.declarations().map(|(name, ..)| name.symbol.as_str()).collect();
    // A star may also stand for the dot, so only the text before the first one has to start a declared name.
    let start = Pattern::new(&owner.split_once('*').map_or(owner.to_owned(), |(start, _)| format!("{start}*")));
    if !declared.iter().any(|name| start.matches_text(name)) && suggest::nearest(owner, declared).is_none() {
        return Vec::new();
    }
    let ids = (0..unit.schemas.len()).map(|position| SchemaId::new(place.clone(), position, base));
    let dictionaries = ids.flat_map(|id| [loader.published(&id), loader.dictionary(&id)]).flatten();
    dictionaries.flat_map(|dictionary| analysis::known_names(&dictionary.schema)).collect()
}
