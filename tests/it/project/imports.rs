//! Where imports are found when no flag says so.

use rayon::prelude::*;
use serde_json::Value;

use super::LEAK;
use crate::fixtures::cases;
use crate::support::{Project, Run, repository, run_in};

const LIBRARY: &str = "pub func:release = NIL(wild int8->:p) { free(p); };";
const FOUND: [&str; 1] = ["2 error ARIA-022"];
const MISSING: [&str; 1] = ["1 warning NPF-002"];

fn importer(path: &str) -> String {
    format!(
        "use \"{path}\".*;\n\
         func:f = int8() {{ wild int8->:p = alloc(1); drop release(p); pass p[0]; }};"
    )
}

/// Checks `app/src/main.npk`, which imports `path`, with the library at `library`.
fn check_with(path: &str, library: &str, others: &[(&str, &str)]) -> Vec<String> {
    let main = importer(path);
    let files = [(".git/HEAD", ""), ("app/src/main.npk", &*main), (library, LIBRARY)];
    Project::new(&[&files, others].concat()).check("app/src/main.npk")
}

#[test]
fn the_configuration_and_build_files_name_folders() {
    let library = "vendor/text/lib.npk";
    assert_eq!(check_with("lib.npk", library, &[]), MISSING);
    for file in [
        ("npk-facts.toml", "include = ['vendor/text']"),
        ("app/build.abc", "[target.app]\nflags = [\n  \"-I\", \"../vendor/text\",\n]"),
        ("Makefile", "LIBS = vendor\nall:\n\tnpkc -I $(LIBS)/text app/src/main.npk"),
    ] {
        assert_eq!(check_with("lib.npk", library, &[file]), FOUND, "{}", file.0);
    }
}

#[test]
fn the_environment_names_the_compilers_library() {
    let main = importer("stdlib/lib.npk");
    let project = Project::new(&[("app/main.npk", &main), ("opt/stdlib/lib.npk", LIBRARY)]);
    project.write(&format!("opt/bin/npkc{}", std::env::consts::EXE_SUFFIX), "never run");
    project.run("check app").prints("set `NITPICK_PATH`");
    for (variable, folder) in [("NITPICK_PATH", "opt/stdlib"), ("PATH", "opt/bin")] {
        let mut command = project.command();
        command.env(variable, project.path(folder)).args(["check", "--format", "json", "app"]);
        assert_eq!(Run::of(&mut command).diagnostics(), FOUND, "{variable}");
    }
}

#[test]
fn enclosing_folders_and_one_sibling_package_are_tried() {
    for library in ["lib.npk", "src/lib.npk", "app/lib.npk", "text/src/lib.npk"] {
        assert_eq!(check_with("lib.npk", library, &[]), FOUND, "{library}");
    }
    let twin = [("other/src/lib.npk", LIBRARY)];
    assert_eq!(check_with("lib.npk", "text/src/lib.npk", &twin), MISSING, "a guess could be wrong");
    let inner_root = [("app/npk-facts.toml", "")];
    assert_eq!(check_with("lib.npk", "lib.npk", &inner_root), MISSING);
}

#[test]
fn an_absolute_path_is_found_by_its_longest_tail() {
    let shorter = [("lib.npk", "")];
    assert_eq!(check_with("/no/such/home/text/lib.npk", "text/lib.npk", &shorter), FOUND);
}

#[test]
fn a_missing_module_is_counted_for_people_and_listed_for_scripts() {
    let twice = "use \"gone.npk\".*;\nuse \"gone.npk\" as again;";
    let project = Project::new(&[("a.npk", twice), ("b.npk", twice)]);
    assert_eq!(project.check("."), [MISSING[0]; 2]);
    let run = project.run("check").prints("(2 files import it)").prints("1 module missing.");
    assert_eq!(run.stdout.matches("NPF-002").count(), 1);
}

#[test]
fn a_file_of_the_later_language_gets_one_warning() {
    let later = format!("// A header.\nmod:main;\nuse \"gone.npk\".*;\n{LEAK} ???");
    assert_eq!(Project::new(&[("main.npk", &later)]).check("."), ["2 warning NPF-007"]);
}

#[test]
fn an_ignore_file_above_the_repository_does_not_apply() {
    let project =
        Project::new(&[(".gitignore", "*.npk"), ("app/.git/HEAD", ""), ("app/main.npk", LEAK)]);
    assert_eq!(project.check("app"), ["2 error ARIA-014"]);
}

#[test]
fn a_fixture_gets_the_same_alone_by_its_folder_and_from_elsewhere() {
    let of_file = |run: &Run, name: &str| -> Vec<Value> {
        let report = run.json();
        let all = report["diagnostics"].as_array().unwrap().iter();
        let own = all.filter(|it| it["file"].as_str().unwrap().replace('\\', "/").ends_with(name));
        let fields = ["code", "severity", "line", "column", "end_line", "fingerprint"];
        own.map(|it| fields.iter().map(|field| it[field].clone()).collect()).collect()
    };
    let check = |folder, path: &str| run_in(folder, &["check", "--format", "json", path]);
    let together = check(repository(), "tests/fixtures");
    let (cases, elsewhere) = (cases(&repository().join("tests/fixtures")), Project::new(&[]));
    let elsewhere = elsewhere.path("");
    cases.par_iter().for_each(|case| {
        let name = case.file_name().unwrap().to_str().unwrap();
        let alone = of_file(&check(case.parent().unwrap(), name), name);
        assert_eq!(alone, of_file(&check(&elsewhere, case.to_str().unwrap()), name), "{case:?}");
        let path = case.strip_prefix(repository()).unwrap().to_str().unwrap().replace('\\', "/");
        assert_eq!(alone, of_file(&together, &path), "{case:?}");
    });
}
