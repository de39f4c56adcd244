//! What is said of functions and variables.

use serde_json::json;

use crate::support::Project;

/// Each `^` line points into the line above it, and says what a hover there shows.
const PROGRAM: &str = r#"use "lib.npk".*;
func:fill = int32(wild int8->:list, int32:size) {
     ^ `fill`: frees `list` when it fails; reads or writes through `list`
    if (size < 1) { free(list); fail 1; }
    list[0] = 1;
    pass 0;
};
func:settle = int32(wild int8->:list, int32:size) {
        ^ `settle` frees `list` when it succeeds.
    if (size < 1) { fail 1; }
    drop finish(list);
         ^ `finish` frees `p`.
    pass 0;
};
func:maybe = NIL(wild int8->:p, bool:flag) { if (flag) { free(p); } };
     ^ `maybe` may free `p`.
func:make = int8->() { pass alloc(1); };
     ^ `make` returns a new allocation, which its caller owns.
func:second = $$i int32($$i int32:a, $$i int32:b) from b { pass b; };
     ^ `second` returns a borrow of `b`.
                                                                ^ `b` holds its caller's `$$i` loan.
func:life = int8(bool:flag) {
    wild int8->:block = alloc(8);
                ^ `block` may hold the open allocation from line 16.
    wild int8->:alias = block;
    if (flag) { alias = alloc(4); }
        ^
    alias[0] = 1;
    ^ `alias`: may hold the open allocation from line 16; may hold the open allocation from line 18
    free(block);
         ^ `block` may hold the open allocation from line 16.
    pass block[0];
         ^ `block` may hold an address that was freed on line 20.
};
func:loans = int32() {
    int32:total = 1;
    {
        $$m int32:view = total;
                  ^ `view` holds a live `$$m` loan of `total`, taken on line 26.
        view = total;
               ^ `total` is lent as `$$m` to `view`, since line 26.
    }
    pass total;
         ^
};
func:stored = NIL() {
    wild int8->:cell = alloc(8);
    int8->->:place = @cell;
    free(cell);
         ^ `cell` may hold the open allocation from line 32.
};"#;

#[test]
fn functions_show_their_summaries_and_variables_what_they_hold() {
    let project =
        Project::new(&[("lib.npk", "pub func:finish = NIL(wild int8->:p) { free(p); };")]);
    let (mut lines, mut hovers) = (Vec::new(), Vec::new());
    for line in PROGRAM.lines() {
        match line.split_once('^') {
            Some((indent, shown)) => hovers.push((lines.len() - 1, indent.len(), shown.trim())),
            None => lines.push(line),
        }
    }
    let (mut editor, uri) = (project.editor(&[]), project.uri("main.npk"));
    editor.open(&uri, &lines.join("\n"));
    hovers.extend([(0, 999, ""), (999, 0, "")]);
    let wrong = hovers.into_iter().filter_map(|(line, character, expected)| {
        let position = json!({ "line": line, "character": character });
        let params = json!({ "textDocument": { "uri": uri }, "position": position });
        let answer = editor.request("textDocument/hover", params);
        assert!(answer["error"].is_null(), "{answer}");
        let shown = answer["result"]["contents"]["value"].as_str().unwrap_or_default();
        let shown = shown.replace("\n\n- ", ": ").replace("\n- ", "; ");
        (shown != expected).then(|| format!("{position}: {shown:?}, not {expected:?}"))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}
