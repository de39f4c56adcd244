//! Diagnostics with their source lines, in the manner of rustc. The text carries colours, which
//! the output stream strips where they are not wanted.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};

use rustc_hash::FxHashMap;

use super::{Diagnostic, Label, Report, Severity};
use crate::datalog::RuleError;
use crate::error::Mistake;
use crate::text::{TextFile, counted};

/// Labels that are further apart get a snippet each, so the lines between are never scanned.
const NEARBY_LINES: usize = 200;

/// A line that is longer was not written by hand, and is named but not shown.
const LONGEST_LINE_BYTES: usize = 4000;

struct Mark<'a> {
    file: &'a TextFile,
    range: Range<usize>,
    message: &'a str,
    kind: AnnotationKind,
}

impl<'a> Mark<'a> {
    fn new(label: &'a Label, kind: AnnotationKind) -> Self {
        Mark { file: &label.source, range: label.range.clone(), message: label.message(), kind }
    }

    fn line(&self) -> usize {
        self.file.line_of(self.range.start)
    }
}

/// A missing module is shown at its first import alone, with a count of the files that want it.
pub(crate) fn diagnostics(report: &Report) -> impl Iterator<Item = String> {
    let mut importers: FxHashMap<&str, usize> = FxHashMap::default();
    for path in report.diagnostics().iter().filter_map(Diagnostic::missing_module) {
        *importers.entry(path).or_default() += 1;
    }
    report.diagnostics().iter().filter_map(move |it| {
        Some(match it.missing_module().map_or(Some(1), |path| importers.remove(path))? {
            1 => diagnostic(it),
            count => titled(it, &format!("{} ({count} files import it)", it.message())),
        })
    })
}

pub(crate) fn diagnostic(diagnostic: &Diagnostic) -> String {
    titled(diagnostic, diagnostic.message())
}

fn titled(diagnostic: &Diagnostic, title: &str) -> String {
    let level =
        if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let related = diagnostic.related().iter().map(|it| Mark::new(it, AnnotationKind::Context));
    let numbered: Vec<String> =
        (1..).zip(diagnostic.path()).map(|(n, step)| format!("({n}) {}", step.message())).collect();
    let steps = diagnostic.path().iter().zip(&numbered);
    let steps =
        steps.map(|(step, message)| Mark { message, ..Mark::new(step, AnnotationKind::Context) });
    let primary = Mark::new(diagnostic.label(), AnnotationKind::Primary);
    let marks = std::iter::once(primary).chain(related).chain(steps);
    let title = level.primary_title(title).id(diagnostic.code());
    render(Group::with_title(title), marks.collect(), diagnostic.help())
}

pub(crate) fn rule_error(error: &RuleError) -> String {
    in_rule(Level::ERROR, error)
}

pub(crate) fn rule_warning(warning: &RuleError) -> String {
    in_rule(Level::WARNING, warning)
}

fn in_rule(level: Level, RuleError { site, message, help }: &RuleError) -> String {
    let mark = Mark {
        file: &site.file,
        range: site.span.clone(),
        message: "",
        kind: AnnotationKind::Primary,
    };
    render(Group::with_title(level.primary_title(message)), vec![mark], help.as_deref())
}

pub(crate) fn mistake(Mistake { file, range, message, help }: &Mistake) -> String {
    let mark = Mark { file, range: range.clone(), message: "", kind: AnnotationKind::Primary };
    render(Group::with_title(Level::ERROR.primary_title(message)), vec![mark], help.as_deref())
}

pub(crate) fn plain_error(message: &str) -> String {
    render(Group::with_title(Level::ERROR.primary_title(message)), Vec::new(), None)
}

pub(crate) fn plain_warning(message: &str) -> String {
    render(Group::with_title(Level::WARNING.primary_title(message)), Vec::new(), None)
}

fn render<'a>(mut group: Group<'a>, mut marks: Vec<Mark<'a>>, help: Option<&'a str>) -> String {
    while let Some(first) = marks.first() {
        let (file, line) = (first.file, first.line());
        let is_near =
            |it: &mut Mark| std::ptr::eq(it.file, file) && it.line().abs_diff(line) <= NEARBY_LINES;
        group = group.element(snippet(file, marks.extract_if(.., is_near).collect()));
    }
    let help = help.map(|help| Level::HELP.message(help.replace(char::is_control, " ")));
    Renderer::styled().render(&[group.elements(help)])
}

fn snippet<'a>(file: &'a TextFile, marks: Vec<Mark<'a>>) -> Element<'a> {
    let lines = || marks.iter().map(Mark::line);
    let (first, last) = (lines().min().unwrap_or(1), lines().max().unwrap_or(1));
    if file.text.is_empty() || (first..=last).any(|line| file.line(line).len() > LONGEST_LINE_BYTES)
    {
        let position = file.position(marks[0].range.start);
        return Origin::path(file.name.as_str())
            .line(position.line)
            .char_column(position.column)
            .into();
    }
    let shown = file.line_range(first).start..file.line_range(last).end;
    let annotations = marks.iter().map(|mark| {
        // The first line is enough to point at a statement, and keeps the picture small.
        let end = mark.range.end.min(file.line_range(mark.line()).end);
        let label = Some(mark.message).filter(|it| !it.is_empty());
        mark.kind.span(mark.range.start - shown.start..end - shown.start).label(label)
    });
    Snippet::source(&file.text[shown.clone()])
        .path(file.name.as_str())
        .line_start(first)
        .annotations(annotations)
        .into()
}

/// `Checked 3 files: 1 error, 2 warnings; 1 function skipped.`
pub(crate) fn tally(report: &Report) -> String {
    let counts = [Severity::Error, Severity::Warning].into_iter().filter_map(|severity| {
        let count = report.diagnostics().iter().filter(|it| it.severity() == severity).count();
        (count > 0).then(|| counted(count, &severity.to_string()))
    });
    let counts = counts.reduce(|errors, warnings| format!("{errors}, {warnings}"));
    let caveats = [
        (report.skipped_functions(), "function", "skipped"),
        (report.silenced(), "finding", "silenced"),
        (report.in_baseline, "finding", "in the baseline"),
        (report.missing_modules().len(), "module", "missing"),
    ];
    let caveats = caveats.into_iter().filter(|&(count, ..)| count > 0);
    let caveats: Vec<String> =
        caveats.map(|(count, noun, fate)| format!("{} {fate}", counted(count, noun))).collect();
    let files = counted(report.files(), "file");
    if caveats.is_empty() {
        return format!("Checked {files}: {}.", counts.as_deref().unwrap_or("no problems"));
    }
    let counts = counts.as_deref().unwrap_or("nothing to report");
    format!("Checked {files}: {counts}; {}.", caveats.join(", "))
}
