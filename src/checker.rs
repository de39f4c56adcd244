//! The options of a run, and the library's way to start one.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use crate::analysis::Analysis;
use crate::datalog::Settings;
use crate::modules::Entry;
use crate::project::{Levels, environment};
use crate::rules::RuleFiles;
use crate::{Error, Report, limits};

/// When a loan ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Liveness {
    /// When its holder leaves scope, as the language has it
    #[default]
    Scope,
    /// At its last use, as in Polonius
    Nll,
}

impl Liveness {
    /// As the `liveness` relation has it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Liveness::Scope => "scope",
            Liveness::Nll => "nll",
        }
    }
}

/// What decides loan conflicts and move errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Engine {
    /// The rule files, on datafrog
    #[default]
    Datafrog,
    /// The polonius-engine crate
    Polonius,
}

/// Checks Nitpick programs, as `npk-facts check` does.
///
/// It heeds each file's `npk-facts.toml`, which its own options outrank, and the comments that
/// silence findings. Unlike the command, it looks at no environment variable unless it is given
/// [`environment`](Checker::environment).
#[derive(Clone, Debug)]
pub struct Checker {
    pub(crate) roots: Vec<PathBuf>,
    /// Searched after the folders that the configuration names.
    pub(crate) installed_roots: Vec<PathBuf>,
    /// `None` leaves it to the configuration.
    pub(crate) liveness: Option<Liveness>,
    pub(crate) levels: Levels,
    /// Takes the place of the configuration's.
    pub(crate) exclude: Option<Vec<String>>,
    pub(crate) extend_exclude: Vec<String>,
    pub(crate) rules: RuleFiles,
    pub(crate) engine: Engine,
    pub(crate) jobs: Option<NonZeroUsize>,
    pub(crate) max_rows: u64,
    pub(crate) times_rules: bool,
    /// The named files are about to get new sidecars.
    pub(crate) is_rebuilding: bool,
    pub(crate) progress: ProgressBar,
}

impl Default for Checker {
    fn default() -> Self {
        Checker {
            roots: Vec::new(),
            installed_roots: Vec::new(),
            liveness: None,
            levels: Levels::default(),
            exclude: None,
            extend_exclude: Vec::new(),
            rules: RuleFiles::default(),
            engine: Engine::default(),
            jobs: None,
            max_rows: limits::DEFAULT_ROWS,
            times_rules: false,
            is_rebuilding: false,
            progress: ProgressBar::hidden(),
        }
    }
}

impl Checker {
    /// A checker with the built-in rules and scope liveness.
    pub fn new() -> Checker {
        Checker::default()
    }

    /// Adds a folder in which to look for imports.
    #[must_use]
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Checker {
        self.roots.push(folder.into());
        self
    }

    /// Also looks for imports in `ARIA_PATH`, in `NITPICK_PATH`, and in the libraries of the `npkc`
    /// on `PATH`.
    #[must_use]
    pub fn environment(mut self) -> Checker {
        self.roots.splice(..0, environment::folders("ARIA_PATH"));
        self.installed_roots = environment::folders("NITPICK_PATH");
        self.installed_roots.extend(environment::compiler_libraries());
        self
    }

    /// Chooses when loans end.
    #[must_use]
    pub fn liveness(self, liveness: Liveness) -> Checker {
        Checker { liveness: Some(liveness), ..self }
    }

    /// Adds the rules in a Datalog file to the built-in ones.
    #[must_use]
    pub fn rules(mut self, file: impl Into<PathBuf>) -> Checker {
        self.rules.added.push(file.into());
        self
    }

    /// Checks files, and the source files in folders.
    ///
    /// # Errors
    ///
    /// If a path cannot be read, or a rule file or a configuration has a mistake.
    pub fn check(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Report, Error> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|it| it.as_ref().to_owned()).collect();
        self.on_workers(|| {
            let mut report = Report::default();
            for analysis in Analysis::of_each_project(self, &paths)? {
                report.append(analysis.complete_report()?);
            }
            Ok(report)
        })
    }

    /// Checks `source` as if it were the file at `path`, beside which its imports are looked up.
    ///
    /// # Errors
    ///
    /// If a rule file or a configuration cannot be read, or has a mistake.
    pub fn check_source(&self, path: impl Into<PathBuf>, source: &str) -> Result<Report, Error> {
        let entry = Entry { path: path.into(), text: Some(crate::text::decode(source.into())) };
        self.on_workers(|| Analysis::new(self, vec![entry])?.complete_report())
    }

    pub(crate) fn settings(&self, record_rounds: bool) -> Settings {
        Settings { row_budget: self.max_rows, time_rules: self.times_rules, record_rounds }
    }

    /// Runs `work` on threads whose stacks are deep enough for any input within the limits.
    pub(crate) fn on_workers<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let cores = || {
            std::thread::available_parallelism().map_or(1, usize::from).min(limits::DEFAULT_JOBS)
        };
        let threads = self.jobs.map_or_else(cores, usize::from);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(limits::STACK_BYTES)
            .start_handler(|_| widen_heap());
        pool.build()
            .map_err(|error| Error::new(format!("cannot start {threads} threads: {error}")))?
            .install(work)
    }
}

/// glibc grows a thread's heap by a system call for every few kilobytes, which takes a fifth of
/// a large check. Asking for room once, without touching it, makes that one call.
fn widen_heap() {
    const LARGEST_POOLED: usize = 30 << 20;
    let reserve = || {
        let mut room = Vec::<u8>::new();
        let _ = room.try_reserve_exact(LARGEST_POOLED);
        std::hint::black_box(room)
    };
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        // Freeing the first block is what tells glibc to take the next ones from the heap.
        drop(reserve());
        drop([reserve(), reserve()]);
    }
}
