//! The built-in rules as a body of code: their topics form no cycle, and none of them is idle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;

use rayon::prelude::*;

use crate::support::{Project, files_below, repository, run_in};

/// A topic may read only those before it.
const TOPICS: [&str; 11] = [
    "modules",
    "calls",
    "values",
    "resources",
    "slots",
    "loans",
    "paths",
    "findings",
    "summaries",
    "views.dl",
    "explain",
];

/// What counts as a result of the fixtures.
const COMMANDS: [&str; 5] = [
    "check --format json tests/fixtures",
    "check --statistics tests/fixtures",
    "summary tests/fixtures",
    "query releases_param(F,I,R,W) tests/fixtures/values",
    "check --format json --rules examples/rules/locks.dl examples/rules/locks.npk",
];

/// Without these the same is derived, only more slowly.
const ONLY_FOR_SPEED: [&str; 3] = ["_has_return(", "_gives_up(", "_is_no_resource("];

/// Each file's path below `rules/`, and its text.
fn rule_files() -> Vec<(String, String)> {
    let folder = repository().join("rules");
    let read = |path: std::path::PathBuf| {
        let name = path.strip_prefix(&folder).unwrap().to_str().unwrap().replace('\\', "/");
        (name, fs::read_to_string(path).unwrap().replace("\r\n", "\n"))
    };
    files_below(&folder).into_iter().map(read).collect()
}

fn topic(file: &str) -> usize {
    TOPICS.iter().position(|it| file.starts_with(it)).expect("a known topic")
}

/// Where each rule with a body is. One starts at the margin, and ends with a line's last dot.
fn rules_in(text: &str) -> Vec<Range<usize>> {
    let (mut rules, mut start, mut end) = (Vec::new(), None, 0);
    for line in text.split_inclusive('\n') {
        if line.starts_with(|it: char| it == '_' || it.is_ascii_lowercase()) {
            start = start.or(Some(end));
        }
        end += line.len();
        if line.ends_with(".\n") && !line.trim_start().starts_with("//") {
            rules.extend(
                start.take().map(|it| it..end).filter(|it| text[it.clone()].contains(":-")),
            );
        }
    }
    rules
}

/// The names that stand before a parenthesis.
fn atoms(text: &str) -> impl Iterator<Item = &str> {
    let is_boundary = |it: char| !it.is_alphanumeric() && it != '_';
    text.match_indices('(').filter_map(move |(at, _)| text[..at].rsplit(is_boundary).next())
}

#[test]
fn no_topic_reads_a_later_one() {
    let files = rule_files();
    let mut latest: BTreeMap<&str, usize> = BTreeMap::new();
    let mut reads = Vec::new();
    for (file, text) in &files {
        for (heads, body) in rules_in(text).into_iter().flat_map(|it| text[it].split_once(":-")) {
            for head in atoms(heads).filter(|it| !["", "min", "max", "cat"].contains(it)) {
                latest
                    .entry(head)
                    .and_modify(|it| *it = topic(file).max(*it))
                    .or_insert(topic(file));
            }
            reads.extend(atoms(body).map(|it| (file, it)));
        }
    }
    let is_early = |(file, read): &(&String, &str)| latest.get(read) > Some(&topic(file));
    assert!(reads.len() > 1000);
    assert_eq!(BTreeSet::from_iter(reads.into_iter().filter(is_early)), BTreeSet::new());
}

/// `cargo test --release -- --ignored each_rule`
#[test]
#[ignore = "checks all the fixtures once for each rule"]
fn each_rule_of_the_resource_analysis_changes_some_result() {
    let files = rule_files();
    let results = |deleted: Option<(&str, &Range<usize>)>| {
        let folder = Project::new(&[]);
        for (file, text) in &files {
            let mut text = text.clone();
            if let Some((_, range)) = deleted.filter(|it| it.0 == file) {
                text.replace_range(range.clone(), "");
            }
            folder.write(file, text);
        }
        let rules = folder.path("").to_str().unwrap().to_owned();
        COMMANDS.into_iter().map(move |command| {
            let _alive = &folder;
            let arguments: Vec<&str> = command.split(' ').chain(["--rules-dir", &rules]).collect();
            run_in(repository(), &arguments).stdout
        })
    };
    let whole: Vec<String> = results(None).collect();
    assert!(whole.iter().all(|it| it.len() > 100));
    let topics = ["calls/", "values/", "resources/", "paths/", "findings/", "summaries/functions"];
    let rules: Vec<(&str, &str, Range<usize>)> = (files.iter())
        .filter(|(file, _)| topics.iter().any(|it| file.starts_with(it)))
        .flat_map(|(file, text)| rules_in(text).into_iter().map(move |it| (&**file, &**text, it)))
        .collect();
    let idle: Vec<String> = (rules.par_iter())
        .filter(|(_, text, range)| {
            !ONLY_FOR_SPEED.iter().any(|it| text[range.clone()].starts_with(it))
        })
        .filter(|(file, _, range)| results(Some((file, range))).eq(whole.iter().cloned()))
        .map(|(file, text, range)| format!("{file}: {}", &text[range.clone()]))
        .collect();
    println!("{} rules", rules.len());
    assert!(idle.is_empty(), "{} can be deleted unnoticed:\n{}", idle.len(), idle.concat());
}
