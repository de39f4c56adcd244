//! Diagnostics as the workflow commands from which GitHub Actions makes annotations.

use crate::Diagnostic;

pub(super) fn annotation(diagnostic: &Diagnostic) -> String {
    let at = diagnostic.label();
    let mut properties = format!(
        "title=npk-facts ({}),file={},line={},endLine={}",
        property(diagnostic.code()),
        property(&at.file().replace(std::path::MAIN_SEPARATOR, "/")),
        at.line(),
        at.end_line()
    );
    // GitHub takes columns only within one line.
    if at.line() == at.end_line() {
        properties += &format!(",col={},endColumn={}", at.column(), at.end_column());
    }
    let help = diagnostic.help().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    let (file, code, message) = (at.file(), diagnostic.code(), diagnostic.message());
    let text = format!("{file}:{}:{}: {code} {message}{help}", at.line(), at.column());
    format!("::{} {properties}::{}", diagnostic.severity(), data(&text))
}

/// A line break would let a message or a path start a command of its own.
fn data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
        .replace(char::is_control, " ")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
