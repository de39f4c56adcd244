//! Our rules against polonius-engine.

use std::fmt::Write;

use crate::support::{CONFLICT, Project, Run, repository, run_in};

/// What both engines print for a command, once it is known to be the same.
#[track_caller]
fn agreed(run: impl Fn(&str) -> Run) -> String {
    let (ours, theirs) = (run("datafrog").exits(1), run("polonius").exits(1));
    let differing = ours.stdout.lines().zip(theirs.stdout.lines()).find(|(a, b)| a != b);
    assert!(ours.stdout == theirs.stdout, "first difference: {differing:?}");
    ours.stdout
}

/// Each relation, with a letter for each column's type and the most rows that it gets.
const SHAPES: [(&str, &str, usize); 16] = [
    ("cfg_edge", "pp", 5),
    ("loan_issued_at", "olp", 5),
    ("loan_killed_at", "lp", 3),
    ("loan_invalidated_at", "pl", 8),
    ("subset_base", "oop", 14),
    ("var_used_at", "vp", 6),
    ("var_defined_at", "vp", 6),
    ("var_dropped_at", "vp", 4),
    ("use_of_var_derefs_origin", "vo", 5),
    ("drop_of_var_derefs_origin", "vo", 4),
    ("child_path", "mm", 3),
    ("path_is_var", "mv", 4),
    ("path_assigned_at_base", "mp", 7),
    ("path_moved_at_base", "mp", 4),
    ("path_accessed_at_base", "mp", 4),
    ("known_placeholder_subset", "oo", 3),
];

#[test]
fn random_fact_sets() {
    let project = Project::new(&[]);
    let sets: u64 = std::env::var("NPK_TEST_SCALE").map_or(1, |it| it.parse().unwrap()) * 250;
    for seed in 0..sets {
        let mut random = fastrand::Rng::with_seed(seed);
        let write = |relation: &str, text: String| {
            project.write(&format!("f{seed}/{relation}.facts"), text)
        };
        for (relation, columns, most) in SHAPES {
            let mut text = String::new();
            for point in (0..7).filter(|_| relation == "cfg_edge") {
                writeln!(text, "\"p{point}\"\t\"p{}\"", point + 1).unwrap();
            }
            for _ in 0..random.usize(..=most) {
                let cell =
                    |ty: char| format!("\"{ty}{}\"", random.usize(..if ty == 'p' { 8 } else { 5 }));
                writeln!(text, "{}", columns.chars().map(cell).collect::<Vec<_>>().join("\t"))
                    .unwrap();
            }
            write(relation, text);
        }
        let (universal, with_placeholder) = (random.usize(..4), random.usize(..6));
        write("universal_region", (0..universal).map(|it| format!("\"o{it}\"\n")).collect());
        write(
            "placeholder",
            (0..universal.min(with_placeholder))
                .map(|it| format!("\"o{it}\"\t\"caller{it}\"\n"))
                .collect(),
        );
    }
    let rows = agreed(|engine| project.run(&format!("solve --engine {engine} .")));
    for relation in ["\terrors\t", "\tsubset_errors\t", "\tmove_errors\t"] {
        assert!(rows.matches(relation).count() > 50, "too few rows of {relation}");
    }
}

#[test]
fn every_fixture_under_both_liveness_modes() {
    for liveness in ["scope", "nll"] {
        let run = |command: &[&str]| {
            run_in(repository(), &[command, &["--liveness", liveness, "tests/fixtures"]].concat())
        };
        agreed(|engine| run(&["check", "--engine", engine]));

        let project = Project::new(&[]);
        run(&["dump", "--format", "polonius", "--out", project.path("facts").to_str().unwrap()]);
        let rows = agreed(|engine| project.run(&format!("solve --engine {engine} facts")));
        let direct = run(&["dump", "--format", "tsv", "--relation", "errors,move_errors"]).stdout;
        let mut rows: Vec<&str> = rows.lines().map(|row| row.split_once('\t').unwrap().1).collect();
        let mut direct: Vec<&str> = direct.lines().collect();
        rows.sort_unstable();
        direct.sort_unstable();
        assert_eq!(rows, direct, "exported facts give what the source gives");
    }
}

#[test]
fn rustcs_facts_for_a_file_of_mistakes() {
    let rows = agreed(|engine| {
        run_in(&repository().join("facts/rustc"), &["solve", "--engine", engine, "nll-facts"])
    });
    let mut kinds: Vec<String> =
        rows.lines().map(|row| row.split('\t').take(2).collect::<Vec<_>>().join(" ")).collect();
    kinds.dedup();
    let expected = [
        "nll-facts/return_the_wrong_lifetime subset_errors",
        "nll-facts/use_after_a_move move_errors",
        "nll-facts/write_before_a_drop errors",
        "nll-facts/write_under_a_loan errors",
    ];
    assert_eq!(kinds, expected);
}

#[test]
fn our_own_fact_folder_is_solved_too() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    project.run("dump --out facts a.npk").exits(0);
    let expected = "facts\terrors\tmain::L0($$m total):3\tmain:4:5#3\n";
    assert_eq!(agreed(|engine| project.run(&format!("solve --engine {engine} facts"))), expected);
    std::fs::remove_file(project.path("facts/loan_invalidated_at.facts")).unwrap();
    assert_eq!(project.run("solve facts").stdout, expected, "the rules derive it again");
}

#[test]
fn a_malformed_fact_file_is_named_with_its_line() {
    let project = Project::new(&[
        ("f/cfg_edge.facts", "\"a\"\t\"b\"\n\"b\"\n"),
        ("g/cfg_edge.facts", "\"a\"\t\"b\n"),
    ]);
    let run = project
        .run("solve f g missing")
        .exits(2)
        .complains("f/cfg_edge.facts:2: expected 2 tab-separated cells");
    run.complains("g/cfg_edge.facts:1: a cell has no closing quote").complains("missing: ");
}

#[test]
fn a_fact_folder_is_solved_afresh_under_another_liveness() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    project.run("dump --out facts a.npk").exits(0);
    for engine in ["datafrog", "polonius"] {
        project.run(&format!("solve --engine {engine} facts")).exits(1);
        project.run(&format!("solve --engine {engine} --liveness nll facts")).exits(0);
    }
    project.run("dump --liveness nll --out under-nll a.npk").exits(0);
    project.run("solve under-nll").exits(0);
    project.run("solve --liveness scope under-nll").exits(1);
}

#[test]
fn a_misspelt_fact_file_does_not_lose_its_rows_in_silence() {
    Project::new(&[("f/cfg_edges.facts", "\"a\"\t\"b\"\n"), ("f/loan_killed_at.facts", "")])
        .run("solve f")
        .exits(2)
        .complains("did you mean `cfg_edge`");
}
