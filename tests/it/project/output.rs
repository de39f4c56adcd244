//! The last line, `--statistics`, `--color` and `--format github`.

use serde_json::json;

use super::LEAK;
use crate::support::{CONFLICT, Project};

#[test]
fn the_last_line_counts_what_was_not_checked() {
    let source = format!("use \"gone.npk\".*;\n{LEAK}func:cut = NIL() {{ f(; }};");
    let run = Project::new(&[("a.npk", &source)]).run("check --allow ARIA-014,NPF-001,NPF-002");
    assert_eq!(
        run.exits(0).stdout,
        "Checked 1 file: nothing to report; 1 function skipped, 3 findings silenced, 1 module missing.\n"
    );
}

#[test]
fn statistics_count_codes_and_name_what_hides_allocations() {
    let hidden = "func:f = NIL() { wild int8->:p = alloc(1); drop enlist(p); };";
    let project = Project::new(&[("a.npk", LEAK), ("b.npk", hidden)]);
    let run = project.run("check --statistics").exits(1).prints("     1  ARIA-014  ");
    run.prints("Followed 1 of 2 allocations to the end.").prints("     1  enlist\n");
    let expected = json!({
        "codes": [{ "code": "ARIA-014", "count": 1 }],
        "allocations": 2,
        "followed_to_the_end": 1,
        "hidden_by": [{ "function": "enlist", "count": 1 }],
    });
    assert_eq!(project.run("check --statistics --format json").json()["statistics"], expected);
}

#[test]
fn colour_can_be_asked_for() {
    Project::new(&[("a.npk", LEAK)]).run("check --color always").prints("\x1b[");
}

#[cfg(unix)]
#[test]
fn a_path_cannot_start_a_github_command() {
    let run = Project::new(&[("a,%\n::b.npk", CONFLICT)]).run("check --format github").exits(1);
    assert_eq!(run.stdout.lines().count(), 1);
    run.prints("::error title=npk-facts (ARIA-026),file=a%2C%25%0A%3A%3Ab.npk,line=4,endLine=4,");
}

#[test]
fn diff_takes_allow_and_keeps_load_warnings_to_itself() {
    let project = Project::new(&[("a.npk", &format!("use \"gone.npk\".*;\n{CONFLICT}"))]);
    assert_eq!(project.run("diff --liveness nll .").prints("ARIA-026").stderr, "");
    assert!(!project.run("diff --liveness nll --allow ARIA-026 .").stdout.contains("ARIA-026"));
}
