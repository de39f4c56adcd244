//! The options of a run. `workspace/` has the library's ways to start one.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use indicatif::ProgressBar;

use crate::datalog::Settings;
use crate::limits;
use crate::project::{Levels, environment};
use crate::rules::RuleFiles;
use crate::text::ReadError;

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
    /// Only the command has these, since the standard streams belong to the host.
    pub(crate) standard_input: Option<ReadInput>,
    pub(crate) traces_sidecars: bool,
    pub(crate) progress: ProgressBar,
}

/// Gives the text of the path `-`.
pub(crate) type ReadInput = fn() -> Result<String, ReadError>;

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
            standard_input: None,
            traces_sidecars: false,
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

    pub(crate) fn settings(&self, record_rounds: bool) -> Settings {
        Settings { row_budget: self.max_rows, time_rules: self.times_rules, record_rounds }
    }
}
