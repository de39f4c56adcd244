//! `check`: its formats, its flags and its exit status.

use serde_json::json;

use crate::support::{CONFLICT, Project, Run};

const WARNING: &str = "func:f = int32($$i int32:a) from a { pass a; };";

#[test]
fn the_human_form_shows_cause_clash_and_consequence() {
    let project = Project::new(&[("tally.npk", CONFLICT)]);
    let expected = "\
error[ARIA-026]: `total` is overwritten while `view` borrows it
 --> tally.npk:4:5
  |
3 |     $$m int32:view = total;
  |                      ----- `view` borrows `total` here, as `$$m`
4 |     total = 2;
  |     ^^^^^^^^^ overwritten here
5 |     exit 0;
6 | };
  | - `view` stays in scope until here
  |
  = help: write through the borrow instead: `view = 2;`

Checked 1 file: 1 error.
";
    assert_eq!(project.run("check tally.npk").exits(1).stdout, expected);
    project.write("tally.npk", CONFLICT.replace("exit 0", "exit view"));
    project
        .run("check --liveness nll tally.npk")
        .exits(1)
        .prints("^^^^^^^^^ overwritten")
        .prints("---- `view` is used here later");
}

#[test]
fn the_short_form_is_one_line() {
    let run = Project::new(&[("a.npk", CONFLICT)]).run("check --format short .").exits(1);
    assert_eq!(
        run.stdout,
        "a.npk:4:5: error[ARIA-026]: `total` is overwritten while `view` borrows it\n"
    );
}

#[test]
fn json_has_the_documented_fields() {
    let mut report = Project::new(&[("a.npk", CONFLICT)]).run("check --format json a.npk").json();
    assert_eq!(report["files"], 1);
    let diagnostic = &mut report["diagnostics"][0];
    assert!(diagnostic["edits"].take().is_array());
    assert!(diagnostic["fingerprint"].take().is_string());
    let first_label = diagnostic["labels"].take()[0].take();
    assert_eq!(
        first_label,
        json!({ "file": "a.npk", "line": 3, "column": 22, "message": "`view` borrows `total` here, as `$$m`" })
    );
    let expected = json!({
        "code": "ARIA-026", "severity": "error", "file": "a.npk", "labels": null,
        "message": "`total` is overwritten while `view` borrows it",
        "line": 4, "column": 5, "end_line": 4, "end_column": 14,
        "help": "write through the borrow instead: `view = 2;`",
        "path": [], "edits": null, "fingerprint": null,
    });
    assert_eq!(*diagnostic, expected);
}

#[test]
fn sarif_names_its_rules_and_encodes_its_paths() {
    let log = Project::new(&[("my café/a.npk", CONFLICT), ("b.npk", WARNING)])
        .run("check --format sarif .")
        .exits(1)
        .json();
    let (run, results) = (&log["runs"][0], log["runs"][0]["results"].as_array().unwrap());
    assert_eq!((&log["version"], results.len()), (&json!("2.1.0"), 2));
    for result in results {
        assert_eq!(
            run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
            result["ruleId"]
        );
    }
    let location = &results[1]["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "my%20caf%C3%A9/a.npk");
    assert_eq!(location["region"]["startLine"], 4);
}

#[test]
fn deny_and_allow_change_the_verdict() {
    let project = Project::new(&[("error.npk", CONFLICT), ("warning.npk", WARNING)]);
    assert_eq!(project.check("warning.npk"), ["1 warning ARIA-054"]);
    assert_eq!(project.check("--deny warnings warning.npk"), ["1 error ARIA-054"]);
    assert_eq!(project.check("--allow warnings --deny aria-054 warning.npk"), ["1 error ARIA-054"]);
    assert!(project.check("--deny warnings --allow ARIA-054 --allow ARIA-026 .").is_empty());
    project.run("check --deny ARIA-O54 .").exits(2).complains("did you mean `ARIA-054`");
}

#[test]
fn what_cannot_be_run_exits_with_two() {
    let project = Project::new(&[("notes/readme.txt", "")]);
    project.run("check missing.npk").exits(2).complains("missing.npk");
    project.run("check notes").exits(2).complains("no .npk, .aria or .pbs file");
    project.run("check --jobs 0 notes").exits(2);
}

#[test]
fn colour_follows_the_environment() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    let has_colour = |variables: &[(&str, &str)]| {
        Run::of(project.command().args(["check", "a.npk"]).envs(variables.iter().copied()))
            .stdout
            .contains('\x1b')
    };
    assert!(has_colour(&[("CLICOLOR_FORCE", "1")]));
    assert!(!has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]) && !has_colour(&[]));
}

#[test]
fn threads_never_change_the_output() {
    let run = |jobs: &str| {
        crate::support::run_in(
            crate::support::repository(),
            &["check", "--jobs", jobs, "tests/fixtures"],
        )
    };
    assert_eq!(run("1").exits(1).stdout, run("4").stdout);
}

#[test]
fn timings_list_phases_and_rules() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    project
        .run("check --timings a.npk")
        .complains("  lower\n")
        .complains("errors (rules/loans/loans.dl:");
}

#[test]
fn help_has_examples_and_completions_have_the_commands() {
    let project = Project::new(&[]);
    project.run("--help").exits(0).prints("Examples:");
    for shell in ["bash", "zsh", "fish"] {
        project.run(&format!("completions {shell}")).exits(0).prints("rules-dir");
    }
}
