//! One body's points and calls, and the cells of everything in it.

use super::variables::Interest;
use super::{Rows, number};
use crate::cfg::{
    Argument, Body, Call, Callee, Class, Flaw, LoanId, Operation, PlaceId, Point, PointId, Source,
    StepId, Storage, VariableId,
};
use crate::datalog::Cell;
use crate::facts::catalog::{Bases, FunctionRef, Kind};
use crate::facts::schema::Input;
use crate::syntax::ast::{Leave, Mode};

pub(super) struct Emitter<'a, 'r> {
    pub rows: &'a mut Rows<'r>,
    pub body: &'a Body,
    pub function: Cell,
    bases: Bases,
    pub interests: Vec<Interest>,
}

impl<'a, 'r> Emitter<'a, 'r> {
    pub fn new(
        rows: &'a mut Rows<'r>,
        body: &'a Body,
        function: FunctionRef,
        bases: Bases,
    ) -> Self {
        let function = rows.function(function);
        let mut emitter = Emitter { rows, body, function, bases, interests: Vec::new() };
        emitter.interests = emitter.survey();
        emitter
    }

    pub fn point(&self, id: PointId) -> Cell {
        Kind::Point.cell(self.bases.point + id.index())
    }

    /// A point's number in the source order of the whole run.
    pub fn order(&self, index: usize) -> Cell {
        number(self.bases.point + index.min(self.body.graph.node_count() - 1))
    }

    pub fn step(&self, id: StepId) -> Cell {
        number(self.bases.step + id.index())
    }

    pub fn variable(&self, id: VariableId) -> Cell {
        Kind::Variable.cell(self.bases.variable + id.index())
    }

    pub fn origin(&self, id: VariableId) -> Cell {
        Kind::Origin.cell(self.bases.variable + id.index())
    }

    pub fn place(&self, id: PlaceId) -> Cell {
        Kind::Place.cell(self.bases.place + id.index())
    }

    pub fn loan(&self, id: LoanId) -> Cell {
        Kind::Loan.cell(self.bases.loan + id.index())
    }

    /// `None` if the rows go over their budget, as many fields times many calls can.
    pub fn emit(mut self, row_budget: u64) -> Option<()> {
        let most = self.rows.count.saturating_add(row_budget);
        self.variables();
        self.places();
        self.steps();
        let has_loans = self.interests.iter().any(|it| it.has_origin);
        let has_moves = self.interests.iter().any(|it| it.is_moved);
        let has_slots = self.interests.iter().any(|it| it.has_slots);
        if (has_slots || has_moves) && self.rows.wants_conditions() {
            self.conditions();
        }
        if has_moves {
            self.blocks_of_points();
        }
        for (id, point) in self.body.points() {
            self.control(id, point);
            if has_loans {
                self.loans_at(id, point);
            }
            if has_moves {
                self.moves_at(self.point(id), point);
            }
            if has_slots || has_moves {
                self.slots_at(id, point);
            }
            if self.rows.count > most {
                return None;
            }
        }
        Some(())
    }

    fn control(&mut self, id: PointId, point: &Point) {
        let at = self.point(id);
        let is_exit = |next: &PointId| {
            matches!(point.operation, Operation::Stay { .. })
                && self.body.graph[*next].is_skipped
                && !point.is_skipped
        };
        for next in self.body.graph.neighbors(id).filter(|next| !is_exit(next)) {
            self.rows.add(Input::CfgEdge, [at, self.point(next)]);
        }
        if point.is_skipped {
            self.rows.add(Input::Skipped, [at]);
        }
        if self.rows.wants(Input::Point) {
            let (file, range) =
                self.rows.workspace.modules[self.body.module].sources.locate(point.span);
            let operation = self.rows.word(point.operation.name());
            self.rows.add(
                Input::Point,
                [at, self.function, operation, number(file.line_of(range.start))],
            );
        }
        match &point.operation {
            Operation::Entry => self.rows.add(Input::FunctionEntry, [self.function, at]),
            Operation::End { how, .. } => {
                let how = self.rows.word(match how {
                    Leave::Pass => "pass",
                    Leave::Fail => "fail",
                    Leave::Exit => "exit",
                });
                self.rows.add(Input::FunctionExit, [self.function, at, how]);
            }
            Operation::Assign { target, source, declares } => {
                if !declares {
                    self.rows.add(Input::WriteAt, [at, self.place(*target)]);
                }
                if let Source::Move(place) = source {
                    self.rows.add(Input::MoveAt, [at, self.place(*place)]);
                }
            }
            Operation::Call(call) => self.call(at, call),
            Operation::Await => self.rows.add(Input::AwaitAt, [at]),
            Operation::Stay { .. } => self.rows.add(Input::Aborts, [self.function, at]),
            Operation::ScopeEnd { variables, returning } => {
                let mut is_of_interest = false;
                for variable in self.body.variables_in(*variables) {
                    let interest = self.interest(variable);
                    if interest.has_origin || interest.is_referred_to {
                        self.rows.add(Input::VarLeavesScopeAt, [self.variable(variable), at]);
                        is_of_interest = true;
                    }
                }
                if *returning && is_of_interest {
                    self.rows.add(Input::Returning, [at]);
                }
            }
            _ => {}
        }
    }

    fn call(&mut self, at: Cell, call: &Call) {
        let callee = self.rows.function(FunctionRef::of(&call.callee));
        self.rows.add(Input::Call, [at, self.function, callee]);
        if matches!(call.callee, Callee::Dynamic(_)) {
            self.rows.add(Input::DynamicCall, [at]);
        }
        if call.is_tested {
            self.rows.add(Input::ResultTested, [at]);
        }
        for (index, argument) in call.arguments.iter().enumerate() {
            if let Some(variable) = self.writable_through(argument) {
                self.rows
                    .add(Input::ArgumentVariable, [at, number(index), self.variable(variable)]);
            }
            if let Some(is_zero) =
                argument.is_zero.filter(|_| matches!(call.callee, Callee::Known(_)))
            {
                self.rows.add(Input::LiteralArgument, [at, number(index), number(is_zero.into())]);
            }
            match (argument.flaw, argument.mode) {
                (Some(Flaw::InlineBorrow), _) => {
                    self.rows.add(Input::InlineBorrowArgument, [at, number(index)])
                }
                (Some(Flaw::NotAPlace), Some(mode)) => {
                    let mode = self.rows.word(mode.text());
                    self.rows.add(Input::TemporaryArgument, [at, number(index), mode]);
                }
                _ => {}
            }
        }
    }

    /// The variable whose own parts, or whose pointee's, a callee could assign through `argument`.
    fn writable_through(&self, argument: &Argument) -> Option<VariableId> {
        let places = &self.body.places;
        let is_lent = argument.pointee.is_some() || argument.mode == Some(Mode::Mutable);
        let place = &places[places[argument.pointee.or(argument.value)?].slot];
        let is_writable = match place.class {
            Class::Plain => false,
            Class::Word | Class::Handle => is_lent,
            _ => is_lent || place.parent.is_none() && place.storage == Storage::Frame,
        };
        is_writable.then_some(place.variable)
    }
}
