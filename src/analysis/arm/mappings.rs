//! This module finds the mapping files of an ARM.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashSet;

use super::find::by_name;
use super::short_name;
use crate::analysis::exchange::Run;
use crate::analysis::{SchemaId, Schemas, mapping::load, position_of};
use crate::catalog::{self, BuiltIn, Place};
use crate::diagnostic::{Code, Fault, Severity};
use crate::express::ast::Name;
use crate::limits::Limits;
use crate::mapping::{self, Block, ast::MappingFile};
use crate::paths;
use crate::schema::{Module, Schema};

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

/// A long form names none of the modules that it holds, so its entities are matched by name.
fn serves_long_form(file: &MappingFile, arm: &Schema) -> bool {
    let mut entities = file.mappings.iter().flat_map(|mapping| &mapping.entities);
    arm.modules.iter().any(|module| !module.origin.is_built_in && module.origin.syntax.interfaces.is_empty())
        && entities.any(|entity| arm.data_names.contains_key(&entity.name.symbol))
}

impl Run<'_> {
    /// Returns the user's mapping files for an ARM. If one has an error, it reports that and returns `None`, because a
    /// view with a lost or wrong row would give findings that mean nothing.
    pub(super) fn user_mappings(&mut self, arm: &Schema, governing: &SchemaId) -> Option<Vec<PathBuf>> {
        let (schemas, options) = (self.schemas, self.options);
        let sources = arm.modules.iter().map(|module| &*module.origin.unit.source.path);
        let on_disk = sources.filter(|path| BuiltIn::from_path(path).is_none());
        let folders: BTreeSet<_> = on_disk.map(|path| paths::folder_of(Path::new(path))).collect();
        let folders = folders.into_iter().map(|folder| schemas.folder(folder));
        let found = folders.chain(schemas.search().folders.iter().map(|folder| &**folder));
        let found = found.flat_map(|folder| &folder.mappings).map(|path| (path, false));

        let mut known: FxHashSet<_> = BUILT_IN.iter().map(|file| file.source.hash()).collect();
        let (mut own, start) = (Vec::new(), self.count());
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
            let is_meant = is_named || concerns(&file, arm) || serves_long_form(&file, arm) || file.mappings.is_empty();
            if is_meant && known.insert(file.source.hash()) {
                if is_named && file.mappings.is_empty() && file.faults.is_empty() {
                    self.incomplete(Code::NotEvaluated, format!("{} holds no MAPPING", path.display()), None);
                }
                own.push((path.clone(), file));
            }
        }
        let all = in_use(own.iter().map(|(_, file)| Arc::clone(file)));
        for (path, file) in &own {
            let others: Vec<_> = all.iter().filter(|other| !Arc::ptr_eq(other, file)).map(|other| &**other).collect();
            let faults = self.mapping_faults(file, &others, arm, governing);
            for fault in faults.iter().filter(|fault| fault.severity == Severity::Error) {
                let line = file.source.position(fault.span.start).line;
                let message = format!("the mapping {} has a fault on line {line}: {}", path.display(), fault.message);
                self.incomplete(Code::NotEvaluated, message, Some((&file.source, fault)));
            }
        }
        (self.count() == start).then(|| own.into_iter().map(|(path, _)| path).collect())
    }

    /// A slip in a path finds nothing, which would let a file pass. If the MIM that a block names is not at hand, its
    /// paths are held to the schema of the data.
    fn mapping_faults(
        &mut self,
        file: &MappingFile,
        others: &[&MappingFile],
        arm: &Schema,
        governing: &SchemaId,
    ) -> Vec<Fault> {
        let (schemas, options) = (self.schemas, self.options);
        let of_data = schemas.dictionary(governing).map(|dictionary| &*dictionary.schema);
        let schema = |name: Name| {
            if short_name(name.symbol.as_str()) == short_name(&super::name_of(arm)) {
                return Ok(arm);
            }
            let in_use = arm.modules.iter().find(|module| module.name() == name.symbol);
            let in_use = in_use.and_then(|module| in_module(schemas, module));
            let found = in_use.or_else(|| by_name(schemas, name.symbol.as_str(), Some(governing)).ok());
            let found = found.and_then(|id| schemas.dictionary(&id));
            found.map_or_else(|| load(schemas, file, name, true), |dictionary| Ok(&*dictionary.schema))
        };
        let (mut faults, mut work) = (file.faults.clone(), 0);
        for mapping in &file.mappings {
            let long_form = super::name_of(arm).ends_with("_LF").then_some(arm);
            match (
                schema(mapping.arm).or_else(|fault| long_form.ok_or(fault)),
                schema(mapping.mim).or_else(|fault| of_data.ok_or(fault)),
            ) {
                (Ok(arm), Ok(mim)) => {
                    [arm, mim].iter().for_each(|schema| self.checked.depend_on_modules(schema, options));
                    faults.extend(mapping::lint(
                        &Block { file, mapping, arm, mim },
                        others,
                        &options.limits,
                        &mut work,
                    ));
                }
                (Err(fault), _) | (_, Err(fault)) => faults.push(fault),
            }
            if faults.last().is_some_and(|fault| fault.code == Code::NotEvaluated) {
                break;
            }
        }
        faults
    }
}

/// Names an interfaced schema, so that it can be loaded as a root of its own.
fn in_module(schemas: &dyn Schemas, module: &Module) -> Option<SchemaId> {
    let path = &*module.origin.unit.source.path;
    let place = BuiltIn::from_path(path).map_or_else(|| Place::Disk(path.into()), Place::BuiltIn);
    let position = position_of(&*schemas.unit(&place).ok()?, module.name().as_str())?;
    Some(SchemaId::new(place, position, None))
}
