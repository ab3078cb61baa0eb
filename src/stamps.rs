//! A process that stays running knows what changed by the size and time of the files that its checks depend on.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::catalog::{self, BuiltIn, Folder};
use crate::db::Options;
use crate::paths;
use crate::settings::{self, Config, Resolver};
use crate::system::OsSystem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stamp {
    Absent,
    Folder,
    File(u64, Option<SystemTime>),
}

/// All paths are absolute.
#[derive(Debug, Default)]
pub struct Stamps {
    stamps: BTreeMap<PathBuf, Stamp>,
    /// A new file counts at any depth in these folders.
    pub trees: BTreeSet<PathBuf>,
    pub baselines: BTreeSet<PathBuf>,
    /// The files that a checked file names were looked for in these folders. Only their coming and going counts.
    pub searched: BTreeSet<PathBuf>,
    /// These are the folders whose own schemas have been added.
    listed: BTreeSet<PathBuf>,
}

impl Stamps {
    /// Adds a path, which need not exist, and the one that it leads to if it goes through a link.
    pub fn add(&mut self, path: &Path) {
        let absolute = paths::absolute(path);
        if self.stamps.contains_key(&absolute) {
            return;
        }
        let stamp = match path.metadata() {
            Ok(metadata) if metadata.is_dir() => Stamp::Folder,
            Ok(metadata) => Stamp::File(metadata.len(), metadata.modified().ok()),
            Err(_) => Stamp::Absent,
        };
        self.stamps.insert(absolute, stamp);
        // On Windows the real path is always spelled differently, and the folder would be watched twice.
        self.stamps.extend(path.canonicalize().ok().filter(|_| cfg!(unix)).map(|real| (real, stamp)));
    }

    /// Adds the settings, baseline, schemas and rules that could apply to the files in a folder.
    pub fn add_surroundings(&mut self, resolver: &mut Resolver, folder: &Path) {
        let config = resolver.config_in(folder);
        let chosen = config.path.as_deref().map(paths::absolute);
        let folder = paths::absolute(folder);
        let nearer = folder.ancestors().map(|above| above.join(settings::FILE_NAME));
        nearer.take_while(|path| Some(path) != chosen.as_ref()).for_each(|path| self.add(&path));
        chosen.inspect(|path| self.add(path));
        if let Some(baseline) = &config.values.baseline {
            self.add(baseline);
            self.baselines.insert(paths::absolute(baseline));
        }
        self.add_schemas(&resolver.options(&config), &config);
    }

    fn add_schemas(&mut self, options: &Options, config: &Config) {
        // What a check downloads for itself is no change.
        for folder in options.schema_path.iter().chain(options.fetched.iter().filter(|_| !options.fetch)) {
            if self.trees.insert(paths::absolute(folder)) {
                self.add(folder);
                Folder { path: folder.clone(), ..Folder::default() }
                    .walk(&OsSystem)
                    .iter()
                    .for_each(|file| self.add(file));
                catalog::tables_below(&OsSystem, folder).iter().for_each(|file| self.add(file));
            }
        }
        let files = options.rules.iter().filter(|rules| rules.to_str().and_then(BuiltIn::pack).is_none());
        for file in files.chain(options.named_schemas()).chain(&options.mappings).chain(config.schemas_in_tables()) {
            self.add(file);
            if file.is_file() {
                self.add_neighbours(file);
            }
        }
    }

    /// Adds the mappings and tables beside a schema, and the schemas there, which it may interface.
    pub fn add_neighbours(&mut self, schema: &Path) {
        let folder = paths::folder_of(schema);
        if self.listed.insert(paths::absolute(folder)) {
            let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
            files
                .filter(|file| paths::is_schema_or_mapping(file) || catalog::may_be_table(&OsSystem, file))
                .for_each(|file| self.add(&file));
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.stamps.keys().map(PathBuf::as_path)
    }

    pub fn has_file(&self, path: &Path) -> bool {
        matches!(self.stamps.get(path), Some(Stamp::File(..)))
    }

    /// Tells whether this path, or one below it, was added.
    pub fn has_within(&self, path: &Path) -> bool {
        self.within(path).next().is_some()
    }

    /// Returns this path if it was added, and the files that were below it.
    pub fn touched_by<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        self.within(path).filter(move |own| *own == path || self.has_file(own))
    }

    fn within<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        let from_here = self.stamps.range::<Path, _>((Bound::Included(path), Bound::Unbounded));
        from_here.map(|(own, _)| own).take_while(move |own| own.starts_with(path))
    }

    /// Returns the paths that came, went or changed.
    pub fn changes_since(&self, earlier: &Self) -> BTreeSet<PathBuf> {
        let stamp = |of: &Self, path: &Path| of.stamps.get(path).copied().unwrap_or(Stamp::Absent);
        let all = self.paths().chain(earlier.paths());
        all.filter(|path| stamp(self, path) != stamp(earlier, path)).map(Path::to_owned).collect()
    }
}
