//! This module is the command line.

mod arguments;
mod baseline;
mod check;
mod console;
mod explain;
mod init;
mod jobs;
mod manual;
mod output;
mod plan;
mod run;
mod schema;
mod unmatched;
mod view;
mod walk;
mod watch;
mod wildcards;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command};
use self::console::Console;
use crate::diagnostic::{Level, Notice, counted};

/// The exit statuses run from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    /// No error was found.
    Passed = 0,
    /// The checked files have errors.
    Failed = 1,
    /// The work could not be done or finished.
    Incomplete = 2,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Runs the `steplint` command with these arguments, the first being the program's name.
///
/// It needs the `cli` feature, which is on by default. To get findings as data, prefer `Checker`.
///
/// ```
/// use std::ffi::OsString;
/// use std::process::ExitCode;
///
/// let folder = tempfile::tempdir()?;
/// let (schema, report) = (folder.path().join("kit.exp"), folder.path().join("report.json"));
/// std::fs::write(&schema, "SCHEMA kit; ENTITY bolt; span : lenght; END_ENTITY; END_SCHEMA;")?;
///
/// let options = ["steplint", "check", "--no-cache", "--output-format", "json", "--output-file"].map(OsString::from);
/// let status = steplint::run(options.into_iter().chain([report.clone().into(), schema.into()]));
///
/// assert_eq!(status, ExitCode::from(1));
/// let report: serde_json::Value = serde_json::from_slice(&std::fs::read(report)?)?;
/// assert_eq!(report["files"][0]["diagnostics"][0]["code"], "schema");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The status is 0 if no error was found, 1 if the files have errors, and 2 if the check could not be done or finished.
/// This function uses the standard streams of the process, and its working folder, which must not change between calls.
/// Call it from an ordinary thread, not from a job of a `rayon` pool.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    crate::stack::with_ample_stack(|| parse_and_run(arguments))
}

fn parse_and_run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let mut arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { Status::Incomplete } else { Status::Passed }.into();
        }
    };
    let console = Console::new(arguments.color);
    if let Err(notice) = arguments.command.prepare_paths() {
        return console.fail(&notice).into();
    }
    let outcome = match arguments.command {
        Command::Check(arguments) if arguments.watch => watch::run(&console, &arguments),
        Command::Check(arguments) => check::run(&console, &arguments),
        Command::Baseline(command) => baseline::run(&console, command),
        Command::Explain(arguments) => explain::run(&console, &arguments),
        Command::View(arguments) => view::run(&console, &arguments),
        Command::Init(arguments) => init::run(&console, &arguments),
        Command::Schema(command) => schema::run(&console, command),
        Command::Server { .. } => serve(),
        Command::Clean => clean(&console),
        Command::Completions { shell } => manual::completions(&console, shell),
        Command::Man => manual::page(&console),
    };
    outcome.unwrap_or_else(|notice| console.fail(&notice)).into()
}

/// The protocol wants status 1 if the client left without asking for a shutdown.
fn serve() -> Result<Status, Notice> {
    jobs::start_pool(None)?;
    let was_shut_down =
        crate::server::run().map_err(|error| Notice::error(format!("cannot start a thread: {error}")))?;
    Ok(if was_shut_down { Status::Passed } else { Status::Failed })
}

fn clean(console: &Console) -> Result<Status, Notice> {
    let Some(folder) = crate::catalog::cache_folder() else { return Ok(Status::Passed) };
    let shown = folder.display();
    let (count, bytes) =
        crate::cache::clean(&folder).map_err(|error| Notice::error(format!("cannot clean {shown}: {error}")))?;
    let removed = format!("removed {} ({:.1} MB) from {shown}", counted(count, "stored result"), bytes as f64 / 1e6);
    console.notice(&Notice::new(Level::Note, removed));
    Ok(Status::Passed)
}
