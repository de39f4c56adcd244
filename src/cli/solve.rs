//! `solve`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::output::{Output, Status};
use crate::checker::Engine;
use crate::facts::folder;
use crate::facts::rows::{Dialect, escape};
use crate::rules::{RuleFiles, RuleSet};
use crate::solve::Solver;
use crate::timings::Timings;
use crate::{Checker, Error};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Folders of .facts files, or folders with such folders below them
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// What solves them
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

pub(super) fn run(
    arguments: &Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut timings = Timings::start();
    let checker = Checker { engine: arguments.engine, ..checker.clone() };
    let mut rules = RuleSet::load(&RuleFiles { only_verdicts: true, ..checker.rules.clone() })?;
    output.warn_of_unwritten_outputs(&rules);
    let files = rules.wanted_outputs();
    if !files.is_empty() {
        rules.request(files.iter().map(|it| it.relation).collect());
    }
    let solver = Solver::new(&checker, &rules)?;
    if checker.engine == Engine::Polonius && !checker.rules.are_built_in() {
        output.warn("polonius-engine decides every row here, so your rules cannot change them");
    }
    let (mut folders, mut failures) = (Vec::new(), Vec::new());
    for root in &arguments.folders {
        folder::find(root).map_or_else(|error| failures.push(error), |found| folders.extend(found));
    }
    folders.sort();
    folders.dedup();
    timings.finish("parse rules and find folders");

    checker.progress.set_message("solving");
    checker.progress.set_length(folders.len() as u64);
    let solve = |folder: &PathBuf| solver.solve(folder).inspect(|_| checker.progress.inc(1));
    let solutions: Vec<_> = folders.par_iter().with_max_len(1).map(solve).collect();
    timings.finish("read and solve");

    let (mut lines, mut has_errors) = (Vec::new(), false);
    let to = checker.rules.output_folder.as_deref().unwrap_or(Path::new(""));
    for (path, solution) in folders.iter().zip(solutions) {
        match solution {
            Ok(solution) => {
                lines.extend(
                    solution
                        .rows
                        .iter()
                        .map(|row| format!("{}\t{row}", escape(&path.to_string_lossy()))),
                );
                has_errors |= solution.has_errors;
                if let Some((database, words)) = &solution.evaluated {
                    timings.add_rules(&rules.program, database);
                    output.write_relations(
                        &files,
                        to,
                        Dialect::Escaped,
                        &rules.program,
                        database,
                        words,
                    )?;
                }
            }
            Err(error) => failures.push(error),
        }
    }
    lines.sort();
    output.write(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))?;
    if checker.times_rules {
        output.remark(timings.to_string().trim_end());
    }
    Ok(Status::of(has_errors).max(output.failures(&failures)))
}
