//! Diagnostics as data, until they are rendered.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::datalog::Fact;
use crate::modules::{ModuleId, Workspace};
use crate::project::baseline::Fingerprint;
use crate::syntax::Span;
use crate::text::{Position, TextFile};

/// Whether a diagnostic fails the check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The program is wrong.
    Error,
    /// The program may be wrong, or could not be fully checked.
    Warning,
}

impl Severity {
    pub(crate) fn named(word: &str) -> Option<Severity> {
        [Severity::Error, Severity::Warning].into_iter().find(|it| it.to_string() == word)
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Severity::Error { "error" } else { "warning" })
    }
}

/// A stretch of source, with a remark on it.
#[derive(Clone)]
pub struct Label {
    pub(crate) source: Arc<TextFile>,
    pub(crate) range: Range<usize>,
    pub(crate) module: ModuleId,
    message: String,
}

impl Label {
    pub(crate) fn new(
        workspace: &Workspace,
        module: ModuleId,
        span: Span,
        message: impl Into<String>,
    ) -> Label {
        let (source, range) = workspace.modules[module].sources.locate(span);
        Label { source: source.clone(), range, module, message: message.into() }
    }

    pub(crate) fn in_file(module: ModuleId, file: &Arc<TextFile>, range: Range<usize>) -> Label {
        Label { source: file.clone(), range, module, message: String::new() }
    }

    /// The file's path, as it was given or found.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> usize {
        self.source.line_of(self.range.start)
    }

    /// The column at which it starts, in characters and counted from 1.
    pub fn column(&self) -> usize {
        self.source.position(self.range.start).column
    }

    /// The line on which it ends.
    pub fn end_line(&self) -> usize {
        self.end().line
    }

    /// The column just past its last character.
    pub fn end_column(&self) -> usize {
        self.end().column
    }

    /// The remark, which may be empty.
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    pub(crate) fn with_message(self, message: String) -> Label {
        Label { message, ..self }
    }

    /// Just past its last character.
    pub(crate) fn end(&self) -> Position {
        self.source.position(self.range.end)
    }

    /// The empty label just before this one, where an edit can insert.
    pub(crate) fn start_of(&self) -> Label {
        self.over(self.range.start..self.range.start)
    }

    /// The empty label just after this one.
    #[allow(dead_code, reason = "for the wordings that suggest an insertion")]
    pub(crate) fn end_of(&self) -> Label {
        self.over(self.range.end..self.range.end)
    }

    /// Other bytes of the same file, with no remark.
    pub(crate) fn over(&self, range: Range<usize>) -> Label {
        Label::in_file(self.module, &self.source, range)
    }
}

/// A change to the source that a help line suggests.
#[derive(Clone, Debug)]
pub struct Edit {
    label: Label,
    replacement: String,
}

impl Edit {
    pub(crate) fn new(label: Label, replacement: impl Into<String>) -> Edit {
        Edit { label, replacement: replacement.into() }
    }

    /// The text to replace. If it is empty, the edit is an insertion.
    pub fn label(&self) -> &Label {
        &self.label
    }

    /// What goes in its place.
    pub fn replacement(&self) -> &str {
        &self.replacement
    }
}

impl fmt::Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {:?}", self.file(), self.line(), self.column(), self.message)
    }
}

/// One thing that is wrong with a program. It displays as one line, `file:line:column: ..`.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    code: String,
    pub(crate) severity: Severity,
    message: String,
    label: Label,
    related: Vec<Label>,
    path: Vec<Label>,
    help: Option<String>,
    edits: Vec<Edit>,
    /// Tells apart the diagnostics that have one code and one span, such as those of a macro call.
    subject: String,
    /// The row that it reports, if a rule found it.
    pub(crate) finding: Option<Fact>,
    pub(crate) fingerprint: Fingerprint,
}

impl Diagnostic {
    /// Such as `ARIA-026`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is reported.
    pub fn label(&self) -> &Label {
        &self.label
    }

    /// The other places that play a part, such as where a loan starts.
    pub fn related(&self) -> &[Label] {
        &self.related
    }

    /// The steps of the faulty path, in order: the branches taken, and the calls made.
    pub fn path(&self) -> &[Label] {
        &self.path
    }

    /// The changes that carry out [`help`](Self::help). They are applied together or not at all.
    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// How it might be fixed.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Names this finding across runs. It survives moved lines and a moved checkout.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint.hash
    }

    /// The path of the module that it says was not found.
    pub(crate) fn missing_module(&self) -> Option<&str> {
        Some(&*self.subject).filter(|path| self.code == "NPF-002" && !path.is_empty())
    }

    pub(crate) fn error(code: &str, message: impl Into<String>, label: Label) -> Diagnostic {
        Diagnostic {
            code: code.to_owned(),
            severity: Severity::Error,
            message: message.into(),
            label,
            related: Vec::new(),
            path: Vec::new(),
            help: None,
            edits: Vec::new(),
            subject: String::new(),
            finding: None,
            fingerprint: Fingerprint::default(),
        }
    }

    pub(crate) fn warning(code: &str, message: impl Into<String>, label: Label) -> Diagnostic {
        Diagnostic::error(code, message, label).with_severity(Severity::Warning)
    }

    pub(crate) fn with_severity(self, severity: Severity) -> Diagnostic {
        Diagnostic { severity, ..self }
    }

    pub(crate) fn with_related(mut self, labels: impl IntoIterator<Item = Label>) -> Diagnostic {
        self.related.extend(labels);
        self
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    pub(crate) fn with_path(mut self, steps: impl IntoIterator<Item = Label>) -> Diagnostic {
        self.path.extend(steps);
        self
    }

    /// An empty label inserts.
    pub(crate) fn with_edit(mut self, label: Label, replacement: impl Into<String>) -> Diagnostic {
        self.edits.push(Edit::new(label, replacement));
        self
    }

    pub(crate) fn about(self, subject: impl Into<String>) -> Diagnostic {
        Diagnostic { subject: subject.into(), ..self }
    }

    /// The same in another run, if `relabel` can carry each label over.
    pub(crate) fn relabelled(mut self, relabel: impl Fn(&Label) -> Option<Label>) -> Option<Self> {
        let edited = self.edits.iter_mut().map(|edit| &mut edit.label);
        for label in edited.chain(&mut self.related).chain(&mut self.path).chain([&mut self.label])
        {
            *label = relabel(label)?;
        }
        Some(Diagnostic { finding: None, ..self })
    }

    /// Diagnostics with one identity have one cause. A `defer` yields its own at each way out.
    pub(crate) fn identity(&self) -> (ModuleId, &str, usize, &str, &str) {
        (self.label.module, self.label.file(), self.label.range.start, &self.code, &self.subject)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Diagnostic { code, severity, message, label, .. } = self;
        let line = format!(
            "{}:{}:{}: {severity}[{code}]: {message}",
            label.file(),
            label.line(),
            label.column()
        );
        f.write_str(&line.replace(char::is_control, " "))
    }
}

/// The result of a check. It serializes as `npk-facts check --format json` prints it.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(crate) files: usize,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) skipped_functions: usize,
    pub(crate) silenced: usize,
    pub(crate) in_baseline: usize,
    pub(crate) missing_modules: BTreeSet<String>,
}

impl Report {
    /// How many functions could not be checked, for a syntax error or for their size.
    pub fn skipped_functions(&self) -> usize {
        self.skipped_functions
    }

    /// How many findings a comment or an `allow` has left out.
    pub fn silenced(&self) -> usize {
        self.silenced
    }

    /// The imports that were not found, as they are written, even if their warnings are silenced.
    pub fn missing_modules(&self) -> impl ExactSizeIterator<Item = &str> {
        self.missing_modules.iter().map(String::as_str)
    }

    /// How many files were checked, not counting their imports.
    pub fn files(&self) -> usize {
        self.files
    }

    /// In the order of the files, and within each from the top.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|it| it.severity == Severity::Error)
    }

    /// Adds the report of another analysis.
    pub(crate) fn append(&mut self, other: Report) {
        self.files += other.files;
        self.diagnostics.extend(other.diagnostics);
        self.skipped_functions += other.skipped_functions;
        self.silenced += other.silenced;
        self.in_baseline += other.in_baseline;
        self.missing_modules.extend(other.missing_modules);
    }

    /// Keeps one diagnostic for each cause: the first of the most severe.
    pub(crate) fn extend(&mut self, diagnostics: Vec<Diagnostic>) {
        self.diagnostics.extend(diagnostics);
        self.diagnostics
            .sort_by(|a, b| (a.identity(), a.severity).cmp(&(b.identity(), b.severity)));
        self.diagnostics.dedup_by(|a, b| a.identity() == b.identity());
    }
}
