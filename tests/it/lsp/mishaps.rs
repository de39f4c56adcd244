//! The server stays up.

use serde_json::{Value, json};

use super::{LEAK, codes, disk_changed};
use crate::editor::Editor;
use crate::support::Project;

fn shown(editor: &mut Editor) -> String {
    editor.next(|it| it["method"] == "window/showMessage")["params"]["message"].to_string()
}

#[test]
fn a_malformed_message_is_answered_and_the_next_is_served() {
    let project = Project::new(&[]);
    let mut editor = project.editor(&[]);
    for bytes in [
        &b"Content-Length: 9\r\n\r\n{\"id\": 1,"[..],
        b"Content-Length: 2\r\n\r\n\xff\xfe",
        b"Content-Length: 2\r\n\r\n[]",
        b"Content-Length: 3\r\n\r\n{\"too\": \"long\"}",
        b"Content-Length: 99999999999999999\r\n\r\n",
        b"Hello\r\n\r\n",
    ] {
        editor.send_bytes(bytes);
        assert!(shown(&mut editor).contains("malformed"));
    }
    editor.send(r#"{ "id": "x", "method": 7 }"#);
    assert_eq!(editor.next(|it| it["id"] == "x")["error"]["code"], -32600);
    assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32602);
    assert_eq!(editor.request("textDocument/rename", Value::Null)["error"]["code"], -32601);
    editor.notify("textDocument/didOpen", json!({ "textDocument": 7 }));
    assert!(shown(&mut editor).contains("didOpen"));
    editor.change(&project.uri("closed.npk"), json!({ "text": "" }));
    assert!(shown(&mut editor).contains("is not open"));
    assert_eq!(codes(editor.open(&project.uri("a.npk"), LEAK)), ["2 ARIA-014"]);
    assert_eq!(editor.exit(), Some(1), "there was no shutdown");
}

#[test]
fn a_deleted_file_is_a_missing_module_and_an_open_one_lives_on() {
    let main = format!("use \"lib.npk\".*;\n{LEAK}");
    let project = Project::new(&[("app/lib.npk", ""), ("app/main.npk", &main)]);
    let (mut editor, uri) = (project.editor(&[]), project.uri("app/main.npk"));
    assert_eq!(codes(editor.open(&uri, &main)), ["3 ARIA-014"]);
    std::fs::remove_dir_all(project.path("app")).unwrap();
    disk_changed(&mut editor);
    assert_eq!(codes(editor.diagnostics(&uri)), ["1 NPF-002", "3 ARIA-014"]);
}

#[test]
fn a_broken_rule_file_or_configuration_is_shown_once_until_it_is_mended() {
    let project = Project::new(&[("npk-facts.toml", "rules = ['ours.dl']"), ("ours.dl", "")]);
    let (mut editor, uri) = (project.editor(&["--max-rows", "5000"]), project.uri("a.npk"));
    assert_eq!(codes(editor.open(&uri, LEAK)), ["2 ARIA-014"]);
    let endless = ".decl n(i: number)\nn(0).\nn(i + 1) :- n(i).\n\
        custom_finding(at, \"OURS-1\", \"\") :- n(_), call(at, _, _).";
    for (file, text, complaint) in [
        ("ours.dl", "broken(", "ours.dl:1"),
        ("ours.dl", endless, "row budget"),
        ("npk-facts.toml", "\nrulez = []", "npk-facts.toml:2"),
    ] {
        project.write(file, text);
        (0..2).for_each(|_| assert_eq!(codes(editor.edit(&uri, LEAK)), ["1 failure"]));
        assert!(shown(&mut editor).contains(complaint), "{complaint}");
        assert!(!editor.unread.iter().any(|it| it["method"] == "window/showMessage"));
    }
    project.write("npk-facts.toml", "");
    assert_eq!(codes(editor.edit(&uri, LEAK)), ["2 ARIA-014"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_is_flat_over_many_edits() {
    let project = Project::new(&[]);
    let (mut editor, uri) = (project.editor(&["--jobs", "1"]), project.uri("a.npk"));
    editor.open(&uri, "");
    // Keeping each text would cost 15 MiB.
    let padding = format!("/*{}*/", " ".repeat(100 << 10));
    let mut memory_after = |edits: std::ops::Range<usize>| {
        for number in edits {
            let text = LEAK.replace("errand", &format!("errand{number}")) + &padding;
            assert_eq!(editor.edit(&uri, &text).len(), 1);
        }
        editor.memory().unwrap()
    };
    let (early, late) = (memory_after(0..50), memory_after(50..200));
    assert!(late < early + 8192, "{early} KiB grew to {late} KiB");
}
