//! The documentation, kept true.

use std::fmt::Write;
use std::fs;

use rayon::prelude::*;

use crate::support::{Project, expect_file, files_below, repository, run_in};

fn page(name: &str) -> String {
    fs::read_to_string(repository().join(name)).unwrap().replace("\r\n", "\n")
}

/// Each fenced block's language, file name and text.
fn blocks(markdown: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    markdown.split("```").skip(1).step_by(2).map(|block| {
        let (info, text) = block.split_once('\n').unwrap();
        let (language, file) = info.split_once(' ').unwrap_or((info, ""));
        (language, file, text)
    })
}

fn check_example(markdown: &str) -> Vec<String> {
    let files: Vec<(&str, &str)> = blocks(markdown).map(|(_, file, text)| (file, text)).collect();
    let project = Project::new(&files);
    for (_, file, text) in blocks(markdown).filter(|block| block.0 == "hex") {
        project.write(
            file,
            text.split_whitespace()
                .map(|it| u8::from_str_radix(it, 16).unwrap())
                .collect::<Vec<u8>>(),
        );
    }
    project.check(files[files.len() - 1].0)
}

#[test]
fn each_codes_bad_example_gets_it_and_its_good_one_is_clean() {
    let manual = page("docs/codes.md");
    let sections: Vec<&str> = manual.split("\n## ").skip(1).collect();
    assert_eq!(sections.len(), run_in(repository(), &["explain"]).stdout.lines().count());
    sections.par_iter().for_each(|section| {
        let code = section.split_once(':').unwrap().0;
        let (bad, good) = section.split_once("\nGood:").unwrap();
        let found = check_example(bad);
        assert!(found.len() == 1 && found[0].ends_with(code), "{code}: {found:?}");
        assert_eq!(check_example(good), [""; 0], "{code}");
        run_in(repository(), &["explain", code])
            .exits(0)
            .prints(section.lines().next().unwrap())
            .prints("\nGood:\n");
    });
}

/// Saves each named block as a file, and runs each `$` line of a `console` block. The output must
/// have the lines shown after it, in order. `...` stands for what is left out.
#[cfg(unix)]
fn follow(markdown: &str, files: &[(&str, &str)]) -> usize {
    let project = Project::new(files);
    let binary = std::path::Path::new(env!("CARGO_BIN_EXE_npk-facts"));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut commands = 0;
    for (language, file, text) in blocks(markdown) {
        if !file.is_empty() {
            project.write(file, text);
        }
        for step in format!("\n{text}").split("\n$ ").skip(1).filter(|_| language == "console") {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let mut shell = assert_cmd::Command::new("sh");
            let run = crate::support::Run::of(
                shell
                    .args(["-c", command])
                    .env("PATH", &path)
                    .env("NO_COLOR", "1")
                    .current_dir(project.path("")),
            );
            assert!(run.status < 2, "{command}: {}", run.stderr);
            let mut printed = run.stdout.lines();
            for line in shown.lines().filter(|it| it.trim() != "...") {
                let is_it = |it: &str| {
                    line.strip_suffix("...").map_or(it == line, |start| it.starts_with(start))
                };
                assert!(printed.any(is_it), "`{command}` does not print {line:?}:\n{}", run.stdout);
            }
            commands += 1;
        }
    }
    commands
}

#[cfg(unix)]
#[test]
fn the_commands_in_the_docs_work_as_typed() {
    assert!(follow(&page("docs/tutorial.md"), &[]) >= 12);
    assert!(follow(&page("docs/explaining.md"), &[]) >= 4);
    assert!(follow(&page("docs/projects.md"), &[]) >= 8);
    let (tally, load) = (page("examples/tally.npk"), page("examples/load.npk"));
    let example = [("examples/tally.npk", &*tally), ("examples/load.npk", &*load)];
    assert!(follow(&page("docs/commands.md"), &example) >= 3);
    let shown = blocks(&page("README.md")).find(|block| block.0 == "text").unwrap().2.to_owned();
    assert_eq!(run_in(repository(), &["check", "examples/report.npk"]).exits(1).stdout, shown);
}

#[test]
fn the_relation_reference_matches_the_rule_files() {
    let mut text = "# Relations\n\nThis page is generated from the `///` comments of the `.dl` files, and `npk-facts dump --list`\nprints the same. Relations whose names start with `_` are private helpers, and are left out.\n[The glossary](glossary.md) explains the terms.\n".to_owned();
    let (listing, mut file) =
        (run_in(repository(), &["dump", "--list", "--format", "json"]).json(), "");
    for relation in listing["relations"].as_array().unwrap() {
        let field = |name: &str| relation[name].as_str().unwrap();
        if std::mem::replace(&mut file, field("file")) != file {
            write!(
                text,
                "\n## [{file}](../{file})\n\n| Relation | Kind | Meaning |\n| --- | --- | --- |\n"
            )
            .unwrap();
        }
        let columns = relation["columns"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{}: {}", it["name"], it["type"]).replace('"', ""));
        assert!(!field("doc").is_empty(), "`{}` has no `///` comment", field("name"));
        let columns = columns.collect::<Vec<_>>().join(", ");
        writeln!(text, "| `{}({columns})` | {} | {} |", field("name"), field("kind"), field("doc"))
            .unwrap();
    }
    expect_file(&repository().join("docs/relations.md"), &text);
}

#[test]
fn every_rule_file_is_built_in() {
    let project = Project::new(&[]);
    project.run("rules export .").exits(0);
    let rules = repository().join("rules");
    for path in files_below(&rules) {
        let exported = project.read(path.strip_prefix(&rules).unwrap().to_str().unwrap());
        assert_eq!(exported, fs::read_to_string(&path).unwrap());
    }
}

#[test]
fn the_glossary_has_each_type_and_each_column_name_that_is_a_term() {
    let glossary = page("docs/glossary.md").to_lowercase();
    let terms: Vec<&str> = (glossary.lines().filter_map(|it| it.split('|').nth(1)))
        .flat_map(|it| it.split([',', ' ']))
        .collect();
    let listing = run_in(repository(), &["dump", "--list", "--format", "json"]).json();
    let relations = listing["relations"].as_array().unwrap().iter();
    let types = relations
        .flat_map(|it| it["columns"].as_array().unwrap())
        .map(|it| it["type"].as_str().unwrap());
    for term in
        types.chain(["slot", "formal", "phi", "word", "shape", "handle"]).map(str::to_lowercase)
    {
        assert!(terms.contains(&&*term) || term == "symbol" || term == "number", "{term}");
    }
}

#[test]
fn the_example_dumps_and_the_picture_are_current() {
    let folder = repository().join("facts/examples");
    for (name, relations) in [
        (
            "arms",
            "cfg_edge,loan_issued_at,loan_live_at,loan_released_in_arm,loan_invalidated_at,errors",
        ),
        (
            "two_phase",
            "loan_reserved_at,loan_reserved_on_entry,loan_activated_at,loan_live_at,errors",
        ),
        (
            "wrappers",
            "destroys_at,destroys_through,transitively_destroys_param,arena_destroyed_at,stale_handle_use",
        ),
    ] {
        let dump =
            run_in(&folder, &["dump", "--relation", relations, &format!("{name}.npk")]).exits(0);
        expect_file(&folder.join(name).with_extension("txt"), &dump.stdout);
    }
    let graph = run_in(repository(), &["dump", "--format", "dot", "examples/load.npk"]);
    expect_file(&repository().join("docs/load.dot"), &graph.stdout);
}
