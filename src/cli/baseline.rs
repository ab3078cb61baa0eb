//! `steplint baseline` and `--write-baseline` run a check that ends by changing baselines.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use clap::Subcommand;

use super::arguments::CheckArguments;
use super::plan::Plan;
use super::{Console, Status, check};
use crate::baseline::{Edit, Editor, Scope};
use crate::diagnostic::{FileReport, KnownName, Notice};
use crate::paths;
use crate::settings::FileSettings;

#[derive(Debug, Subcommand)]
pub enum BaselineCommand {
    /// Record the findings of these files, and keep all other entries
    #[command(args_override_self = true, mut_args(fitted), mut_arg("paths", |paths| paths.default_value(None).required(true)))]
    Accept(Box<CheckArguments>),
    /// Drop the entries that no longer occur, follow renamed files, and record nothing new
    #[command(args_override_self = true, mut_args(fitted))]
    Prune(Box<CheckArguments>),
}

/// Fits the help on an option of `check` to these commands.
fn fitted(option: clap::Arg) -> clap::Arg {
    match option.get_id().as_str() {
        "watch" | "write_baseline" => option.hide(true),
        "baseline" => option.help("Change this baseline instead of the one that the settings name"),
        _ => option,
    }
}

pub fn run(console: &Console, command: BaselineCommand) -> Result<Status, Notice> {
    let (edit, arguments) = match command {
        BaselineCommand::Accept(arguments) => (Edit::Accept, arguments),
        BaselineCommand::Prune(arguments) => (Edit::Prune, arguments),
    };
    if arguments.watch || arguments.write_baseline.is_some() {
        return Err(Notice::error("--watch and --write-baseline are options of `steplint check` alone"));
    }
    let status = check::run(console, &CheckArguments { edit: Some(edit), ..*arguments })?;
    // New findings are shown, but they do not keep pruning from doing its work.
    Ok(if edit == Edit::Prune && status == Status::Failed { Status::Passed } else { status })
}

/// These are the baselines that a run changes.
pub struct Edits<'a> {
    pub edit: Edit,
    arguments: &'a CheckArguments,
    /// They are keyed by their absolute paths.
    editors: BTreeMap<PathBuf, Editor>,
}

impl<'a> Edits<'a> {
    /// Reads the baselines before anything is checked or written. Returns `None` for a run that changes none.
    pub fn open(arguments: &'a CheckArguments, plan: &Plan) -> Result<Option<Self>, Notice> {
        let Some(edit) = arguments.baseline_edit() else { return Ok(None) };
        let mut editors = BTreeMap::new();
        for path in named(arguments).into_iter().chain(plan.settings().filter_map(|each| path_for(arguments, each))) {
            let Entry::Vacant(vacant) = editors.entry(paths::absolute(path)) else { continue };
            let is_same = |other: &PathBuf| {
                paths::absolute(other) == *vacant.key() || same_file::is_same_file(other, path).unwrap_or(false)
            };
            if edit != Edit::Replace && (paths::is_checkable(path) || arguments.output_file.iter().any(is_same)) {
                let message = format!("the baseline {} is also the output, or is named like an input", path.display());
                return Err(Notice::error(message).with_help("give it a file of its own".to_owned()));
            }
            vacant.insert(Editor::open(path, edit)?);
        }
        if editors.is_empty() && plan.settings().next().is_some() {
            let help = "add `baseline = \"steplint-baseline.json\"` to steplint.toml, or give --baseline FILE";
            return Err(Notice::error("no baseline is named for these files").with_help(help.to_owned()));
        }
        Ok(Some(Self { edit, arguments, editors }))
    }

    /// Takes out of the report what its baseline will hold, and returns the number of those findings.
    pub fn take(&mut self, file: &Path, settings: &FileSettings, report: &mut FileReport) -> usize {
        let editor = path_for(self.arguments, settings).and_then(|path| self.editors.get_mut(&paths::absolute(path)));
        editor.map_or(0, |editor| editor.take(file, report, &settings.options.selection))
    }

    pub fn all_exist(&self) -> bool {
        self.editors.keys().all(|path| path.exists())
    }

    /// Says of each baseline that it stays as it is.
    pub fn abandon(self) -> Vec<Notice> {
        let shown = self.editors.keys().map(|path| paths::shortened(path));
        let message =
            |path: PathBuf| format!("the baseline {} was not written, as the check could not be done", path.display());
        shown.map(message).map(Notice::error).collect()
    }

    pub fn save(self, names: &dyn Fn() -> Vec<KnownName>) -> Vec<Notice> {
        let CheckArguments { paths: roots, shard, select, ignore, exclude, .. } = self.arguments;
        let is_narrowed = shard.is_some() || [select, ignore, exclude].iter().any(|list| !list.is_empty());
        let roots: Vec<_> = roots.iter().filter(|_| !is_narrowed).map(|root| paths::absolute(root)).collect();
        let scope = Scope { roots: &roots, names };
        self.editors.into_values().flat_map(|editor| editor.save(&scope).unwrap_or_else(|error| vec![error])).collect()
    }
}

fn named(arguments: &CheckArguments) -> Option<&PathBuf> {
    arguments.write_baseline.as_ref().or(arguments.baseline.as_ref())
}

fn path_for<'a>(arguments: &'a CheckArguments, settings: &'a FileSettings) -> Option<&'a PathBuf> {
    named(arguments).or(settings.config.values.baseline.as_ref())
}
