//! `dump --format timeline` and `dot`.

use crate::support::{CONFLICT, Project, repository, run_in};

const RESOURCES: &str = r#"use "handle.npk".*;
func:work = int64(int32:n, int64:kept) {
    int64:arena = raw HandleArena.create();
    int64:fd = sys(OPEN, "a", 0i64, 0i64) ? 0i64;
    int64:block = npk_core_alloc(8i64);
    drop HandleArena.destroy(arena);
    if (n > 3) {
        drop sys(CLOSE, fd);
        fail 1;
    }
    drop remember(fd);
    pass block;
};
"#;

#[test]
fn the_timeline_has_a_bar_for_each_resource() {
    let run = Project::new(&[("a.npk", RESOURCES)]).run("dump --format timeline a.npk").exits(0);
    let lane = |lane: usize| -> String {
        run.stdout
            .lines()
            .skip(2)
            .take(10)
            .map(|it| it.chars().nth(6 + 2 * lane).unwrap())
            .collect()
    };
    assert_eq!([0, 1, 2].map(lane), ["┳┃┃┻      ", " ┳┃┃┃┻┋┃? ", "  ┳┃┃┃✗┃┃↑"]);
    run.prints("← arena in `arena`").prints("← descriptor in `fd`").prints("? out of sight");
}

#[test]
fn dot_labels_edges_as_the_condition_is_written_and_draws_the_faulty_path() {
    let dot = Project::new(&[("a.npk", RESOURCES)]).run("dump --format dot a.npk").exits(0).stdout;
    let node = |text: &str| {
        dot.lines().find(|it| it.contains(text)).unwrap().split_whitespace().next().unwrap()
    };
    let into =
        |text: &str| dot.lines().find(|it| it.contains(&format!("-> {} ", node(text)))).unwrap();
    let (closes, keeps) = (into("call sys(CLOSE"), into("call remember"));
    assert!(closes.contains("\" true\"") && closes.contains("penwidth"), "{closes}");
    assert!(keeps.contains("\" false\"") && !keeps.contains("penwidth"), "{keeps}");
    assert!(dot.contains("\" fails\"") && dot.contains("held: descriptor in `fd`"));
}

#[test]
fn pictures_keep_users_text_as_text() {
    let project = Project::new(&[(
        "a.npk",
        &CONFLICT.replace("exit 0", r#"string:s = "a\"]; \l &lt;"; exit 0"#),
    )]);
    let dot = project
        .run("dump --format dot a.npk")
        .exits(0)
        .prints("live: L0 ($$m total)\\lerror[ARIA-026]");
    dot.prints(r#"string:s = \"a\\\"]; \\l &amp;lt;\";\l"#);
    project
        .run("dump --format timeline a.npk")
        .exits(0)
        .prints("    4 ✗     total = 2;    ← error[ARIA-026]");
}

#[test]
fn every_fixture_can_be_dumped_and_drawn() {
    for format in ["json", "dot", "timeline"] {
        let run = run_in(repository(), &["dump", "--format", format, "tests/fixtures"]);
        assert!(run.status < 2 && run.stdout.contains("L0"), "{format}: {}", run.stderr);
    }
}
