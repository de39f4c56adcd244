//! Users' rule files beside the built-in ones: their names, inputs and outputs.

use crate::support::{CONFLICT, Project};

const LEAK: &str = "func:f = NIL() {\n    wild int8->:p = alloc(8);\n};\n";

/// Every name here is also built in, some with the same columns.
const NAMESAKES: &str = r#"
.type Step <: symbol
.type Holder <: number
.decl load(at: Point, step: Step)
.decl block(at: Point)
.decl resource_lost(at: Point)
.decl _holder(holder: Holder)
.decl _frees(at: Point)
.decl protocol(resource: symbol, lost: symbol, severity: symbol, misused: symbol)
.decl acquired(at: Point, resource: symbol)
protocol("mine", "", "", "").
_holder(1).
load(at, "first") :- write_at(at, _).
block(at), resource_lost(at) :- load(at, "first"), _holder(1).
acquired(at, resource) :- block(at), resource_lost(at), protocol(resource, _, _, _).
custom_finding(at, "MY-001", resource) :- acquired(at, resource).
"#;

#[test]
fn a_declaration_hides_a_newer_built_in_name_and_disturbs_nothing() {
    let project = Project::new(&[("a.npk", &format!("{CONFLICT}{LEAK}")), ("mine.dl", NAMESAKES)]);
    let found = project.check("--rules mine.dl a.npk");
    assert_eq!(found, ["4 error ARIA-026", "4 warning MY-001", "8 error ARIA-014"]);
    let rows = |name: &str| {
        project.run(&format!("dump --rules mine.dl --format tsv --relation {name} a.npk")).exits(0)
    };
    assert_eq!(rows("acquired").stdout, "main:4:5#3\tmine\n");
    rows("builtin_protocol").prints("memory\tARIA-014");
    project.run("rules check mine.dl").exits(0).complains("this hides the built-in `protocol`");

    project.run("dump --rules mine.dl --out theirs a.npk").exits(0);
    project.run("dump --out plain a.npk").exits(0);
    let solved = project.run("solve --rules mine.dl plain theirs").exits(1).stdout;
    assert_eq!(solved.matches("MY-001\tmine\n").count(), 2, "{solved}");
}

#[test]
fn a_folder_may_use_the_newer_names_for_its_own_relations() {
    let project = Project::new(&[("a.npk", CONFLICT), ("own/mine.dl", NAMESAKES)]);
    assert_eq!(project.check("--rules-dir own a.npk"), ["4 warning MY-001"]);
    project.write("more.dl", ".decl block(at: Point)\nblock(at) :- function_entry(_, at).");
    let dump = project.run("dump --rules-dir own --rules more.dl --relation block a.npk");
    dump.exits(0).prints("block (2 rows)");
}

#[test]
fn a_file_that_repeats_an_input_reads_the_real_one() {
    let rules = ".type Step <: number\n.decl step_at(step: Step, at: Point)\n.input step_at
        custom_finding(at, \"MY-001\", \"\") :- step_at(step, at), acquires_at(step, _, _).";
    let project = Project::new(&[("a.npk", LEAK), ("mine.dl", rules)]);
    assert_eq!(project.check("--rules mine.dl a.npk"), ["2 error ARIA-014", "2 warning MY-001"]);
}
