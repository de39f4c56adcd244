//! `rules` and its subcommands.

mod run;
mod test;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::options::Paths;
use super::output::{Output, Status};
use crate::rules::{BUILT_IN, RuleSet};
use crate::text::{TextFile, counted};
use crate::{Checker, Error, report};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Copy the built-in rules into a folder, to edit and then use with --rules-dir
    Export {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Overwrite files that differ from the built-in ones
        #[arg(long)]
        force: bool,
    },
    /// Validate rule files as --rules would take them, or a folder as --rules-dir would
    Check {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Check that each file gets just the diagnostics that its `//~ ERROR CODE` comments mark
    Test(Paths),
    /// Run a program on its own, as Soufflé would: from the facts in -F to the outputs in -D
    Run {
        #[arg(value_name = "PROGRAM.dl")]
        program: PathBuf,
    },
}

pub(super) fn run(
    command: Command,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let done = match command {
        Command::Export { folder, force } => export(&folder, force)?,
        Command::Check { files } => check(files, checker, output)?,
        Command::Test(Paths { paths }) => return test::run(&paths, checker, output),
        Command::Run { program } => return run::run(program, checker, output),
    };
    output.write(|out| writeln!(out, "{done}")).map(|()| Status::Clean)
}

fn export(folder: &Path, force: bool) -> Result<String, Error> {
    // `rules/loans/liveness.dl` goes to `loans/liveness.dl`.
    let below_top = |path: &'static str| path.split_once('/').map_or(path, |(_, rest)| rest);
    let files = || BUILT_IN.iter().map(|&(path, text)| (folder.join(below_top(path)), text));
    let is_edited =
        |(path, text): &(PathBuf, &str)| std::fs::read(path).is_ok_and(|it| it != text.as_bytes());
    if let Some((path, _)) = files().find(is_edited).filter(|_| !force) {
        return Err(Error::path(
            &path,
            "this differs from the built-in file, so nothing was written; `--force` overwrites it",
        ));
    }
    files().try_for_each(|(path, text)| {
        let parent = path.parent().unwrap_or(folder);
        std::fs::create_dir_all(parent).map_err(|error| Error::path(parent, error))?;
        std::fs::write(&path, text).map_err(|error| Error::path(&path, error))
    })?;
    Ok(format!("Wrote {} to {}.", counted(BUILT_IN.len(), "rule file"), folder.display()))
}

fn check(paths: Vec<PathBuf>, checker: &Checker, output: &mut Output) -> Result<String, Error> {
    let mut files = checker.rules.clone();
    for path in paths {
        if !path.is_dir() {
            files.added.push(path);
        } else if files.replacement.replace(path).is_some() {
            return Err(Error::new("only one folder can take the place of the built-in rules"));
        }
    }
    let rules = RuleSet::load(&files)?;
    report::finding_relations(&rules)?;
    rules.program.clone().add_marks().map_err(Error::rules)?;
    let is_built_in = |file: &TextFile| BUILT_IN.contains(&(&file.name, &file.text));
    let is_named = |file: &TextFile| {
        let path = Path::new(&file.name);
        files.added.iter().any(|it| it == path)
            || files.replacement.as_ref().is_some_and(|it| path.starts_with(it))
    };
    let own = rules.program.rules().iter();
    let own: Vec<_> =
        own.filter(|it| is_named(&it.site.file) || !is_built_in(&it.site.file)).collect();
    let written = || own.chunk_by(|a, b| a.site == b.site);
    for alternatives in written() {
        let warnings = alternatives.iter().flat_map(|rule| rule.lone_variables());
        let warnings: BTreeSet<String> =
            warnings.map(|it| report::human::rule_warning(&it)).collect();
        warnings.iter().for_each(|it| output.remark(it));
    }
    for warning in rules.hiding_declarations() {
        output.remark(report::human::rule_warning(&warning));
    }
    Ok(format!("No mistakes in {}.", counted(written().count(), "rule")))
}
