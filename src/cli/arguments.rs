//! Commands and options. Their comments are the text of `--help` and of the man page.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, ColorChoice, Parser, Subcommand, ValueHint};

use super::baseline::BaselineCommand;
use super::schema::SchemaCommand;
use super::wildcards;
use crate::baseline::Edit;
use crate::diagnostic::{Notice, counted};
use crate::paths;
use crate::profile::Profile;
use crate::report::Format;
use crate::settings::{LimitSetting, Mention, Overrides, Purpose, Values};

const STATUSES: &str = "Exit status: 0 no error found; 1 errors found; 2 the check could not be done or finished.";

/// Checks STEP, IFC and other ISO 10303 files against every rule of their EXPRESS schema
#[derive(Debug, Parser)]
#[command(name = "steplint", bin_name = "steplint", version, after_help = STATUSES, max_term_width = 110)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Check exchange files and EXPRESS schemas
    #[command(after_help = STATUSES, args_override_self = true)]
    Check(Box<CheckArguments>),
    /// Record findings in the baseline, or drop its stale entries
    #[command(subcommand)]
    Baseline(BaselineCommand),
    /// Print a rule with the functions that it calls, or describe a code
    Explain(Box<ExplainArguments>),
    /// Write a file's ARM view to standard output, as an exchange file of the ARM
    View(Box<ViewArguments>),
    /// Set up a repository's gate: settings, schemas and a baseline
    Init(super::init::InitArguments),
    /// List, download or add schemas
    #[command(subcommand)]
    Schema(SchemaCommand),
    /// Run the language server on standard input and output
    Server {
        /// Changes nothing; some editors pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Remove cached results, keeping fetched schemas
    Clean,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Clone, Debug, Args)]
pub struct CheckArguments {
    /// Files and folders; `-` is standard input
    #[arg(value_name = "PATH", default_value = ".")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub schemas: SchemaArguments,

    /// Check only these codes, rules, globs of rules or attributes
    #[arg(long, value_name = "RULES", value_delimiter = ',', help_heading = "Findings")]
    pub select: Vec<String>,
    /// Skip these codes, rules, globs of rules or attributes
    #[arg(long, value_name = "RULES", value_delimiter = ',', help_heading = "Findings")]
    pub ignore: Vec<String>,
    /// Report only the findings that are not in this baseline
    #[arg(long, value_name = "FILE", help_heading = "Findings")]
    pub baseline: Option<PathBuf>,
    /// Record today's findings as a baseline, and exit 0 if the check was complete
    #[arg(long, value_name = "FILE", help_heading = "Findings")]
    pub write_baseline: Option<PathBuf>,
    /// The `baseline` commands set this.
    #[arg(skip)]
    pub edit: Option<Edit>,

    /// Skip paths that match this glob, written as in .gitignore; repeatable
    #[arg(long, value_name = "GLOB", help_heading = "Files")]
    pub exclude: Vec<String>,
    /// Apply exclusions even to files named on the command line, as a commit hook needs
    #[arg(long, help_heading = "Files")]
    pub force_exclude: bool,
    /// Split the files into N shards and check shard I, counted from 1
    #[arg(long, value_name = "I/N", help_heading = "Files")]
    pub shard: Option<Shard>,
    /// The path under which standard input is reported and its settings are found
    #[arg(long, value_name = "PATH", help_heading = "Files")]
    pub stdin_filename: Option<PathBuf>,

    /// How to write the findings [default: full]
    #[arg(long, value_name = "FORMAT", help_heading = "Output")]
    pub output_format: Option<Format>,
    /// Write the findings here instead of to standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    pub output_file: Option<PathBuf>,
    /// Show every finding, with its rule and all its places, in the `full` format
    #[arg(long, help_heading = "Output")]
    pub show_all: bool,
    /// Show each rule's EXPRESS and the steps of its evaluation, even where a sentence explains it
    #[arg(long, help_heading = "Output")]
    pub show_rules: bool,
    /// Print counts for each rule instead of the findings
    #[arg(long, help_heading = "Output")]
    pub statistics: bool,
    /// List the time of each phase and the costliest rules on standard error
    #[arg(long, help_heading = "Output")]
    pub timings: bool,

    /// Threads to use; the output is the same for any number [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Running")]
    pub threads: Option<u16>,
    /// Stay running, and check again on every change
    #[arg(long, conflicts_with = "write_baseline", help_heading = "Running")]
    pub watch: bool,
    /// Neither read nor write cached results
    #[arg(long, help_heading = "Running")]
    pub no_cache: bool,
    /// Run every rule as written, without the optimiser or native functions
    #[arg(long, help_heading = "Running")]
    pub no_optimize: bool,
}

#[derive(Clone, Debug, Args)]
pub struct ExplainArguments {
    /// A rule such as `vector.wr1`, an entity for all its rules, or a code such as `inverse`
    pub rule: String,
    #[command(flatten)]
    pub schemas: SchemaArguments,
}

#[derive(Clone, Debug, Args)]
pub struct ViewArguments {
    /// An exchange file of a MIM, or of an application protocol such as AP242
    pub file: PathBuf,
    /// Changes nothing, since a view is never cached
    #[arg(long)]
    pub no_cache: bool,
    #[command(flatten)]
    pub schemas: SchemaArguments,
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Schemas and settings")]
pub struct SchemaArguments {
    /// What the check asks of a file [default: schema]
    #[arg(long, value_name = "PROFILE")]
    pub profile: Option<Profile>,
    /// Use this schema, whatever FILE_SCHEMA says
    #[arg(long, value_name = "FILE|NAME")]
    pub schema: Option<PathBuf>,
    /// Search this folder, at any depth, for schemas; repeatable
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub schema_path: Vec<PathBuf>,
    /// Also check the rules of this EXPRESS file or built-in pack; repeatable
    #[arg(long, value_name = "FILE|PACK")]
    pub rules: Vec<PathBuf>,
    /// Also check the file, seen through the mappings, against this ARM
    #[arg(long, value_name = "NAME|FILE")]
    pub arm: Option<PathBuf>,
    /// Use this mapping file besides the built-in ones; repeatable
    #[arg(long, value_name = "FILE")]
    pub mapping: Vec<PathBuf>,
    /// Run the published text of rules that are known to be defective
    #[arg(long)]
    pub no_errata: bool,
    /// Download a standard schema that is missing
    #[arg(long)]
    pub fetch: bool,
    /// Use these settings instead of the nearest steplint.toml above each file
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Change a limit: file-size, unpacked-size, nesting, recursion, steps, memory, findings, sections or
    /// entity-names; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    pub limit: Vec<LimitSetting>,
}

impl Command {
    /// Expands wildcards, and gives each path the one spelling by which settings and baselines know it.
    pub fn prepare_paths(&mut self) -> Result<(), Notice> {
        match self {
            Self::Check(check) | Self::Baseline(BaselineCommand::Accept(check) | BaselineCommand::Prune(check)) => {
                check.paths = wildcards::expand(&check.paths);
                respell(check.baseline.iter_mut().chain(&mut check.write_baseline).chain(&mut check.stdin_filename));
                check.schemas.respell();
            }
            Self::Explain(explain) => explain.schemas.respell(),
            Self::View(view) => {
                let refuse = |reason: &str| Notice::error(format!("cannot view {}: {reason}", view.file.display()));
                view.file = match wildcards::expand(std::slice::from_ref(&view.file)).as_slice() {
                    [file] if wildcards::is_pattern(file) => return Err(refuse(wildcards::NO_MATCH)),
                    [file] => file.clone(),
                    files => return Err(refuse(&format!("it matches {}; name one", counted(files.len(), "file")))),
                };
                view.schemas.respell();
            }
            Self::Schema(SchemaCommand::Add { files }) => *files = wildcards::expand(files),
            _ => {}
        }
        Ok(())
    }
}

fn respell<'a>(named: impl Iterator<Item = &'a mut PathBuf>) {
    named.for_each(|path| *path = paths::respelled(path));
}

impl SchemaArguments {
    fn respell(&mut self) {
        // A bare word may be the name of a schema or a pack, which a folder of that name must not change.
        let files = self.schema.iter_mut().chain(&mut self.arm).chain(&mut self.rules).filter(|path| path.is_file());
        respell(files.chain(&mut self.schema_path).chain(&mut self.mapping).chain(&mut self.config));
    }

    pub fn overrides(&self) -> Overrides {
        let values = Values {
            schema: self.schema.clone(),
            schema_path: self.schema_path.clone(),
            rules: self.rules.clone(),
            arm: self.arm.clone(),
            mappings: self.mapping.clone(),
            profile: self.profile,
            fetch: self.fetch,
            no_errata: self.no_errata,
            limits: self.limit.clone(),
            ..Values::default()
        };
        Overrides { config: self.config.clone(), values, ..Overrides::default() }
    }
}

impl CheckArguments {
    pub fn baseline_edit(&self) -> Option<Edit> {
        self.edit.or(self.write_baseline.as_ref().map(|_| Edit::Replace))
    }

    pub fn overrides(&self) -> Overrides {
        let mentions = |texts: &[String], purpose| {
            let texts = texts.iter().map(|text| text.trim()).filter(|text| !text.is_empty());
            texts.map(|text| Mention { text: text.to_owned(), purpose, location: None }).collect()
        };
        let schemas = self.schemas.overrides();
        Overrides {
            values: Values {
                select: mentions(&self.select, Purpose::Select),
                ignore: mentions(&self.ignore, Purpose::Ignore),
                baseline: self.baseline.clone(),
                no_optimize: self.no_optimize,
                ..schemas.values
            },
            no_baseline: self.baseline_edit().is_some(),
            fingerprints: self.baseline_edit().is_some(),
            timings: self.timings,
            ..schemas
        }
    }
}

/// A shard is one of several equal shares of the files.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// This runs from 1 to `count`.
    pub number: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        let (number, count) = numbers.ok_or("write it as I/N, such as 1/4")?;
        if (1..=count).contains(&number) { Ok(Self { number, count }) } else { Err("I must be from 1 to N") }
    }
}
