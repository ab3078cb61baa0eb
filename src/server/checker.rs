//! The thread that runs checks, one after another.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use crossbeam_channel::Sender;
use gen_lsp_types::Uri;

use super::{Event, STACK, guarded};
use crate::db::{Checked, Database, RequiredFiles};
use crate::diagnostic::{Code, Diagnostic};
use crate::settings::FileSettings;
use crate::source::Location;
use crate::system::OsSystem;

pub struct Job {
    /// A change to the database cancels the job, and waits until this handle is dropped.
    pub database: Database,
    pub uri: Uri,
    pub path: PathBuf,
    pub settings: FileSettings,
    pub ticket: u64,
}

pub struct Outcome {
    pub uri: Uri,
    pub ticket: u64,
    /// This is `None` if the check was cancelled.
    pub checked: Option<Arc<Checked>>,
    pub required_files: RequiredFiles,
}

pub fn start(events: Sender<Event>) -> io::Result<Sender<Job>> {
    let (sender, jobs) = crossbeam_channel::unbounded();
    thread::Builder::new().stack_size(STACK).spawn(move || {
        for job in jobs {
            let _ = events.send(Event::Checked(run(job)));
        }
    })?;
    Ok(sender)
}

fn run(Job { database, uri, path, settings, ticket }: Job) -> Outcome {
    let checked = database.check(&path, &settings.options);
    drop(database);
    let mut required_files = RequiredFiles::default();
    let checked = checked.map(|checked| {
        // Copying thousands of findings would take longer than most edits do.
        let is_final = |found: &Diagnostic| found.required_file.is_none() && settings.leaves_alone(found);
        if checked.report.diagnostics.iter().all(is_final) && settings.baseline.is_none() {
            return checked;
        }
        let mut report = checked.report.clone();
        required_files = RequiredFiles::resolve(&OsSystem, &path, &mut report);
        if let Err(failure) = guarded(|| Ok(settings.apply(&path, &mut report))) {
            let start = Location::start_of(report.path.clone());
            report.diagnostics = vec![Diagnostic::error(Code::NotEvaluated, start, failure.message)];
        }
        Arc::new(Checked { report, ..Checked::default() })
    });
    Outcome { uri, ticket, checked, required_files }
}
