//! Polonius's path relations, for just the variables that something is moved out of.

use super::body::Emitter;
use crate::cfg::{LoanId, Operation, PlaceId, Point, Source, Step};
use crate::datalog::Cell;
use crate::facts::schema::Input;

impl Emitter<'_, '_> {
    pub fn path(&mut self, place: PlaceId) {
        match &self.body.places[place].parent {
            None => self.rows.add(
                Input::PathIsVar,
                [self.place(place), self.variable(self.body.places[place].variable)],
            ),
            Some((parent, _)) if self.path_of(place) == place => {
                self.rows.add(Input::ChildPath, [self.place(place), self.place(*parent)]);
            }
            Some(_) => {}
        }
    }

    /// The longest prefix of a place that is a path: one with no pointee and no unknown index.
    fn path_of(&self, place: PlaceId) -> PlaceId {
        let steps = self.body.places.steps_up(place);
        steps
            .filter(|(_, step)| matches!(step, Step::Deref | Step::AnyIndex))
            .last()
            .map_or(place, |it| it.0)
    }

    fn on_path(&mut self, relation: Input, place: PlaceId, at: Cell) {
        if self.interest_in(place).is_moved {
            self.rows.add(relation, [self.place(self.path_of(place)), at]);
        }
    }

    fn access_borrowed(&mut self, loan: LoanId, at: Cell) {
        self.body.loans[loan]
            .place
            .iter()
            .for_each(|&it| self.on_path(Input::PathAccessedAtBase, it, at));
    }

    pub fn moves_at(&mut self, at: Cell, point: &Point) {
        let body = self.body;
        body.reads(point)
            .iter()
            .for_each(|read| self.on_path(Input::PathAccessedAtBase, read.place, at));
        match &point.operation {
            Operation::Entry => {
                body.parameters.iter().for_each(|&it| {
                    self.on_path(Input::PathAssignedAtBase, body.variables[it].place, at)
                });
            }
            Operation::Assign { target, source, .. } => {
                for shell in body
                    .places
                    .steps_up(*target)
                    .filter_map(|(whole, _)| body.places.child(*whole, &Step::Shell))
                {
                    self.on_path(Input::PathAccessedAtBase, shell, at);
                }
                if self.path_of(*target) == *target {
                    self.on_path(Input::PathAssignedAtBase, *target, at);
                } else if body.places.is_behind_pointer(*target) {
                    self.on_path(Input::PathAccessedAtBase, *target, at);
                }
                match source {
                    Source::Move(place) if self.path_of(*place) == *place => {
                        self.on_path(Input::PathMovedAtBase, *place, at)
                    }
                    Source::Address(place) => self.on_path(Input::PathAccessedAtBase, *place, at),
                    Source::Pin(loan) => self.access_borrowed(*loan, at),
                    Source::Closure(loans) => {
                        loans.iter().for_each(|&loan| self.access_borrowed(loan, at))
                    }
                    _ => {}
                }
            }
            Operation::Borrow(loan) => {
                self.access_borrowed(*loan, at);
                self.on_path(
                    Input::PathAssignedAtBase,
                    body.variables[body.loans[*loan].holder].place,
                    at,
                );
            }
            // A later argument may have moved what an earlier one reserved.
            Operation::Call(call) => {
                let reserved = call
                    .arguments
                    .iter()
                    .filter(|it| it.mode == Some(crate::syntax::ast::Mode::Mutable));
                reserved.filter_map(|it| it.loan).for_each(|loan| self.access_borrowed(loan, at));
            }
            _ => {}
        }
    }
}
