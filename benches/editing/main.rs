//! Times the language server from an edit to its diagnostics, beside `check` on the whole project.
//!
//! ```text
//! cargo bench --bench editing                   a generated project
//! cargo bench --bench editing -- ROOT FILE..    these files of the project in ROOT
//! ```
//!
//! Each edit plants a leak in one function or takes it out again, function by function.

mod editor;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use editor::Editor;
use serde_json::json;

const BINARY: &str = env!("CARGO_BIN_EXE_npk-facts");
const LEAK: &str = " wild int8->:planted = alloc(1);";
const MODULES: usize = 240;
const IMPORTS: usize = 40;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    let generated = tempfile::tempdir().expect("a temporary folder");
    let (root, files) = match &arguments[..] {
        [root, files @ ..] if !files.is_empty() => (PathBuf::from(root), files.to_vec()),
        _ => (generate(generated.path()), vec!["app.npk".into(), "main.npk".into()]),
    };
    let root = root.canonicalize().expect("the project's folder");
    let check = || Command::new(BINARY).arg("check").current_dir(&root).output();
    let whole = median(&mut (0..7).map(|_| timed(|| drop(check()))).collect::<Vec<_>>());
    println!("check on the project: {whole:.1?}");
    files.iter().for_each(|file| time_edits(&root, file, whole));
}

fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

fn median(times: &mut [Duration]) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// Each module is one of the programs in `examples/`. `app.npk` has a function for each of its
/// imports, which runs that program, and `main.npk` has one function that runs them all.
fn generate(root: &Path) -> PathBuf {
    let programs = [
        include_str!("../../examples/buffer.npk"),
        include_str!("../../examples/list.npk"),
        include_str!("../../examples/parser.npk"),
        include_str!("../../examples/pool.npk"),
    ];
    let write = |name: &str, text: &str| {
        std::fs::write(root.join(name), text).expect("a writable folder");
        text.lines().count()
    };
    let modules = (0..MODULES).map(|it| {
        let text = programs[it % programs.len()].replace("func:main =", "pub func:run =");
        write(&format!("part{it}.npk"), &text.replace("    exit ", "    pass "))
    });
    let lines: usize = modules.sum();
    let each = |line: fn(usize) -> String| (0..IMPORTS).map(line).collect::<String>();
    let imports = each(|it| format!("use \"part{it}.npk\" as part{it};\n"));
    let steps = each(|it| format!("func:step{it} = NIL() {{\n    drop part{it}.run();\n}};\n"));
    let calls = each(|it| format!("    drop part{it}.run();\n"));
    write("app.npk", &format!("{imports}{steps}"));
    write("main.npk", &format!("{imports}func:everything = NIL() {{\n{calls}}};\n"));
    println!("{lines} lines in {MODULES} modules, of which each edited file imports {IMPORTS}");
    root.to_owned()
}

fn time_edits(root: &Path, file: &str, whole: Duration) {
    let text = std::fs::read_to_string(root.join(file)).expect("a file in UTF-8");
    let mut command = Command::new(BINARY);
    command.arg("lsp").current_dir(root);
    let (mut editor, uri) = (Editor::start(command, json!({})), editor::uri(&root.join(file)));
    let mut before = Vec::new();
    let opening = timed(|| before = editor.open(&uri, &text));

    let headings = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        let code = line.trim_end().trim_start_matches("pub ");
        Some((code.starts_with("func:") && code.ends_with('{')).then_some(*end - 1))
    });
    let bodies: Vec<usize> = headings.flatten().collect();
    assert!(!bodies.is_empty(), "{file} has no function to edit");
    let (mut times, mut early_memory) = (Vec::new(), None);
    for &at in bodies.iter().cycle().take(500) {
        let leaking = [&text[..at], LEAK, &text[at..]].concat();
        times.push(timed(|| _ = editor.edit(&uri, &leaking)));
        times.push(timed(|| assert_eq!(editor.edit(&uri, &text), before)));
        if times.len() == 100 {
            early_memory = editor.memory();
        }
    }
    let leaking = [&text[..bodies[0]], LEAK, &text[bodies[0]..]].concat();
    assert!(json!(editor.edit(&uri, &leaking)).to_string().contains("`planted`"));

    let middle = median(&mut times);
    println!(
        "{file}: opened in {opening:.1?}; {} edits: median {middle:.1?} ({:.3} of check), 95% within {:.1?}",
        times.len(),
        middle.div_duration_f64(whole),
        times[times.len() * 95 / 100],
    );
    if let Some((early, late)) = early_memory.zip(editor.memory()) {
        println!("  resident: {} MiB after 100 edits, {} MiB after all", early >> 10, late >> 10);
    }
    editor.request("shutdown", json!(null));
    assert_eq!(editor.exit(), Some(0));
}
