//! The rows of relations as aligned text, tab-separated values or JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::Evidence;
use crate::datalog::{Cell, Column, Fact, Relation, RelationId, number_of};
use crate::facts::Entity;
use crate::facts::rows::escape;
use crate::text::counted;

/// The answer to a query. It serializes as `npk-facts query --format json` prints it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rows {
    name: String,
    /// The names of the query's variables.
    pub columns: Vec<String>,
    /// Each has a value for each column.
    pub rows: Vec<Vec<Value>>,
}

/// One cell of a row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// From a column of numbers.
    Number(i32),
    /// A string, or the readable name of a point, a variable or the like.
    Text(String),
}

/// Some rows of one relation.
pub(crate) struct Table<'a> {
    pub evidence: Evidence<'a>,
    pub relation: &'a Relation,
    pub rows: Vec<&'a [Cell]>,
}

impl<'a> Table<'a> {
    pub fn new(evidence: Evidence<'a>, id: RelationId) -> Self {
        Table {
            evidence,
            relation: evidence.program.relation(id),
            rows: evidence.database.rows(id).collect(),
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = Vec<Cow<'a, str>>> {
        let cells = |row: &&[Cell]| {
            self.relation
                .columns
                .iter()
                .zip(*row)
                .map(|(it, &cell)| self.evidence.cell_text(it, cell))
                .collect()
        };
        self.rows.iter().map(cells)
    }

    pub fn write_aligned(&self, out: &mut dyn Write) -> io::Result<()> {
        let printable = |text: Cow<str>| {
            if text.is_empty() { "\"\"".to_owned() } else { text.replace(char::is_control, " ") }
        };
        let header: Vec<String> =
            self.relation.columns.iter().map(|it| it.name.to_string()).collect();
        let rows = self.rows.iter().map(|row| {
            let cells = self.relation.columns.iter().zip(*row);
            cells.map(|(it, &cell)| printable(self.evidence.readable(it, cell))).collect()
        });
        let rows: Vec<Vec<String>> = std::iter::once(header).chain(rows).collect();
        let widths: Vec<usize> = (0..rows[0].len())
            .map(|it| rows.iter().map(|row| row[it].width()).max().unwrap_or(0))
            .collect();
        writeln!(out, "{} ({})", self.relation.name, counted(self.rows.len(), "row"))?;
        for row in rows.iter().filter(|row| !row.is_empty()) {
            let padded = row
                .iter()
                .zip(&widths)
                .map(|(text, width)| format!("  {text}{}", " ".repeat(width - text.width())));
            writeln!(out, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }

    /// With `is_named`, each row starts with the name of its relation.
    pub fn write_tsv(&self, out: &mut dyn Write, is_named: bool) -> io::Result<()> {
        for row in self.texts() {
            let name = is_named.then_some(Cow::from(self.relation.name.as_str()));
            let cells: Vec<Cow<str>> =
                name.into_iter().chain(row.iter().map(|cell| escape(cell))).collect();
            writeln!(out, "{}", cells.join("\t"))?;
        }
        Ok(())
    }

    pub fn to_rows(&self) -> Rows {
        let cell = |(column, &cell): (&crate::datalog::Column, &Cell)| match column.ty.is_number {
            true => Value::Number(number_of(cell)),
            false => Value::Text(self.evidence.cell_text(column, cell).into_owned()),
        };
        let columns = || self.relation.columns.iter();
        Rows {
            name: self.relation.name.to_string(),
            columns: columns().map(|it| it.name.to_string()).collect(),
            rows: self.rows.iter().map(|row| columns().zip(*row).map(cell).collect()).collect(),
        }
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::json!(self.to_rows())
    }
}

/// A row as a rule would write it. `None` stands for `_`.
pub(crate) fn atom(
    evidence: Evidence,
    relation: RelationId,
    row: impl Iterator<Item = Option<Cell>>,
) -> String {
    atom_with(evidence, relation, row, |column, cell| constant(evidence, column, cell))
}

pub(super) fn atom_with(
    evidence: Evidence,
    relation: RelationId,
    row: impl Iterator<Item = Option<Cell>>,
    constant: impl Fn(&Column, Cell) -> String,
) -> String {
    let relation = evidence.program.relation(relation);
    let cells = relation.columns.iter().zip(row);
    let cells = cells.map(|(column, cell)| cell.map_or("_".to_owned(), |it| constant(column, it)));
    format!("{}({})", relation.name, cells.collect::<Vec<_>>().join(", "))
}

pub(crate) fn fact(evidence: Evidence, fact: &Fact) -> String {
    atom(evidence, fact.relation, fact.row.iter().copied().map(Some))
}

/// A plain symbol is in quotes, which tells it from an id.
pub(crate) fn constant(evidence: Evidence, column: &Column, cell: Cell) -> String {
    let text = evidence.readable(column, cell);
    let is_word = !column.ty.is_number && matches!(evidence.catalog.entity(cell), Entity::Word(_));
    if is_word { format!("{text:?}") } else { text.into_owned() }
}
