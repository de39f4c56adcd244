//! `check`, and `build`, which goes on to write sidecars.

mod github;
mod statistics;

use std::path::PathBuf;

use super::options::LevelFlags;
use super::output::{Output, Status};
use crate::analysis::{Analysis, Coverage};
use crate::checker::Engine;
use crate::project::baseline::Baseline;
use crate::report::{human, json, sarif, summary};
use crate::rules::RuleFiles;
use crate::text::counted;
use crate::{Checker, Error, Report};

pub(super) const EXAMPLES: &str = "\
Examples:
  npk-facts check
  npk-facts check -I stdlib --deny warnings src/
  npk-facts check --write-baseline npk-facts-baseline.json
  npk-facts check --baseline npk-facts-baseline.json --format github
  npk-facts check --format sarif src/ > findings.sarif";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// With source lines and help
    Human,
    /// One line for each diagnostic
    Short,
    /// One object, for scripts
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Files, folders to search for .npk, .aria and .pbs files, or - for standard input
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// How to print the diagnostics
    #[arg(long, value_enum, default_value = "human")]
    format: Format,
    #[command(flatten)]
    levels: LevelFlags,
    /// Skip what matches in the folders searched, in place of the configured `exclude` (repeatable)
    #[arg(long, value_name = "GLOB")]
    exclude: Option<Vec<String>>,
    /// Like --exclude, but adds to the configured `exclude` (repeatable)
    #[arg(long, value_name = "GLOB")]
    extend_exclude: Vec<String>,
    /// Report only the findings that this file does not record
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Record the findings in this file instead of reporting them
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Print counts by code, and how many allocations were followed to the end
    #[arg(long)]
    statistics: bool,
    /// What decides loan conflicts and move errors
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

pub(super) fn run(
    arguments: Arguments,
    builds: bool,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let checker = Checker {
        engine: arguments.engine,
        is_rebuilding: builds,
        rules: RuleFiles { only_verdicts: !builds, ..checker.rules.clone() },
        levels: arguments.levels.levels(),
        exclude: arguments.exclude.as_deref().map(split_globs),
        extend_exclude: split_globs(&arguments.extend_exclude),
        ..checker.clone()
    };
    let baseline = arguments.baseline.as_deref().map(Baseline::read).transpose()?;
    let mut analyses = Analysis::of_each_project(&checker, &arguments.paths)?;
    let is_complete = analyses.iter().all(|it| it.failures.is_empty());
    let (mut report, mut coverage) = (Report::default(), Coverage::default());
    for analysis in &mut analyses {
        let mut also = if builds { summary::relations(&analysis.rules)? } else { Vec::new() };
        if arguments.statistics {
            also.extend(Coverage::relations(&analysis.rules)?);
        }
        let (part, database) = analysis.check(&also)?;
        if arguments.statistics {
            coverage.add(analysis.evidence(&database));
        }
        if builds {
            let failures = super::sidecars::update(analysis.evidence(&database), &part, output);
            analysis.failures.extend(failures);
        }
        output.warn_of_unwritten_outputs(&analysis.rules);
        report.append(part);
    }
    // A baseline of part of the files would forget the findings of the rest.
    if let Some(path) = arguments.write_baseline.as_ref().filter(|_| is_complete) {
        let written = Baseline::of(&report);
        written.write(path)?;
        let findings = counted(report.diagnostics().len(), "finding");
        output.remark(format_args!("recorded {findings} in {}", path.display()));
        written.apply(&mut report);
    }
    baseline.iter().for_each(|it| it.apply(&mut report));
    arguments.print(&report, &coverage, is_complete, output)?;
    let status = Status::of(report.has_errors());
    Ok(analyses.into_iter().fold(status, |status, it| output.conclude(it, status)))
}

/// Commas separate globs, but for those between braces.
fn split_globs(flags: &[String]) -> Vec<String> {
    let mut depth = 0;
    let mut separates = |it: char| {
        depth += i32::from(it == '{') - i32::from(it == '}');
        it == ',' && depth == 0
    };
    flags.join(",").split(&mut separates).filter(|it| !it.is_empty()).map(str::to_owned).collect()
}

impl Arguments {
    fn print(
        &self,
        report: &Report,
        coverage: &Coverage,
        is_complete: bool,
        output: &mut Output,
    ) -> Result<(), Error> {
        let mut diagnostics = report.diagnostics().iter();
        let counts = || statistics::text(report, coverage) + &human::tally(report);
        if self.statistics && matches!(self.format, Format::Sarif | Format::Github) {
            output.remark(counts());
        }
        match self.format {
            Format::Human | Format::Short if self.statistics => {
                output.write(|out| writeln!(out, "{}", counts()))
            }
            Format::Human => output.write_styled(|out| {
                human::diagnostics(report).try_for_each(|it| writeln!(out, "{it}\n"))?;
                writeln!(out, "{}", human::tally(report))
            }),
            Format::Short => {
                output.write(|out| diagnostics.try_for_each(|it| writeln!(out, "{it}")))
            }
            Format::Github => output.write(|out| {
                diagnostics.try_for_each(|it| writeln!(out, "{}", github::annotation(it)))
            }),
            Format::Json => {
                let mut json = json::report(report);
                if self.statistics {
                    json["statistics"] = statistics::json(report, coverage);
                }
                output.write_json(&json)
            }
            Format::Sarif => output.write_json(&sarif::report(report, is_complete)),
        }
    }
}
