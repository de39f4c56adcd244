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
            "shortDescription": message(page.title),
            "fullDescription": message(&page.first_paragraph()),
            "help": { "text": escape(&page.plain_text()), "markdown": escape(page.markdown) },
        }),
        None => json!({
            "id": code,
            "shortDescription": message("A finding of a custom rule"),
            "fullDescription": message("A rule file of this project derived `custom_finding`."),
        }),
    }
}

/// A lone brace would start a placeholder (section 3.11.5).
fn escape(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}

fn message(text: &str) -> Value {
    json!({ "text": escape(text) })
}

fn result(diagnostic: &Diagnostic, rule_index: usize) -> Value {
    let related = diagnostic.related().iter().enumerate().map(|(id, label)| {
        json!({ "id": id, "physicalLocation": location(label), "message": message(label.message()) })
    });
    let help = diagnostic.help().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    let mut result = json!({
        "ruleId": diagnostic.code(),
        "ruleIndex": rule_index,
        "level": diagnostic.severity().to_string(),
        "message": message(&format!("{}{help}", diagnostic.message())),
        "locations": [{ "physicalLocation": location(diagnostic.label()) }],
        "partialFingerprints": { "npkFacts/v1": diagnostic.fingerprint() },
        "relatedLocations": related.collect::<Value>(),
    });
    if !diagnostic.path().is_empty() {
        result["codeFlows"] = json!([code_flow(diagnostic)]);
    }
    if !diagnostic.edits().is_empty() {
        result["fixes"] = json!([fix(diagnostic)]);
    }
    result
}

/// The steps of the path, and last the fault itself.
fn code_flow(diagnostic: &Diagnostic) -> Value {
    let steps = diagnostic.path().iter().map(|step| (step, step.message()));
    let steps = steps.chain([(diagnostic.label(), diagnostic.message())]).map(|(at, text)| {
        json!({ "location": { "physicalLocation": location(at), "message": message(text) } })
    });
    json!({ "threadFlows": [{ "locations": steps.collect::<Value>() }] })
}

fn fix(diagnostic: &Diagnostic) -> Value {
    let by_file = diagnostic.edits().chunk_by(|a, b| a.label().file() == b.label().file());
    let changes = by_file.map(|edits| {
        let replacements = edits.iter().map(|edit| {
            let inserted = json!({ "text": edit.replacement() });
            json!({ "deletedRegion": region(edit.label()), "insertedContent": inserted })
        });
        let replacements: Value = replacements.collect();
        json!({ "artifactLocation": artifact(edits[0].label()), "replacements": replacements })
    });
    json!({
        "description": message(diagnostic.help().unwrap_or(diagnostic.message())),
        "artifactChanges": changes.collect::<Value>(),
    })
}

fn location(label: &Label) -> Value {
    json!({ "artifactLocation": artifact(label), "region": region(label) })
}

fn artifact(label: &Label) -> Value {
    json!({ "uri": uri(label.file()) })
}

/// A relative path gives a relative reference.
pub(crate) fn uri(file: &str) -> String {
    let path = file.replace(std::path::MAIN_SEPARATOR, "/");
    let encoded = utf8_percent_encode(&path, ESCAPED_IN_PATHS).to_string();
    if Path::new(file).is_absolute() {
        format!("file:///{}", encoded.trim_start_matches('/'))
    } else {
        encoded
    }
}

fn region(label: &Label) -> Value {
    json!({
        "startLine": label.line(), "startColumn": label.column(),
        "endLine": label.end_line(), "endColumn": label.end_column(),
    })
}
