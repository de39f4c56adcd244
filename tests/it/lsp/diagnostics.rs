//! What is published, and when.

use serde_json::json;

use super::{LEAK, codes, disk_changed, range};
use crate::support::{CONFLICT, Project};

const FREES: &str = "pub func:finish = NIL(wild int8->:p) { free(p); };";
const IMPORTER: &str = "use \"lib.npk\".*;
func:f = int8(bool:done) {
    wild int8->:p = alloc(1);
    if (done) { drop finish(p); }
    int8:first = p[0];
    nodrop_it(p);
    pass first;
};";

#[test]
fn they_follow_the_unsaved_text_and_go_with_the_file() {
    let project = Project::new(&[("a.npk", "")]);
    let (mut editor, uri) = (project.editor(&[]), project.uri("a.npk"));
    let found = editor.open(&uri, CONFLICT);
    assert_eq!((&found[0]["range"], &found[0]["severity"]), (&range(3, 4, 13), &json!(1)));
    assert_eq!(
        found[0]["relatedInformation"][0]["location"],
        json!({ "uri": uri, "range": range(2, 21, 26) })
    );
    assert!(editor.edit(&uri, &CONFLICT.replace("total = 2", "view = 2")).is_empty());
    editor.change(&uri, json!({ "range": range(3, 4, 8), "text": "\r\n\ttotal" }));
    assert_eq!(codes(editor.diagnostics(&uri)), ["5 ARIA-026"]);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert!(editor.diagnostics(&uri).is_empty());
    editor.request("shutdown", json!(null));
    assert_eq!(editor.exit(), Some(0));
}

#[test]
fn an_open_importer_follows_its_unsaved_import() {
    let project = Project::new(&[("lib.npk", &FREES.replace("free(p);", ""))]);
    let (mut editor, main, library) =
        (project.editor(&[]), project.uri("main.npk"), project.uri("lib.npk"));
    assert!(editor.open(&main, IMPORTER).is_empty());
    editor.open(&library, "");
    editor.edit(&library, FREES);
    let found = editor.diagnostics(&main);
    let steps = found[0]["relatedInformation"].as_array().unwrap();
    let step = steps.iter().find(|it| it["message"] == "step 1: `free` releases it").unwrap();
    assert_eq!(step["location"]["uri"], library);
    assert_eq!(codes(found), ["5 ARIA-022"]);

    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": library } }));
    assert!(editor.diagnostics(&main).is_empty(), "the file on disk counts again");
}

#[test]
fn a_finding_in_an_unsaved_include_is_shown_in_the_includer() {
    let project = Project::new(&[]);
    let (mut editor, part) = (project.editor(&[]), project.uri("part.inc"));
    let document = json!({ "uri": part, "languageId": "text", "version": 0, "text": LEAK });
    editor.notify("textDocument/didOpen", json!({ "textDocument": document }));
    let found = editor.open(&project.uri("main.npk"), "\n%include \"part.inc\"\n");
    assert_eq!(found[0]["relatedInformation"][0]["location"]["uri"], part);
    assert_eq!(codes(found), ["1 ARIA-014"]);
    editor.change(&part, json!({ "text": "" }));
    assert!(editor.diagnostics(&project.uri("main.npk")).is_empty());
}

#[test]
fn positions_count_utf16_whatever_the_line_breaks_and_the_path() {
    let project = Project::new(&[]);
    let mut editor = project.editor(&[]);
    let text = CONFLICT.replace("total = 2", "/* 😀é */ total = 2").replace('\n', "\r\n");
    let uri = project.uri("my café/[a].npk");
    assert_eq!(editor.open(&uri, &text)[0]["range"], range(3, 14, 23));
    editor.change(&uri.replace("%5B", "[").replace("%C3%A9", "é"), json!({ "text": LEAK }));
    assert_eq!(codes(editor.diagnostics(&uri)), ["2 ARIA-014"]);
    assert_eq!(codes(editor.open("untitled:Untitled-1", LEAK)), ["2 ARIA-014"]);
}

#[test]
fn the_configuration_and_its_rules_are_read_again() {
    let project = Project::new(&[]);
    let (mut editor, uri) = (project.editor(&[]), project.uri("a.npk"));
    let watch = editor.next(|it| it["method"] == "client/registerCapability");
    assert!(watch.to_string().contains("npk-facts.toml"));
    assert_eq!(codes(editor.open(&uri, LEAK)), ["2 ARIA-014"]);
    let rule =
        |code: &str| format!("custom_finding(at, \"{code}\", \"a call\") :- call(at, _, _).");
    project.write("ours.dl", rule("OURS-1"));
    for (file, text, expected) in [
        ("npk-facts.toml", "allow = ['ARIA-014']\nrules = ['ours.dl']", &["2 OURS-1"][..]),
        ("ours.dl", &rule("OURS-2"), &["2 OURS-2"]),
        ("more.dl", &rule("OURS-3"), &["2 OURS-2"]),
        ("ours.dl", ".include \"more.dl\"", &["2 OURS-3"]),
        ("more.dl", &rule("OURS-4"), &["2 OURS-4"]),
        ("npk-facts.toml", "exclude = ['a.npk']", &[]),
    ] {
        project.write(file, text);
        assert_eq!(codes(editor.edit(&uri, LEAK)), expected, "{text}");
    }
    project.write("npk-facts.toml", "");
    disk_changed(&mut editor);
    assert_eq!(codes(editor.diagnostics(&uri)), ["2 ARIA-014"]);
    project.write("npk-facts.toml", "allow = ['ARIA-014']");
    editor.notify("textDocument/didSave", json!({ "textDocument": { "uri": uri } }));
    assert!(editor.diagnostics(&uri).is_empty());
}

#[test]
fn a_burst_of_edits_gets_fewer_answers_and_the_last_is_current() {
    let project = Project::new(&[]);
    let (mut editor, uri) = (project.editor(&[]), project.uri("a.npk"));
    editor.open(&uri, "");
    let edit = |version: usize| {
        let change = json!({ "text": "\n".repeat(version) + LEAK });
        let params = json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": [change] });
        let body = json!({ "method": "textDocument/didChange", "params": params }).to_string();
        format!("Content-Length: {}\r\n\r\n{body}", body.len())
    };
    editor.send_bytes((1..=100).map(edit).collect::<String>().as_bytes());
    let last = editor.next(|it| it["params"]["version"] == 100);
    assert_eq!(last["params"]["diagnostics"][0]["range"]["start"]["line"], 101);
    assert!(editor.unread.len() < 50, "{} stale answers", editor.unread.len());
}
