//! Diagnostics as SARIF 2.1.0, for code scanning.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Diagnostic, Label, Report, codes};

const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// `is_complete` is false if some path could not be read.
pub(crate) fn report(report: &Report, is_complete: bool) -> Value {
    let mut used: Vec<&str> = report.diagnostics().iter().map(Diagnostic::code).collect();
    used.sort_unstable();
    used.dedup();
    let results = report
        .diagnostics()
        .iter()
        .map(|it| result(it, used.partition_point(|code| *code < it.code())));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": env!("CARGO_PKG_NAME"),
                "version": env!("CARGO_PKG_VERSION"),
                "rules": used.iter().map(|code| rule(code)).collect::<Value>(),
            } },
            "invocations": [{ "executionSuccessful": is_complete }],
            "columnKind": "unicodeCodePoints",
            "results": results.collect::<Value>(),
        }],
    })
}

fn rule(code: &str) -> Value {
    match codes::find(code) {
        Some(page) => json!({
            "id": code,
            "shortDescription": { "text": page.title },
            "help": { "text": page.plain_text(), "markdown": page.markdown },
        }),
        None => json!({ "id": code, "shortDescription": { "text": "A finding of a custom rule" } }),
    }
}

fn result(diagnostic: &Diagnostic, rule_index: usize) -> Value {
    let related = diagnostic.related().iter().enumerate().map(|(id, label)| {
        let message = json!({ "text": label.message() });
        json!({ "id": id, "physicalLocation": location(label), "message": message })
    });
    let help = diagnostic.help().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    json!({
        "ruleId": diagnostic.code(),
        "ruleIndex": rule_index,
        "level": diagnostic.severity().to_string(),
        "message": { "text": format!("{}{help}", diagnostic.message()) },
        "locations": [{ "physicalLocation": location(diagnostic.label()) }],
        "relatedLocations": related.collect::<Value>(),
    })
}

fn location(label: &Label) -> Value {
    let path = label.file().replace(std::path::MAIN_SEPARATOR, "/");
    let encoded = utf8_percent_encode(&path, ESCAPED_IN_PATHS).to_string();
    let uri = if Path::new(label.file()).is_absolute() {
        format!("file:///{}", encoded.trim_start_matches('/'))
    } else {
        encoded
    };
    let end = label.end();
    json!({
        "artifactLocation": { "uri": uri },
        "region": {
            "startLine": label.line(), "startColumn": label.column(),
            "endLine": end.line, "endColumn": end.column,
        },
    })
}
