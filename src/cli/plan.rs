//! A plan says what a run is to do: its files, the settings of each, and how to show the findings.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::arguments::CheckArguments;
use super::walk::{Found, Walker};
use crate::diagnostic::{Level, Notice};
use crate::paths;
use crate::report::Presentation;
use crate::settings::{FileSettings, Mention, Resolver};

const STANDARD_INPUT: &str = "<stdin>";
/// This is a guess at how much larger an archive is once unpacked.
const PACKING_RATIO: u64 = 8;

pub struct Plan {
    /// These are the files of this shard, in the order of their paths.
    pub targets: Vec<Target>,
    /// These are the absolute paths of the files of all shards.
    pub all_files: FxHashSet<PathBuf>,
    /// These are the codes, rules and globs that the options name.
    pub mentions: Vec<Mention>,
    /// The run is a shard or a commit hook, so it may hold any few of the files that the options are meant for.
    pub is_part: bool,
    /// The palette is left out, because it depends on where the output goes.
    pub presentation: Presentation,
    pub threads: Option<usize>,
    pub no_cache: bool,
    pub notices: Vec<Notice>,
}

pub struct Target {
    pub path: PathBuf,
    pub is_standard_input: bool,
    /// This is roughly the size of the file's text in bytes.
    pub size: u64,
    /// The error says why the file cannot be checked.
    pub settings: Result<FileSettings, String>,
}

impl Plan {
    /// Reads the settings and walks the folders, as they are now.
    pub fn new(arguments: &CheckArguments) -> Result<Self, Notice> {
        let is_dash = |path: &&PathBuf| path.as_os_str() == "-";
        let standard_input = (arguments.paths.iter().find(is_dash))
            .map(|_| arguments.stdin_filename.clone().unwrap_or(STANDARD_INPUT.into()));
        let overrides = arguments.overrides();
        let mentions = [&overrides.values.select[..], &overrides.values.ignore].concat();
        let mut resolver = Resolver::new(overrides);

        // There is one document for the run, so the settings that shape it come from the first path.
        let first = arguments.paths.first().filter(|path| !is_dash(path)).or(standard_input.as_ref());
        let first = first.map_or(Path::new("."), |path| if path.is_dir() { path } else { paths::folder_of(path) });
        let stored = &resolver.config_in(first).values;
        let format = arguments.output_format.or(stored.output_format).unwrap_or_default();
        if arguments.statistics && !format.has_statistics() {
            return Err(Notice::error("--statistics needs the output format full, short or json"));
        }
        let presentation = Presentation {
            format,
            statistics: arguments.statistics || (stored.statistics && format.has_statistics()),
            show_all: arguments.show_all || stored.show_all,
            show_rules: arguments.show_rules || stored.show_rules,
            ..Presentation::default()
        };

        let mut notices = Vec::new();
        let mut found = Vec::from_iter(standard_input.clone().map(|path| Found { path, problem: None }));
        let force_exclude = arguments.force_exclude || stored.force_exclude;
        let mut walker = Walker::new(&mut resolver, &arguments.exclude, force_exclude)?;
        for root in arguments.paths.iter().filter(|path| !is_dash(path)) {
            notices.extend(walker.add(root, &mut found).err());
        }
        let passed_over = walker.passed_over();
        let mut all_files = FxHashSet::default();
        found.retain(|found| all_files.insert(identity(&found.path)));
        found.sort_by(|a, b| a.path.cmp(&b.path));

        let (skipped, step) = arguments.shard.map_or((0, 1), |shard| (shard.number - 1, shard.count));
        let mut targets = Vec::new();
        for Found { path, problem } in found.into_iter().skip(skipped).step_by(step) {
            let mut settings = problem.map_or_else(|| resolver.settings(&path), Err);
            if let Ok(settings) = &mut settings {
                settings.options.fingerprints |= format.needs_fingerprints();
                settings.options.selection.tables = format.shows_tables();
                if paths::is_express(&path) {
                    let holds =
                        |root: &&PathBuf| root.is_dir() && paths::absolute(&path).starts_with(paths::absolute(root));
                    settings.options.walked = arguments.paths.iter().find(holds).cloned();
                }
            }
            if path.to_str().is_none() {
                let message = format!("the name {path:?} is not UTF-8, so no report can give it exactly");
                notices.push(Notice::error(message).with_help("rename the file, or exclude it".to_owned()));
            }
            let ratio = if paths::is_archive(&path) { PACKING_RATIO } else { 1 };
            let size = path.metadata().map_or(0, |metadata| metadata.len().saturating_mul(ratio));
            targets.push(Target { is_standard_input: standard_input.as_ref() == Some(&path), path, size, settings });
        }
        if targets.is_empty() && notices.is_empty() {
            let reason = if all_files.is_empty() { "all files are excluded" } else { "this shard has no files" };
            notices.push(Notice::new(Level::Note, format!("nothing to check: {reason}")));
        }
        notices.extend(passed_over);
        let settings = targets.iter().filter_map(|target| target.settings.as_ref().ok());
        notices.extend(unreadable_schema_paths(settings.clone()));
        let has_data = targets.iter().any(|target| target.is_standard_input || paths::is_exchange(&target.path));
        if has_data && !arguments.schemas.mapping.is_empty() && settings.clone().all(|own| own.options.arm.is_none()) {
            let help = "name the ARM with `--arm`".to_owned();
            notices.push(Notice::error("`--mapping` has no effect without an ARM").with_help(help));
        }
        notices.splice(0..0, resolver.take_notices());
        Ok(Self {
            targets,
            all_files,
            mentions,
            is_part: arguments.shard.is_some() || arguments.force_exclude,
            presentation,
            threads: arguments.threads.map(usize::from).or(stored.threads),
            no_cache: arguments.no_cache || stored.no_cache,
            notices,
        })
    }

    /// Returns the settings of the files that can be checked.
    pub fn settings(&self) -> impl Iterator<Item = &FileSettings> {
        self.targets.iter().filter_map(|target| target.settings.as_ref().ok())
    }
}

/// A mistyped folder must not pass: its schemas would give way to fetched or built-in ones of the same names.
pub fn unreadable_schema_paths<'a>(settings: impl Iterator<Item = &'a FileSettings>) -> impl Iterator<Item = Notice> {
    let folders: BTreeSet<&PathBuf> = settings.flat_map(|settings| &settings.options.schema_path).collect();
    folders.into_iter().filter(|folder| !folder.is_file()).filter_map(|folder| {
        let error = folder.read_dir().err()?;
        Some(Notice::error(format!("cannot read the schema path {}: {error}", folder.display())))
    })
}

/// `link/../a.stp` need not be `a.stp`, and taking it for that would leave one of the two unchecked.
/// Windows drops `link/..` without asking the disk, so there the two are the same.
fn identity(path: &Path) -> PathBuf {
    let mut after_start = path.iter().skip_while(|&part| part == ".." || part == ".");
    let real = (!cfg!(windows) && after_start.any(|part| part == "..")).then(|| path.canonicalize().ok());
    real.flatten().unwrap_or_else(|| paths::absolute(path))
}
