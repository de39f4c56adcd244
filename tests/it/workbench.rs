//! `dump`, `query`, `diff`, and rules that are edited or added.

use crate::support::{CONFLICT, Project, Run, files_below, repository};

const ON_EVERY_LOAN: &str = r#"custom_finding(at, "MY-001", "a \"loan\"	here") :- loan_live_at(loan, _), loan_issued_at(_, loan, at)."#;

fn conflict() -> Project {
    Project::new(&[("a.npk", CONFLICT)])
}

#[test]
fn dump_uses_the_programs_names_in_every_format() {
    let project = conflict();
    let row = ["main::'view", "main::L0($$m total):3", "main:3:22#2"];
    let dump = |format: &str| {
        project.run(&format!("dump --relation loan_issued_at --format {format} a.npk")).exits(0)
    };
    assert_eq!(dump("tsv").stdout, row.join("\t") + "\n");
    assert_eq!(dump("json").json()["relations"][0]["rows"], serde_json::json!([row]));
    dump("table").prints("loan_issued_at (1 row)\n  origin       loan").prints(&row.join("  "));
    project.run("dump --format tsv a.npk").prints("\nerrors\tmain::L0($$m total):3\tmain:4:5#3\n");
    project.run("dump --list").exits(0).prints("cfg_edge(from: Point, to: Point)  [input]");
}

#[test]
fn a_misspelt_name_gets_the_nearest() {
    conflict()
        .run("dump --relation loan_lives_at a.npk")
        .exits(2)
        .complains("did you mean `loan_live_at`");
    conflict().run("dump --function mian a.npk").exits(2).complains("did you mean `main`");
    conflict().run("explain ARIA-27").exits(2).complains("did you mean");
}

#[test]
fn function_keeps_one_functions_rows() {
    let project =
        Project::new(&[("a.npk", &format!("{CONFLICT}{}", CONFLICT.replace("main", "other")))]);
    let rows = project
        .run("dump --function other --format tsv a.npk")
        .exits(0)
        .prints("other::view")
        .stdout;
    assert!(!rows.contains("main"));
}

#[test]
fn what_is_asked_for_is_never_pruned() {
    let project =
        Project::new(&[("a.npk", "func:f = NIL(int32:x) { { $$i int32:r = x; }\n x = 1; };")]);
    project.run("dump --relation loan_live_at a.npk").prints("(1 row)");
    project.run("dump --relation loan_invalidated_at --format tsv a.npk").prints("f:2:2#");
    project.write("mine.dl", ON_EVERY_LOAN);
    assert_eq!(project.check("--rules mine.dl a.npk"), ["1 warning MY-001"]);
    assert_eq!(project.check("--rules mine.dl --deny MY-001 a.npk"), ["1 error MY-001"]);
    project
        .run("dump --rules mine.dl --relation custom_finding --format tsv a.npk")
        .prints(r#"a \"loan\"\there"#);
}

#[test]
fn dump_says_when_it_saw_only_part_of_a_file() {
    Project::new(&[("a.npk", "func:f = int32() { ) };")])
        .run("dump a.npk")
        .exits(1)
        .complains("NPF-001");
}

#[test]
fn query_prints_a_column_for_each_variable() {
    let project = conflict();
    let query =
        |atoms: &str| Run::of(project.command().args(["query", atoms, "--format", "tsv", "a.npk"]));
    assert_eq!(
        query("errors(L, P), point(P, _, _, Line)").exits(0).stdout,
        "main::L0($$m total):3\tmain:4:5#3\t4\n"
    );
    assert_eq!(query(r#"write_at(P, "main::total"), !errors(_, P)"#).stdout, "");
    assert_eq!(query(r#"write_at(P, "main::total")"#).stdout, "main:4:5#3\n");
    query("errors(L, P), !loan_killed_at(Lx, P)").exits(2).complains("variable `Lx` is unbound");
}

#[test]
fn a_mistake_in_a_rule_is_located() {
    let project = conflict();
    project.write("mine.dl", "// One.\ncustom_finding(at, \"X\", \"y\") :- write_att(at, _).");
    for command in ["rules check mine.dl", "check --rules mine.dl a.npk"] {
        project
            .run(command)
            .exits(2)
            .complains("--> mine.dl:2:33")
            .complains("did you mean `write_at`");
    }
    project.write("mine.dl", ON_EVERY_LOAN);
    project.run("rules check mine.dl").exits(0).prints("No mistakes in 1 rule.");
}

#[test]
fn a_helper_may_have_the_name_of_a_built_in_one() {
    let project = conflict();
    project.write("mine.dl", ".decl holds(at: Point) holds(at) :- write_at(at, _). custom_finding(at, \"X\", \"y\") :- holds(at).");
    assert_eq!(project.check("--rules mine.dl a.npk"), ["4 error ARIA-026", "4 warning X"]);
}

#[test]
fn a_runaway_join_stops_at_the_budget() {
    let project = conflict();
    project.write("mine.dl", ".decl big(a: Point, b: Point, c: Point, d: Point)\nbig(a, b, c, d) :- cfg_edge(a, _), cfg_edge(b, _), cfg_edge(c, _), cfg_edge(d, _).");
    project
        .run("dump --rules mine.dl --relation big --max-rows 100 a.npk")
        .exits(2)
        .complains("`big` went over the row budget of 100");
}

#[test]
fn allocator_names_are_data() {
    let source = "extern func:take = int8*(); extern func:give = void(int8*:p);
        func:f = NIL() { wild int8->:p = take(); };\nfunc:g = NIL() { wild int8->:p = take(); give(p); give(p); };";
    let project = Project::new(&[
        ("a.npk", source),
        ("mine.dl", r#"allocator_name("take"). deallocator_name("give")."#),
    ]);
    assert!(project.check("a.npk").is_empty());
    assert_eq!(project.check("--rules mine.dl a.npk"), ["2 error ARIA-014", "3 error ARIA-022"]);
}

#[test]
fn the_rule_files_are_the_checker() {
    let (project, fixtures) = (Project::new(&[]), repository().join("tests/fixtures"));
    let check = |extra: &[&str]| {
        Run::of(project.command().args(["check", "--format", "json"]).arg(&fixtures).args(extra))
    };
    project.run("rules export copy").exits(0);
    assert_eq!(check(&["--rules-dir", "copy"]).stdout, check(&[]).stdout);

    for path in files_below(&project.path("copy")) {
        std::fs::write(&path, std::fs::read_to_string(&path).unwrap().replace(":-", ":- false,"))
            .unwrap();
    }
    let is_from_reading = |it: &String| it.contains(" NPF-00") || it.ends_with("ARIA-057");
    let left = check(&["--rules-dir", "copy"]).diagnostics();
    assert!(!left.is_empty() && left.iter().all(is_from_reading), "{left:?}");
    project.run("rules export copy").exits(2).complains("--force");
}

#[test]
fn diff_lists_what_is_gained_and_lost() {
    let project = conflict();
    project.write("mine.dl", ON_EVERY_LOAN.replace("loan_live_at(loan, _), ", ""));
    let run = project.run("diff --liveness nll --rules mine.dl .").exits(0);
    run.prints("+ a.npk:3:22: warning[MY-001]")
        .prints("- a.npk:4:5: error[ARIA-026]")
        .prints("1 gained, 1 lost");
    project.run("diff .").exits(0).prints("0 gained, 0 lost");
}

#[test]
fn rules_check_warns_of_a_variable_that_is_used_once() {
    let rule = r#"custom_finding(at, "MY-001", "") :- errors(loan, at), loan_live_at(laon, at)."#;
    Project::new(&[("mine.dl", rule)])
        .run("rules check mine.dl")
        .exits(0)
        .complains("variable `laon` is used only once");
}

#[test]
fn a_misspelt_code_is_refused_with_rules_of_ones_own_too() {
    let project = Project::new(&[("a.npk", CONFLICT), ("mine.dl", ON_EVERY_LOAN)]);
    project.run("check --rules mine.dl --deny MY-002 a.npk").exits(2).complains("MY-002");
}
