//! `steplint server`: the Language Server Protocol on standard input and output.
//!
//! One thread reads messages and one runs checks. A third owns the documents and the database, and answers each request
//! in turn, from the text as it was when the request was sent.

mod actions;
mod advice;
mod checker;
mod client;
mod commands;
mod diagnostics;
mod encode;
mod exchange;
mod express;
mod locations;
mod parameters;
mod replies;
mod requests;
mod text;
mod transport;
mod workspace;

use std::io;
use std::panic::AssertUnwindSafe;
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use lsp_server::{ErrorCode, Notification, Request};
use serde_json::{Value, json};

use self::client::{Client, Failure};
use self::parameters::parse;
use self::transport::Incoming;
use self::workspace::Workspace;

/// The stack is as large as those of the threads of `check`.
const STACK: usize = 16 << 20;

enum Event {
    Incoming(Incoming),
    Checked(checker::Outcome),
    Fetched(commands::Fetched),
    EndOfInput,
}

/// Serves until the client leaves. Returns whether it asked for a shutdown first, as it should.
pub fn run() -> io::Result<bool> {
    let (sender, receiver) = crossbeam_channel::unbounded();
    let messages = sender.clone();
    thread::Builder::new().spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(incoming) = transport::read(&mut input) {
            let _ = messages.send(Event::Incoming(incoming));
        }
        let _ = messages.send(Event::EndOfInput);
    })?;
    let server = thread::Builder::new().stack_size(STACK).spawn(move || serve(sender, &receiver))?;
    Ok(server.join().unwrap_or(false))
}

fn serve(events: Sender<Event>, receiver: &Receiver<Event>) -> bool {
    let mut server = Server { events, workspace: None, is_shut_down: false };
    for event in receiver {
        match event {
            Event::EndOfInput => break,
            Event::Incoming(Incoming::Notification(notification)) if notification.method == "exit" => break,
            event => server.handle(event),
        }
        // Edits that are already waiting would only cancel the check.
        if receiver.is_empty() && !server.is_shut_down {
            server.with_workspace(|workspace| {
                workspace.start_checks();
                Ok(())
            });
        }
    }
    // The process is about to end, and need not wait for a check or free a large file piece by piece.
    std::mem::forget(server.workspace);
    server.is_shut_down
}

struct Server {
    events: Sender<Event>,
    /// This is `None` before `initialize`.
    workspace: Option<Workspace>,
    is_shut_down: bool,
}

impl Server {
    fn handle(&mut self, event: Event) {
        match event {
            Event::Incoming(Incoming::Request(request)) => {
                let id = request.id.clone();
                if let Err(failure) = guarded(|| self.request(request)) {
                    client::refuse(&id, &failure);
                }
            }
            Event::Incoming(Incoming::Malformed { id, failure }) => client::refuse(&id, &failure),
            _ if self.is_shut_down => {}
            Event::Incoming(Incoming::Notification(notification)) => {
                self.with_workspace(|workspace| notified(workspace, notification));
            }
            Event::Checked(outcome) => self.with_workspace(|workspace| {
                workspace.take(outcome);
                Ok(())
            }),
            Event::Fetched(fetched) => self.with_workspace(|workspace| {
                commands::finish_fetch(workspace, fetched);
                Ok(())
            }),
            Event::Incoming(Incoming::Response) | Event::EndOfInput => {}
        }
    }

    /// Runs work that belongs to no request, so a failure has no response to go in.
    fn with_workspace(&mut self, work: impl FnOnce(&mut Workspace) -> Result<(), Failure>) {
        if let Some(workspace) = &mut self.workspace
            && let Err(failure) = guarded(|| work(workspace))
        {
            client::log(&failure.message);
        }
    }

    fn request(&mut self, request: Request) -> Result<(), Failure> {
        match (&mut self.workspace, request.method.as_str()) {
            _ if self.is_shut_down => Err(Failure::new(ErrorCode::InvalidRequest, "the server has been shut down")),
            (None, "initialize") => {
                let client = Client::new(&request.params);
                let server = json!({"name": "steplint", "version": env!("CARGO_PKG_VERSION")});
                let result = json!({"capabilities": client.server_capabilities(), "serverInfo": server});
                self.workspace = Some(Workspace::new(client, self.events.clone())?);
                client::respond(&request.id, &result);
                Ok(())
            }
            (None, _) => Err(Failure::new(ErrorCode::ServerNotInitialized, "`initialize` must come first")),
            (Some(_), "initialize") => Err(Failure::new(ErrorCode::InvalidRequest, "`initialize` came twice")),
            (Some(workspace), "shutdown") => {
                self.is_shut_down = true;
                workspace.cancel_pulls(|_| true);
                client::respond(&request.id, &Value::Null);
                Ok(())
            }
            (Some(workspace), method @ "workspace/executeCommand") => {
                commands::run(workspace, &self.events, request.id, parse(method, request.params)?)
            }
            (Some(workspace), _) => requests::answer(workspace, request),
        }
    }
}

fn notified(workspace: &mut Workspace, Notification { method, params }: Notification) -> Result<(), Failure> {
    match method.as_str() {
        "initialized" => workspace.client.watch_settings_and_schemas(),
        "textDocument/didOpen" => workspace.open(parse::<parameters::Open>(&method, params)?.text_document),
        "textDocument/didChange" => workspace.edit(parse(&method, params)?)?,
        "textDocument/didClose" => workspace.close(&parse::<parameters::About>(&method, params)?.text_document.uri),
        "textDocument/didSave" | "workspace/didChangeConfiguration" => workspace.look_at_disk([]),
        "workspace/didChangeWatchedFiles" => {
            let changes = parse::<parameters::WatchedFiles>(&method, params)?.changes;
            workspace.look_at_disk(changes.iter().filter_map(|change| locations::file_path(&change.uri)));
        }
        "$/cancelRequest" => {
            let cancelled = parse::<parameters::Cancel>(&method, params)?.id;
            workspace.cancel_pulls(|id| *id == cancelled);
        }
        _ => {}
    }
    Ok(())
}

/// Catches a panic, so that it fails only the message that is being handled.
fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    std::panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = crate::db::panic_text(&*payload);
        let message =
            format!("steplint failed ({}). This is a bug: please report it", text.unwrap_or("no cause given"));
        Err(Failure::new(ErrorCode::InternalError, message))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_internal_error() {
        let failure = guarded::<()>(|| panic!("out of bolts")).unwrap_err();
        assert_eq!(failure.code, ErrorCode::InternalError as i32);
        assert!(failure.message.contains("out of bolts"), "{}", failure.message);
    }
}
