//! Finding imports, folders as arguments, `summary`, and linking.

use serde_json::json;

use crate::support::{CONFLICT, Project, Run};

const LIBRARY: &str = "pub func:same = $$i int32($$i int32:v) { pass v; };";

/// Has an ARIA-026 on line 2 if `call` resolves.
fn importer(import: &str, call: &str) -> String {
    format!("{import}\nfunc:f = NIL() {{ int32:x = 1; $$i int32:r = raw {call}(x); x = 2; }};")
}

#[test]
fn every_form_of_use_resolves() {
    let project = Project::new(&[
        ("util/refs.npk", LIBRARY),
        ("deep/mod.aria", LIBRARY),
        ("stdlib/io.npk", LIBRARY),
    ]);
    for (import, call) in [
        (r#"use "util/refs.npk".*;"#, "same"),
        (r#"use "util/refs.npk".{same};"#, "same"),
        (r#"use "util/refs.npk".same;"#, "same"),
        (r#"use "util/refs.npk";"#, "refs.same"),
        (r#"use "./util/../util/refs.npk" as m;"#, "m.same"),
        ("use util.refs;", "refs.same"),
        ("use util.refs as m;", "m.same"),
        ("use util.refs.*;", "same"),
        ("use util.refs.{same};", "same"),
        ("use deep;", "deep.same"),
        ("use std.io;", "io.same"),
        (r#"use "io.npk".*;"#, "same"),
    ] {
        project.write("main.npk", importer(import, call));
        assert_eq!(project.check("main.npk"), ["2 error ARIA-026"], "{import}");
    }
}

#[test]
fn aria_path_is_searched_before_include_folders() {
    let by_value = "pub func:same = int32(int32:v) { pass v; };";
    let main = importer("use refs.*;", "same");
    let project =
        Project::new(&[("a/refs.npk", LIBRARY), ("b/refs.npk", by_value), ("app/main.npk", &main)]);
    assert_eq!(project.check("app/main.npk"), ["1 warning NPF-002", "2 error ARIA-023"]);
    assert_eq!(project.check("-I b -I a app/main.npk"), ["2 error ARIA-020"]);
    let run = Run::of(
        project
            .command()
            .env("ARIA_PATH", "a")
            .args("check --format json -I b app/main.npk".split(' ')),
    );
    assert_eq!(run.diagnostics(), ["2 error ARIA-026"]);
}

#[test]
fn a_library_finds_its_imports_in_the_folders_around_it() {
    let library = importer("use refs.*;", "same");
    let project = Project::new(&[
        ("app/main.npk", r#"use "lib/f.npk".*;"#),
        ("app/lib/f.npk", &library),
        ("app/refs.npk", LIBRARY),
    ]);
    assert_eq!(project.check("."), ["2 error ARIA-026"]);
    assert!(project.check("app/main.npk").is_empty(), "imports only supply summaries");
}

#[test]
fn unrelated_programs_in_one_folder_keep_their_own_names() {
    let project = Project::new(&[(".gitignore", "ignored/"), ("ignored/a.npk", CONFLICT)]);
    for number in 0..200 {
        let helper = if number % 2 == 0 { "free(p);" } else { "" };
        let main = "func:main = int32() { wild int8->:p = alloc(1); drop finish(p); exit 0; };";
        project.write(
            &format!("p{number}.npk"),
            format!("func:finish = NIL(wild int8->:p) {{ {helper} }};\n{main}"),
        );
    }
    let run = project.run("check --format json . p0.npk");
    assert_eq!(run.json()["files"], 200);
    assert_eq!(run.diagnostics(), vec!["2 error ARIA-014"; 100]);
}

#[test]
fn an_import_that_is_missing_or_broken_causes_no_error() {
    let main = r#"use "list.npk".{list_new, list_free};
        func:f = NIL() { wild int8->:p = list_new(); wild int8->:q = alloc(1); list_free(q); list_free(q); };"#;
    let project = Project::new(&[("main.npk", main)]);
    assert_eq!(project.check("main.npk"), ["1 warning NPF-002"]);
    project.write("list.npk", "pub func list_new() {}");
    assert_eq!(project.check("main.npk"), ["1 warning NPF-002"]);
}

#[test]
fn a_warning_shows_the_chain_and_the_module() {
    let library = "func:wipe = NIL(int64:a) { raw HandleArena.destroy(a); };\npub func:finish = NIL(int64:a) { drop wipe(a); };";
    let main = r#"use "lib.npk".*;
        func:f = int64(int64:a) { int64:h = raw HandleArena.alloc(a, 4); drop finish(a); pass raw HandleArena.deref(h); };"#;
    let project = Project::new(&[("lib.npk", library), ("main.npk", main)]);
    project
        .run("check --format short main.npk")
        .exits(0)
        .prints("`finish` (in lib.npk) -> `wipe` -> `HandleArena.destroy`");
}

#[test]
fn summary_lists_each_effect() {
    let source = "
        #[destroys_arena(a)] extern func:c_close = void(int32:flags, int64:a);
        wild int8->:kept = NULL;
        func:wipe = NIL(int64:a) { raw HandleArena.destroy(a); };
        func:finish = NIL(int32:n, int64:a) { drop wipe(a); };
        func:mint = int64(int64:a) { pass raw HandleArena.alloc(a, 4); };
        func:second = $$i int32($$i int32:a, $$i int32:b) from b { pass b; };
        func:sort = int8->(int8->:a, int8->:b, int8->:c) { free(a); kept = b; c[0] = 1; pass alloc(1); };";
    let summaries = Project::new(&[("m.npk", source)]).run("summary m.npk").exits(0).json();
    for (name, field, value) in [
        ("c_close", "is_extern", json!(true)),
        ("c_close", "destroys_attribute_param_indices", json!([1])),
        ("wipe", "destroys_param_indices", json!([0])),
        ("wipe", "return_borrow_source_param", json!(null)),
        ("finish", "destroys_param_indices", json!([])),
        ("finish", "transitively_destroys_param_indices", json!([1])),
        ("mint", "escapes_param_arena_indices", json!([0])),
        ("second", "return_borrow_source_param", json!(1)),
        ("sort", "frees_param_indices", json!([0])),
        ("sort", "keeps_param_indices", json!([1])),
        ("sort", "uses_param_indices", json!([2])),
        ("sort", "returns_fresh_allocation", json!(true)),
    ] {
        let function =
            summaries["functions"].as_array().unwrap().iter().find(|it| it["name"] == name);
        assert_eq!(function.unwrap()[field], value, "{field} of {name}");
    }
}

#[test]
fn an_imported_callable_set_has_only_the_exported_overloads() {
    let project = Project::new(&[
        ("a/m/mod.barrel", "pub fn f(x: int) -> int;\nmod fn f(x: float) -> float;"),
        ("a/m/f.pbs", "fn f(a: int) -> int { return a; }\nfn f(a: float) -> float { return a; }"),
        ("main.pbs", "import { f as g } from @a:m;"),
    ]);
    let rows =
        project.run("dump --relation imported_callable --format tsv main.pbs").exits(0).stdout;
    assert_eq!(rows, "main.pbs\tg\t(int) -> int\ta/m/mod.barrel\tf\n");
}
