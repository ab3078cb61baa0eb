//! The options are all that an analysis is told besides its files.

use std::path::PathBuf;

use super::ConstantSetting;
use crate::diagnostic::Selection;
use crate::limits::Limits;
use crate::profile::Profile;

/// These are all the settings that can change the findings for one file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// The value of `--schema` is the path of a file if there is one there, and otherwise a name.
    pub schema: Option<PathBuf>,
    /// Each name of FILE_SCHEMA, with or without an identifier, comes with the schema to use in place of `schema`.
    pub schema_for_name: Vec<(String, PathBuf)>,
    pub schema_path: Vec<PathBuf>,
    /// Each value of `--rules` is the name of a pack if there is one, and otherwise the path of a file.
    pub rules: Vec<PathBuf>,
    /// The value of `--arm` is the path of a file if there is one there, and otherwise a name.
    pub arm: Option<PathBuf>,
    /// These mapping files count besides those that are built in, beside the ARM or on the schema path.
    pub mappings: Vec<PathBuf>,
    pub profile: Profile,
    pub constants: Vec<ConstantSetting>,
    /// A constant that no rules file has makes the check incomplete. The command judges this for a whole run.
    pub requires_constants: bool,
    pub selection: Selection,
    /// A selected pattern that matches nothing makes the check incomplete. The command judges this for a whole run.
    pub requires_selected_rules: bool,
    pub limits: Limits,
    /// An `.exp` file that a walk has met may find what it interfaces in the folder that was walked.
    pub walked: Option<PathBuf>,
    /// This is the folder of fetched schemas.
    pub fetched: Option<PathBuf>,
    pub fetch: bool,
    pub no_errata: bool,
    pub no_optimize: bool,
    pub fingerprints: bool,
    /// This asks for [`super::Checked::dependencies`], which costs a hash of every schema.
    pub dependencies: bool,
    pub timings: bool,
}

impl Options {
    /// Returns each schema that is given by its path or its name, the ARM too.
    pub fn named_schemas(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.schema.iter().chain(self.schema_for_name.iter().map(|(_, schema)| schema)).chain(&self.arm)
    }
}
