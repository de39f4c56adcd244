//! Quick fixes.

use serde_json::{Value, json};

use super::{LEAK, codes, range};
use crate::editor::Editor;
use crate::support::Project;

fn actions(editor: &mut Editor, uri: &str, line: u32) -> Vec<Value> {
    let params = json!({ "textDocument": { "uri": uri }, "range": range(line, 0, 0), "context": { "diagnostics": [] } });
    serde_json::from_value(editor.request("textDocument/codeAction", params)["result"].take())
        .unwrap()
}

/// Returns the diagnostics after it.
fn apply(editor: &mut Editor, uri: &str, action: &Value) -> Vec<String> {
    let [edit] = &action["edit"]["changes"][uri].as_array().unwrap()[..] else {
        panic!("{action}")
    };
    editor.change(uri, json!({ "range": edit["range"], "text": edit["newText"] }));
    codes(editor.diagnostics(uri))
}

#[test]
fn a_finding_can_be_fixed_or_allowed() {
    let project = Project::new(&[]);
    let (mut editor, uri, text) =
        (project.editor(&[]), project.uri("a.npk"), LEAK.replace('\n', "\r\n"));
    editor.open(&uri, &text);
    assert!(actions(&mut editor, &uri, 0).is_empty());
    let [fix, allow] = &actions(&mut editor, &uri, 1)[..] else { panic!("expected two actions") };
    assert_eq!(allow["title"], "Allow ARIA-014 on this line");
    assert!(
        fix["edit"]["changes"][&uri][0]["newText"].as_str().unwrap().ends_with("(buffer);\r\n")
    );
    for action in [fix, allow] {
        assert_eq!(codes(editor.edit(&uri, &text)), ["2 ARIA-014"]);
        assert_eq!(apply(&mut editor, &uri, action), [""; 0], "{action}");
    }
}

#[test]
fn a_second_code_joins_the_comment_that_is_there() {
    let text = "func:f = NIL(int32:n) {\n    $$i int32:r = n; n = 1; wild int8->:p = alloc(1); // Both.\n};";
    let project = Project::new(&[]);
    let (mut editor, uri) = (project.editor(&[]), project.uri("a.npk"));
    assert_eq!(editor.open(&uri, text).len(), 2);
    for left in [1, 0] {
        let allow = actions(&mut editor, &uri, 1).pop().unwrap();
        assert_eq!(apply(&mut editor, &uri, &allow).len(), left);
    }
}
