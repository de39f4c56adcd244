//! `rules test`: each file must get exactly the diagnostics that its `//~` comments mark.

use std::path::PathBuf;

use crate::analysis::Analysis;
use crate::cli::output::{Output, Status};
use crate::text::{TextFile, counted};
use crate::{Checker, Diagnostic, Error, Severity};

struct Expectation<'a> {
    line: usize,
    severity: Severity,
    code: &'a str,
}

/// `//~ ERROR CODE` and `//~ WARNING CODE`, each for its own line. Any words may follow the code.
fn expectations(file: &TextFile) -> Result<Vec<Expectation<'_>>, Error> {
    let marks = (1..)
        .zip(file.text.lines())
        .flat_map(|(line, text)| text.split("//~").skip(1).map(move |it| (line, it)));
    let read = marks.map(|(line, mark)| {
        let mut words = mark.split_whitespace();
        let severity = words.next().and_then(|it| Severity::named(&it.to_lowercase()));
        let (severity, code) = severity.zip(words.next()).ok_or_else(|| {
            Error::new(format!(
                "{}:{line}: expected `//~ ERROR CODE` or `//~ WARNING CODE`",
                file.name
            ))
        })?;
        Ok(Expectation { line, severity, code: code.trim_end_matches([':', ',']) })
    });
    read.collect()
}

pub(super) fn run(
    paths: &[PathBuf],
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut analyses = Analysis::of_each_project(checker, paths)?;
    let (mut files, mut marks, mut missing, mut unexpected) = (0, 0, 0, 0);
    let mut lines = Vec::new();
    for analysis in &mut analyses {
        let (report, _) = analysis.check(&[])?;
        let mut unmarked: Vec<&Diagnostic> = report.diagnostics().iter().collect();
        for (_, module) in analysis.catalog.workspace.named() {
            let file = module.sources.main();
            let expected = expectations(file).unwrap_or_else(|error| {
                analysis.failures.push(error);
                Vec::new()
            });
            for Expectation { line, severity, code } in expected {
                let is_it = |it: &&Diagnostic| {
                    (it.label().file(), it.label().line(), it.severity(), it.code())
                        == (&file.name, line, severity, code)
                };
                marks += 1;
                if let Some(position) = unmarked.iter().position(is_it) {
                    unmarked.remove(position);
                } else {
                    missing += 1;
                    lines.push(format!("missing: {}:{line}: {severity}[{code}]", file.name));
                }
            }
        }
        files += report.files();
        unexpected += unmarked.len();
        lines.extend(unmarked.iter().map(|it| format!("unexpected: {it}")));
    }
    let status = Status::of(!lines.is_empty());
    let verdict = match status {
        Status::Clean => "all as marked".to_owned(),
        _ => format!("{missing} missing, {unexpected} unexpected"),
    };
    lines.push(format!(
        "Tested {} with {}: {verdict}.",
        counted(files, "file"),
        counted(marks, "mark")
    ));
    output.write(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))?;
    Ok(analyses.into_iter().fold(status, |status, it| output.conclude(it, status)))
}
