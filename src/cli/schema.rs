//! This module runs `steplint schema`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueHint};

use super::{Console, Status, wildcards};
use crate::catalog::{self, BuiltIn, CATALOG, Entry, Folder, Layer, Remote, TABLES};
use crate::diagnostic::{Level, Notice, counted};
use crate::limits::Limits;
use crate::report::visible;
use crate::settings::{Overrides, Resolver, Values};
use crate::source::Source;
use crate::system::OsSystem;
use crate::{express, suggest};

#[derive(Debug, Subcommand)]
pub enum SchemaCommand {
    /// Show the schemas and tables that can be found, and those that can be fetched
    List {
        /// Search this folder, at any depth, for schemas; repeatable
        #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        schema_path: Vec<PathBuf>,
        /// Use these settings instead of the nearest steplint.toml
        #[arg(long, value_name = "FILE")]
        config: Option<PathBuf>,
        /// Also name the built-in schemas that only support the built-in modules
        #[arg(long)]
        all: bool,
    },
    /// Download standard schemas and tables, checked against their pinned hashes
    Fetch {
        /// A name that `schema list` shows, such as `ap214` or `ifc4`
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
    },
    /// Keep schemas that you got some other way with the fetched ones
    Add {
        /// An EXPRESS file, or a table of the catalog
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
    },
}

pub fn run(console: &Console, command: SchemaCommand) -> Result<Status, Notice> {
    match command {
        SchemaCommand::List { schema_path, config, all } => {
            let values = Values { schema_path, ..Values::default() };
            list(console, Overrides { config, values, ..Overrides::default() }, all)
        }
        SchemaCommand::Fetch { names } => {
            let entries: Vec<_> = names.iter().map(|name| entry(name)).collect::<Result<_, _>>()?;
            let (folder, remote) = (fetched_folder()?, Remote::from_environment());
            Ok(worst(console, entries.into_iter().map(|entry| fetch(console, &remote, entry, &folder))))
        }
        SchemaCommand::Add { files } => {
            let folder = fetched_folder()?;
            Ok(worst(console, files.iter().map(|file| add(console, file, &folder))))
        }
    }
}

/// One failure does not stop the jobs after it.
fn worst(console: &Console, outcomes: impl Iterator<Item = Result<Status, Notice>>) -> Status {
    outcomes.map(|outcome| outcome.unwrap_or_else(|notice| console.fail(&notice))).max().unwrap_or(Status::Passed)
}

fn fetched_folder() -> Result<PathBuf, Notice> {
    catalog::fetched_folder().ok_or_else(|| Notice::error(catalog::NO_CACHE_FOLDER))
}

fn entry(name: &str) -> Result<&'static Entry, Notice> {
    Entry::table_named(name).or_else(|| catalog::entry_for(name)).ok_or_else(|| {
        let names = CATALOG.iter().chain(TABLES).map(|entry| entry.name);
        let help = match suggest::nearest(name, names.clone()) {
            _ if BuiltIn::find(name, None).is_some() => "it is built in, and needs no download".to_owned(),
            Some(near) => format!("did you mean `{near}`? `steplint schema list` shows all names"),
            None => format!("the names are {}", names.collect::<Vec<_>>().join(", ")),
        };
        Notice::error(format!("the catalog has no schema `{name}`")).with_help(help)
    })
}

fn fetch(console: &Console, remote: &Remote, entry: &Entry, folder: &Path) -> Result<Status, Notice> {
    let verb = if entry.is_file(&OsSystem, &folder.join(entry.file_name())) { "already fetched" } else { "fetched" };
    let path = remote.fetch(entry, folder).map_err(|reason| {
        Notice::error(format!("cannot fetch `{}`: {reason}", entry.name)).with_help(entry.other_way())
    })?;
    let status = console.print(|out| writeln!(out, "{verb} {} ({}): {}", entry.name, entry.title, shown(&path)))?;
    if let Some(remark) = entry.remark() {
        console.notice(&Notice::new(Level::Note, remark));
    }
    Ok(status)
}

fn add(console: &Console, file: &Path, folder: &Path) -> Result<Status, Notice> {
    let limits = Limits::default();
    let refuse = |reason: &str| Notice::error(format!("cannot add {}: {reason}", file.display()));
    if wildcards::is_pattern(file) {
        return Err(refuse(wildcards::NO_MATCH));
    }
    if let Some(added) = catalog::add_table(file, folder) {
        let added = added.map_err(|reason| refuse(&reason))?;
        let title = added.entry.map_or("", |entry| entry.title);
        return console.print(|out| writeln!(out, "added the table of {title}: {}", shown(&added.path)));
    }
    let source = Source::read(&OsSystem, file, &limits).map_err(|error| refuse(&error.0))?;
    if file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")) {
        let help = "put a table of your own beside its rules file, or on the schema path".to_owned();
        return Err(refuse("it has the SHA-256 hash of no table in the catalog").with_help(help));
    }
    let unit = express::parse(source.into(), &limits);
    // A file that was cut short would otherwise govern every later check.
    if let (Some(fault), false) = (unit.faults.first(), unit.schemas.is_empty()) {
        let help = "mend it, or use it as it is with `--schema FILE`".to_owned();
        return Err(refuse(&fault.message).at(unit.source.locate(fault.span)).with_help(help));
    }
    let added = catalog::add(file, &unit.source, folder).map_err(|reason| refuse(&reason))?;
    let what = match (added.entry, added.names.as_slice()) {
        (Some(entry), _) => format!("{} ({})", entry.name, entry.title),
        (None, [name]) => name.clone(),
        (None, names) => format!("{} and {}", names[0], counted(names.len() - 1, "other schema")),
    };
    let verb = if added.has_replaced { "replaced" } else { "added" };
    let status = console.print(|out| writeln!(out, "{verb} {what}: {}", shown(&added.path)))?;
    let is_rival = |entry: &&Entry| added.entry.is_none() && added.names.iter().any(|name| name == entry.schema);
    for rival in
        CATALOG.iter().filter(is_rival).filter(|entry| entry.is_file(&OsSystem, &folder.join(entry.file_name())))
    {
        let message =
            format!("the fetched `{}` has the same name, and wins where a file means that edition", rival.name);
        console.notice(&Notice::new(Level::Warning, message).with_help("put yours on `--schema-path`".to_owned()));
    }
    Ok(status)
}

fn list(console: &Console, overrides: Overrides, all: bool) -> Result<Status, Notice> {
    let mut resolver = Resolver::new(overrides);
    let config = resolver.config_in(Path::new("."));
    if let Some(status) = resolver.take_notices().iter().map(|fault| console.fail(fault)).max() {
        return Ok(status);
    }
    let options = resolver.options(&config);
    let index = |path: &PathBuf| Folder::index(&OsSystem, path, &options.limits);
    let folders: Vec<Folder> = options.schema_path.iter().map(index).collect();
    let fetched = options.fetched.as_ref().filter(|path| path.exists()).map(index);

    let status = console.print(|out| {
        for folder in &folders {
            write_table(out, &format!("On the schema path, in {}", shown(&folder.path)), folder_rows(folder))?;
        }
        if let Some(folder) = fetched.as_ref().filter(|folder| !folder.schemas.is_empty()) {
            write_table(out, &format!("Fetched or added, in {}", shown(&folder.path)), folder_rows(folder))?;
        }
        write_built_in(out, all)?;
        let rows = CATALOG.iter().map(|entry| {
            let holds =
                |folder: &Folder| folder.holders(entry.schema).iter().any(|path| entry.is_file(&OsSystem, path));
            let state = match fetched.as_ref().is_some_and(holds) {
                _ if folders.iter().any(holds) => "on the path",
                true => "fetched",
                false => "-",
            };
            [entry.name, state, entry.title, entry.schema].map(String::from)
        });
        write_table(out, "In the catalog, for `steplint schema fetch NAME`", rows.collect())?;
        write_table(out, "Tables in the catalog, which rules read", table_rows(&folders, fetched.as_ref()))
    })?;
    let unreadable = folders.iter().chain(&fetched).flat_map(|folder| &folder.unreadable);
    let failures = unreadable.map(|(path, reason)| Err(Notice::error(format!("{}: {reason}", path.display()))));
    Ok(worst(console, failures).max(status))
}

fn table_rows(folders: &[Folder], fetched: Option<&Folder>) -> Vec<[String; 3]> {
    let on_path: Vec<_> = folders.iter().flat_map(|folder| catalog::tables_below(&OsSystem, &folder.path)).collect();
    let rows = TABLES.iter().map(|entry| {
        let holds = |path: &PathBuf| entry.table_in(&OsSystem, path).is_some();
        let state = match fetched {
            _ if on_path.iter().any(holds) => "on the path",
            Some(folder) if holds(&folder.path.join(entry.file_name())) => "fetched",
            _ => "-",
        };
        [entry.name, state, entry.title].map(String::from)
    });
    rows.collect()
}

fn folder_rows(folder: &Folder) -> Vec<[String; 2]> {
    let holders = folder.schemas.iter().flat_map(|(name, paths)| paths.iter().map(move |path| (name, path)));
    holders.map(|(name, path)| [name.clone(), shown(path.strip_prefix(&folder.path).unwrap_or(path))]).collect()
}

fn write_built_in(out: &mut dyn Write, all: bool) -> io::Result<()> {
    for (layer, title) in [
        (Layer::Part41, "Built in: ISO 10303-41, first edition"),
        (Layer::Modules, "Built in: application modules"),
        (Layer::Support, "Built in, as far as those modules need them"),
    ] {
        let schemas = BuiltIn::schemas().filter(|(_, file)| file.layer() == layer);
        let mut rows: Vec<_> = schemas.map(|(name, _)| [name]).collect();
        rows.sort();
        if layer == Layer::Support && !all {
            rows = vec![[format!("{}, which `--all` names", counted(rows.len(), "schema"))]];
        }
        write_table(out, title, rows)?;
    }
    write_table(out, "Rule packs, for `--rules NAME`", BuiltIn::packs().map(|pack| [pack.stem().into()]).collect())
}

fn write_table<const N: usize>(out: &mut dyn Write, title: &str, rows: Vec<[String; N]>) -> io::Result<()> {
    // A schema's name can be of any length, and a column as wide as that would help nobody.
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(100);
    let widths: [usize; N] = std::array::from_fn(width);
    writeln!(out, "{title}:")?;
    for row in &rows {
        let line: String = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    writeln!(out, "{}", if rows.is_empty() { "  none\n" } else { "" })
}

fn shown(path: &Path) -> String {
    visible(&path.to_string_lossy()).into_owned()
}
