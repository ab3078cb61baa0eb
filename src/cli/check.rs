//! `steplint check` carries out a plan, and prints what it finds.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use super::arguments::CheckArguments;
use super::baseline::Edits;
use super::console::Progress;
use super::jobs::{self, Event};
use super::output::Output;
use super::plan::{Plan, Target};
use super::run::Run;
use super::{Console, Status};
use crate::cache::{Answer, Cache};
use crate::db::{Checked, Database, Options, RequiredFiles};
use crate::diagnostic::Notice;
use crate::express::skim;
use crate::mapping::starts_a_mapping;
use crate::report::Format;
use crate::source::Content;

/// A checker checks one file on disk. It is [`Database::check_once`], or a call that keeps more for the next round.
pub type Checker = fn(&Database, &Path, &Options) -> Checked;

pub fn run(console: &Console, arguments: &CheckArguments) -> Result<Status, Notice> {
    let started = Instant::now();
    let plan = Plan::new(arguments)?;
    // The process is about to end, and freeing a large schema piece by piece takes milliseconds.
    let database = std::mem::ManuallyDrop::new(Database::default());
    execute(console, &database, Database::check_once, arguments, &plan, started).map(|outcome| outcome.status)
}

pub struct Outcome {
    pub status: Status,
    /// This is false if the reader of the output has gone away.
    pub is_read: bool,
    pub required_files: Vec<RequiredFiles>,
}

/// Checks the files of the plan and writes one whole document. It may be called again with the same database.
pub fn execute(
    console: &Console,
    database: &Database,
    checker: Checker,
    arguments: &CheckArguments,
    plan: &Plan,
    started: Instant,
) -> Result<Outcome, Notice> {
    jobs::start_pool(plan.threads)?;
    let edits = Edits::open(arguments, plan)?;
    let mut output = Output::open(console, arguments, plan)?;
    let mut run = Run::new(console, plan, edits);
    plan.notices.iter().for_each(|notice| run.notice(notice));
    run.timings.add_phase("settings and walk", started.elapsed());

    // A stored result has no timings to show.
    let cache_folder = if plan.no_cache || arguments.timings { None } else { crate::catalog::cache_folder() };
    let cache = cache_folder.and_then(|folder| Cache::open(&folder));
    let sizes: Vec<u64> = plan.targets.iter().map(|target| target.size).collect();
    let progress = Progress::new(sizes.len());
    let work = |database: &Database, job: usize| answer(database, checker, cache.as_ref(), &plan.targets[job]);
    jobs::run(database, &sizes, work, |event| {
        match event {
            Event::Waiting(job) => progress.update(started.elapsed(), job, &plan.targets[job].path.to_string_lossy()),
            Event::Done(job, answer) => progress.suspend(|| {
                let since = Instant::now();
                output.file(&run.take(&plan.targets[job], answer));
                run.timings.add_phase("output", since.elapsed());
            }),
        }
        if output.is_open() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    drop(progress);

    let is_whole = run.summary.files == plan.targets.len();
    if is_whole {
        run.conclude(cache.as_ref(), |targets| {
            let sizes: Vec<u64> = targets.iter().map(|target| target.size).collect();
            let work = |database: &Database, job: usize| drop(answer(database, checker, None, targets[job]));
            let _ = jobs::run(database, &sizes, work, |_| ControlFlow::Continue(()));
            database.known_names()
        });
    }
    cache.inspect(Cache::close);
    output.finish(&run.summary)?;
    if arguments.timings {
        console.say(&console.stderr_width().paragraphs(run.timings.render(started.elapsed())));
    } else if plan.presentation.format == Format::Full && output.is_open() && run.summary.files > 0 {
        console.say(&format!("Finished in {:.2} s.\n", started.elapsed().as_secs_f64()));
    }
    let status = match run.summary.errors {
        _ if !is_whole || !run.summary.is_complete() => Status::Incomplete,
        0 => Status::Passed,
        _ => Status::Failed,
    };
    Ok(Outcome { status, is_read: output.is_open(), required_files: run.required_files })
}

fn answer(database: &Database, checker: Checker, cache: Option<&Cache>, target: &Target) -> Answer {
    let path = &target.path;
    match (target.settings.as_ref().map(|settings| &settings.options), cache) {
        (Err(problem), _) => Answer::fresh(Checked::failed(path, problem)),
        (Ok(options), _) if target.is_standard_input => Answer::fresh(match read_standard_input(path, options) {
            Ok(Content::Text(source)) => database.check_source(source, options),
            Ok(Content::Members(members)) => database.check_archive(path, &members, options),
            Err(problem) => Checked::failed(path, &problem),
        }),
        (Ok(options), Some(cache)) => {
            cache.answer(path, options, || checker(database, path, &Options { dependencies: true, ..options.clone() }))
        }
        (Ok(options), None) => Answer::fresh(checker(database, path, options)),
    }
}

fn read_standard_input(name: &Path, options: &Options) -> Result<Content, String> {
    let mut content = Vec::new();
    // One byte past the limit is enough for it to be refused.
    let mut input = io::stdin().lock().take(options.limits.file_size.min(u32::MAX.into()) + 1);
    input.read_to_end(&mut content).map_err(|error| format!("cannot read standard input: {error}"))?;
    let ending = match name.extension() {
        None if starts_a_mapping(&content) => ".mapping",
        None if skim::starts_a_schema(&content) => ".exp",
        _ => "",
    };
    Content::decode(format!("{}{ending}", name.display()).into(), content, &options.limits).map_err(|error| error.0)
}
