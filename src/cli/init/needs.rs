//! This module finds out which schemas the files of a folder name, and which of those the repository lacks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::catalog::{self, Entry, Folder, Place, Search, schema_name};
use crate::cli::walk::Walker;
use crate::db::Options;
use crate::diagnostic::{Level, Notice, counted};
use crate::part21::{self, SchemaName};
use crate::paths;
use crate::settings::Resolver;
use crate::source::Content;
use crate::system::{OsSystem, System};

#[derive(Default)]
pub struct Needs {
    /// This many exchange files were found.
    pub files: usize,
    /// These entries of the catalog are not on the schema path. Each comes with the number of files that need it.
    pub missing: BTreeMap<&'static str, (&'static Entry, usize)>,
    /// Rules may read a table of the catalog when these files are checked.
    pub with_rules: Vec<(PathBuf, Options)>,
    pub notices: Vec<Notice>,
    /// Each reason why no schema can be had maps to the files that it affects.
    problems: BTreeMap<String, Vec<PathBuf>>,
    /// There is one search for each schema path. It leaves out fetched schemas, which other machines lack.
    searches: BTreeMap<Vec<PathBuf>, Arc<Search>>,
}

impl Needs {
    pub fn of(resolver: &mut Resolver, root: &Path) -> Result<Self, Notice> {
        let (mut needs, mut found) = (Self::default(), Vec::new());
        let mut walker = Walker::new(resolver, &[], false)?;
        if walker.add(root, &mut found).is_err() {
            let help = "`steplint check` exits 2 until there are some; run `steplint init --fetch` when there are";
            needs.notices.push(Notice::new(Level::Note, "there are no files to check yet").with_help(help.to_owned()));
        }
        needs.notices.extend(walker.passed_over());
        for path in found.into_iter().map(|found| found.path).filter(|path| !paths::is_schema_or_mapping(path)) {
            needs.files += 1;
            let config = resolver.config_in(paths::folder_of(&path));
            let options = resolver.options_for(&config, &path);
            let headers = headers(&path, &options);
            // The tables are all about IFC, and checking other files against a profile would only take time.
            let is_ifc = headers.iter().flatten().flatten().any(|name| schema_name(&name.text).starts_with("IFC"));
            if !options.rules.is_empty() || (is_ifc && !options.profile.packs().is_empty()) {
                needs.with_rules.push((path.clone(), Options::clone(&options)));
            }
            for names in headers {
                if let Err(problem) = names.and_then(|names| needs.add(&names, &options)) {
                    needs.problems.entry(problem).or_default().push(path.clone());
                }
            }
        }
        for (problem, files) in &needs.problems {
            let others = Some(files.len() - 1).filter(|&count| count > 0);
            let others = others.map(|count| format!(" and {}", counted(count, "other file"))).unwrap_or_default();
            let message = format!("{}{others} cannot be checked yet: {problem}", files[0].display());
            let help =
                "`steplint check` says more; put a schema of your own in `schemas`, or list the files in `exclude`";
            needs.notices.push(Notice::new(Level::Warning, message).with_help(help.to_owned()));
        }
        Ok(needs)
    }

    /// Takes note of the schema for one FILE_SCHEMA. The error says why there is none.
    fn add(&mut self, names: &[SchemaName], options: &Options) -> Result<(), String> {
        let is_named = |key: &str| names.iter().any(|name| schema_name(&name.text) == schema_name(key));
        let chosen = options.schema_for_name.iter().find(|(key, _)| is_named(key)).map(|(_, schema)| schema);
        let chosen = chosen.or(options.schema.as_ref());
        if chosen.is_some_and(|schema| paths::is_express(schema) || schema.is_file()) {
            return Ok(());
        }
        let search = self.search(options);
        let (entry, found) = match chosen.map(|name| name.to_string_lossy()) {
            Some(name) => (catalog::entry_for(&name), search.resolve_option(&name, names, "")),
            None => (names.iter().find_map(|name| catalog::edition_for(&name.text)), search.resolve(names, "")),
        };
        let Some(entry) = entry else { return found.map(drop).map_err(|fault| fault.message) };
        // A text that the catalog lacks is the team's own choice, unless it only looks like a changed copy.
        let serves = found.is_ok_and(|found| match found.place {
            Place::Disk(path) if path.ends_with(entry.file_name()) => entry.is_file(&OsSystem, &path),
            Place::Disk(path) => entry.is_file(&OsSystem, &path) || found.warnings.is_empty(),
            Place::BuiltIn(_) => false,
        });
        if !serves {
            self.missing.entry(entry.name).or_insert((entry, 0)).1 += 1;
        }
        Ok(())
    }

    fn search(&mut self, options: &Options) -> Arc<Search> {
        let new = || {
            let system: Arc<dyn System> = Arc::new(OsSystem);
            let index = |path: &PathBuf| Arc::new(Folder::index(&OsSystem, path, &options.limits));
            Arc::new(Search::new(system, options.schema_path.iter().map(index).collect(), None, false, &options.limits))
        };
        self.searches.entry(options.schema_path.clone()).or_insert_with(new).clone()
    }
}

/// Returns FILE_SCHEMA of a file, or of each member of an archive.
fn headers(path: &Path, options: &Options) -> Vec<Result<Vec<SchemaName>, String>> {
    let sources = match Content::read(&OsSystem, path, &options.limits) {
        Ok(Content::Text(source)) => vec![Ok(Arc::new(source))],
        Ok(Content::Members(members)) => members.into_iter().map(|member| member.source).collect(),
        Err(error) => vec![Err(error)],
    };
    let names = sources.into_iter().map(|source| source.map(|source| part21::schema_names(&source, &options.limits)));
    names.map(|names| names.map_err(|error| error.0)).collect()
}
