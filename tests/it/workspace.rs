//! The library's `Workspace`.

use std::fs;

use npk_facts::{Checker, Workspace};
use rayon::prelude::*;
use serde_json::json;

use crate::fixtures::cases;
use crate::soundness::scaled;
use crate::support::{CONFLICT, Project, repository};

/// Loses, repeats, moves or cuts a line, renames a word, or goes back to the `original`.
fn edit(text: &str, original: &str, random: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = text.split('\n').map(str::to_owned).collect();
    let (at, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
    match random.u8(..8) {
        0 | 1 => lines[at].clear(),
        2 => lines.insert(at, lines[at].clone()),
        3 => lines.swap(at, other),
        4 => lines.insert(at, String::new()),
        5 => lines[at] = lines[at].chars().take(random.usize(..30)).collect(),
        6 => {
            let words = lines[at].split(|it: char| !it.is_alphanumeric() && it != '_');
            let word = random.choice(words.filter(|it| it.len() > 3).collect::<Vec<_>>());
            return word.map_or(text.into(), |word| text.replace(word, &format!("{word}_")));
        }
        _ => return original.to_owned(),
    }
    lines.join("\n")
}

/// Edits the files at random, and after each edit compares the first with a check from scratch.
/// Returns how many of the edits changed its report.
fn follow_edits(files: &[(&str, &str)], seed: u64, edits: u64) -> usize {
    let (project, mut random) = (Project::new(files), fastrand::Rng::with_seed(seed));
    let (main, mut workspace) = (project.path(files[0].0), Workspace::new(Checker::new()).unwrap());
    let mut reports = Vec::new();
    for _ in 0..edits {
        let report = json!(workspace.check(&main).unwrap());
        let texts: Vec<String> = files.iter().map(|(name, _)| project.read(name)).collect();
        let fresh = json!(Checker::new().check([&main]).unwrap());
        assert!(report == fresh, "seed {seed}:\n{}\n{report}\n{fresh}", texts.join("\n=====\n"));
        reports.push(report);
        let chosen = random.usize(..files.len());
        project.write(files[chosen].0, edit(&texts[chosen], files[chosen].1, &mut random));
    }
    reports.windows(2).filter(|pair| pair[0] != pair[1]).count()
}

const MAIN: &str = r#"use "lists.npk".*;
int64:spare = 0;
func:publish = NIL() {
    register_it(@spare);
};
func:refill = NIL() {
    spare = alloc(8) => int64;
    spare = 0;
};
func:consume = NIL(wild int8->:list) {
    drop finish(list);
};
func:twice = NIL(bool:flag) {
    wild int8->:list = raw make(SIZE);
    if (flag) {
        drop consume(list);
    }
    drop finish(list);
};
func:peek = int32(Pair:pair) {
    $$i int32:seen = raw left_of(pair);
    pair.left = 2;
    pair.right = 2; // npk-facts: allow(ARIA-026)
    pass 0;
};
func:forget = NIL() {
    wild int8->:list = raw make(1);
    wild int8->:other = raw make(2);
    drop consume(other);
};"#;

const LISTS: &str = r#"use "base.npk".*;
pub func:make = int8->(int64:size) {
    pass alloc(size);
};
pub func:finish = NIL(wild int8->:list) {
    drop give_back(list);
};
pub func:left_of = $$i int32($$i Pair:pair) { pass pair.left; };"#;

const BASE: &str = "pub fixed int64:SIZE = 8;
struct:Pair = { int32:left; int32:right; };
pub func:give_back = NIL(wild int8->:block) {
    free(block);
};";

#[test]
fn after_random_edits_of_a_file_and_its_imports_the_report_is_that_of_a_fresh_check() {
    let files = [("main.npk", MAIN), ("lists.npk", LISTS), ("base.npk", BASE)];
    let seeds = (0..scaled(4)).into_par_iter();
    assert!(seeds.map(|seed| follow_edits(&files, seed, 40)).sum::<usize>() > 40);
}

#[test]
fn after_random_edits_of_a_fixture_the_report_is_that_of_a_fresh_check() {
    let cases = ["tests/fixtures", "examples"].map(|it| cases(&repository().join(it))).concat();
    let mut texts: Vec<String> = cases.iter().map(|it| fs::read_to_string(it).unwrap()).collect();
    texts.retain(|text| text.matches("func:").count() > 5);
    let follow = |seed: u64| {
        let text = fastrand::Rng::with_seed(seed).choice(&texts).unwrap();
        follow_edits(&[("main.npk", text)], seed, 10)
    };
    assert!((0..scaled(8)).into_par_iter().map(follow).sum::<usize>() > 10);
}

#[test]
fn a_half_typed_function_hides_no_finding_in_the_others() {
    let typed = "func:typed = int32(int32:n) {\n    if (n > 0) { print(\"a {\", 'b', xs[n]); }\n    /* Done. */ pass f(`&{n}!`);\n};";
    let after = CONFLICT.replace("main", "after").replace("exit 0", "print(\"done\")");
    let mut workspace = Workspace::new(Checker::new()).unwrap();
    for length in 0..typed.len() {
        workspace.set_file("typing.npk", format!("{CONFLICT}{}\n{after}", &typed[..length]));
        let report = workspace.check("typing.npk").unwrap();
        let conflicts = report.diagnostics().iter().filter(|it| it.code() == "ARIA-026");
        assert_eq!(conflicts.count(), 2, "after {:?}", &typed[..length]);
    }
}

#[test]
fn reports_summaries_and_rows_serialize_as_the_commands_print_them() {
    let project = Project::new(&[("main.npk", MAIN), ("lists.npk", LISTS), ("base.npk", BASE)]);
    let (main, mut workspace) = (project.path("main.npk"), Workspace::new(Checker::new()).unwrap());
    let printed = |arguments: &[&str]| {
        crate::support::Run::of(project.command().args(arguments).arg(&main)).json()
    };
    assert_eq!(json!(workspace.check(&main).unwrap()), printed(&["check", "--format", "json"]));
    assert_eq!(json!(workspace.summaries([&main]).unwrap()), printed(&["summary"])["functions"]);
    let atoms = "frees_param(F, Index)";
    let rows = workspace.query(atoms, [&main]).unwrap();
    assert_eq!(json!(rows), printed(&["query", "--format", "json", atoms]));
    assert!(rows.rows.len() > 1 && workspace.query("frees_parm(F, _)", [&main]).is_err());
}

#[test]
fn a_dash_is_a_path_and_not_the_hosts_input() {
    assert!(Checker::new().check(["-"]).unwrap_err().to_string().starts_with("-: "));
}
