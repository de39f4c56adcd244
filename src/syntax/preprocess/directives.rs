//! The lines that start with `%`.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::origins::Provenance;
use super::text_macro::TextMacro;
use super::{Definition, Fatal, Preprocessor, arithmetic, first_line, leading_word};
use crate::syntax::{Problem, ProblemKind, Span};
use crate::text::{ReadError, TextFile};

#[rustfmt::skip]
pub(super) const NAMES: [&str; 19] = [
    "define", "undef", "assign", "if", "ifdef", "ifndef", "elif", "else", "endif", "macro",
    "endmacro", "rep", "endrep", "include", "push", "context", "pop", "error", "warning",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    /// No branch has been taken yet.
    Waiting,
    /// An earlier branch was taken, or the whole conditional is skipped.
    Over,
}

/// The open `%if` directives, outermost first.
#[derive(Default)]
pub(super) struct Conditions(Vec<(Branch, Span)>);

impl Conditions {
    pub fn is_active(&self) -> bool {
        self.0.last().is_none_or(|(branch, _)| *branch == Branch::Taken)
    }

    pub fn unclosed(&self) -> Option<Span> {
        self.0.last().map(|(_, span)| *span)
    }
}

impl Preprocessor<'_> {
    /// Carries out the directive at the start of `text`, and returns the length that it took.
    pub(super) fn directive(
        &mut self,
        name: &str,
        text: &str,
        here: Provenance,
        conditions: &mut Conditions,
    ) -> Fatal<usize> {
        let (operand, length) = first_line(&text[1 + name.len()..]);
        let length = 1 + name.len() + length;
        let span = here.span(length);
        let word = leading_word(&operand).to_owned();
        let after_word = operand[word.len()..].trim();
        match name {
            "if" | "ifdef" | "ifndef" | "elif" | "else" | "endif" => {
                self.conditional(name, &operand, span, conditions);
            }
            _ if !conditions.is_active() => {}
            "define" | "undef" | "assign" | "macro" | "push" | "context" if word.is_empty() => {
                self.report(span, format!("`%{name}` needs a name"));
            }
            "define" => _ = self.definitions.insert(word, Definition::Constant(after_word.into())),
            "undef" => _ = self.definitions.remove(&word),
            "assign" => {
                let value = self.calculate(after_word, span).to_string();
                self.definitions.insert(word, Definition::Constant(value.into()));
            }
            "macro" | "rep" => {
                let Some((body, taken)) = enclosed(&text[length..], name) else {
                    self.report(span, format!("this `%{name}` has no `%end{name}`"));
                    return Ok(text.len());
                };
                if name == "rep" {
                    for _ in 0..self.calculate(&operand, span) {
                        self.nested(body, here.after(length), span)?;
                    }
                } else if let Some(definition) = TextMacro::new(after_word, body) {
                    self.definitions.insert(word, Definition::Macro(Rc::new(definition)));
                } else {
                    self.report(span, "expected a parameter count, such as `2` or `1+`");
                }
                return Ok(length + taken);
            }
            "include" => self.include(&operand, span)?,
            "push" => self.contexts.push(word),
            "context" => {
                self.contexts.pop();
                self.contexts.push(word);
            }
            "pop" if self.contexts.pop().is_some() => {}
            "error" => self.report(span, format!("`%error`: {}", operand.trim_matches('"'))),
            // That is a message for whoever compiles the file, not a finding about it.
            "warning" => {}
            _ => self.report(span, format!("this `%{name}` has nothing to close")),
        }
        Ok(length)
    }

    fn conditional(&mut self, name: &str, operand: &str, span: Span, conditions: &mut Conditions) {
        let (state, opened_at) = match name {
            "if" | "ifdef" | "ifndef" if conditions.is_active() => (Branch::Waiting, span),
            "if" | "ifdef" | "ifndef" => (Branch::Over, span),
            _ => match conditions.0.pop() {
                Some(_) if name == "endif" => return,
                Some(open) => open,
                None => return self.report(span, format!("this `%{name}` has no `%if`")),
            },
        };
        let mut holds = || match name {
            "else" => true,
            "if" | "elif" => self.calculate(operand, span) != 0,
            _ => self.definitions.contains_key(leading_word(operand)) == (name == "ifdef"),
        };
        let next = match state {
            Branch::Waiting if holds() => Branch::Taken,
            Branch::Waiting => Branch::Waiting,
            Branch::Taken | Branch::Over => Branch::Over,
        };
        conditions.0.push((next, opened_at));
    }

    fn calculate(&mut self, expression: &str, span: Span) -> i64 {
        let constant = |name: &str| match self.definitions.get(name) {
            Some(Definition::Constant(text)) => Some(text.clone()),
            _ => None,
        };
        arithmetic::evaluate(expression, &constant).unwrap_or_else(|| {
            self.report(span, "this is not an integer expression that can be calculated");
            0
        })
    }

    fn include(&mut self, operand: &str, span: Span) -> Fatal {
        let name = Path::new(operand.trim_matches(['"', '<', '>']));
        let beside = self.path.with_file_name(name);
        let is_beside = !operand.starts_with('<') && self.overlay.find(&beside).is_some();
        let path = if is_beside { &beside } else { name };
        let problem = |kind: ProblemKind, reason: &dyn std::fmt::Display| Problem {
            kind,
            span,
            message: format!("cannot include `{}`: {reason}", name.display()),
        };
        let Some(identity) = self.overlay.find(path) else {
            self.problems.push(problem(ProblemKind::MissingInclude, &"there is no such file"));
            return self.charge(1 << 12, span);
        };
        if !self.included.insert(identity) {
            return self.charge(1 << 8, span);
        }
        match self.overlay.read(path) {
            Ok(text) => {
                let file = Arc::new(TextFile::new(path.to_string_lossy(), text));
                let base = self.sources.include(file.clone());
                let including = std::mem::replace(&mut self.path, path.to_owned());
                self.nested(&file.text, Provenance::Written(base), span)?;
                self.emit("\n", Provenance::Generated(span));
                self.path = including;
            }
            Err(error @ ReadError::TooLarge(_)) => return Err(problem(ProblemKind::Limit, &error)),
            Err(error) => self.problems.push(problem(ProblemKind::MissingInclude, &error)),
        }
        Ok(())
    }
}

/// The lines before the matching `%end<name>`, and their length with that directive.
fn enclosed<'a>(text: &'a str, name: &str) -> Option<(&'a str, usize)> {
    let (mut depth, mut at) = (1, 0);
    for line in text.split_inclusive('\n') {
        match line.trim_start().strip_prefix('%').map(leading_word) {
            Some(word) if word == name => depth += 1,
            Some(word) if word.strip_prefix("end") == Some(name) => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return Some((&text[..at], at + line.trim_end().len()));
        }
        at += line.len();
    }
    None
}
