//! The marks in doc comments, by which rules say how to tell of a row.
//!
//! ```text
//! /// Story at call: `{value}` goes to `{callee}` :- call_step(call, _, _, callee)
//! ```
//!
//! Each mark becomes a view of its relation, and is looked at only when someone asks for marks.

use std::ops::Range;

use super::alternatives::{self, Signed};
use super::{Checked, locate, new_relation, rule};
use crate::datalog::parse::{self, Claim, Literal, Mistake, Value, Word};
use crate::datalog::program::{Program, RelationId, RuleError, Site};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MarkKind {
    /// The row is a step in the story of what it proves.
    Story,
    /// The row is a reason why something is not reported.
    Silence,
}

pub(crate) enum Piece {
    Text(String),
    /// A column of the view.
    Column(usize),
}

pub(crate) struct Mark {
    pub kind: MarkKind,
    pub relation: RelationId,
    /// The rows that the mark is for. After the relation's columns come those that its body binds.
    pub view: RelationId,
    /// The column that says where the row belongs.
    pub anchor: Option<usize>,
    /// Empty for `none`.
    pub pieces: Vec<Piece>,
}

/// The kind of mark that a doc line starts, its anchor, and the rest of the line.
pub(super) fn opening(line: &str) -> Option<(MarkKind, Option<&str>, &str)> {
    let (head, rest) = line.split_once(':')?;
    let (kind, anchor) = head.split_once(" at ").map_or((head, None), |(it, at)| (it, Some(at)));
    let kind = match kind {
        "Story" => MarkKind::Story,
        "Silence" => MarkKind::Silence,
        _ => return None,
    };
    anchor.is_none_or(is_name).then_some((kind, anchor, rest))
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

impl Program {
    /// Adds the view of every mark.
    pub fn add_marks(&mut self) -> Result<Vec<Mark>, Vec<RuleError>> {
        let (mut marks, mut errors, latest) = (Vec::new(), Vec::new(), self.names.clone());
        for id in (0..self.relations.len()).map(RelationId::new) {
            for site in self.relations[id].marks.clone() {
                let own = self.earlier_names.iter().find(|(count, _)| id.index() < *count);
                self.names = own.map_or(&latest, |(_, names)| names).clone();
                match self.add_mark(id, &site) {
                    Ok(mark) => marks.push(mark),
                    Err(mistake) => errors.push(locate(&site.file, mistake)),
                }
            }
        }
        self.names = latest;
        self.stratify();
        if errors.is_empty() { Ok(marks) } else { Err(errors) }
    }

    fn add_mark(&mut self, relation: RelationId, site: &Site) -> Checked<Mark> {
        let text = site.text().replace("///", "   ");
        let (kind, anchor, rest) = opening(&text).expect("the site of a mark starts with one");
        let (template, body) =
            rest.split_once(":-").map_or((rest, None), |(it, body)| (it, Some(body)));
        let template = template.split_whitespace().collect::<Vec<_>>().join(" ");

        let declared = self.relations[relation].columns.clone();
        let mut names: Vec<&str> = declared.iter().map(|it| it.name.as_str()).collect();
        let own = names.clone();
        let pieces = if template == "none" { Vec::new() } else { pieces(&template, &mut names) };
        let anchor = anchor.map(|it| column(it, &mut names));

        // The body keeps its place in the file, so that a mistake in it is located.
        let padded = body.map(|it| " ".repeat(site.span.end - it.len()) + it);
        let written = padded.as_deref().map_or(Ok(vec![Vec::new()]), parse::query)?;
        let called = self.names.iter().find(|(_, it)| **it == relation).map(|it| it.0.clone());
        let whole = every_row(called.as_deref().unwrap_or_default(), &own, &site.span);

        let (view, mut rules) = (RelationId::new(self.relations.len()), Vec::new());
        for mut literals in alternatives::expand(&written, true)? {
            literals.insert(0, Signed { literal: &whole, holds: true });
            rules.push(rule::check_view(self, view, &literals, &names, site.clone())?);
        }
        let columns = rules[0].1.clone();
        if rules.iter().any(|(_, other)| other.iter().zip(&columns).any(|(a, b)| a.ty != b.ty)) {
            return Err(Mistake::new(&site.span, "a variable of this mark has several types"));
        }
        self.relations.push(new_relation("_mark", columns, site.clone()));
        rules.into_iter().for_each(|(rule, _)| self.add_rule(rule));
        Ok(Mark { kind, relation, view, anchor, pieces })
    }
}

fn column<'a>(name: &'a str, names: &mut Vec<&'a str>) -> usize {
    names.iter().position(|it| *it == name).unwrap_or_else(|| {
        names.push(name);
        names.len() - 1
    })
}

fn pieces<'a>(template: &'a str, names: &mut Vec<&'a str>) -> Vec<Piece> {
    let mut parts = template.split('{');
    let mut pieces = vec![Piece::Text(parts.next().unwrap_or_default().to_owned())];
    for part in parts {
        match part.split_once('}').filter(|(name, _)| is_name(name)) {
            Some((name, rest)) => {
                pieces.extend([Piece::Column(column(name, names)), Piece::Text(rest.to_owned())]);
            }
            None => pieces.push(Piece::Text(format!("{{{part}"))),
        }
    }
    pieces
}

/// `relation(column, ..)`.
fn every_row<'a>(relation: &'a str, columns: &[&'a str], span: &Range<usize>) -> Literal<'a> {
    let terms =
        columns.iter().map(|it| parse::Term { value: Value::Variable(it), span: span.clone() });
    let name = Word { text: relation, span: span.clone() };
    let atom = parse::Atom { name, terms: terms.collect(), span: span.clone() };
    Literal { negated: false, claim: Claim::Atom(atom), span: span.clone() }
}
