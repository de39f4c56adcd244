//! `why`.

use std::path::PathBuf;

use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::datalog::Proof;
use crate::report::{self, proof};
use crate::{Checker, Diagnostic, Error};

/// If the line has no diagnostic, this many lines that do are named.
const LINES_SUGGESTED: usize = 10;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The file and the line of the diagnostic. A column after them is ignored
    #[arg(value_name = "FILE:LINE", value_parser = parse_location, allow_hyphen_values = true)]
    location: (PathBuf, usize),
    /// Also show the steps that only prune the search, and every call of a long chain
    #[arg(long)]
    full: bool,
    /// Show only this many levels of the proof
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
}

fn parse_location(text: &str) -> Result<(PathBuf, usize), String> {
    fn split(text: &str) -> Option<(&str, usize)> {
        let (file, number) = text.rsplit_once(':')?;
        Some((file, number.parse().ok()?))
    }
    let last = split(text.trim_end_matches(':'))
        .ok_or("expected a file and a line, such as `main.npk:14`")?;
    let (file, line) = split(last.0).unwrap_or(last);
    Ok((file.into(), line))
}

pub(super) fn run(
    Arguments { location: (path, line), full, depth }: Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    if path.is_dir() {
        return Err(Error::path(&path, "this is a folder, and `why` takes a file"));
    }
    let mut analysis = Analysis::of_paths(checker, std::slice::from_ref(&path))?;
    if !analysis.failures.is_empty() {
        return Ok(output.conclude(analysis, Status::CouldNotRun));
    }
    let goals = report::finding_relations(&analysis.rules)?;
    let inputs = analysis.facts(&goals)?;
    let database = analysis.evaluate(inputs.clone(), &goals, true)?;
    let report = analysis.report(&database)?;
    let reasons = Proof::new(&analysis.rules.program, &inputs, &database, &analysis.catalog);

    let mut here: Vec<&Diagnostic> =
        report.diagnostics().iter().filter(|it| it.label().line() == line).collect();
    if here.is_empty() {
        let points_here = |it: &&Diagnostic| {
            it.related()
                .iter()
                .any(|label| label.line() == line && label.file() == it.label().file())
        };
        here.extend(report.diagnostics().iter().filter(points_here));
    }
    output.write(|out| {
        if here.is_empty() {
            let mut lines: Vec<String> =
                report.diagnostics().iter().map(|it| it.label().line().to_string()).collect();
            lines.dedup();
            lines.truncate(LINES_SUGGESTED);
            let others = if lines.is_empty() {
                "The file has none.".to_owned()
            } else {
                format!("These lines have one: {}.", lines.join(", "))
            };
            writeln!(out, "There is no diagnostic at {}:{line}. {others}", path.display())?;
            if report.diagnostics().iter().any(|it| it.code() == "NPF-002") {
                writeln!(out, "An import was not found. If `check` was given a folder, name it here with `-I`.")?;
            }
        }
        for (position, diagnostic) in here.iter().enumerate() {
            writeln!(out, "{}{diagnostic}\n", if position > 0 { "\n" } else { "" })?;
            match &diagnostic.finding {
                Some(finding) => {
                    proof::write(out, analysis.evidence(&database), &reasons, finding, proof::Extent { is_full: full, depth })?
                }
                None => writeln!(
                    out,
                    "This was found while reading the files, so no rule is involved."
                )?,
            }
        }
        Ok(())
    })?;
    Ok(output.conclude(analysis, Status::Clean))
}
