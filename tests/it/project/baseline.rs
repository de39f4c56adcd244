//! Baselines, and the fingerprints in them.

use super::LEAK;
use crate::support::Project;

#[test]
fn only_new_findings_are_reported_after_lines_and_the_checkout_move() {
    let project = Project::new(&[("old/.git/HEAD", ""), ("old/src/a.npk", LEAK)]);
    project.run("check --write-baseline known.json old").exits(0).complains("recorded 1 finding");
    std::fs::rename(project.path("old"), project.path("new")).unwrap();
    project.write("new/src/a.npk", format!("\n\n{}", LEAK.replace("    ", "\t")));
    project.run("check --baseline known.json new/src").exits(0).prints("1 finding in the baseline");

    project.write("new/src/a.npk", LEAK.replace("errand", "another") + LEAK);
    assert_eq!(project.check("--baseline known.json new"), ["2 error ARIA-014"]);
}

#[test]
fn a_second_finding_like_a_known_one_is_new() {
    let block = "    {\n        wild int8->:buffer = alloc(8);\n    }\n";
    let project = Project::new(&[("a.npk", &format!("func:f = NIL() {{\n{block}}};"))]);
    project.run("check --write-baseline known.json").exits(0);
    project.write("a.npk", format!("func:f = NIL() {{\n{block}{block}}};"));
    assert_eq!(project.check("--baseline known.json"), ["6 error ARIA-014"]);
}

#[test]
fn sarif_has_the_same_fingerprint() {
    let project = Project::new(&[("a.npk", LEAK)]);
    project.run("check --write-baseline known.json").exits(0);
    let log = project.run("check --format sarif").json();
    let fingerprint = &log["runs"][0]["results"][0]["partialFingerprints"]["npkFacts/v1"];
    assert!(
        fingerprint.is_string() && project.read("known.json").contains(&fingerprint.to_string())
    );
}

#[test]
fn a_bad_baseline_is_a_located_error() {
    for (baseline, complaint) in [
        ("{ \"version\": 1,\n  \"findings\": [ 7 ] }", "known.json:2:"),
        ("{ \"version\": 2, \"findings\": [] }", "it is version 2"),
        ("", "known.json:1:1"),
    ] {
        let project = Project::new(&[("a.npk", LEAK), ("known.json", baseline)]);
        project.run("check --baseline known.json").exits(2).complains(complaint);
    }
    Project::new(&[("a.npk", "")])
        .run("check --baseline gone.json")
        .exits(2)
        .complains("gone.json");
}

#[test]
fn writing_one_loses_nothing() {
    let project = Project::new(&[("a.npk", LEAK), ("known.json", "as it was")]);
    project.run("check --write-baseline a.npk").exits(2);
    project.run("check --write-baseline known.json a.npk gone.npk").exits(2);
    assert_eq!([project.read("a.npk"), project.read("known.json")], [LEAK, "as it was"]);
}
