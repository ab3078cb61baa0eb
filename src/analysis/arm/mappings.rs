//! This module finds the mapping files of an ARM.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashSet;

use super::short_name;
use crate::analysis::exchange::Run;
use crate::catalog::{self, BuiltIn};
use crate::diagnostic::{Code, Severity};
use crate::limits::Limits;
use crate::mapping::{self, ast::MappingFile};
use crate::paths;
use crate::schema::Schema;

static BUILT_IN: LazyLock<Vec<Arc<MappingFile>>> = LazyLock::new(|| {
    catalog::built_in_mappings().map(|text| Arc::new(mapping::parse(Arc::new(text), &Limits::default()))).collect()
});

/// Returns the built-in mapping files, and then the user's own.
pub fn in_use(own: impl Iterator<Item = Arc<MappingFile>>) -> Vec<Arc<MappingFile>> {
    BUILT_IN.iter().cloned().chain(own).collect()
}

/// Tells whether a file maps this ARM or a schema that it interfaces.
pub fn concerns(file: &MappingFile, arm: &Schema) -> bool {
    let modules: FxHashSet<_> = arm.modules.iter().map(|module| short_name(module.name().as_str())).collect();
    file.mappings.iter().any(|mapping| modules.contains(&short_name(mapping.arm.symbol.as_str())))
}

impl Run<'_> {
    /// Returns the user's mapping files for an ARM. If one has an error, it reports that and returns `None`, because a
    /// view with a lost or wrong row would give findings that mean nothing.
    pub(super) fn user_mappings(&mut self, arm: &Schema) -> Option<Vec<PathBuf>> {
        let (schemas, options) = (self.schemas, self.options);
        let sources = arm.modules.iter().map(|module| &*module.origin.unit.source.path);
        let on_disk = sources.filter(|path| BuiltIn::from_path(path).is_none());
        let folders: BTreeSet<_> = on_disk.map(|path| paths::folder_of(Path::new(path))).collect();
        let folders = folders.into_iter().map(|folder| schemas.folder(folder));
        let found = folders.chain(schemas.search().folders.iter().map(|folder| &**folder));
        let found = found.flat_map(|folder| &folder.mappings).map(|path| (path, false));

        // A long form names none of the modules that it holds, so any mapping may be meant for it.
        let is_long_form = arm.modules.len() == 1;
        let mut known: FxHashSet<_> = BUILT_IN.iter().map(|file| file.source.hash()).collect();
        let (mut paths, start) = (Vec::new(), self.count());
        for (path, is_named) in options.mappings.iter().map(|path| (path, true)).chain(found) {
            let file = match schemas.mapping(path) {
                Ok(file) => file,
                Err(error) => {
                    let message = format!("the mapping {} cannot be read: {}", path.display(), error.0);
                    self.incomplete(Code::NotEvaluated, message, None);
                    continue;
                }
            };
            self.checked.depend_on(&file.source, options);
            let is_meant = is_named || is_long_form || concerns(&file, arm) || file.mappings.is_empty();
            if is_meant && known.insert(file.source.hash()) {
                self.mapping_faults(path, &file, is_named);
                paths.push(path.clone());
            }
        }
        (self.count() == start).then_some(paths)
    }

    fn mapping_faults(&mut self, path: &Path, file: &MappingFile, is_named: bool) {
        let start = self.count();
        for fault in file.faults.iter().filter(|fault| fault.severity == Severity::Error) {
            let line = file.source.position(fault.span.start).line;
            let message = format!("the mapping {} has a fault on line {line}: {}", path.display(), fault.message);
            self.incomplete(Code::NotEvaluated, message, Some((&file.source, fault)));
        }
        if is_named && file.mappings.is_empty() && self.count() == start {
            self.incomplete(Code::NotEvaluated, format!("{} holds no MAPPING", path.display()), None);
        }
    }
}
