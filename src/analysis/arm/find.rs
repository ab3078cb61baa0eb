//! This module decides which schema `--arm` means.

use std::path::Path;

use super::{fault, short_name};
use crate::analysis::{SchemaId, Schemas, position_of};
use crate::catalog::Place;
use crate::diagnostic::Fault;
use crate::{paths, suggest};

const MOST_LISTED: usize = 12;

/// Returns the ARM in a file, or of a name. `governing` is the schema of the data, whose file may hold the ARM too.
pub fn named_arm(schemas: &dyn Schemas, option: &Path, governing: Option<&SchemaId>) -> Result<SchemaId, Fault> {
    let id = match paths::is_express(option) || schemas.system().is_file(option) {
        true => in_file(schemas, option),
        false => by_name(schemas, &option.to_string_lossy(), governing),
    }?;
    let dictionary = schemas.dictionary(&id);
    let dictionary = dictionary.ok_or_else(|| fault(format!("the ARM {} cannot be read", option.display())))?;
    let name = super::name_of(&dictionary.schema);
    match short_name(&name).strip_suffix("_MIM") {
        Some(module) => Err(fault(format!("`--arm` takes an ARM, and {name} is a MIM"))
            .with_help(format!("did you mean `{}_arm`?", module.to_lowercase()))),
        None => Ok(id),
    }
}

/// Among several schemas, the ARM is the one that is named so and that reaches the others of that kind.
fn in_file(schemas: &dyn Schemas, path: &Path) -> Result<SchemaId, Fault> {
    let place = Place::Disk(path.to_owned());
    let unit = schemas.unit(&place);
    let unit = unit.map_err(|error| fault(format!("the ARM {} cannot be read: {}", path.display(), error.0)))?;
    let names: Vec<_> = unit.schemas.iter().map(|schema| schema.name.symbol).collect();
    let is_arm = |&position: &usize| names.len() == 1 || short_name(names[position].as_str()).ends_with("_ARM");
    let arms: Vec<usize> = (0..names.len()).filter(is_arm).collect();
    let reaches_all = |id: &SchemaId| {
        schemas.dictionary(id).is_some_and(|dictionary| {
            arms.iter().all(|&other| dictionary.schema.modules.iter().any(|module| module.name() == names[other]))
        })
    };
    arms.iter().map(|&position| SchemaId::new(place.clone(), position, None)).find(reaches_all).ok_or_else(|| {
        if names.is_empty() {
            return fault(format!("{} holds no EXPRESS schema", path.display()));
        }
        let listed: Vec<_> = names.iter().take(MOST_LISTED).map(|name| name.as_str().to_lowercase()).collect();
        let help = format!("put the file on the schema path, and give `--arm` one of {}", listed.join(", "));
        fault(format!("{} holds several schemas, and it is not clear which is the ARM", path.display())).with_help(help)
    })
}

/// Looks in the files of the schemas in use, on the schema path, beside those files and among the built-in schemas.
pub(super) fn by_name(schemas: &dyn Schemas, name: &str, governing: Option<&SchemaId>) -> Result<SchemaId, Fault> {
    let governing = governing.and_then(|id| if let Place::Disk(path) = &id.place { Some(path) } else { None });
    let named = schemas.options().named_schemas().filter(|path| schemas.system().is_file(path));
    let files = governing.into_iter().chain(named.clone());
    let holding = |place: Place, name: &str| {
        let unit = schemas.unit(&place).ok()?;
        Some(SchemaId::new(place, position_of(&unit, name)?, None))
    };
    let on_disk = |path: &Path| holding(Place::Disk(path.to_owned()), name);
    if let Some(id) = files.clone().find_map(|path| on_disk(path)) {
        return Ok(id);
    }
    let found = schemas.search().interface(name, None).and_then(|found| holding(found.place, &found.name));
    let folders = named.map(|path| schemas.folder(paths::folder_of(path)));
    let beside = || folders.clone().find_map(|folder| on_disk(folder.holders(&name.to_uppercase()).first()?));
    let found = match &found {
        Some(SchemaId { place: Place::Disk(_), .. }) => found,
        _ => beside().or(found),
    };
    found.ok_or_else(|| {
        let mut known = schemas.search().names();
        known.extend(folders.flat_map(|folder| folder.schemas.keys().cloned()));
        for unit in files.filter_map(|path| schemas.unit(&Place::Disk(path.clone())).ok()) {
            known.extend(unit.schemas.iter().map(|schema| schema.name.symbol.as_str().to_uppercase()));
        }
        known.retain(|known| short_name(known).ends_with("_ARM"));
        let nearest = |name: &str| suggest::nearest(name, known.iter().map(String::as_str));
        let whole = format!("{name}_arm");
        let exact = known.iter().map(String::as_str).find(|known| known.eq_ignore_ascii_case(&whole));
        let help = match exact.or_else(|| nearest(name)).or_else(|| nearest(&whole)) {
            Some(near) => format!("did you mean `{}`?", near.to_lowercase()),
            None => "give the path of the ARM's .exp file, or name its folder with `--schema-path`".to_owned(),
        };
        fault(format!("`--arm {name}` names no file, and no schema of that name was found")).with_help(help)
    })
}
