//! This module runs `steplint explain`.

use std::path::Path;

use super::arguments::ExplainArguments;
use super::{Console, Status, jobs};
use crate::db::{Database, explain_intrinsic};
use crate::diagnostic::{Code, Notice};
use crate::report::explain;
use crate::settings::Resolver;
use crate::suggest;

pub fn run(console: &Console, arguments: &ExplainArguments) -> Result<Status, Notice> {
    let palette = console.stdout_palette();
    let mut resolver = Resolver::new(arguments.schemas.overrides());
    let config = resolver.config_in(Path::new("."));
    if let Some(code) = Code::from_name(&arguments.rule) {
        let definition = resolver.options(&config).profile.definition();
        let ratings = definition.map(|definition| definition.ratings_of_code(code)).unwrap_or_default();
        return console.print(|out| explain::write_code(out, palette, code, &ratings));
    }
    if let Some(status) = resolver.take_notices().iter().map(|fault| console.fail(fault)).max() {
        return Ok(status);
    }
    jobs::start_pool(config.values.threads)?;
    let rules = Database::default().explain(&arguments.rule, &resolver.options(&config));
    if let (Err(_), Some(intrinsic)) = (&rules, explain_intrinsic(&arguments.rule)) {
        return console.print(|out| explain::write_intrinsic(out, palette, &intrinsic));
    }
    let rules = rules.map_err(|message| {
        let code = suggest::nearest(&arguments.rule, Code::ALL.iter().map(|code| code.name()));
        Notice::error(message).with_help(code.map(|code| format!("did you mean the code `{code}`?")))
    })?;
    console.print(|out| explain::write_rules(out, palette, &rules))
}
