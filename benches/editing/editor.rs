//! As much of an editor as it takes to drive `npk-facts lsp`. The tests use it too.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::Message;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(300);

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub fn uri(path: &Path) -> String {
    let path = path.to_str().expect("a path in Unicode").replace('\\', "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

pub struct Editor {
    server: Child,
    input: ChildStdin,
    output: Receiver<Value>,
    /// What came while something else was awaited.
    pub unread: Vec<Value>,
    /// The last request's id, or the last text's version.
    counter: i32,
}

impl Editor {
    /// Starts a server and initializes it.
    pub fn start(mut command: Command, capabilities: Value) -> Editor {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = piped.spawn().expect("the binary runs");
        let (input, output) = server.stdin.take().zip(server.stdout.take()).expect("two pipes");
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let mut output = BufReader::new(output);
            while let Some(message) = Message::read(&mut output).expect("a well-formed message")
                && sender.send(json!(message)).is_ok()
            {}
        });
        let mut editor = Editor { server, input, output: receiver, unread: Vec::new(), counter: 0 };
        let answer = editor.request("initialize", json!({ "capabilities": capabilities }));
        assert_eq!(answer["result"]["capabilities"]["hoverProvider"], true);
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.input.write_all(bytes).expect("the server listens");
    }

    pub fn send(&mut self, body: &str) {
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.send(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        );
        self.next(|it| it["id"] == id && it["method"].is_null())
    }

    /// The first message that `is_it` and has not been taken yet.
    pub fn next(&mut self, is_it: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(position) = self.unread.iter().position(&is_it) {
                return self.unread.remove(position);
            }
            let message = self.output.recv_timeout(PATIENCE);
            self.unread.push(message.unwrap_or_else(|it| panic!("{it}, after {:?}", self.unread)));
        }
    }

    pub fn diagnostics(&mut self, uri: &str) -> Vec<Value> {
        let mut message = self.next(|it| it["params"]["uri"] == uri);
        serde_json::from_value(message["params"]["diagnostics"].take()).expect("a list")
    }

    /// Returns the document's first diagnostics.
    pub fn open(&mut self, uri: &str, text: &str) -> Vec<Value> {
        let document = json!({ "uri": uri, "languageId": "nitpick", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.diagnostics(uri)
    }

    /// Returns the new version.
    pub fn change(&mut self, uri: &str, change: Value) -> i32 {
        self.counter += 1;
        let document = json!({ "uri": uri, "version": self.counter });
        let params = json!({ "textDocument": document, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
        self.counter
    }

    /// Replaces the text, and returns its diagnostics.
    pub fn edit(&mut self, uri: &str, text: &str) -> Vec<Value> {
        self.change(uri, json!({ "text": text }));
        self.diagnostics(uri)
    }

    /// The server's resident memory in KiB, where the system tells it.
    pub fn memory(&self) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id())).ok()?;
        status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()
    }

    /// Returns the server's exit status.
    pub fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().expect("the server was started").code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
