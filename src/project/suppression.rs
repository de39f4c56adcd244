//! `// npk-facts: allow(CODE) reason`.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use crate::modules::{Module, ModuleId, Workspace};
use crate::report::codes;
use crate::text::TextFile;
use crate::{Diagnostic, Edit, Label, Report};

const MARK: &str = "npk-facts:";

struct Suppression {
    /// The comment.
    at: Label,
    /// Each with whether it has silenced anything. Empty if the comment is malformed.
    codes: Vec<(String, bool)>,
    lines: RangeInclusive<usize>,
}

impl Suppression {
    fn silence(&mut self, diagnostic: &Diagnostic) -> bool {
        let label = diagnostic.label();
        let is_here = Arc::ptr_eq(&label.source, &self.at.source)
            && (self.lines.contains(&label.line()) || label.end_line() == self.at.line());
        let listed = self.codes.iter_mut().find(|(code, _)| is_here && code == diagnostic.code());
        listed.map(|(_, is_used)| *is_used = true).is_some()
    }

    fn complaint(&self) -> Option<Diagnostic> {
        let warning = |message: String| Diagnostic::warning("NPF-008", message, self.at.clone());
        if self.codes.is_empty() {
            let malformed = warning("this comment is malformed, and silences nothing".into());
            return Some(malformed.with_help("write `// npk-facts: allow(CODE) reason`"));
        }
        let unused = self.codes.iter().filter(|(_, is_used)| !is_used);
        let unused: Vec<&str> = unused.map(|(code, _)| code.as_str()).collect();
        let first = *unused.first()?;
        let idle = warning(format!("there is no {} here to silence", unused.join(" or ")));
        Some(match codes::nearest(first).filter(|near| *near != first) {
            Some(near) => idle.with_help(format!("did you mean `{near}`?")),
            None if unused.len() < self.codes.len() => idle.with_help("take it out of the list"),
            None => {
                let before =
                    self.at.source.text[..self.at.range.start].trim_end_matches([' ', '\t']);
                let comment = self.at.over(before.len()..self.at.range.end);
                idle.with_help("remove the comment").with_edit(comment, "")
            }
        })
    }
}

/// Takes the silenced diagnostics out of `report`, and adds one for each comment that did nothing.
pub(crate) fn apply(workspace: &Workspace, report: &mut Report) {
    let mut by_module: Vec<Vec<Suppression>> =
        workspace.named().map(|(id, module)| suppressions(id, module)).collect();
    let before = report.diagnostics.len();
    report.diagnostics.retain(|diagnostic| {
        let comments = by_module.get_mut(diagnostic.label().module.index()).into_iter().flatten();
        // Every comment that applies counts as used, not only the first.
        comments.map(|it| usize::from(it.silence(diagnostic))).sum::<usize>() == 0
    });
    report.silenced += before - report.diagnostics.len();

    // A comment is not idle for being in code that could not be checked, or in a shared include.
    let is_judged = |it: &&Suppression| {
        !workspace.is_broken(it.at.module)
            && Arc::ptr_eq(&it.at.source, workspace.modules[it.at.module].sources.main())
    };
    let judged = by_module.iter().flatten().filter(is_judged);
    report.extend(judged.filter_map(Suppression::complaint).collect());
}

/// Ends a finding's line with its comment, or adds its code to the comment that is there. `None`
/// for a syntax error or an idle comment, which are there to be mended.
pub(crate) fn edit_to_silence(diagnostic: &Diagnostic) -> Option<Edit> {
    let (at, code) = (diagnostic.label(), diagnostic.code());
    let line = at.source.line_range(at.line());
    let text = &at.source.text[line.clone()];
    let list = request(text).and_then(|(_, rest)| Some(line.end - rest.split_once('(')?.1.len()));
    let (offset, addition) = match list {
        Some(start) => (start, format!("{code}, ")),
        None => (line.start + text.trim_end().len(), format!(" // {MARK} allow({code})")),
    };
    (!["NPF-001", "NPF-008"].contains(&code)).then(|| Edit::new(at.over(offset..offset), addition))
}

fn suppressions(id: ModuleId, module: &Module) -> Vec<Suppression> {
    let mut found = Vec::new();
    for file in module.sources.files().filter(|file| file.text.contains(MARK)) {
        let functions = module.extents_in(file);
        for comment in line_comments(&file.text) {
            let Some((offset, request)) = request(&file.text[comment.clone()]) else { continue };
            let line = file.line_of(comment.start);
            let is_alone = file.text[file.line_range(line).start..comment.start].trim().is_empty();
            let lines = if is_alone {
                let next = next_code_line(file, line);
                let starts_there =
                    |(extent, _): &&(Range<usize>, _)| file.line_of(extent.start) == next;
                let function = functions.iter().find(starts_there);
                next..=function.map_or(next, |(extent, _)| file.line_of(extent.end))
            } else {
                line..=line
            };
            let at = Label::in_file(id, file, comment.start + offset..comment.end);
            found.push(Suppression { at, codes: allowed_codes(request), lines });
        }
    }
    found
}

/// Where the request starts in a comment, which it may share with others, and what follows the mark.
fn request(comment: &str) -> Option<(usize, &str)> {
    comment.match_indices("//").find_map(|(at, _)| {
        Some((at, comment[at..].trim_start_matches('/').trim_start().strip_prefix(MARK)?))
    })
}

fn allowed_codes(request: &str) -> Vec<(String, bool)> {
    let list = || {
        request.trim_start().strip_prefix("allow")?.trim_start().strip_prefix('(')?.split_once(')')
    };
    let written = list().map_or("", |(list, _)| list).split([',', ' ']).filter(|it| !it.is_empty());
    written
        .map(|code| (codes::find(code).map_or(code, |page| page.code).to_owned(), false))
        .collect()
}

/// Other comments and attributes may stand between a comment and what it is about.
fn next_code_line(file: &TextFile, line: usize) -> usize {
    let is_code = |line: &usize| {
        let text = file.line(*line).trim();
        !(text.is_empty()
            || text.starts_with("//")
            || text.starts_with("#[") && text.ends_with(']'))
    };
    (line + 1..=file.line_of(file.text.len())).find(is_code).unwrap_or(line)
}

/// The `//` comments that are not inside a literal or a block comment.
fn line_comments(text: &str) -> Vec<Range<usize>> {
    let (bytes, mut comments, mut at) = (text.as_bytes(), Vec::new(), 0);
    let until = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |it| from + it);
    while at < bytes.len() {
        at = match bytes[at..] {
            [b'/', b'/', ..] => {
                let end = until(at, "\n");
                comments.push(at..end);
                end
            }
            [b'/', b'*', ..] => until(at + 2, "*/") + 2,
            [quote @ (b'"' | b'\'' | b'`'), ..] => end_of_literal(bytes, at + 1, quote),
            _ => at + 1,
        };
    }
    comments
}

/// Only a template goes on past the end of its line.
fn end_of_literal(bytes: &[u8], mut at: usize, quote: u8) -> usize {
    while let Some(&byte) = bytes.get(at) {
        at += if byte == b'\\' { 2 } else { 1 };
        if byte == quote || byte == b'\n' && quote != b'`' {
            break;
        }
    }
    at
}
