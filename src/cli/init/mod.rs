//! `steplint init` sets up a repository's gate. It asks nothing and overwrites nothing, so it can be run again.

mod needs;
mod tables;
mod text;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use self::needs::Needs;
use super::{Console, Status};
use crate::baseline::Baseline;
use crate::catalog::{self, Entry, Remote};
use crate::diagnostic::{Level, Notice, counted};
use crate::paths;
use crate::report::visible;
use crate::settings::{Config, FILE_NAME, Overrides, Resolver};
use crate::system::{OsSystem, System};

const SCHEMAS: &str = "schemas";
const BASELINE: &str = "steplint-baseline.json";

#[derive(Debug, Args)]
pub struct InitArguments {
    /// The root of the repository
    #[arg(value_name = "FOLDER", default_value = ".", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Download the standard schemas and tables that the files need into the repository's `schemas` folder
    #[arg(long)]
    fetch: bool,
}

pub fn run(console: &Console, arguments: &InitArguments) -> Result<Status, Notice> {
    let root = arguments.folder.as_path();
    root.read_dir().map_err(|error| Notice::error(format!("cannot set up {}: {error}", root.display())))?;
    let setup = Setup { console, root };
    setup.write_settings()?;

    let mut resolver = Resolver::new(Overrides::default());
    let config = resolver.config_in(root);
    let needs = Needs::of(&mut resolver, root)?;
    if let Some(status) = resolver.take_notices().iter().map(|fault| console.fail(fault)).max() {
        return Ok(status);
    }
    setup.tell(&format!("found {}", counted(needs.files, "STEP or IFC file")))?;
    needs.notices.iter().for_each(|notice| console.notice(notice));

    let (mut status, mut lacking) = (Status::Passed, false);
    let mut needs_folder = false;
    // The tables are worked out only once the schemas have been stored.
    let tables = std::iter::once_with(|| tables::missing(&needs.with_rules)).flatten();
    for (entry, files) in needs.missing.values().copied().chain(tables) {
        needs_folder = true;
        let what = format!("{}, for {}", entry.title, counted(files, "file"));
        if !arguments.fetch {
            lacking = true;
            setup.tell(&format!("not in the repository yet: {} ({what})", entry.name))?;
        } else if let Err(notice) = setup.store_schema(entry, &what) {
            (status, lacking) = (console.fail(&notice), true);
        }
    }
    setup.advise_on_settings(&config, needs_folder);
    let steps = text::next_steps(root, lacking, config.values.baseline.is_some());
    console.print(|out| out.write_all(steps.as_bytes()))?;
    Ok(status)
}

struct Setup<'a> {
    console: &'a Console,
    root: &'a Path,
}

impl Setup<'_> {
    /// Writes the settings after the folder and the baseline that they name, since a check fails if either is missing.
    fn write_settings(&self) -> Result<(), Notice> {
        let settings = self.path(FILE_NAME);
        if OsSystem.has_entry(&settings) {
            return self.leave(&settings);
        }
        self.prepare_schema_folder()?;
        let baseline = self.path(BASELINE);
        if OsSystem.has_entry(&baseline) {
            self.leave(&baseline)?;
        } else {
            Baseline::new(&baseline).save()?;
            self.tell(&format!("wrote {} (an empty baseline)", baseline.display()))?;
        }
        let above = Resolver::new(Overrides::default()).config_in(self.root);
        self.create(&settings, text::settings().as_bytes(), "settings, with the exchange profile")?;
        if let Some(above) = &above.path {
            let message = format!("{} no longer applies to the files in this folder", above.display());
            self.warn(message, "settings are not merged, so copy the keys that should still apply");
        }
        Ok(())
    }

    /// The attributes also make git keep the folder while it has no schema.
    fn prepare_schema_folder(&self) -> Result<(), Notice> {
        let folder = self.path(SCHEMAS);
        fs::create_dir_all(&folder)
            .map_err(|error| Notice::error(format!("cannot make the folder {}: {error}", folder.display())))?;
        let attributes = folder.join(".gitattributes");
        if !OsSystem.has_entry(&attributes) {
            return self.create(&attributes, text::ATTRIBUTES.as_bytes(), "keeps git from changing line endings");
        }
        if !fs::read_to_string(&attributes).is_ok_and(|text| text.contains("-text") || text.contains("binary")) {
            self.leave(&attributes)?;
            let message = "git may change the line endings of the schemas, and their editions are known by hash";
            self.warn(message.into(), &format!("add the line `*.exp -text` to {}", attributes.display()));
        }
        Ok(())
    }

    fn store_schema(&self, entry: &Entry, what: &str) -> Result<(), Notice> {
        let path = self.path(SCHEMAS).join(entry.file_name());
        if entry.is_file(&OsSystem, &path) || (entry.is_table() && entry.table_in(&OsSystem, &path).is_some()) {
            return self.leave(&path);
        }
        if OsSystem.has_entry(&path) {
            let message = format!("{} is not the pinned text of {}", path.display(), entry.title);
            self.warn(
                message,
                "it was edited, or its line endings changed; to replace it, delete it and run this again",
            );
            return self.leave(&path);
        }
        let content = pinned_text(entry).map_err(|reason| {
            Notice::error(format!("cannot fetch `{}`: {reason}", entry.name)).with_help(entry.other_way())
        })?;
        self.prepare_schema_folder()?;
        self.create(&path, &content, what)
    }

    /// Says what settings that were there before lack.
    fn advise_on_settings(&self, config: &Config, needs_folder: bool) {
        let (settings, folder) = (self.path(FILE_NAME), paths::absolute(&self.path(SCHEMAS)));
        if needs_folder && !config.values.schema_path.iter().any(|path| folder.starts_with(paths::absolute(path))) {
            let message = format!("{} does not name the folder `{SCHEMAS}`", settings.display());
            self.warn(message, &format!("add it, as in `schema-path = [\"{SCHEMAS}\"]`"));
        }
    }

    /// Writes all or nothing, and fails rather than replace a file.
    fn create(&self, path: &Path, content: &[u8], what: &str) -> Result<(), Notice> {
        let write = || -> std::io::Result<()> {
            let mut file =
                tempfile::Builder::new().make_in(paths::folder_of(path), |path| fs::File::create_new(path))?;
            file.write_all(content)?;
            file.persist_noclobber(path)?;
            Ok(())
        };
        write().map_err(|error| Notice::error(format!("cannot write {}: {error}", path.display())))?;
        self.tell(&format!("wrote {} ({what})", path.display()))
    }

    fn leave(&self, path: &Path) -> Result<(), Notice> {
        self.tell(&format!("left {} alone: it exists already", path.display()))
    }

    fn tell(&self, line: &str) -> Result<(), Notice> {
        self.console.print(|out| writeln!(out, "{}", visible(line))).map(drop)
    }

    fn warn(&self, message: String, help: &str) {
        self.console.notice(&Notice::new(Level::Warning, message).with_help(help.to_owned()));
    }

    fn path(&self, name: &str) -> PathBuf {
        paths::shortened(&self.root.join(name))
    }
}

/// Takes the text from the fetched schemas if it is there. A download needs no cache folder, which may be read-only.
fn pinned_text(entry: &Entry) -> Result<Vec<u8>, String> {
    let fetched = catalog::fetched_folder().map(|folder| folder.join(entry.file_name()));
    if let Some(content) = fetched.filter(|path| entry.is_file(&OsSystem, path)).and_then(|path| fs::read(path).ok()) {
        return Ok(content);
    }
    let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
    fs::read(Remote::from_environment().fetch(entry, folder.path())?).map_err(|error| error.to_string())
}
