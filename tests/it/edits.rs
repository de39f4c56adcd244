//! Suggested edits, applied and checked again.

use std::fs;
use std::path::Path;

use npk_facts::{Checker, Diagnostic, Liveness};
use rayon::prelude::*;

use crate::fixtures::cases;
use crate::support::{Project, repository};

fn offset(source: &str, line: usize, column: usize) -> usize {
    let start: usize = source.split_inclusive('\n').take(line - 1).map(str::len).sum();
    start + source[start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>()
}

fn edited(source: &str, diagnostic: &Diagnostic) -> String {
    let mut edits: Vec<_> = diagnostic.edits().iter().collect();
    edits.sort_by_key(|edit| (edit.label().line(), edit.label().column()));
    edits.iter().rev().fold(source.to_owned(), |mut text, edit| {
        let at = edit.label();
        assert_eq!(at.file(), diagnostic.label().file());
        let start = offset(source, at.line(), at.column());
        text.replace_range(
            start..offset(source, at.end_line(), at.end_column()),
            edit.replacement(),
        );
        text
    })
}

/// Returns how many diagnostics had edits.
fn apply_each_edit(case: &Path) -> usize {
    let source = fs::read_to_string(case).unwrap();
    let is_nll = source.lines().any(|it| it.starts_with("//@ flags:") && it.contains("nll"));
    let checker = Checker::new().liveness(if is_nll { Liveness::Nll } else { Liveness::Scope });
    let before = checker.check_source(case, &source).unwrap();
    let fixable = before.diagnostics().iter().filter(|it| !it.edits().is_empty());
    let verified = fixable.inspect(|fixed| {
        assert!(fixed.help().is_some(), "{fixed}: an edit with no help line");
        let text = edited(&source, fixed);
        let others = before.diagnostics().iter().filter(|it| !std::ptr::eq(*it, *fixed));
        let mut others: Vec<&str> = others.map(Diagnostic::code).collect();
        for left in checker.check_source(case, &text).unwrap().diagnostics() {
            let known = others.iter().position(|code| *code == left.code());
            others.remove(known.unwrap_or_else(|| panic!("{fixed}\nleaves {left}\nin {text}")));
        }
    });
    verified.count()
}

#[test]
fn each_suggested_edit_removes_its_diagnostic_and_adds_none() {
    let cases = cases(&repository().join("tests/fixtures"));
    assert!(cases.par_iter().map(|case| apply_each_edit(case)).sum::<usize>() > 0);
}

#[test]
fn the_help_for_a_collision_unbinds_no_other_name() {
    let library = "pub func:f = int32() { pass 1; };\npub func:g = int32() { pass 2; };";
    let main = |import: &str| format!("{import}\nfunc:f = int32() {{ pass 3; }};");
    let project = Project::new(&[
        ("lib.npk", library),
        ("all.npk", &main("use \"lib.npk\".*;")),
        ("one.npk", &main("use \"lib.npk\".{f};")),
    ]);
    let all = project.run("check all.npk").prints("rename one `f`");
    assert!(!all.stdout.contains("as other"));

    let log = project.run("check --format sarif all.npk one.npk").json();
    let results = &log["runs"][0]["results"];
    assert!(results[0]["message"]["text"].as_str().unwrap().ends_with(".{{..}};`"));
    assert!(log["runs"][0]["tool"]["driver"]["rules"][0]["fullDescription"]["text"].is_string());
    let replacement = &results[1]["fixes"][0]["artifactChanges"][0]["replacements"][0];
    assert!(replacement["insertedContent"]["text"].to_string().contains("as other"));
}
