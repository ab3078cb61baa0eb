//! The quick fixes that change something other than the document. Each runs only when the user picks it.

use std::path::PathBuf;
use std::thread;

use crossbeam_channel::Sender;
use gen_lsp_types::Uri;
use lsp_server::{ErrorCode, RequestId};
use serde_json::Value;

use super::client::{self, Failure};
use super::parameters::{Command, parse};
use super::workspace::Workspace;
use super::{Event, guarded, locations};
use crate::catalog::{self, Entry, Remote};
use crate::diagnostic::{Diagnostic, Pattern};
use crate::paths;
use crate::settings::{self, Overrides, Resolver};

pub const FETCH: &str = "steplint.fetch";
pub const IGNORE: &str = "steplint.ignore";

/// This is the end of a download, and the request that waits for it.
pub struct Fetched {
    id: RequestId,
    entry: &'static Entry,
    outcome: Result<PathBuf, String>,
}

pub fn run(workspace: &mut Workspace, events: &Sender<Event>, id: RequestId, command: Command) -> Result<(), Failure> {
    match command.command.as_str() {
        FETCH => {
            let (name,): (String,) = parse(FETCH, command.arguments)?;
            let entry = entry_named(&name).ok_or_else(|| invalid(format!("the catalog has no `{name}`")))?;
            start_fetch(events.clone(), id, entry)
        }
        IGNORE => {
            let (uri, name): (Uri, String) = parse(IGNORE, command.arguments)?;
            ignore(workspace, &uri, &name)?;
            client::respond(&id, &Value::Null);
            Ok(())
        }
        other => Err(invalid(format!("steplint has no command {other}"))),
    }
}

fn invalid(message: String) -> Failure {
    Failure::new(ErrorCode::InvalidParams, message)
}

pub fn entry_named(name: &str) -> Option<&'static Entry> {
    Entry::named(name).or_else(|| Entry::table_named(name))
}

/// A download may take minutes, so it has a thread of its own.
fn start_fetch(events: Sender<Event>, id: RequestId, entry: &'static Entry) -> Result<(), Failure> {
    client::inform(&format!("downloading `{}` ({}, {} kB)", entry.name, entry.title, entry.size.div_ceil(1000)));
    let fetch = move || {
        let folder = catalog::fetched_folder().ok_or(catalog::NO_CACHE_FOLDER)?;
        Remote::forget_failures();
        Remote::from_environment().fetch(entry, &folder)
    };
    let started = thread::Builder::new().spawn(move || {
        let outcome = guarded(|| Ok(fetch())).unwrap_or_else(|failure| Err(failure.message));
        let _ = events.send(Event::Fetched(Fetched { id, entry, outcome }));
    });
    started.map(drop).map_err(|error| Failure::new(ErrorCode::InternalError, format!("cannot start a thread: {error}")))
}

/// A failure is a message and not an error response, since some editors only log the latter and others show both.
pub fn finish_fetch(workspace: &mut Workspace, Fetched { id, entry, outcome }: Fetched) {
    client::respond(&id, &Value::Null);
    match outcome {
        Ok(path) => {
            let remark = entry.remark().map(|remark| format!("; {remark}")).unwrap_or_default();
            client::inform(&format!("fetched `{}`{remark}", entry.name));
            workspace.look_at_disk([path]);
        }
        Err(reason) => client::show(&format!("cannot fetch `{}`: {reason} ({})", entry.name, entry.other_way())),
    }
}

/// Returns the narrowest name by which settings can hide a finding: its rule, else its attribute, else its code.
pub fn name_to_ignore(found: &Diagnostic) -> Option<String> {
    let attribute = found.attribute.as_deref();
    let hides = |name: &String| Pattern::new(name).matches_at(found.code, found.rule.as_deref(), attribute);
    let narrow = found.rule.clone().or_else(|| attribute?.names().last()).filter(hides);
    let narrow = narrow.filter(|_| !found.is_warning_of_rules());
    found.can_be_suppressed().then(|| narrow.unwrap_or_else(|| found.code.name().to_owned()))
}

/// The server writes the settings itself, because an edit that an editor leaves unsaved would have no effect.
fn ignore(workspace: &mut Workspace, uri: &Uri, name: &str) -> Result<(), Failure> {
    let findings = workspace.documents.get(uri).map_or(&[][..], |document| document.findings());
    let is_offered = findings.iter().any(|found| name_to_ignore(found).as_deref() == Some(name));
    let file = locations::file_path(uri).filter(|_| is_offered);
    let file = file.ok_or_else(|| invalid(format!("{uri} has no finding that `{name}` could hide")))?;
    let (folder, client) = (paths::folder_of(&file), &workspace.client);
    let nearest = Resolver::new(Overrides::default()).config_in(folder).path.as_deref().map(paths::absolute);
    let home = if client.has_named_root && file.starts_with(&client.root) { &client.root } else { folder };
    let path = nearest.unwrap_or_else(|| home.join(settings::FILE_NAME));
    match settings::add_ignore(&path, &file, name) {
        Ok(()) => client::inform(&format!("added `{name}` to `[per-file-ignores]` in {}", path.display())),
        Err(reason) => client::show(&format!("cannot change {}: {reason}", path.display())),
    }
    workspace.look_at_disk([path]);
    Ok(())
}
