//! Users' rule files beside the built-in ones: their names, inputs and outputs.

use crate::support::{CONFLICT, Project, repository, run_in};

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

#[test]
fn a_users_input_is_read_and_their_output_written() {
    let rules = r#".decl watched_name(name: symbol, note: symbol)  .input watched_name
        .decl noted(variable: Variable, note: symbol)  .output noted
        noted(variable, note) :- watched_name(name, note), variable(variable, _, _, _), variable = name."#;
    let row = "main::total\ta \\\"tab\\\"\\there\\\\\n";
    let project =
        Project::new(&[("a.npk", CONFLICT), ("mine.dl", rules), ("in/watched_name.facts", row)]);
    project.run("check --rules mine.dl -F in -D out a.npk").exits(1);
    assert_eq!(project.read("out/noted.csv"), row);
    let query = project.run("dump --rules mine.dl -F in --relation noted --format json a.npk");
    assert_eq!(query.json()["relations"][0]["rows"][0][1], "a \"tab\"\there\\");

    project.run("dump --rules mine.dl -F in --out facts a.npk").exits(0);
    project.run("solve --rules mine.dl -D solved facts").exits(1);
    assert_eq!(project.read("solved/noted.csv"), row);

    project
        .run("check --rules mine.dl a.npk")
        .exits(1)
        .complains("without `-F DIR`")
        .complains("without `-D DIR`");
    project.run("check --rules mine.dl -F out a.npk").exits(2).complains("cannot read out");
    project.write("in/watched_name.facts", "a\tb\nc\n");
    project
        .run("check --rules mine.dl -F in a.npk")
        .exits(2)
        .complains("watched_name.facts:2: expected 2");
}

#[test]
fn parameters_matter_only_when_a_folder_is_given() {
    let rules =
        ".decl a(n: number) .input a(IO=sqlite) .output a(IO=stdout) .output a(compress=true)";
    let project = Project::new(&[("a.npk", CONFLICT), ("mine.dl", rules)]);
    assert_eq!(project.check("--rules mine.dl a.npk"), ["4 error ARIA-026"]);
    project.run("check --rules mine.dl -F . a.npk").exits(2).complains("`IO=sqlite`");
    project.run("check --rules mine.dl -D . a.npk").exits(2).complains("`compress=true`");
}

#[test]
fn names_and_ids_compare_alike_on_source_and_on_facts() {
    let rules = r#".decl name(it: symbol)  .decl spelt(it: symbol)
        name("main"). name("main::view"). name("nothing").
        spelt(variable) :- variable(variable, _, _, _).
        spelt(place) :- place(place, _, _, _).
        custom_finding(at, "A", it) :- name(it), function_entry(it, at).
        custom_finding(at, "B", it) :- function_entry(f, at), function(f, it, _), f = it.
        custom_finding(at, "C", it) :- function_entry(_, at), name(it), spelt(it).
        custom_finding(at, "D", it) :- function_entry(_, at), name(it), !function_entry(it, _), !spelt(it).
        .type Name <: symbol  .decl cast(it: Name)
        cast(as(f, Name)) :- function_entry(f, _).
        custom_finding(at, "F", it) :- function_entry(_, at), name(it), cast(it).
        custom_finding(at, "E", to_string(n)) :- function_entry(_, at), n = count : spelt(_)."#;
    let project = Project::new(&[("a.npk", CONFLICT), ("mine.dl", rules)]);
    project.run("dump --out facts a.npk").exits(0);
    let ends = |run: crate::support::Run| {
        let rows = run.stdout.lines().filter(|it| !it.contains("\terrors\t"));
        rows.map(|it| it.split_once("#0\t").unwrap().1.to_owned())
            .collect::<std::collections::BTreeSet<_>>()
    };
    let checked =
        ends(project.run("dump --rules mine.dl --relation custom_finding --format tsv a.npk"));
    assert_eq!(checked, ends(project.run("solve --rules mine.dl facts")));
    assert_eq!(
        Vec::from_iter(checked),
        ["A\tmain", "B\tmain", "C\tmain::view", "D\tnothing", "E\t2", "F\tmain"]
    );
}

#[test]
fn a_program_runs_on_its_own() {
    let program = r#".include "lib/graph.dl"
        .decl hops(to: symbol, n: number)  .output hops  .output edge(filename="edges.txt", headers=true)
        hops("a", 0).
        hops(to, n + 1) :- hops(from, n), edge(from, to)."#;
    let graph = ".include \"../reach.dl\"\n.decl edge(from: symbol, to: symbol) .input edge(delimiter=\",\")";
    let project = Project::new(&[
        ("reach.dl", program),
        ("lib/graph.dl", graph),
        ("in/edge.facts", "a,\"b\\n\n"),
    ]);
    project.run("rules run reach.dl -F in -D out").exits(0);
    assert_eq!(project.read("out/hops.csv"), "a\t0\n\"b\\n\t1\n");
    assert_eq!(project.read("out/edges.txt"), "from\tto\na\t\"b\\n\n");
    project.run("rules run reach.dl -F in -D -").exits(0).prints("hops\n===============\na\t0\n");
    project.run("rules run reach.dl").exits(2).complains("cannot read edge.facts");

    project.write("in/edge.facts", "a,a\n");
    project.run("rules run reach.dl -F in -D out --max-rows 99").exits(2).complains("row budget");
    project.write("lib/graph.dl", graph.replace("delimiter=\",\"", "IO=sqlite"));
    project.run("rules run reach.dl").exits(2).complains("`IO=sqlite` is not supported");
    project.write("reach.dl", ".include \"absent.dl\"");
    project.run("rules run reach.dl").exits(2).complains("reach.dl:1:10");
}

#[test]
fn a_custom_finding_has_labels_help_and_a_severity() {
    let rules = r#"custom_finding(at, "MY-001", "written"), custom_label(at, "MY-001", at, "here"),
        custom_label(at, "MY-001", entry, "in this"), custom_help(at, "MY-001", "do not") :-
            write_at(at, _), function_entry(_, entry).
        custom_severity("MY-001", "error")."#;
    let project =
        Project::new(&[("a.npk", "func:f = NIL(int32:n) {\nn = 1;\n};"), ("mine.dl", rules)]);
    let run = project.run("check --rules mine.dl a.npk").exits(1).prints("error[MY-001]: written");
    run.prints("^ here").prints("- in this").prints("= help: do not");
    project.run("rules export copy").exits(0);
    project.write("copy/mine.dl", rules);
    project.run("check --rules-dir copy a.npk").exits(1).prints("= help: do not");
    project.run("dump --out facts a.npk").exits(0);
    project.run("solve --rules mine.dl facts").exits(1);
    project.write("mine.dl", rules.replace("\"error\"", "\"eror\""));
    project
        .run("check --rules mine.dl a.npk")
        .exits(2)
        .complains("must be \"error\" or \"warning\"");
}

#[test]
fn rules_test_compares_the_marks_with_the_diagnostics() {
    let marked = |mark: &str| {
        let source = CONFLICT.replace("total = 2;", &format!("total = 2; {mark}"));
        Project::new(&[("a.npk", &source)]).run("rules test .")
    };
    marked("//~ ERROR ARIA-026 the write")
        .exits(0)
        .prints("Tested 1 file with 1 mark: all as marked.");
    marked("//~ WARNING ARIA-026")
        .exits(1)
        .prints("missing: a.npk:4: warning[ARIA-026]")
        .prints("unexpected: a.npk:4:5");
    marked("//~ ERROR ARIA-026 //~ ERROR ARIA-026").exits(1).prints("1 missing, 0 unexpected");
    marked("//~ EROR ARIA-026").exits(2).complains("a.npk:4: expected `//~ ERROR CODE`");
}

#[test]
fn the_example_rules_pass_their_fixtures() {
    for name in ["locks", "taint", "pressure"] {
        let (rules, fixture) = (format!("{name}.dl"), format!("{name}.npk"));
        let run = |arguments: &[&str]| run_in(&repository().join("examples/rules"), arguments);
        assert_eq!(run(&["rules", "check", &rules]).exits(0).stderr, "");
        run(&["rules", "test", "--rules", &rules, &fixture]).exits(0);
        run(&["rules", "test", &fixture]).exits(1).prints("missing: ");
    }
}
