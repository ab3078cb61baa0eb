//! This module runs `steplint view`.

use super::arguments::ViewArguments;
use super::{Console, Status, jobs, plan};
use crate::db::Database;
use crate::diagnostic::{Level, Notice, counted};
use crate::paths;
use crate::settings::{Overrides, Resolver};

/// `steplint check` lists any further errors.
const MOST_SHOWN: usize = 10;

pub fn run(console: &Console, arguments: &ViewArguments) -> Result<Status, Notice> {
    let path = &arguments.file;
    let mut resolver = Resolver::new(Overrides { no_baseline: true, ..arguments.schemas.overrides() });
    let settings = resolver.settings(path);
    if let Some(status) = resolver.take_notices().iter().map(|fault| console.fail(fault)).max() {
        return Ok(status);
    }
    let settings = settings.map_err(Notice::error)?;
    if settings.options.arm.is_none() {
        let help = "name one, as in `--arm requirement_management_arm`".to_owned();
        return Err(Notice::error("`steplint view` needs an ARM").with_help(help));
    }
    if paths::is_express(path) {
        return Err(Notice::error(format!("{} is a schema, and only an exchange file has a view", path.display())));
    }
    if let Some(fault) = plan::unreadable_schema_paths([&settings].into_iter()).next() {
        return Err(fault);
    }
    jobs::start_pool(settings.config.values.threads)?;
    let export = Database::default().export(path, &settings.options);
    let export = export.map_err(|error| Notice::error(format!("{} has no view: {}", path.display(), error.0)))?;
    for found in export.obstacles.iter().chain(&export.syntax_errors).take(MOST_SHOWN) {
        console.notice(&Notice::error(&found.message).at(found.location.clone()).with_help(found.help.clone()));
    }
    if !export.obstacles.is_empty() {
        let count = counted(export.obstacles.len(), "error");
        return Err(Notice::error(format!("no view of {} was written, because of {count}", path.display())));
    }
    console.print(|out| export.write(out))?;
    export.summary().into_iter().for_each(|line| console.notice(&Notice::new(Level::Note, line)));
    if export.syntax_errors.is_empty() {
        return Ok(Status::Passed);
    }
    let count = counted(export.syntax_errors.len(), "syntax error");
    console.notice(&Notice::error(format!("the view holds only what could be read: {} has {count}", path.display())));
    Ok(Status::Failed)
}
