//! The options that several commands take.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::project::Levels;
use crate::rules::RuleFiles;
use crate::{Checker, Liveness, limits, text};

/// More threads than this could only be a slip of the keyboard.
const MOST_JOBS: u64 = 256;

#[derive(clap::Args)]
pub(super) struct Shared {
    /// Look for imports in this folder too, after those of ARIA_PATH (repeatable)
    #[arg(short = 'I', value_name = "DIR", global = true)]
    include: Vec<PathBuf>,
    /// When a loan ends: as its holder leaves scope, or at its last use [default: scope]
    #[arg(long, value_enum, global = true, value_name = "MODE")]
    liveness: Option<Liveness>,
    /// Add the rules in this file (repeatable)
    #[arg(long, value_name = "FILE", global = true)]
    rules: Vec<PathBuf>,
    /// Use the .dl files in this folder in place of the built-in rules
    #[arg(long, value_name = "DIR", global = true)]
    rules_dir: Option<PathBuf>,
    /// Read each .input of your rules from NAME.facts in this folder
    #[arg(long, short = 'F', value_name = "DIR", global = true)]
    fact_dir: Option<PathBuf>,
    /// Write each .output of your rules to NAME.csv in this folder, or with - print it
    #[arg(long, short = 'D', value_name = "DIR", global = true)]
    output_dir: Option<PathBuf>,
    /// Use this many threads [default: one for each core, up to 8]
    #[arg(long, short, value_name = "N", global = true)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=MOST_JOBS))]
    jobs: Option<u64>,
    /// Stop a rule that derives more rows than this
    #[arg(long, value_name = "N", global = true, default_value_t = limits::DEFAULT_ROWS)]
    max_rows: u64,
    /// Print the time of each phase, and the time and rows of each rule, to standard error
    #[arg(long, global = true)]
    timings: bool,
    /// When to use colour
    #[arg(long, value_enum, value_name = "WHEN", global = true, default_value_t)]
    color: clap::ColorChoice,
}

impl Shared {
    pub fn missing_folders(&self) -> Vec<PathBuf> {
        self.include.iter().filter(|it| !it.is_dir()).cloned().collect()
    }

    /// Also settles the use of colour, for the whole process.
    pub fn checker(self) -> Checker {
        match self.color {
            clap::ColorChoice::Auto => {}
            clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        let checker = Checker {
            roots: self.include,
            liveness: self.liveness,
            rules: RuleFiles {
                only_verdicts: false,
                added: self.rules,
                replacement: self.rules_dir,
                fact_folder: self.fact_dir,
                output_folder: self.output_dir,
            },
            jobs: self.jobs.and_then(|jobs| NonZeroUsize::new(jobs as usize)),
            max_rows: self.max_rows,
            times_rules: self.timings,
            standard_input: Some(|| text::read(std::io::stdin().lock(), 0, limits::FILE_BYTES)),
            traces_sidecars: std::env::var_os("NPK_TRACE_XMOD_SUMMARY").is_some_and(|it| it == "1"),
            ..Checker::default()
        };
        checker.environment()
    }
}

#[derive(clap::Args)]
pub(super) struct LevelFlags {
    /// Make the warnings of this code errors, or with `warnings` all of them (repeatable)
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    deny: Vec<String>,
    /// Leave out the diagnostics of this code, or with `warnings` all warnings (repeatable)
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    allow: Vec<String>,
}

impl LevelFlags {
    pub fn levels(&self) -> Levels {
        Levels { allow: self.allow.clone(), deny: self.deny.clone() }
    }
}

#[derive(clap::Args)]
pub(super) struct Paths {
    /// Files, folders to search for .npk, .aria and .pbs files, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}
