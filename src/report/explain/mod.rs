//! What `why` and `why-not` print.
//!
//! Invariant: the marks in the rules choose what a [`story`] or a [`silence`] tells, and word it.
//! Nothing in those two names a relation.

mod phrase;
pub(crate) mod silence;
pub(crate) mod story;
pub(crate) mod tree;

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::{Evidence, Label, table};
use crate::datalog::{Cell, Column, Condition, Fact, Mark, MarkKind, Proof, Site};

const WIDTH: usize = 100;

/// A longer path is shown by its end.
const LONGEST_PATH: usize = 48;

#[derive(Clone, Copy)]
pub(crate) struct Explainer<'a> {
    pub evidence: Evidence<'a>,
    pub proof: &'a Proof<'a>,
    pub marks: &'a [Mark],
}

/// One thing to tell, with the source line that it is about and the rule that says so.
struct Remark {
    text: String,
    label: Option<Label>,
    rule: Option<Site>,
}

impl<'a> Explainer<'a> {
    fn marks_of(self, kind: MarkKind, fact: &Fact) -> impl Iterator<Item = &'a Mark> + use<'a> {
        let relation = fact.relation;
        self.marks.iter().filter(move |it| it.kind == kind && it.relation == relation)
    }

    fn only_prunes(self, fact: &Fact) -> bool {
        self.evidence.program.relation(fact.relation).doc.starts_with("Pruning:")
    }

    fn constant(self, column: &Column, cell: Cell) -> String {
        let made = self.proof.made_symbol(cell).filter(|_| !column.ty.is_number);
        made.map_or_else(|| table::constant(self.evidence, column, cell), |it| format!("{it:?}"))
    }

    /// `, with low = 1, high = 3`.
    fn values_in(self, condition: &Condition) -> String {
        let values = condition.values.iter().enumerate().map(|(position, (column, cell))| {
            let (lead, value) =
                (if position == 0 { ", with" } else { "," }, self.constant(column, *cell));
            format!("{lead} {} = {value}", column.name)
        });
        values.collect()
    }
}

impl Remark {
    fn write(&self, out: &mut dyn Write, bullet: &str) -> io::Result<()> {
        let rule = self.rule.as_ref().map(|it| format!("  [{}]", end_of(&it.to_string())));
        write_wrapped(out, bullet, &format!("{}{}", self.text, rule.unwrap_or_default()))?;
        let Some(label) = &self.label else { return Ok(()) };
        let (indent, source) =
            (" ".repeat(bullet.len() + 2), label.source.line(label.line()).trim());
        let line = format!("{indent}{}:{}: {source}", end_of(label.file()), label.line());
        let line = line.replace(char::is_control, " ");
        if line.width() <= WIDTH {
            return writeln!(out, "{line}");
        }
        let cuts = line.char_indices().map(|(at, _)| &line[..at]);
        writeln!(
            out,
            "{}..",
            cuts.take_while(|it| it.width() <= WIDTH - 2).last().unwrap_or_default()
        )
    }
}

fn end_of(path: &str) -> String {
    if path.len() <= LONGEST_PATH {
        return path.to_owned();
    }
    let end = &path[path.ceil_char_boundary(path.len() - LONGEST_PATH)..];
    format!("…{}", end.find(['/', '\\']).map_or(end, |at| &end[at..]))
}

/// The lines after the first are indented to stand under the text.
pub(crate) fn write_wrapped(out: &mut dyn Write, bullet: &str, text: &str) -> io::Result<()> {
    let indent = " ".repeat(if bullet.is_empty() { 4 } else { bullet.len() });
    let options = textwrap::Options::new(WIDTH)
        .initial_indent(bullet)
        .subsequent_indent(&indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    writeln!(out, "{}", textwrap::fill(&text.replace(char::is_control, " "), options))
}
