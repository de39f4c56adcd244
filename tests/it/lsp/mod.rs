//! The language server, driven over the protocol.

mod actions;
mod diagnostics;
mod hover;
mod mishaps;

use std::process::Command;

use serde_json::{Value, json};

use crate::editor::{Editor, uri};
use crate::support::{AMBIENT_VARIABLES, Project};

const LEAK: &str = "func:errand = NIL() {\n    wild int8->:buffer = alloc(8);\n};\n";

impl Project {
    fn editor(&self, flags: &[&str]) -> Editor {
        let mut command = Command::new(env!("CARGO_BIN_EXE_npk-facts"));
        AMBIENT_VARIABLES.iter().for_each(|it| _ = command.env_remove(it));
        command.arg("lsp").args(flags).current_dir(self.path(""));
        let watches = json!({ "didChangeWatchedFiles": { "dynamicRegistration": true } });
        Editor::start(command, json!({ "workspace": watches }))
    }

    fn uri(&self, name: &str) -> String {
        uri(&self.path(name))
    }
}

/// Each as `line code`, with lines counted from 1.
fn codes(diagnostics: Vec<Value>) -> Vec<String> {
    let text = |it: &Value| {
        let line = it["range"]["start"]["line"].as_u64().unwrap() + 1;
        format!("{line} {}", it["code"].as_str().unwrap_or("failure"))
    };
    diagnostics.iter().map(text).collect()
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

fn disk_changed(editor: &mut Editor) {
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
}
