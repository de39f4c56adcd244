//! `rules export` and `rules check`.

use std::path::{Path, PathBuf};

use super::output::{Output, Status};
use crate::rules::{BUILT_IN, RuleSet};
use crate::text::counted;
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
}

pub(super) fn run(
    command: Command,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let done = match command {
        Command::Export { folder, force } => export(&folder, force)?,
        Command::Check { files } => check(files, checker, output)?,
    };
    output.write(|out| writeln!(out, "{done}")).map(|()| Status::Clean)
}

fn export(folder: &Path, force: bool) -> Result<String, Error> {
    let files = || {
        BUILT_IN
            .iter()
            .map(|&(path, text)| (folder.join(path.rsplit('/').next().unwrap_or(path)), text))
    };
    let is_edited =
        |(path, text): &(PathBuf, &str)| std::fs::read(path).is_ok_and(|it| it != text.as_bytes());
    if let Some((path, _)) = files().find(is_edited).filter(|_| !force) {
        return Err(Error::path(
            &path,
            "this differs from the built-in file, so nothing was written; `--force` overwrites it",
        ));
    }
    std::fs::create_dir_all(folder).map_err(|error| Error::path(folder, error))?;
    files().try_for_each(|(path, text)| {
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
    let own = rules.program.rules().iter().filter(|rule| {
        let file = Path::new(&rule.site.file.name);
        files.added.iter().any(|it| it == file)
            || files.replacement.as_ref().is_some_and(|it| file.starts_with(it))
    });
    own.clone()
        .flat_map(|rule| rule.lone_variables())
        .for_each(|it| output.remark(report::human::rule_warning(&it)));
    Ok(format!("No mistakes in {}.", counted(own.count(), "rule")))
}
