//! This module decides where the document of a run goes.

use std::env;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::Console;
use super::arguments::CheckArguments;
use super::console::colored;
use super::plan::Plan;
use crate::diagnostic::{FileReport, Notice};
use crate::paths;
use crate::report::{self, Checkout, Format, Presentation, Reporter, Summary};
use crate::settings;

pub struct Output<'a> {
    console: &'a Console,
    checkout: Checkout,
    out: BufWriter<Box<dyn Write>>,
    reporter: Box<dyn Reporter>,
    name: String,
    /// This is the first failure. Nothing is written after it.
    state: io::Result<()>,
}

impl<'a> Output<'a> {
    /// Begins the document, having made sure that neither it nor a new baseline would overwrite an input.
    pub fn open(console: &'a Console, arguments: &CheckArguments, plan: &Plan) -> Result<Self, Notice> {
        let baselines = plan.settings().filter_map(|settings| Some(settings.baseline.as_ref()?.path.as_path()));
        if let Some(path) = &arguments.write_baseline {
            refuse_input("--write-baseline", path, inputs(arguments, plan))?;
        }
        let (out, name, (palette, width)): (Box<dyn Write>, _, _) = match &arguments.output_file {
            Some(path) if path.as_os_str() != "-" => {
                let named = arguments.baseline.iter().chain(&arguments.write_baseline).map(|path| path.as_path());
                refuse_input("--output-file", path, inputs(arguments, plan).chain(baselines).chain(named))?;
                let name = path.display().to_string();
                let file = fs::create_dir_all(paths::folder_of(path)).and_then(|()| File::create(path));
                (
                    Box::new(file.map_err(|error| cannot_write(&name, &error))?),
                    name,
                    (console.file_palette(), console.file_width()),
                )
            }
            _ => (
                Box::new(colored(io::stdout())),
                "standard output".to_owned(),
                (console.stdout_palette(), console.stdout_width()),
            ),
        };
        let mut out = BufWriter::with_capacity(64 << 10, out);
        let format = plan.presentation.format;
        let mut reporter = match env::var_os("GITHUB_STEP_SUMMARY") {
            Some(path) if format == Format::Github && !path.is_empty() => report::github_with_summary(path.into()),
            _ => report::reporter(Presentation { palette, width, files: plan.targets.len(), ..plan.presentation }),
        };
        let checkout = if format.is_for_host() { Checkout::from_environment() } else { Checkout::default() };
        let state = reporter.begin(&mut out);
        Ok(Self { console, checkout, out, reporter, name, state })
    }

    pub fn is_open(&self) -> bool {
        self.state.is_ok()
    }

    pub fn file(&mut self, report: &FileReport) {
        if self.is_open() {
            let report = self.checkout.relocate(report);
            self.state = self.reporter.file(&mut self.out, &report).and_then(|()| self.out.flush());
        }
    }

    /// Ends the document. A reader that has gone away is no failure.
    pub fn finish(&mut self, summary: &Summary) -> Result<(), Notice> {
        if self.is_open() {
            self.state = self.reporter.finish(&mut self.out, summary).and_then(|()| self.out.flush());
        }
        if let Some(notice) = self.reporter.notice() {
            self.console.notice(&notice);
        }
        match &self.state {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(cannot_write(&self.name, error)),
            _ => Ok(()),
        }
    }
}

fn cannot_write(name: &str, error: &io::Error) -> Notice {
    Notice::error(format!("cannot write to {name}: {error}"))
}

fn inputs<'a>(arguments: &'a CheckArguments, plan: &'a Plan) -> impl Iterator<Item = &'a Path> {
    let named = plan.settings().flat_map(|settings| {
        let options = &settings.options;
        options.named_schemas().chain(&options.rules).chain(&options.mappings).chain(&settings.config.path)
    });
    plan.all_files.iter().chain(named).chain(&arguments.schemas.config).map(|path| path.as_path())
}

/// Also refuses any name that a walk would check: `--write-baseline *.stp` takes the first file as the baseline.
fn refuse_input<'a>(option: &str, path: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Notice> {
    let is_input_name =
        |path: &Path| paths::is_checkable(path) || paths::is_mapping(path) || path.ends_with(settings::FILE_NAME);
    let exists = path.is_file();
    let is_same = |input: &Path| {
        paths::absolute(input) == paths::absolute(path)
            || (exists && input.is_file() && same_file::is_same_file(input, path).unwrap_or(false))
    };
    if is_input_name(path) || path.canonicalize().is_ok_and(|real| is_input_name(&real)) || inputs.any(is_same) {
        let message = format!("{option} will not write to {}: it is an input, or is named like one", path.display());
        return Err(Notice::error(message).with_help("give it a file of its own".to_owned()));
    }
    Ok(())
}
