use serde_json::{Value, json};

use super::editor::Editor;
use super::{BAD, GOOD, data, shop};

#[test]
fn the_status_says_whether_a_shutdown_came_first() {
    let project = shop();
    let mut editor = Editor::new(&project);
    assert_eq!(editor.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.status(), 0);

    let mut editor = Editor::new(&project);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.status(), 1);
    assert_eq!(Editor::new(&project).leave(), 1);
}

#[test]
fn initialize_comes_first_and_once() {
    let project = shop();
    let mut editor = Editor::spawn(&project);
    assert_eq!(editor.request("shutdown", Value::Null)["error"]["code"], -32002);
    let offer = editor.request("initialize", json!({"capabilities": {"general": 7}}))["result"]["capabilities"].take();
    assert_eq!((&offer["positionEncoding"], &offer["textDocumentSync"]["change"]), (&json!("utf-16"), &json!(2)));
    assert_eq!(editor.request("initialize", json!({}))["error"]["code"], -32600);
}

#[test]
fn a_malformed_message_is_refused_and_the_next_is_served() {
    let project = shop();
    let mut editor = Editor::new(&project);
    let framed = |body: &str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    for (bytes, code) in [
        (framed("{not json"), -32700),
        (framed(""), -32700),
        (framed(&"[".repeat(100_000)), -32700),
        ("Content-Length: many\r\n\r\n{}".to_owned(), -32700),
        ("Content-Length: 99999999999999\r\n\r\n{}".to_owned(), -32700),
        ("Content-Length: 3\r\n\r\n{\"id\": 1}".to_owned(), -32700),
        ("hello\n\n".to_owned(), -32700),
        (framed("[1, 2]"), -32600),
        (framed(r#"{"id": "x"}"#), -32600),
        (framed(r#"{"id": "x", "method": 5}"#), -32600),
        (framed(r#"{"id": "x", "method": "textDocument/polish"}"#), -32601),
        (framed(r#"{"id": "x", "method": "textDocument/hover", "params": {"position": -1}}"#), -32602),
    ] {
        editor.write(bytes.as_bytes());
        assert_eq!(editor.receive(|message| message.get("error").is_some())["error"]["code"], code, "{bytes:.60}");
        let response = editor.request("textDocument/documentSymbol", editor.about("closed.stp"));
        assert_eq!(response.get("result"), Some(&Value::Null), "{bytes:.60}");
    }
    editor.notify("$/unknown", json!({}));
    editor.notify("textDocument/didOpen", json!({"textDocument": 3}));
    assert!(editor.told("window/logMessage")["message"].as_str().unwrap().contains("didOpen"));
    editor.open("a.stp", &data(BAD)).shows("a.stp", &["screw.wr1"]);
}

#[test]
fn a_range_beyond_the_text_means_its_end() {
    let project = shop();
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(GOOD)).shows("a.stp", &[]);
    let at = |line: u32, character: u32| json!({"line": line, "character": character});
    let add = |place: Value, text| json!([{"range": {"start": place, "end": place}, "text": text}]);
    editor.change("a.stp", add(at(7, u32::MAX), "#2=SCREW('',0.,$);")).shows("a.stp", &["screw.wr1"]);
    editor.change("a.stp", add(at(u32::MAX, 9), "\n")).shows("a.stp", &["screw.wr1"]);
    let mut parameters = editor.about("a.stp");
    parameters["position"] = at(900, 900);
    for method in ["hover", "definition", "references", "completion"] {
        let response = editor.request(&format!("textDocument/{method}"), parameters.clone());
        assert_eq!(response.get("result"), Some(&Value::Null), "{response}");
    }
}

#[test]
fn half_a_surrogate_pair_does_not_lose_the_message() {
    let project = shop();
    let mut editor = Editor::new(&project);
    let document = json!({"uri": editor.uri("a.stp"), "version": 1, "text": data(&format!("/*HALF*/{BAD}"))});
    let message = json!({"method": "textDocument/didOpen", "params": {"textDocument": document}});
    editor.send(&message.to_string().replace("HALF", r"\ud834\ud834\udd1e"));
    let published = editor.published("a.stp");
    let found = published["diagnostics"].as_array().unwrap().last().unwrap();
    assert_eq!(found["range"]["start"], json!({"line": 7, "character": 7}));
}
