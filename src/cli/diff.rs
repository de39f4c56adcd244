//! `diff`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::options::{LevelFlags, Paths};
use super::output::{Output, Status};
use crate::analysis::Analysis;
use crate::report::json::diagnostic;
use crate::text::counted;
use crate::{Checker, Diagnostic, Error, Report, Severity};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// One line for each diagnostic, led by + or -
    #[value(alias = "human")]
    Short,
    /// One object with the lists `gained` and `lost`
    Json,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    paths: Paths,
    /// How to print the differences
    #[arg(long, value_enum, default_value = "short")]
    format: Format,
    #[command(flatten)]
    levels: LevelFlags,
}

/// The diagnostics of `report` that `other` lacks. Their wording may differ.
fn only_in<'a>(report: &'a Report, other: &Report) -> Vec<&'a Diagnostic> {
    let shared: BTreeSet<_> =
        other.diagnostics().iter().map(|it| (it.identity(), it.severity())).collect();
    report
        .diagnostics()
        .iter()
        .filter(|it| !shared.contains(&(it.identity(), it.severity())))
        .collect()
}

/// The status says whether an error was gained.
pub(super) fn run(
    arguments: &Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let checker = Checker { levels: arguments.levels.levels(), ..checker.clone() };
    let mut analysis = Analysis::of_paths(&checker, &arguments.paths.paths)?;
    let (changed, _) = analysis.check(&[])?;
    output.write_outputs(&mut analysis)?;
    analysis.drop_rule_flags()?;
    analysis.rules.outputs.clear();
    let (default, _) = analysis.check(&[])?;

    let (gained, lost) = (only_in(&changed, &default), only_in(&default, &changed));
    match arguments.format {
        Format::Json => {
            let [gained, lost] = [&gained, &lost]
                .map(|list| list.iter().map(|it| diagnostic(it)).collect::<Value>());
            output.write_json(&json!({ "files": changed.files(), "gained": gained, "lost": lost }))
        }
        Format::Short => output.write(|out| {
            let mut lines: Vec<_> =
                lost.iter().map(|it| ('-', it)).chain(gained.iter().map(|it| ('+', it))).collect();
            lines.sort_by_key(|(_, it)| it.identity());
            lines.iter().try_for_each(|(sign, it)| writeln!(out, "{sign} {it}"))?;
            writeln!(
                out,
                "{} gained, {} lost, in {}.",
                gained.len(),
                lost.len(),
                counted(changed.files(), "file")
            )
        }),
    }?;
    // A warning from loading is the same on both sides, but an error means code that neither saw.
    let mut loading = analysis.load_report();
    analysis.apply_levels(&mut loading);
    let errors = loading.diagnostics().iter().filter(|it| it.severity() == Severity::Error);
    errors.for_each(|error| output.remark(error));
    Ok(output
        .conclude(analysis, Status::of(gained.iter().any(|it| it.severity() == Severity::Error))))
}
