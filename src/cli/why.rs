//! `why`.

use std::io::{self, Write};
use std::path::Path;

use super::output::{Output, Status};
use super::subject::{self, Subject};
use crate::datalog::{Fact, MarkKind, Pattern};
use crate::report::explain::story::Story;
use crate::report::explain::{Explainer, tree, write_wrapped};
use crate::report::table;
use crate::{Checker, Diagnostic, Error, Report};

/// If the line has no diagnostic, this many lines that do are named.
const LINES_SUGGESTED: usize = 10;

/// Of the rows that match an atom, this many are proved.
const ROWS_PROVED: usize = 5;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: subject::Arguments,
    #[command(flatten)]
    view: View,
}

#[derive(Clone, Copy, clap::Args)]
struct View {
    /// Show the proof as a tree of rows, with its long runs folded
    #[arg(long)]
    tree: bool,
    /// Show the whole tree: every step, comparison and aggregate
    #[arg(long)]
    full: bool,
    /// Show only this many levels of the tree
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
}

pub(super) fn run(
    Arguments { subject, view }: Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut inquiry = subject.inquire(checker, MarkKind::Story)?;
    match &inquiry.subject {
        Subject::Line(path, line) => {
            let report = inquiry.analysis.report(&inquiry.database)?;
            inquiry
                .explain(|it| output.write(|out| view.of_line(out, it, &report, path, *line)))?;
        }
        Subject::Row(wanted) => {
            inquiry.explain(|it| output.write(|out| view.of_rows(out, it, wanted)))?;
            output.load_problems(&inquiry.analysis);
        }
    }
    Ok(output.conclude(inquiry.analysis, Status::Clean))
}

impl View {
    fn of_line(
        self,
        out: &mut dyn Write,
        explainer: Explainer,
        report: &Report,
        path: &Path,
        line: usize,
    ) -> io::Result<()> {
        let all = || report.diagnostics().iter();
        let mut here: Vec<&Diagnostic> = all().filter(|it| it.label().line() == line).collect();
        if here.is_empty() {
            here.extend(all().filter(|it| {
                it.related()
                    .iter()
                    .any(|label| label.line() == line && label.file() == it.label().file())
            }));
        }
        if here.is_empty() {
            return write_nothing_here(out, report, path, line);
        }
        for (position, diagnostic) in here.iter().enumerate() {
            self.heading(out, position, &diagnostic.to_string())?;
            match &diagnostic.finding {
                Some(finding) => self.prove(
                    out,
                    explainer,
                    finding,
                    &format!("so {} is reported", diagnostic.code()),
                )?,
                None => writeln!(
                    out,
                    "This was found while reading the files, so no rule is involved."
                )?,
            }
        }
        Ok(())
    }

    fn of_rows(
        self,
        out: &mut dyn Write,
        explainer: Explainer,
        wanted: &Pattern,
    ) -> io::Result<()> {
        let mut rows = wanted.matches(explainer.evidence.database).peekable();
        if rows.peek().is_none() {
            return writeln!(out, "There is no such row. `why-not --row` says what stops it.");
        }
        for (position, fact) in rows.by_ref().take(ROWS_PROVED).enumerate() {
            self.heading(out, position, &table::fact(explainer.evidence, &fact))?;
            self.prove(out, explainer, &fact, "so the row is derived")?;
        }
        match rows.count() {
            0 => Ok(()),
            more => writeln!(out, "\nThe atom matches {more} more. Fill in a `_` to pick one."),
        }
    }

    fn is_story(self) -> bool {
        !self.tree && !self.full && self.depth.is_none()
    }

    fn heading(self, out: &mut dyn Write, position: usize, text: &str) -> io::Result<()> {
        out.write_all(if position > 0 { b"\n" } else { b"" })?;
        if self.is_story() { write_wrapped(out, "", text) } else { writeln!(out, "{text}") }?;
        writeln!(out)
    }

    fn prove(
        self,
        out: &mut dyn Write,
        explainer: Explainer,
        goal: &Fact,
        conclusion: &str,
    ) -> io::Result<()> {
        match self.is_story().then(|| Story::of(explainer, goal, conclusion)) {
            Some(story) => story.write(out),
            None => tree::write(
                out,
                explainer,
                goal,
                tree::Extent { is_full: self.full, depth: self.depth },
            ),
        }
    }
}

fn write_nothing_here(
    out: &mut dyn Write,
    report: &Report,
    path: &Path,
    line: usize,
) -> io::Result<()> {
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
        writeln!(
            out,
            "An import was not found. If `check` was given a folder, name it here with `-I`."
        )?;
    }
    writeln!(out, "`why-not` says what stopped each near finding there.")
}
