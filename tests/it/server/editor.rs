//! A small client of the protocol.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};

use serde_json::{Value, json};
use url::Url;

use crate::project::{PATIENCE, Project};

pub struct Editor<'a> {
    project: &'a Project,
    server: Child,
    input: Option<ChildStdin>,
    output: Receiver<Value>,
    /// These messages have arrived, and no test has asked for them yet.
    pub unread: Vec<Value>,
    /// The version and text of each open document.
    documents: HashMap<String, (i32, String)>,
    last_id: i32,
    /// What the server said that it can do.
    pub offer: Value,
}

impl<'a> Editor<'a> {
    pub fn spawn(project: &'a Project) -> Self {
        Self::run(project, project.command("server --stdio"))
    }

    pub fn run(project: &'a Project, mut command: Command) -> Self {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut stream = BufReader::new(server.stdout.take().unwrap());
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while stream.read_line(&mut header).unwrap() > 0 && stream.read_line(&mut header).unwrap() > 0 {
                let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
                let _ = stream.read_exact(&mut body).map(|()| sender.send(serde_json::from_slice(&body).unwrap()));
                header.clear();
            }
        });
        let (input, documents) = (server.stdin.take(), HashMap::new());
        Self { project, server, input, output, unread: Vec::new(), documents, last_id: 0, offer: Value::Null }
    }

    pub fn with(project: &'a Project, capabilities: Value) -> Self {
        Self::spawn(project).initialized(capabilities)
    }

    pub fn initialized(mut self, capabilities: Value) -> Self {
        let parameters = json!({"processId": null, "rootUri": self.uri(""), "capabilities": capabilities});
        self.offer = self.request("initialize", parameters)["result"]["capabilities"].take();
        self.notify("initialized", json!({}));
        self
    }

    pub fn new(project: &'a Project) -> Self {
        Self::with(project, json!({}))
    }

    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') { name.to_owned() } else { Url::from_file_path(self.project.path(name)).unwrap().into() }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.input.as_ref().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// Sends a request, and returns its id.
    pub fn start_request(&mut self, method: &str, params: Value) -> i32 {
        self.last_id += 1;
        self.send(&json!({"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params}).to_string());
        self.last_id
    }

    /// Sends a request, and returns the whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.start_request(method, params);
        self.receive(|message| message["id"] == id)
    }

    #[track_caller]
    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&is_wanted) {
                return self.unread.remove(index);
            }
            let Ok(message) = self.output.recv_timeout(PATIENCE) else { panic!("only these came: {:#?}", self.unread) };
            self.unread.push(message);
        }
    }

    /// Returns the parameters of the next message of this method.
    #[track_caller]
    pub fn told(&mut self, method: &str) -> Value {
        self.receive(|message| message["method"] == method)["params"].take()
    }

    pub fn about(&self, name: &str) -> Value {
        json!({"textDocument": {"uri": self.uri(name)}})
    }

    pub fn open(&mut self, name: &str, text: &str) -> &mut Self {
        self.documents.insert(name.to_owned(), (1, text.to_owned()));
        let document = json!({"uri": self.uri(name), "languageId": "", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self
    }

    pub fn change(&mut self, name: &str, changes: Value) -> &mut Self {
        let version = &mut self.documents.get_mut(name).unwrap().0;
        *version += 1;
        let document = json!({"version": *version, "uri": self.uri(name)});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
        self
    }

    /// Replaces the first occurrence of a text, by its range.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) -> &mut Self {
        let range = self.range(name, old);
        let text = &mut self.documents.get_mut(name).unwrap().1;
        *text = text.replacen(old, new, 1);
        self.change(name, json!([{"range": range, "text": new}]))
    }

    pub fn range(&self, name: &str, words: &str) -> Value {
        range(&self.documents[name].1, words)
    }

    /// Asks about the place that `|` marks in a piece of the document.
    pub fn ask(&mut self, method: &str, name: &str, marked: &str) -> Value {
        let text = &self.documents[name].1;
        let offset = text.find(&marked.replace('|', "")).unwrap() + marked.find('|').unwrap();
        let mut parameters = self.about(name);
        parameters["position"] = position(text, offset);
        parameters["context"] = json!({"includeDeclaration": true});
        let mut response = self.request(&format!("textDocument/{method}"), parameters);
        assert!(response.get("error").is_none(), "{response}");
        response["result"].take()
    }

    /// Returns the parameters of the next publication for a document.
    #[track_caller]
    pub fn published(&mut self, name: &str) -> Value {
        let uri = self.uri(name);
        self.receive(|message| message["params"]["uri"] == uri)["params"].take()
    }

    /// Asserts that the next publication is about the current version, and has these rules or codes.
    #[track_caller]
    pub fn shows(&mut self, name: &str, expected: &[&str]) -> Value {
        let mut published = self.published(name);
        assert_eq!(published["version"], self.documents[name].0, "{published:#}");
        assert_eq!(findings(&published["diagnostics"]), expected, "{published:#}");
        published["diagnostics"].take()
    }

    /// Closes the input, and returns the exit status.
    pub fn leave(&mut self) -> i32 {
        self.input = None;
        self.status()
    }

    pub fn status(&mut self) -> i32 {
        self.server.wait().unwrap().code().unwrap()
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

pub fn findings(diagnostics: &Value) -> Vec<&str> {
    let names =
        diagnostics.as_array().unwrap().iter().map(|each| each["data"]["rule"].as_str().or(each["code"].as_str()));
    names.map(Option::unwrap).collect()
}

/// Returns the range, in UTF-16, of the first occurrence of some words.
pub fn range(text: &str, words: &str) -> Value {
    let start = text.find(words).unwrap();
    json!({"start": position(text, start), "end": position(text, start + words.len())})
}

fn position(text: &str, offset: usize) -> Value {
    let before = text[..offset].replace("\r\n", "\n").replace('\r', "\n");
    let line = before.rsplit('\n').next().unwrap();
    json!({"line": before.matches('\n').count(), "character": line.encode_utf16().count()})
}
