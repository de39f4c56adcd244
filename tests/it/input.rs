//! Files as people save them, and files that are meant to hurt.

use crate::support::{CONFLICT, Project, Run, check_source};

/// The same text, as various editors would save it.
pub fn spellings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    vec![
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.trim_end().into(),
        text.chars().map(|it| it as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ]
}

#[test]
fn every_kind_of_file_reads_the_same_in_every_spelling() {
    let source = format!(
        "use refs; // café\n{}",
        CONFLICT.replace("total = 2", "string:s = \"é\"; total = 2")
    );
    let files = [
        ("my café/a.npk", source.as_str()),
        ("my café/refs.npksummary", "{ \"version\": 1,\n\"module\": \"é\", \"summaries\": [] }\n"),
        ("mine.dl", "// é\ncustom_finding(at, \"X\", \"é\") :- errors(_, at).\n"),
        ("f/path_moved_at_base.facts", "\"é\"\t\"p\"\n"),
        ("f/path_accessed_at_base.facts", "\"é\"\t\"q\"\n"),
        ("f/cfg_edge.facts", "\"p\"\t\"q\"\n"),
    ];
    let project = Project::new(&files);
    let results = || {
        ["check --rules mine.dl .", "solve f"].map(|command| project.run(command).exits(1).stdout)
    };
    let expected = results();
    assert!(expected[0].contains("my café/a.npk:5:21") && expected[0].contains("warning[X]: é"));
    for spelling in 0..spellings("").len() {
        files.iter().for_each(|(name, text)| project.write(name, &spellings(text)[spelling]));
        assert_eq!(results(), expected, "spelling {spelling}");
    }
}

#[test]
fn columns_count_characters_after_tabs_and_wide_ones() {
    let project =
        Project::new(&[("a.npk", &CONFLICT.replace("    total = 2", "\t/* 日本 */ total = 2"))]);
    project
        .run("check a.npk")
        .prints("a.npk:4:11")
        .prints("4 |     /* 日本 */ total = 2;\n  |                ^^^^^^^^^");
}

#[test]
fn binary_data_is_not_text_and_an_empty_file_is_fine() {
    let mut random = fastrand::Rng::with_seed(1);
    assert_eq!(
        check_source((0..4000).map(|_| random.u8(1..)).collect::<Vec<u8>>()),
        ["1 error NPF-004"]
    );
    assert!(check_source("").is_empty());
}

fn in_function(body: &str) -> String {
    format!("func:f = int32(int32:x) {{ $$i int32:r = x; {body} x = 1; pass 0; }};")
}

#[test]
fn long_flat_code_is_not_nesting() {
    let arms: String =
        (0..3000).map(|it| format!("if (x == {it}) {{ pass {it}; }} else ")).collect();
    for body in [
        format!("{arms} {{ }}"),
        format!("int32:sum = {}0;", "x + x * 2 - ".repeat(10_000)),
        format!("bool:any = {}false;", "x == 1 || ".repeat(5000)),
        format!("int32[]:xs = [{}];", "x, ".repeat(20_000)),
        format!("pick (x) {{ {} (*) {{ }} }}", "(1) { }, ".repeat(3000)),
    ] {
        assert_eq!(check_source(in_function(&body)), ["1 error ARIA-026"], "{}", &body[..40]);
    }
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    for (open, middle, close) in [
        ("{", "", "}"),
        ("if (x > 0) ", "x;", ""),
        ("(", "x", ")"),
        ("-", " x", " "),
        ("g(", "x", ")"),
        ("[", "x", "]"),
        ("", "y", ".f"),
        ("", "y", "[0]"),
        ("", "x", " => int8"),
        ("y = ", "1", ""),
        ("defer {", "", "}"),
        ("int32() { pass ", "x", "; }"),
        ("`&{", "x", "}`"),
        ("A<", "B", ">"),
    ] {
        let end = if open == "A<" { ":v;" } else { ";" };
        let nested = |depth: usize| {
            in_function(&format!(
                "{}{middle}{}{end}",
                format!("{open} ").repeat(depth),
                close.repeat(depth)
            ))
        };
        assert_eq!(check_source(nested(200)), ["1 error ARIA-026"], "{open}{close}");
        assert_eq!(check_source(nested(20_000)), ["1 error NPF-003"], "{open}{close}");
    }
}

#[test]
fn expansions_that_explode_are_refused() {
    let doubling = |step: &dyn Fn(usize) -> String| (0..40).map(step).collect::<String>();
    for source in [
        "%rep 4000000000\n%rep 4000000000\n%endrep\n%endrep".to_owned(),
        doubling(&|it| format!("%define D{it} D{0} D{0}\n", it + 1)) + "D0",
        doubling(&|it| format!("%macro M{it} 1\nM{}(%1 %1)\n%endmacro\n", it + 1)) + "M0(x)",
        doubling(&|it| format!("macro:m{it} = (x) {{ m{}!(x + x); }};", it + 1)) + "m0!(1);",
        doubling(&|it| format!("macro:m{it} = () {{ m{0}!(); m{0}!(); }};", it + 1)) + "m0!();",
        in_function(&"defer { if (x > 0) { pass 1; } }".repeat(40)),
        " ".repeat(17 << 20),
    ] {
        let found = check_source(&source);
        assert!(
            found.len() == 1 && found[0].ends_with("NPF-003"),
            "{found:?} for {}",
            &source[..40]
        );
    }
}

#[test]
fn includes_are_read_once_and_only_so_deep() {
    let project = Project::new(&[
        ("a.npk", "%include \"b.inc\"\n%include \"b.inc\"\n"),
        ("b.inc", &format!("%include \"a.npk\"\n{CONFLICT}")),
    ]);
    project.run("check --format short a.npk").exits(1).prints("b.inc:5:5: error[ARIA-026]");
    (0..80)
        .for_each(|it| project.write(&format!("{it}.inc"), format!("%include \"{}.inc\"", it + 1)));
    assert_eq!(project.check("0.inc"), ["1 error NPF-003"]);
}

#[cfg(unix)]
#[test]
fn link_loops_end_and_an_unreadable_file_hides_nothing() {
    use std::os::unix::fs::symlink;
    let project = Project::new(&[("src/a.npk", CONFLICT)]);
    symlink("..", project.path("src/up")).unwrap();
    symlink("a.npk", project.path("src/again.npk")).unwrap();
    symlink("self", project.path("src/self")).unwrap();
    assert_eq!(project.check("src"), ["4 error ARIA-026"]);
    symlink("nowhere", project.path("src/dangling.npk")).unwrap();
    project.run("check src").exits(2).prints("ARIA-026").complains("dangling.npk");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let project = Project::new(&[("a.npk", CONFLICT)]);
    for (command, status) in [("check a.npk", 1), ("dump a.npk", 0), ("completions bash", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut process = std::process::Command::new(env!("CARGO_BIN_EXE_npk-facts"));
        let output = process
            .current_dir(project.path(""))
            .args(command.split(' '))
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!((output.status.code(), output.stderr.len()), (Some(status), 0), "{command}");
    }
}

#[test]
fn standard_input_has_a_name() {
    let project = Project::new(&[]);
    Run::of(project.command().args(["check", "-"]).write_stdin(CONFLICT))
        .exits(1)
        .prints("<stdin>:4:5");
}
