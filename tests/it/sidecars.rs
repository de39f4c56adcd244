//! Each step of the sidecar protocol.

use serde_json::{Value, json};

use crate::support::{Project, Run, entries};

const LIBRARY: &str = "pub func:choose = $$i int32($$i int32:a, $$i int32:b) { pass a; };";

/// Has an ARIA-026 on line 3 if the result borrows from `a`, and on line 4 if from `b`.
const MAIN: &str = "use refs;
func:f = NIL(int32:x, int32:y) { $$i int32:r = refs.choose(x, y);
    x = 1;
    y = 1;
};";

/// Disagrees with [`LIBRARY`], so that a test can tell which was believed.
fn from_b() -> Value {
    json!({ "version": 1, "module": "refs.npk", "summaries": [{
        "name": "choose", "mangled": "refs__choose", "is_trait_method": false,
        "borrow_params": [{ "index": 0, "mode": "$$i", "name": "a" }, { "index": 1, "mode": "$$i", "name": "b" }],
        "return_borrow": { "kind": "named", "from_param": "b" },
    }] })
}

/// Agrees with [`LIBRARY`].
fn from_a() -> Value {
    let mut sidecar = from_b();
    sidecar["summaries"][0]["return_borrow"] = json!({ "kind": "first" });
    sidecar
}

fn with_sidecar(sidecar: &str) -> Project {
    Project::new(&[("main.npk", MAIN), ("refs.npk", LIBRARY), ("refs.npksummary", sidecar)])
}

#[test]
fn build_writes_public_functions_and_every_impl_method() {
    let source = "
        struct:Cell = { int32:v; };
        trait:Peek = { peek: $$i int32($$i self); };
        impl:Peek:for:Cell = { peek: $$i int32($$i Cell:self) { pass self.v; }; };
        func:hidden = $$i int32($$i Cell:c) { pass c.v; };
        pub func:value = $$m int32(int32:n, $$m Cell:c) { pass c.v; };
        pub func:count = int32() { pass 1; };";
    let project = Project::new(&[("lib/cell.npk", source)]);
    project.run("check lib").exits(0);
    assert_eq!(entries(&project.path("lib")).len(), 1, "`check` writes nothing");
    project.run("build lib").exits(0);
    let expected = json!({ "version": 1, "module": "cell.npk", "summaries": [
        { "name": "Cell.peek", "mangled": "Cell_peek", "is_trait_method": true,
          "borrow_params": [{ "index": 0, "mode": "$$i", "name": "self" }], "return_borrow": { "kind": "self" } },
        { "name": "value", "mangled": "cell__value", "is_trait_method": false,
          "borrow_params": [{ "index": 1, "mode": "$$m", "name": "c" }], "return_borrow": { "kind": "first" } },
        { "name": "count", "mangled": "cell__count", "is_trait_method": false,
          "borrow_params": [], "return_borrow": null },
    ] });
    assert_eq!(
        serde_json::from_str::<Value>(&project.read("lib/cell.npksummary")).unwrap(),
        expected
    );

    std::fs::remove_file(project.path("lib/cell.npk")).unwrap();
    project.write(
        "main.npk",
        "use lib.cell;\nfunc:f = NIL(cell.Cell:c) { $$i int32:r = c.peek(); c.v = 1; };",
    );
    assert_eq!(project.check("main.npk"), ["2 error ARIA-026"]);
}

#[test]
fn a_from_clause_is_written_as_named() {
    let project = Project::new(&[("refs.npk", &LIBRARY.replace("{ pass a", "from b { pass b"))]);
    project.run("build refs.npk").exits(0);
    assert_eq!(serde_json::from_str::<Value>(&project.read("refs.npksummary")).unwrap(), from_b());
}

#[test]
fn a_sidecar_that_is_no_longer_needed_is_removed() {
    let project = with_sidecar(&from_b().to_string());
    project.write("refs.npk", LIBRARY.replace("pub ", ""));
    project.run("build refs.npk").exits(0).complains("removed refs.npksummary");
    assert!(!project.path("refs.npksummary").exists());
}

#[test]
fn a_module_with_errors_gets_no_sidecar_and_the_others_do() {
    let project =
        Project::new(&[("bad.npk", &LIBRARY.replace("pass a", "pass b")), ("good.npk", LIBRARY)]);
    project.run("build .").exits(1);
    assert!(!project.path("bad.npksummary").exists() && project.path("good.npksummary").exists());
}

#[test]
fn a_fresh_sidecar_wins_and_the_source_supplies_the_rest() {
    let project = with_sidecar(&from_b().to_string());
    project.write("refs.npk", format!("{LIBRARY} ???"));
    project.age("refs.npk", 5000);
    assert_eq!(project.check("main.npk"), ["1 warning NPF-002", "4 error ARIA-026"]);
    let empty = with_sidecar(r#"{ "version": 1, "module": "refs.npk", "summaries": [] }"#);
    assert_eq!(empty.check("main.npk"), ["3 error ARIA-026"]);
}

#[test]
fn a_sidecar_that_contradicts_its_source_is_stale_however_new() {
    let project = with_sidecar(&from_b().to_string());
    assert_eq!(project.check("main.npk"), ["1 warning NPF-005", "3 error ARIA-026"]);
    project.run("check main.npk").prints("contradicts its source about `choose`");
    assert_eq!(with_sidecar(&from_a().to_string()).check("main.npk"), ["3 error ARIA-026"]);
}

#[test]
fn another_version_behind_a_transitive_import_is_reported() {
    let project = with_sidecar(r#"{ "version": 2 }"#);
    project.write("top.npk", "use \"main.npk\".*;");
    assert_eq!(project.check("top.npk"), ["1 error ARIA-057"]);
}

#[cfg(unix)]
#[test]
fn build_writes_through_a_link_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let project = Project::new(&[("refs.npk", LIBRARY), ("cache/refs", "")]);
    let (link, target) = (project.path("refs.npksummary"), project.path("cache/refs"));
    symlink("cache/refs", &link).unwrap();
    std::fs::set_permissions(&target, PermissionsExt::from_mode(0o640)).unwrap();
    project.run("build refs.npk").exits(0);
    assert!(link.is_symlink() && project.read("cache/refs").contains("choose"));
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn either_a_sidecar_or_a_source_is_enough() {
    for (removed, line) in [("refs.npk", 4), ("refs.npksummary", 3)] {
        let project = with_sidecar(&from_b().to_string());
        std::fs::remove_file(project.path(removed)).unwrap();
        assert_eq!(project.check("main.npk"), [format!("{line} error ARIA-026")]);
    }
}

#[test]
fn a_stale_sidecar_is_ignored_with_a_warning() {
    let project = with_sidecar(&from_b().to_string());
    project.age("refs.npksummary", 5000);
    assert_eq!(project.check("main.npk"), ["1 warning NPF-005", "3 error ARIA-026"]);
}

#[test]
fn another_version_is_an_error_that_build_repairs() {
    let project = with_sidecar(r#"{ "version": 2 }"#);
    project
        .run("check main.npk")
        .exits(1)
        .prints("error[ARIA-057]")
        .prints("rebuild module 'refs'");
    project.run("build .").exits(1);
    assert_eq!(project.check("main.npk"), ["3 error ARIA-026"]);
}

#[test]
fn a_malformed_sidecar_is_reported_with_its_cause() {
    let good = from_b().to_string();
    for (sidecar, cause) in [
        (good[..good.len() / 2].to_owned(), "EOF while parsing"),
        (good.replace("false", "\"no\""), "expected a boolean"),
        (good.replace("\"version\":1", "\"version\":\"1\""), "invalid type"),
        (good.replace("$$i", "$$x"), "unknown variant `$$x`"),
        (
            good.replace("\"from_param\":\"b\"", "\"from_param\":\"c\""),
            "`c`, which names no borrow parameter",
        ),
        (good.replace("\"index\":1", "\"index\":4000000000"), "too large"),
    ] {
        with_sidecar(&sidecar)
            .run("check --format short main.npk")
            .exits(1)
            .prints("1:1: error[NPF-006]")
            .prints(cause);
    }
}

#[test]
fn unknown_fields_are_ignored() {
    let mut sidecar = from_a();
    sidecar["generator"] = json!("something newer");
    sidecar["summaries"][0]["return_borrow"]["depth"] = json!(2);
    assert_eq!(with_sidecar(&sidecar.to_string()).check("main.npk"), ["3 error ARIA-026"]);
}

#[test]
fn the_trace_has_a_line_for_each_attempt() {
    let project = with_sidecar(&from_b().to_string());
    project.write("main.npk", format!("use other;\n{MAIN}"));
    project.write("other.npk", "use refs;");
    let run =
        Run::of(project.command().env("NPK_TRACE_XMOD_SUMMARY", "1").args(["check", "main.npk"]));
    let expected = "[xmod-sidecar] other.npksummary: missing, using the source\n[xmod-sidecar] refs.npksummary: loaded 1 summaries\n";
    assert_eq!(run.stderr, expected);
    assert_eq!(project.run("check main.npk").stderr, "");
}

#[test]
fn concurrent_builds_leave_one_whole_file() {
    let project = Project::new(&[("main.npk", MAIN), ("refs.npk", LIBRARY)]);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..3).for_each(|_| _ = project.run("build refs.npk").exits(0)));
        }
        (0..6).for_each(|_| assert_eq!(project.check("main.npk"), ["3 error ARIA-026"]));
    });
    assert_eq!(entries(&project.path("")).len(), 3, "no temporary file is left");
}

#[test]
fn a_sidecar_that_cannot_be_written_is_a_clear_error() {
    // A folder in its place stops root too, which permissions would not.
    let project = Project::new(&[("refs.npk", LIBRARY), ("refs.npksummary/keep", "")]);
    project.run("build refs.npk").exits(2).complains("cannot write the sidecar refs.npksummary");
    assert_eq!(entries(&project.path("")).len(), 2);
}
