//! `why` and `why-not`.

use crate::support::{CONFLICT, Project, Run};

const LEAK: &str = "\
func:f = NIL(int32:n) {
    wild int8->:p = alloc(8);
    if (n > 3) { fail 1; }
    free(p);
};
";

fn ask(project: &Project, command: &str, row: &str) -> Run {
    Run::of(project.command().args(command.split(' ')).args(["--row", row, "a.npk"]))
}

/// The output with each run of spaces and line breaks as one space.
fn unwrapped(run: Run) -> Run {
    Run { stdout: run.stdout.split_whitespace().collect::<Vec<_>>().join(" "), ..run }
}

#[test]
fn a_story_is_short_and_has_the_faulty_path_alone() {
    let run = Project::new(&[("a.npk", LEAK)]).run("why a.npk:2").exits(0);
    assert!(run.stdout.lines().count() <= 20 && !run.stdout.contains("free(p)"), "{}", run.stdout);
    run.prints("1. memory is acquired as `p`  [rules/values/acquisitions.dl:")
        .prints("\n     a.npk:2: wild int8->:p = alloc(8);\n2. `n > 3` is true");
}

#[test]
fn standard_input_can_be_asked_about() {
    let run = Run::of(Project::new(&[]).command().args(["why", "-:2", "--tree"]).write_stdin(LEAK));
    run.exits(0).prints("resource_lost(");
}

#[test]
fn a_story_keeps_to_100_columns() {
    let name = format!("{}/a.npk", "folder".repeat(20));
    let project = Project::new(&[(&name, &CONFLICT.replace("total", &"total".repeat(30)))]);
    let run = project.run(&format!("why {name}:4")).exits(0).prints("so ARIA-026 is reported");
    assert!(run.stdout.lines().all(|it| it.chars().count() <= 100), "{}", run.stdout);
}

#[test]
fn a_long_chain_of_calls_is_told_by_its_ends() {
    let wrappers =
        (1..40).map(|it| format!("func:f{it} = NIL(wild int8->:p) {{ drop f{}(p); }};\n", it - 1));
    let source = "func:main = NIL(wild int8->:p) { drop f39(p); free(p); };\n\
                  func:f0 = NIL(wild int8->:p) { free(p); };\n"
        .to_owned()
        + &wrappers.collect::<String>();
    let project = Project::new(&[("a.npk", &source)]);
    let story = project.run("why a.npk:1").prints("more steps").prints("`f0`").prints("`f39`");
    let tree = project.run("why --tree a.npk:1").prints("more steps of its recursion");
    assert!(!story.stdout.contains("f20") && !tree.stdout.contains("f20:"));
    project.run("why --full a.npk:1").prints("f20:");
}

#[test]
fn a_tree_goes_down_to_source_lines_and_folds_long_runs() {
    let padded = format!("{}    total = 2", "    n = n + 1;\n".repeat(50));
    let project = Project::new(&[("a.npk", &CONFLICT.replace("    total = 2", &padded))]);
    let run = project.run("why --tree a.npk:54").exits(0).prints("carried along 51 CFG edges");
    let run =
        run.prints("[rules/loans/conflicts.dl:").prints("[input] a.npk:3: $$m int32:view = total;");
    assert!(run.stdout.lines().count() < 45 && !run.stdout.contains("loan_tracked"));
    project
        .run("why --full a.npk:54:5")
        .prints("loan_tracked")
        .prints("first <= order, with first = ");
    project.run("why a.npk:2").exits(0).prints("These lines have one: 54.");
}

#[test]
fn a_tree_stops_at_a_depth_and_a_labelled_line_gets_an_answer() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    let lines = |arguments: &str| project.run(arguments).exits(0).stdout.lines().count();
    assert!(lines("why --depth 1 a.npk:4") < lines("why --depth 2 a.npk:4"));
    project.run("why --depth 0 a.npk:3").prints("a.npk:4:5: error[ARIA-026]").prints(" ..\n");
}

#[test]
fn any_row_is_proved_with_its_conditions_and_aggregates() {
    let rules = ".decl calls(f: Function, n: number)
        calls(f, n + 1) :- function_entry(f, _), n = count : call(_, f, _), !(n < 2, n < 9).";
    let project = Project::new(&[("a.npk", LEAK), ("mine.dl", rules)]);
    ask(&project, "why --full --rules mine.dl", r#"calls("f", _)"#)
        .exits(0)
        .prints("calls(f, 3)  [mine.dl:2]")
        .prints("n = count : call(_, f, _), with n = 2, f = f\n│  ├─ call(f:2:21#1, f, alloc)")
        .prints("!(n < 2), with n = 2");
    ask(&project, "why", "acquires_at(_, _, _)")
        .prints("acquires_at(f:2:21@")
        .prints("is acquired as `p`");
    ask(&project, "why", "cfg_edge(_, _)").prints("an input fact").prints("The atom matches");
    ask(&project, "why", "errors(_, _)").exits(0).prints("There is no such row");
    ask(&project, "why", r#"call(_, "g", _)"#).exits(2).complains("no `Function` has this name");
    ask(&project, "why", "call(_, f, _)").exits(2).complains("expected a constant");
    ask(&project, "why", "call(_, _)").exits(2).complains("has 3 columns");
}

#[test]
fn each_near_finding_has_its_reason() {
    let externs = "extern func:log_it = void(int64:p);";
    for (body, line, reason) in [
        (
            "int64:p = npk_core_alloc(8i64);\nlog_it(p);",
            2,
            "`p` is passed to `log_it` on line 3, which is unknown and may keep it",
        ),
        ("wild int8->:p = alloc(8);\nfree(p);", 2, "`p` is released on line 3"),
        ("int64:p = npk_core_alloc(8i64);\npass p;", 2, "`p` is returned or stored for the caller"),
        (
            "int64:p = npk_core_alloc(8i64);\nexit 0;",
            2,
            "still held when the process ends on line 3",
        ),
        (
            "wild int8->:p = NULL;\nif (n > 1) { p = alloc(n); }\nif (1 < n) { free(p); }",
            3,
            "contradict each other",
        ),
        (
            "free(q);\nq[0] = 1;\nq[1] = 2;",
            4,
            "only its first use after that is reported, on line 3",
        ),
        ("if (n > 1) { free(q); }\nif (n < 0) { q[0] = 1; }", 3, "contradict each other"),
        ("q[0] = 1;\nfree(q);", 2, "`q` is released on line 3, but no path brings"),
        (
            "{ $$m int32:view = n; }\nn = 2;",
            3,
            "the loan `$$m n` of line 2 would forbid this, but it is not live",
        ),
        ("$$m int32:view = n;\ndrop print(n);", 3, "it allows a read of `n`"),
        ("int32:m = move(n);\nn = 1;\nm = n;", 4, "`n` is moved on line 2, but no path gets here"),
        ("free(q);", 2, "no path is seen to need it afterwards"),
        ("n = 2;", 2, "no rule comes near"),
    ] {
        let source = format!("{externs} func:f = int64(int32:n, wild int8->:q) {{\n{body}\n}};");
        let run = Project::new(&[("a.npk", &source)]).run(&format!("why-not a.npk:{line}"));
        unwrapped(run).exits(0).prints("Nothing is reported").prints(reason);
    }
}

#[test]
fn why_not_tells_a_reported_line_from_a_silenced_one() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    project.run("why-not a.npk:4").exits(0).prints("Reported: a.npk:4:5: error[ARIA-026]");
    project.run("why-not a.npk:40").exits(2).complains("there is no line 40");
    project.write("npk-facts.toml", "allow = [\"ARIA-026\"]");
    project.run("why-not a.npk:4").exits(0).prints("Found, but silenced");
}

#[test]
fn why_not_finds_the_failing_premise_of_a_users_rule_inside_its_helper() {
    let rules = r#".decl big(at: Point, size: number)
        big(at, size) :- call_step(call, at, _, "alloc"), operand(call, 0, 0, size), size > 64.
        custom_finding(at, "MY-001", cat("size ", to_string(size))) :- big(at, size)."#;
    let project = Project::new(&[("a.npk", LEAK), ("mine.dl", rules)]);
    project
        .run("why-not --rules mine.dl a.npk:2")
        .prints("`size > 64` fails, with size = 8  [mine.dl:2]");
    assert!(!project.run("why-not --rules mine.dl a.npk:3").stdout.contains("mine.dl"));
}

#[test]
fn why_not_names_the_first_premise_that_fails_in_each_rule() {
    let rules = r#".decl odd(n: number, how: symbol)  .decl some(n: number)  .decl word(w: symbol)
        some(1). some(2).
        odd(n, "a") :- some(n), some(n + 1), n > 5.
        odd(n, "a") :- !some(m), some(n), m = n - 1.
        odd(n, "a") :- some(n), false; some(n), n % 2 = 1.
        odd(n, "a") :- some(n), word(cat("new", to_string(n))).
        odd(n, "b") :- some(n)."#;
    let project = Project::new(&[("a.npk", LEAK), ("mine.dl", rules)]);
    let run = ask(&project, "why-not --rules mine.dl", r#"odd(2, "a")"#)
        .exits(0)
        .prints("`some(n + 1)` fails: there is no some(3)  [mine.dl:3]")
        .prints("`!some(m)` fails: there is some(1)  [mine.dl:4]")
        .prints("`n % 2 = 1` fails, with n = 2  [mine.dl:5]")
        .prints("there is no word(\"new2\")");
    assert!(!run.stdout.contains("mine.dl:7"));
    ask(&project, "why-not --rules mine.dl", r#"odd(2, "b")"#).prints("`why --row` proves it");
}

#[test]
fn a_users_marks_word_both_answers_and_stay_out_of_the_listing() {
    let rules = r#"/// A free.
        /// Story: `{value}` is given back
        ///   by `{callee}` on line {at} :- call(at, _, callee)
        /// Silence at value: `{value}` is given back on line {at}
        .decl gives_back(at: Point, value: Step)
        gives_back(at, value) :- releases_at(step, value, _), step_at(step, at).
        custom_finding(at, "MY-001", "") :- gives_back(at, _).
        .decl assumes(hidden: number)"#;
    let project = Project::new(&[("a.npk", LEAK), ("mine.dl", rules)]);
    project
        .run("why --rules mine.dl a.npk:4")
        .prints("`p` is given back by `free` on line 4  [mine.dl:6]");
    project.run("why --rules mine.dl a.npk:2").prints("`n > 3` is true");
    project.run("why-not --rules mine.dl a.npk:2").prints("`p` is given back on line 4");
    let listing = project.run("dump --list --rules mine.dl").prints("    A free.\n").stdout;
    assert!(!listing.contains("Story") && !listing.contains("Silence"));

    project.write("mine.dl", rules.replace("call(at", "cal(at"));
    project.run("rules check mine.dl").exits(2).complains("mine.dl:3:45");
    project.write("mine.dl", rules.replace("{callee}", "{calee}"));
    project.run("rules check mine.dl").exits(2).complains("did you mean `callee`");
    project.run("check --rules mine.dl a.npk").exits(1);
}

#[test]
fn a_step_is_a_position_for_people_and_a_number_for_scripts() {
    let project = Project::new(&[("a.npk", LEAK)]);
    let rows = project.run("dump --relation acquires_at --format tsv --function f a.npk").stdout;
    let number: u32 = rows.split('\t').next().unwrap().parse().unwrap();
    project.run("dump --relation acquires_at a.npk").prints(&format!("f:2:21@{number}  "));
    ask(&project, "why", &format!("acquires_at({number}, _, _)")).prints("is acquired as `p`");
}

#[test]
fn a_plain_check_evaluates_nothing_that_only_explains() {
    let run = Project::new(&[("a.npk", LEAK)]).run("check --timings a.npk");
    assert!(!run.complains("(rules/resources/").stderr.contains("rules/explain"));
}
