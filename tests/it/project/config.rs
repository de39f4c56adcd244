//! `npk-facts.toml`.

use super::LEAK;
use crate::support::{CONFLICT, Project};

#[test]
fn it_is_found_from_each_path_upwards() {
    let project = Project::new(&[
        ("a/npk-facts.toml", "allow = ['ARIA-014']"),
        ("a/src/main.npk", LEAK),
        ("b/main.npk", LEAK),
    ]);
    project.run("check").exits(1).prints("b/main.npk").prints("1 error; 1 finding silenced.");
    assert!(project.check("a/src/main.npk").is_empty());
}

#[test]
fn flags_outrank_it() {
    let config = "liveness = 'nll'\nallow = ['ARIA-014']";
    let project = Project::new(&[("npk-facts.toml", config), ("a.npk", CONFLICT), ("b.npk", LEAK)]);
    assert!(project.check(".").is_empty());
    assert_eq!(project.check("--liveness scope ."), ["4 error ARIA-026"]);
    assert_eq!(project.check("--deny ARIA-014 ."), ["2 error ARIA-014"]);
}

#[test]
fn excluded_files_are_checked_only_if_they_are_named() {
    let project = Project::new(&[
        ("npk-facts.toml", "exclude = ['scratch/**']"),
        ("scratch/deep/a.npk", LEAK),
        ("src/old_a.npk", CONFLICT),
        ("src/good.npk", ""),
    ]);
    assert_eq!(project.check("."), ["4 error ARIA-026"]);
    assert_eq!(project.check("scratch/deep/a.npk"), ["2 error ARIA-014"]);
    assert_eq!(project.check("--exclude old_*.npk ."), ["2 error ARIA-014"]);
    assert!(project.check("--extend-exclude old_*.npk .").is_empty());
    project.run("check scratch").exits(2).complains("every source file is excluded");
}

#[test]
fn its_rule_files_are_found_beside_it() {
    let rule = r#"custom_finding(at, "OURS-1", "a call") :- call(at, _, _)."#;
    let project = Project::new(&[
        ("app/npk-facts.toml", "rules = ['ours.dl']\ndeny = ['OURS-1']\nallow = ['ARIA-014']"),
        ("app/ours.dl", rule),
        ("app/main.npk", LEAK),
    ]);
    assert_eq!(project.check("app"), ["2 error OURS-1"]);
}

#[test]
fn functions_say_what_externs_do() {
    let source = "\
extern func:pool_next = int64();
extern func:pool_return = void(int32:pool, int64:block);
extern func:log_it = void(int64:block);
extern func:file_it = void(int64:block);
func:leaks = NIL() { int64:b = pool_next(); log_it(b); };
func:files = NIL() { int64:b = pool_next(); file_it(b); };
func:twice = NIL() { int64:b = pool_next(); pool_return(1, b); pool_return(1, b); };";
    let project = Project::new(&[("main.npk", source)]);
    assert!(project.check(".").is_empty());
    project.write(
        "npk-facts.toml",
        "[functions]\npool_next = { returns = 'fresh' }\npool_return = { frees = 1 }\n\
         log_it = { keeps = [] }\nfile_it = { keeps = [0] }",
    );
    assert_eq!(project.check("."), ["5 error ARIA-014", "7 error ARIA-022"]);
}

#[test]
fn a_mistake_is_located_and_stops_the_run() {
    for (config, place, complaint) in [
        ("\nexlude = []", "2:1", "did you mean `exclude`?"),
        ("allow = ['ARIA-O14']", "1:10", "did you mean `ARIA-014`?"),
        ("liveness = 'NLL'", "1:12", "did you mean `nll`?"),
        ("exclude = ['a', '[b']", "1:17", "is no glob"),
        ("rules = ['gone.dl']", "1:10", "no such rule file"),
        ("include = 'src'", "1:11", "invalid type"),
        ("[functions]\nf = { free = 0 }", "2:7", "did you mean `frees`?"),
        ("[functions]\nf = { frees = -1 }", "2:15", "counted from 0"),
        ("allow = [", "1:10", "unclosed array"),
    ] {
        let project = Project::new(&[("npk-facts.toml", config), ("a.npk", "")]);
        let run = project.run("check").exits(2);
        run.complains(&format!("npk-facts.toml:{place}")).complains(complaint);
    }
}

#[test]
fn it_and_a_baseline_read_the_same_in_every_spelling() {
    let project = Project::new(&[("a.npk", CONFLICT), ("b.npk", LEAK)]);
    project.run("check --write-baseline known.json b.npk").exits(0);
    let baselines = crate::input::spellings(&project.read("known.json"));
    let configs = crate::input::spellings("# café\nliveness = 'nll'\n");
    for (config, baseline) in configs.into_iter().zip(baselines) {
        project.write("npk-facts.toml", config);
        project.write("known.json", baseline);
        assert!(project.check("--baseline known.json").is_empty());
    }
}
