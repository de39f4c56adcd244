//! Diagnostics as JSON. Scripts rely on these fields: add to them, but never change one.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Diagnostic, Edit, Label, Report};

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report(self).serialize(serializer)
    }
}

impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        diagnostic(self).serialize(serializer)
    }
}

pub(crate) fn report(report: &Report) -> Value {
    let diagnostics: Value = report.diagnostics().iter().map(diagnostic).collect();
    json!({
        "files": report.files(),
        "diagnostics": diagnostics,
        "skipped_functions": report.skipped_functions(),
        "silenced": report.silenced(),
        "in_baseline": report.in_baseline,
        "missing_modules": report.missing_modules().collect::<Value>(),
    })
}

pub(crate) fn diagnostic(diagnostic: &Diagnostic) -> Value {
    let (at, end) = (diagnostic.label(), diagnostic.label().end());
    json!({
        "code": diagnostic.code(),
        "severity": diagnostic.severity().to_string(),
        "message": diagnostic.message(),
        "file": at.file(),
        "line": at.line(),
        "column": at.column(),
        "end_line": end.line,
        "end_column": end.column,
        "labels": diagnostic.related().iter().map(label).collect::<Value>(),
        "help": diagnostic.help(),
        "fingerprint": diagnostic.fingerprint(),
        "path": diagnostic.path().iter().map(label).collect::<Value>(),
        "edits": diagnostic.edits().iter().map(edit).collect::<Value>(),
    })
}

fn edit(edit: &Edit) -> Value {
    let at = edit.label();
    json!({
        "file": at.file(),
        "line": at.line(),
        "column": at.column(),
        "end_line": at.end_line(),
        "end_column": at.end_column(),
        "replacement": edit.replacement(),
    })
}

fn label(label: &Label) -> Value {
    json!({
        "file": label.file(),
        "line": label.line(),
        "column": label.column(),
        "message": label.message(),
    })
}
