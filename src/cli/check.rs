//! `check`, and `build`, which goes on to write sidecars.

use super::options::Paths;
use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::checker::Engine;
use crate::report::{codes, human, json, sarif, summary};
use crate::rules::RuleSet;
use crate::{Checker, Error, Report, Severity};

pub(super) const EXAMPLES: &str = "\
Examples:
  npk-facts check main.npk
  npk-facts check -I stdlib --deny warnings src/
  npk-facts check --format sarif src/ > findings.sarif";

const ALL_WARNINGS: &str = "warnings";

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
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    paths: Paths,
    /// How to print the diagnostics
    #[arg(long, value_enum, default_value = "human")]
    format: Format,
    /// Make the warnings of this code errors, or with `warnings` all of them (repeatable)
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    deny: Vec<String>,
    /// Leave out the diagnostics of this code, or with `warnings` all warnings (repeatable)
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    allow: Vec<String>,
    /// What decides loan conflicts and move errors
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

pub(super) fn run(
    mut arguments: Arguments,
    builds: bool,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let checker = Checker { engine: arguments.engine, is_rebuilding: builds, ..checker.clone() };
    let mut analysis = Analysis::of_paths(&checker, &arguments.paths.paths)?;
    arguments.resolve_codes(&analysis.rules)?;
    let also = if builds { summary::relations(&analysis.rules)? } else { Vec::new() };
    let (mut report, database) = analysis.check(&also)?;
    arguments.apply_levels(&mut report);
    arguments.print(&report, analysis.failures.is_empty(), output)?;
    if builds {
        let failures = super::sidecars::update(analysis.evidence(&database), &report, output);
        analysis.failures.extend(failures);
    }
    Ok(output.conclude(analysis, Status::of(report.has_errors())))
}

impl Arguments {
    /// A misspelt `--deny` must not let a build pass. A code of the user's stands in their rules.
    fn resolve_codes(&mut self, rules: &RuleSet) -> Result<(), Error> {
        for code in self.deny.iter_mut().chain(&mut self.allow).filter(|it| *it != ALL_WARNINGS) {
            let quoted = format!("\"{code}\"");
            if !rules.program.rules().iter().any(|rule| rule.site.text().contains(&quoted)) {
                codes::find(code).ok_or_else(|| codes::unknown(code))?.code.clone_into(code);
            }
        }
        Ok(())
    }

    /// A code outranks `warnings`, and otherwise `--allow` outranks `--deny`.
    fn apply_levels(&self, report: &mut Report) {
        let lists = |list: &[String], code: &str| list.iter().any(|it| it == code);
        report.diagnostics.retain_mut(|diagnostic| {
            let (code, is_warning) = (diagnostic.code(), diagnostic.severity == Severity::Warning);
            let is_allowed = lists(&self.allow, code)
                || is_warning && lists(&self.allow, ALL_WARNINGS) && !lists(&self.deny, code);
            if lists(&self.deny, code) || lists(&self.deny, ALL_WARNINGS) {
                diagnostic.severity = Severity::Error;
            }
            !is_allowed
        });
    }

    fn print(&self, report: &Report, is_complete: bool, output: &mut Output) -> Result<(), Error> {
        let mut diagnostics = report.diagnostics().iter();
        match self.format {
            Format::Human => output.write_styled(|out| {
                diagnostics.try_for_each(|it| writeln!(out, "{}\n", human::diagnostic(it)))?;
                writeln!(out, "{}", human::tally(report))
            }),
            Format::Short => {
                output.write(|out| diagnostics.try_for_each(|it| writeln!(out, "{it}")))
            }
            Format::Json => output.write_json(&json::report(report)),
            Format::Sarif => output.write_json(&sarif::report(report, is_complete)),
        }
    }
}
