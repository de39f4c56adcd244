//! Fills in a mark's template: each cell as the program itself would name it.

use super::{Explainer, Remark};
use crate::datalog::{Cell, Column, Mark, Piece, Site};
use crate::facts::{Entity, Local};
use crate::report::{Evidence, Label};

impl Explainer<'_> {
    /// `row` is of the mark's view.
    pub(super) fn remark(self, mark: &Mark, row: &[Cell], rule: Option<Site>) -> Remark {
        let (evidence, columns) =
            (self.evidence, &self.evidence.program.relation(mark.view).columns);
        let place = |it: usize| evidence.place_of(&columns[it], row[it]);
        let label = mark.anchor.map_or_else(|| evidence.place_of_row(columns, row), place);
        let mut text = String::new();
        for piece in &mark.pieces {
            let phrase = match *piece {
                Piece::Text(ref words) => words.clone(),
                Piece::Column(it) => match place(it).filter(|_| text.ends_with("line ")) {
                    Some(there)
                        if label.as_ref().is_some_and(|here| here.file() != there.file()) =>
                    {
                        format!("{} of {}", there.line(), there.file())
                    }
                    Some(there) => there.line().to_string(),
                    None => evidence.phrase(&columns[it], row[it]),
                },
            };
            text += &phrase;
        }
        Remark { text, label, rule }
    }
}

impl Evidence<'_> {
    pub(super) fn place_of(self, column: &Column, cell: Cell) -> Option<Label> {
        match column.ty.is_number {
            true => self.label_at(cell, "").filter(|_| column.is_step()),
            false => self.label_on(cell, ""),
        }
    }

    /// Where a row's first point is, or else the first thing in it that is somewhere.
    pub(super) fn place_of_row(self, columns: &[Column], row: &[Cell]) -> Option<Label> {
        let places =
            columns.iter().zip(row).filter_map(|(it, &cell)| Some((it, self.place_of(it, cell)?)));
        places.min_by_key(|(it, _)| (!it.is_point(), !it.is_step())).map(|(_, place)| place)
    }

    fn phrase(self, column: &Column, cell: Cell) -> String {
        let own = match column.ty.is_number {
            true if column.is_step() => {
                self.truth_at(cell).map(|it| it.to_string()).or_else(|| self.value_name(cell))
            }
            true => None,
            false => match self.catalog.entity(cell) {
                Entity::Point(it) => Some(self.quote(it.body, self.span(it))),
                Entity::Variable(it) | Entity::Origin(it) => Some(self.variable_name(it)),
                Entity::Place(it) => Some(self.name(it)),
                Entity::Loan(Local { body, id }) => Some(self.body(body).loan_text(id)),
                Entity::Function(it) => Some(self.catalog.written_name(&it).to_string()),
                Entity::Import(it) | Entity::Declaration(it) => Some(it.name.to_string()),
                Entity::Word(_) | Entity::Module(_) => None,
            },
        };
        own.unwrap_or_else(|| self.cell_text(column, cell).into_owned())
    }
}
