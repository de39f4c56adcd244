//! Running the binary in a scratch folder, and reading what it says.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

/// Has one ARIA-026, at 4:5.
pub const CONFLICT: &str = "\
func:main = int32() {
    int32:total = 1;
    $$m int32:view = total;
    total = 2;
    exit 0;
};
";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        let status = output.status.code().expect("an exit status, not a signal");
        Run { status, stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Run {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Run {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stderr))
    }

    /// Each diagnostic of `--format json` as `line severity code`, sorted.
    #[track_caller]
    pub fn diagnostics(&self) -> Vec<String> {
        let text = |it: &Value| {
            format!("{} {} {}", it["line"], it["severity"], it["code"]).replace('"', "")
        };
        let mut found: Vec<String> =
            self.json()["diagnostics"].as_array().unwrap().iter().map(text).collect();
        assert_eq!(self.status, i32::from(found.iter().any(|it| it.contains("error"))));
        found.sort();
        found
    }
}

/// What a test must not inherit from the machine.
pub const AMBIENT_VARIABLES: &[&str] =
    &["ARIA_PATH", "NITPICK_PATH", "PATH", "CLICOLOR_FORCE", "NO_COLOR", "NPK_TRACE_XMOD_SUMMARY"];

pub fn command_in(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_npk-facts"));
    for variable in AMBIENT_VARIABLES {
        command.env_remove(variable);
    }
    command.current_dir(folder);
    command
}

pub fn run_in(folder: &Path, arguments: &[&str]) -> Run {
    Run::of(command_in(folder).args(arguments))
}

pub struct Project(TempDir);

impl Project {
    /// Each file is a second newer than the one before it, and all are in the past.
    pub fn new(files: &[(&str, &str)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        for (position, (name, text)) in files.iter().enumerate() {
            project.write(name, text);
            project.age(name, 1000 - position as u64);
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn age(&self, name: &str, seconds: u64) {
        let file = fs::File::options().write(true).open(self.path(name)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(seconds)).unwrap();
    }

    pub fn command(&self) -> Command {
        command_in(self.0.path())
    }

    /// `arguments` are separated by spaces.
    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.command().args(arguments.split(' ')))
    }

    #[track_caller]
    pub fn check(&self, arguments: &str) -> Vec<String> {
        self.run(&format!("check --format json {arguments}")).diagnostics()
    }
}

#[track_caller]
pub fn check_source(source: impl AsRef<[u8]>) -> Vec<String> {
    Run::of(
        command_in(repository())
            .args(["check", "--format", "json", "-"])
            .write_stdin(source.as_ref()),
    )
    .diagnostics()
}

/// What the `//~ ERROR CODE` and `//~ WARNING CODE` marks ask for, in the form of [`Run::diagnostics`].
pub fn marks(source: &str) -> Vec<String> {
    let mut marks = Vec::new();
    for (number, line) in (1..).zip(source.lines()) {
        for mark in line.split("//~ ").skip(1) {
            let mut words = mark.split_whitespace();
            marks.push(format!(
                "{number} {} {}",
                words.next().unwrap().to_lowercase(),
                words.next().unwrap()
            ));
        }
    }
    marks.sort();
    marks
}

pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let within = |it: PathBuf| if it.is_dir() { files_below(&it) } else { vec![it] };
    entries(folder).into_iter().flat_map(within).collect()
}

/// Compares a file of the repository with what it should be.
#[track_caller]
pub fn expect_file(path: &Path, actual: &str) {
    if std::env::var_os("UPDATE_EXPECT").is_some() {
        fs::write(path, actual).unwrap();
    }
    let kept = fs::read_to_string(path).unwrap_or_default().replace("\r\n", "\n");
    assert!(kept == actual, "{} is out of date: run `UPDATE_EXPECT=1 cargo test`", path.display());
}
