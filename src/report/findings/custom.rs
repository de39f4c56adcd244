//! The findings of users' rules, which word themselves.

use super::columns;
use crate::datalog::{Cell, Vocabulary};
use crate::report::{Diagnostic, Evidence, Severity};

pub(super) const DETAILS: &[(&str, &str)] = &[
    ("custom_severity", "symbol, symbol"),
    ("custom_label", "Point, symbol, Point, symbol"),
    ("custom_help", "Point, symbol, symbol"),
];

pub(super) fn finding(evidence: Evidence, row: &[Cell]) -> Option<Diagnostic> {
    let [at, code, message] = columns(row)?;
    let text = |cell: Cell| evidence.catalog.text(cell);
    let (mut own, mut related) = (Vec::new(), Vec::new());
    for [_, _, place, remark] in evidence.rows("custom_label", &[at, code]) {
        if place == at {
            own.push(text(remark));
        } else {
            related.push(evidence.label_on(place, text(remark))?);
        }
    }
    let severities = evidence.rows("custom_severity", &[code]);
    let severity = severities.filter_map(|[_, word]| Severity::named(&text(word))).min();
    let help: Vec<_> =
        evidence.rows("custom_help", &[at, code]).map(|[_, _, it]| text(it)).collect();
    let diagnostic =
        Diagnostic::error(&text(code), text(message), evidence.label_on(at, own.join("; "))?)
            .with_severity(severity.unwrap_or(Severity::Warning))
            .with_related(related)
            .about(text(message));
    Some(if help.is_empty() { diagnostic } else { diagnostic.with_help(help.join("; ")) })
}

/// A misspelt severity must not let a build pass.
pub(super) fn check_severities(evidence: Evidence) -> Result<(), crate::Error> {
    for row in evidence.rows::<2>("custom_severity", &[]) {
        let [code, word] = row.map(|it| evidence.catalog.text(it));
        if Severity::named(&word).is_none() {
            let message = format!(
                "the severity of {code} is \"{word}\", but must be \"error\" or \"warning\""
            );
            return Err(crate::Error::new(message));
        }
    }
    Ok(())
}
