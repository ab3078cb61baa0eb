//! A builder gathers the settings of a checker.

use std::fmt;
use std::path::{Path, PathBuf};

use super::host::Host;
use super::{Checker, Constant};
use crate::analysis::{ConstantSetting, Options};
use crate::catalog::{self, BuiltIn};
use crate::diagnostic::Pattern;
use crate::paths;
use crate::profile::Profile;
use crate::system::{MemorySystem, Metadata, OsSystem, System};

/// Texts in memory are shown as files of these folders. Rules lie apart so that the search for a schema skips them.
const SCHEMA_TEXTS: &str = "<schemas>";
const RULES_TEXTS: &str = "<rules>";

/// A builder says where a [`Checker`] finds schemas and what it checks.
///
/// The schema that a file names in `FILE_SCHEMA` is looked for in the texts and folders in the order in which they were
/// added, then among the fetched schemas if those were asked for, and last among the built-in ones. A relative path is
/// made absolute when it is given. No `steplint.toml` is read.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CheckerBuilder {
    options: Options,
    texts: MemorySystem,
    threads: usize,
    /// The first mistake is kept for [`CheckerBuilder::build`] to report.
    error: Option<BuildError>,
}

impl CheckerBuilder {
    /// Searches a folder, at any depth, for `.exp` files, as `--schema-path` does. It can be repeated.
    pub fn schema_folder(mut self, folder: impl AsRef<Path>) -> Self {
        let folder = self.on_disk("schema folder", folder.as_ref(), |path| path.read_dir().map(drop));
        self.options.schema_path.push(folder);
        self
    }

    /// Adds EXPRESS text to the search for schemas. Findings show it as the file `<schemas>/NAME.exp`. It can be
    /// repeated with other names.
    pub fn schema_text(mut self, name: &str, text: impl Into<Vec<u8>>) -> Self {
        self.in_memory(SCHEMA_TEXTS, name, text.into());
        if !self.options.schema_path.contains(&SCHEMA_TEXTS.into()) {
            self.options.schema_path.push(SCHEMA_TEXTS.into());
        }
        self
    }

    /// Also searches the schemas that `steplint schema fetch` and `steplint schema add` have stored. Nothing is
    /// downloaded. This method alone reads the environment, to find the cache folder as the command does.
    pub fn fetched_schemas(mut self) -> Self {
        self.options.fetched = catalog::fetched_folder().and_then(|folder| std::path::absolute(folder).ok());
        self
    }

    /// Checks every file against the schema in this file, whatever its `FILE_SCHEMA` says. It replaces an earlier
    /// `schema_file` or [`schema_name`](Self::schema_name).
    pub fn schema_file(mut self, path: impl AsRef<Path>) -> Self {
        self.options.schema = Some(self.on_disk("schema", path.as_ref(), require_file));
        self
    }

    /// Checks every file against the schema of this name, whatever its `FILE_SCHEMA` says. The name is that of a
    /// schema, or one that `steplint schema list` shows, such as `ap214`. It replaces an earlier `schema_name` or
    /// [`schema_file`](Self::schema_file).
    pub fn schema_name(mut self, name: &str) -> Self {
        self.options.schema = Some(name.into());
        self
    }

    /// Applies the rules of an EXPRESS file on top of the schema's own, as `--rules` does. It can be repeated.
    pub fn rules_file(mut self, path: impl AsRef<Path>) -> Self {
        let path = self.on_disk("rules file", path.as_ref(), require_file);
        self.options.rules.push(path);
        self
    }

    /// Applies the rules of an EXPRESS text on top of the schema's own. Findings show it as the file
    /// `<rules>/NAME.exp`. It can be repeated with other names.
    pub fn rules_text(mut self, name: &str, text: impl Into<Vec<u8>>) -> Self {
        let path = self.in_memory(RULES_TEXTS, name, text.into());
        self.options.rules.push(path);
        self
    }

    /// Applies a built-in pack of rules, such as `acyclic`. It can be repeated.
    pub fn pack(mut self, name: &str) -> Self {
        if BuiltIn::pack(name).is_none() {
            let packs: Vec<_> = BuiltIn::packs().map(BuiltIn::stem).collect();
            self.fail(format!("there is no pack `{name}`; the packs are {}", packs.join(", ")));
        }
        self.options.rules.push(name.into());
        self
    }

    /// Also checks each file, seen through the mappings, against the ARM of this name, as `--arm` does. Mapping files
    /// in the schema folders count besides the built-in ones.
    pub fn arm(mut self, name: &str) -> Self {
        self.options.arm = Some(name.into());
        self
    }

    /// Chooses what the check asks of a file, as `--profile` does.
    pub fn profile(mut self, profile: Profile) -> Self {
        self.options.profile = profile;
        self
    }

    /// Replaces the value of a CONSTANT of a rules file or pack, such as `shape.gap_error_mm`. It can be repeated. A name
    /// that no rules file has, or a value of the wrong type, makes a check incomplete.
    pub fn constant(mut self, name: &str, value: impl Into<Constant>) -> Self {
        self.options.constants.push(ConstantSetting { name: name.to_owned(), value: value.into().0 });
        self.options.requires_constants = true;
        self
    }

    /// Checks only the codes and rules that match, as `--select` does: `unique`, `vector.wr1`, `vector` or `ifc*`. It
    /// can be repeated. A pattern that matches no code and no rule for a file makes the check of that file incomplete.
    pub fn select(mut self, pattern: &str) -> Self {
        self.options.selection.select.push(Pattern::new(pattern));
        self.options.requires_selected_rules = true;
        self
    }

    /// Leaves out the codes and rules that match, as `--ignore` does. It can be repeated, and wins over
    /// [`select`](Self::select). It cannot hide that something went unchecked.
    pub fn ignore(mut self, pattern: &str) -> Self {
        self.options.selection.ignore.push(Pattern::new(pattern));
        self
    }

    /// Says whether the known defects of published schemas are corrected, which by default they are.
    pub fn errata(mut self, is_on: bool) -> Self {
        self.options.no_errata = !is_on;
        self
    }

    /// Changes a limit, as `--limit` does. The value must be above 0.
    pub fn limit(mut self, limit: Limit, value: u64) -> Self {
        if value == 0 {
            self.fail(format!("the limit {limit:?} must be above 0"));
        }
        let limits = &mut self.options.limits;
        *match limit {
            Limit::FileSize => &mut limits.file_size,
            Limit::UnpackedSize => &mut limits.unpacked_size,
            Limit::Nesting => &mut limits.nesting,
            Limit::Recursion => &mut limits.recursion,
            Limit::Steps => &mut limits.steps,
            Limit::Memory => &mut limits.memory,
            Limit::Findings => &mut limits.findings,
            Limit::Sections => &mut limits.sections,
            Limit::EntityNames => &mut limits.entity_names,
        } = value;
        self
    }

    /// Spreads each check over this many threads, which pays for large files. The default, and the least, is 1.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// Makes the checker. Schemas are loaded later, when a file first needs them.
    ///
    /// # Errors
    ///
    /// It fails if a folder or file cannot be read, a pack is unknown, two texts have one name, or a limit is 0.
    pub fn build(self) -> Result<Checker, BuildError> {
        match self.error {
            Some(error) => Err(error),
            None => Ok(Checker::from_parts(Host { texts: self.texts }, self.options, self.threads.max(1))),
        }
    }

    /// A mistyped folder must not pass, because its schemas would give way to others of the same names.
    fn on_disk(&mut self, what: &str, path: &Path, probe: fn(&Path) -> std::io::Result<()>) -> PathBuf {
        probe(path).and_then(|()| std::path::absolute(path)).unwrap_or_else(|error| {
            self.fail(format!("cannot read the {what} {}: {error}", path.display()));
            path.to_owned()
        })
    }

    fn in_memory(&mut self, folder: &str, name: &str, text: Vec<u8>) -> PathBuf {
        let ending = if paths::is_express(Path::new(name)) { "" } else { ".exp" };
        let path = PathBuf::from(format!("{folder}/{name}{ending}"));
        if self.texts.exists(&path) {
            self.fail(format!("two texts are called `{name}`"));
        }
        self.texts.write(&path, text);
        path
    }

    fn fail(&mut self, message: String) {
        self.error.get_or_insert(BuildError { message });
    }
}

fn require_file(path: &Path) -> std::io::Result<()> {
    match OsSystem.metadata(path)? {
        Metadata::File { .. } => OsSystem.open(path).map(drop),
        Metadata::Folder | Metadata::Special => Err(std::io::Error::other("it is not a regular file")),
    }
}

/// A limit keeps a file from exhausting the machine. A check that exceeds one is incomplete, and a finding names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// This bounds the bytes of one file.
    FileSize,
    /// This bounds the bytes of one file after unpacking.
    UnpackedSize,
    /// This bounds the depth of lists in an exchange file, and of expressions, statements and types in a schema.
    Nesting,
    /// This bounds the depth of function calls.
    Recursion,
    /// This bounds the steps of one rule on one instance. A large file is allowed more.
    Steps,
    /// This bounds the bytes of the values that one rule builds. A large file is allowed more.
    Memory,
    /// This bounds the findings in one file under one schema or rules file. A large file is allowed more.
    Findings,
    /// This bounds the sections of an exchange file.
    Sections,
    /// This bounds the different entity names, and combinations of them, in an exchange file.
    EntityNames,
}

/// This error says why the settings of a [`CheckerBuilder`] cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BuildError {
    message: String,
}

impl fmt::Display for BuildError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for BuildError {}
