//! Findings as the protocol's diagnostics and code actions.

use lsp_types::{
    CodeAction, CodeActionKind, DiagnosticRelatedInformation, DiagnosticSeverity, Location,
    NumberOrString, Range, TextEdit, WorkspaceEdit,
};

use super::document::{Document, range};
use crate::project::suppression;
use crate::{Diagnostic, Edit, Label, Severity};

const SOURCE: &str = env!("CARGO_PKG_NAME");

/// A finding in an included file stands at the top of the file that includes it.
pub(super) fn diagnostic(document: &Document, finding: &Diagnostic) -> lsp_types::Diagnostic {
    let (at, is_here) = (finding.label(), document.has(finding.label()));
    let related = |label: &Label, message: String| {
        let uri = match document.has(label) {
            true => document.uri.clone(),
            false => super::uri::of_file(label.file())?,
        };
        Some(DiagnosticRelatedInformation { location: Location::new(uri, range(label)), message })
    };
    let included = (!is_here).then(|| related(at, "in this included file".into()));
    let others = finding.related().iter().map(|it| related(it, it.message().into()));
    let steps = (1..).zip(finding.path());
    let steps = steps.map(|(number, it)| related(it, format!("step {number}: {}", it.message())));
    let help = finding.help().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    lsp_types::Diagnostic {
        range: if is_here { range(at) } else { Range::default() },
        severity: Some(match finding.severity() {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
        }),
        code: Some(NumberOrString::String(finding.code().into())),
        source: Some(SOURCE.into()),
        message: format!("{}{help}", finding.message()),
        related_information: Some(
            included.into_iter().chain(others).chain(steps).flatten().collect(),
        ),
        ..lsp_types::Diagnostic::default()
    }
}

/// Stays in view for as long as the file goes unchecked, which a shown message does not.
pub(super) fn failure(reason: &str) -> lsp_types::Diagnostic {
    lsp_types::Diagnostic {
        severity: Some(DiagnosticSeverity::ERROR),
        source: Some(SOURCE.into()),
        message: format!("this file cannot be checked: {reason}"),
        ..lsp_types::Diagnostic::default()
    }
}

/// For each finding on the lines of `wanted`, its suggested edit and then its `allow` comment.
pub(super) fn actions(document: &Document, wanted: Range) -> Vec<CodeAction> {
    let is_wanted = |finding: &&Diagnostic| {
        let Range { start, end } = range(finding.label());
        start.line <= wanted.end.line && wanted.start.line <= end.line
    };
    let mut actions = Vec::new();
    for finding in document.findings.iter().filter(is_wanted) {
        let fix = finding.help().and_then(|help| action(document, finding, help, finding.edits()));
        actions.extend(fix.map(|it| CodeAction { is_preferred: Some(true), ..it }));
        let title = format!("allow {} on this line", finding.code());
        actions.extend(action(
            document,
            finding,
            &title,
            suppression::edit_to_silence(finding).as_slice(),
        ));
    }
    actions
}

fn action(
    document: &Document,
    finding: &Diagnostic,
    title: &str,
    edits: &[Edit],
) -> Option<CodeAction> {
    if edits.is_empty() || !edits.iter().all(|it| document.has(it.label())) {
        return None;
    }
    let text_edit = |it: &Edit| {
        TextEdit::new(range(it.label()), it.replacement().replace('\n', document.line_break))
    };
    let changes = [(document.uri.clone(), edits.iter().map(text_edit).collect())];
    let mut letters = title.chars();
    Some(CodeAction {
        title: letters.next()?.to_uppercase().chain(letters).collect(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![diagnostic(document, finding)]),
        edit: Some(WorkspaceEdit::new(changes.into())),
        ..CodeAction::default()
    })
}
