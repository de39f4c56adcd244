//! `why-not`.

use std::io::{self, Write};

use super::output::{Output, Status};
use super::subject::{Arguments, Subject};
use crate::datalog::{MarkKind, Pattern};
use crate::report::explain::silence::{Line, Silence};
use crate::report::explain::{Explainer, write_wrapped};
use crate::report::{self, table};
use crate::{Checker, Diagnostic, Error};

pub(super) const EXAMPLES: &str = "\
Examples:
  npk-facts why-not src/main.npk:14
  npk-facts why-not --row 'errors(_, \"main:14:5#9\")' src/main.npk";

pub(super) fn run(
    arguments: Arguments,
    checker: &Checker,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut inquiry = arguments.inquire(checker, MarkKind::Silence)?;
    match &inquiry.subject {
        Subject::Line(path, number) => {
            let (analysis, number) = (&mut inquiry.analysis, *number);
            let line = (analysis.catalog.workspace.named())
                .find(|(_, it)| (1..=it.sources.main().text.lines().count()).contains(&number))
                .map(|(module, _)| Line { module, number })
                .ok_or_else(|| Error::path(path, format!("there is no line {number}")))?;
            let findings = report::finding_relations(&analysis.rules)?;
            let mut all = analysis.report(&inquiry.database)?;
            all.diagnostics.retain(|it| it.label().line() == number);
            let shown = analysis.sifted(all.clone());
            let is_shown = |it: &Diagnostic| {
                shown.diagnostics().iter().any(|other| other.identity() == it.identity())
            };
            let silence = inquiry.explain(|it| Silence::on(it, line, &findings));
            output.write(|out| {
                for it in all.diagnostics() {
                    let fate = if is_shown(it) {
                        "Reported"
                    } else {
                        "Found, but silenced by a comment or by `allow`"
                    };
                    write_wrapped(out, "", &format!("{fate}: {it}"))?;
                }
                let place = format!("{}:{number}", path.display());
                let heading = match (all.diagnostics().is_empty(), silence.is_empty()) {
                    (true, true) => {
                        format!("Nothing is reported at {place}, and no rule comes near.")
                    }
                    (true, false) => {
                        format!("Nothing is reported at {place}. This is what stops it:")
                    }
                    (false, true) => "No other rule comes near.".to_owned(),
                    (false, false) => "This is what stops other findings there:".to_owned(),
                };
                write_all(out, &heading, &silence)
            })?;
        }
        Subject::Row(wanted) => {
            inquiry.explain(|it| output.write(|out| of_row(out, it, wanted)))?
        }
    }
    output.load_problems(&inquiry.analysis);
    Ok(output.conclude(inquiry.analysis, Status::Clean))
}

fn of_row(out: &mut dyn Write, explainer: Explainer, wanted: &Pattern) -> io::Result<()> {
    let evidence = explainer.evidence;
    if let Some(fact) = wanted.matches(evidence.database).next() {
        return write_wrapped(
            out,
            "",
            &format!("There is {}. `why --row` proves it.", table::fact(evidence, &fact)),
        );
    }
    let atom = table::atom(evidence, wanted.relation, wanted.row.iter().copied());
    let relation = evidence.program.relation(wanted.relation);
    let reason = match (relation.is_input, relation.rules.is_empty()) {
        (true, true) => "It is not among the facts, and no rule derives them.",
        (true, false) => "It is not among the facts, and each rule for it fails:",
        (false, true) => "The relation has no rules.",
        (false, false) => "Each rule for it fails:",
    };
    write_all(out, &format!("There is no {atom}. {reason}"), &Silence::of(explainer, wanted))
}

fn write_all(out: &mut dyn Write, heading: &str, silence: &Silence) -> io::Result<()> {
    write_wrapped(out, "", heading)?;
    out.write_all(if silence.is_empty() { b"" } else { b"\n" })?;
    silence.write(out)
}
