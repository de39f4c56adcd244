//! One body's points, calls, variables and places.

use super::{Detail, Rows, number};
use crate::cfg::{
    Argument, Body, Call, Callee, Class, Flaw, LoanId, Operation, PlaceId, Point, PointId, Source,
    Storage, VariableId, VariableKind,
};
use crate::datalog::Cell;
use crate::facts::catalog::{Bases, FunctionRef, Kind};
use crate::facts::schema::Input;
use crate::syntax::ast::{Leave, Memory, Mode};

/// What the rules could want to know of a variable.
#[derive(Clone, Copy, Default)]
pub(super) struct Interest {
    /// It can hold loans.
    pub has_origin: bool,
    /// Something borrows it or points to it.
    pub is_referred_to: bool,
    /// Its address is taken or a closure changes it, so it can change without being named.
    pub is_shared: bool,
    pub is_moved: bool,
    pub has_slots: bool,
}

pub(super) struct Emitter<'a, 'r> {
    pub rows: &'a mut Rows<'r>,
    pub body: &'a Body,
    pub function: Cell,
    pub detail: Detail,
    bases: Bases,
    interests: Vec<Interest>,
}

impl<'a, 'r> Emitter<'a, 'r> {
    pub fn new(
        rows: &'a mut Rows<'r>,
        body: &'a Body,
        function: FunctionRef,
        bases: Bases,
        detail: Detail,
    ) -> Self {
        let function = rows.function(function);
        let mut emitter = Emitter { rows, body, function, detail, bases, interests: Vec::new() };
        emitter.interests = emitter.survey();
        emitter
    }

    fn survey(&self) -> Vec<Interest> {
        let Body { places, variables, graph, loans, .. } = self.body;
        let mut interests = vec![Interest::default(); variables.len()];
        let root = |place: PlaceId| places[place].variable.index();
        let mut has_loans_in_values = false;
        for point in graph.node_weights() {
            match &point.operation {
                Operation::Assign { source: Source::Move(place), .. } => {
                    interests[root(*place)].is_moved = true
                }
                Operation::Assign { source: Source::Address(place), .. } => {
                    interests[root(*place)].is_referred_to = true;
                    interests[root(places[*place].slot)].is_referred_to = true;
                    interests[root(places[*place].slot)].is_shared = true;
                }
                Operation::Assign { source: Source::Pin(_), .. } => has_loans_in_values = true,
                Operation::Assign { source: Source::Closure(captured), .. } => {
                    for place in captured.iter().filter_map(|&it| loans[it].place) {
                        has_loans_in_values = true;
                        interests[root(places[place].slot)].is_shared = true;
                    }
                }
                _ => {}
            }
        }
        loans
            .iter()
            .filter_map(|loan| loan.place)
            .for_each(|it| interests[root(it)].is_referred_to = true);
        for (place, data) in places.iter() {
            let (variable, interest) =
                (&variables[data.variable], &mut interests[data.variable.index()]);
            interest.has_slots |= self.is_slot(place);
            interest.is_referred_to |= variable.memory.is_wild();
            interest.has_origin |= variable.borrow.is_some()
                || has_loans_in_values
                    && self.can_carry_loans(place)
                    && data.storage == Storage::Frame;
        }
        interests
    }

    pub fn can_carry_loans(&self, place: PlaceId) -> bool {
        matches!(self.body.places[place].class, Class::Pointer | Class::Closure | Class::Unknown)
    }

    pub fn interest(&self, variable: VariableId) -> Interest {
        self.interests[variable.index()]
    }

    pub fn interest_in(&self, place: PlaceId) -> Interest {
        self.interest(self.body.places[place].variable)
    }

    fn is_described(&self, variable: VariableId) -> bool {
        let Interest { has_origin, is_referred_to, is_moved, has_slots, .. } =
            self.interest(variable);
        self.detail.plain_variables || has_origin || is_referred_to || is_moved || has_slots
    }

    pub fn point(&self, id: PointId) -> Cell {
        Kind::Point.cell(self.bases.point + id.index())
    }

    /// A point's number in the source order of the whole run.
    pub fn order(&self, index: usize) -> Cell {
        number(self.bases.point + index.min(self.body.graph.node_count() - 1))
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

    /// `None` if the rows go over their budget, as thousands of fields times thousands of calls can.
    pub fn emit(mut self) -> Option<()> {
        let most = self.rows.count.saturating_add(self.detail.row_budget);
        self.variables();
        self.places();
        let has_loans = self.interests.iter().any(|it| it.has_origin);
        let has_moves = self.interests.iter().any(|it| it.is_moved);
        let has_slots = self.interests.iter().any(|it| it.has_slots);
        if has_slots {
            self.conditions();
        }
        for (id, point) in self.body.points() {
            self.control(id, point);
            if has_loans {
                self.loans_at(id, point);
            }
            if has_moves {
                self.moves_at(self.point(id), point);
            }
            if has_slots {
                self.values_at(self.point(id), point);
            }
            if self.rows.count > most {
                return None;
            }
        }
        Some(())
    }

    fn variables(&mut self) {
        for (id, variable) in (0..).map(VariableId::new).zip(&self.body.variables) {
            if !self.is_described(id) {
                continue;
            }
            let cell = self.variable(id);
            let kind = self.rows.word(match variable.kind {
                VariableKind::Local => "local",
                VariableKind::Parameter => "parameter",
                VariableKind::Temporary => "temporary",
                VariableKind::Global => "global",
                VariableKind::Capture => "capture",
                VariableKind::Result => "result",
            });
            self.rows
                .add(Input::Variable, [cell, self.function, kind, number(variable.depth as usize)]);
            if variable.memory != Memory::Stack {
                let memory = self.rows.word(variable.memory.text());
                self.rows.add(Input::VariableMemory, [cell, memory]);
            }
            if variable.is_result && variable.kind == VariableKind::Local {
                self.rows.add(Input::ResultVariable, [cell]);
            }
            if self.interest(id).has_origin {
                self.holder(id, variable);
            }
        }
        for (index, &id) in self.body.parameters.iter().enumerate() {
            // A parameter with no slot of its own can still be handed on to a callee that writes.
            if self.is_described(id)
                || self.body.places[self.body.variables[id].place].class == Class::Aggregate
            {
                self.rows.add(
                    Input::ParameterVariable,
                    [self.function, number(index), self.variable(id)],
                );
            }
        }
    }

    fn places(&mut self) {
        for (id, place) in self.body.places.iter() {
            if !self.is_described(place.variable) {
                continue;
            }
            let cell = self.place(id);
            let class = self.rows.word(match place.class {
                Class::Plain => "plain",
                Class::Word => "word",
                Class::Handle => "handle",
                Class::Pointer => "pointer",
                Class::Closure => "closure",
                Class::Aggregate => "aggregate",
                Class::Unknown => "unknown",
            });
            let storage = self.rows.word(match place.storage {
                Storage::Frame => "frame",
                Storage::Borrowed => "borrowed",
                Storage::Global => "global",
                Storage::Heap => "heap",
            });
            self.rows.add(Input::Place, [cell, self.variable(place.variable), class, storage]);
            if let Some((parent, step)) = &place.parent {
                let text = self.rows.word(&smol_str::format_smolstr!("{step}"));
                self.rows.add(Input::PlaceStep, [cell, self.place(*parent), text]);
                if step.is_index() {
                    self.rows.add(Input::PlaceElement, [cell, self.place(*parent)]);
                }
            }
            if place.slot != id {
                self.rows.add(Input::PlaceSlot, [cell, self.place(place.slot)]);
            }
            if self.interest(place.variable).is_moved {
                self.path(id);
            }
        }
    }

    fn control(&mut self, id: PointId, point: &Point) {
        let at = self.point(id);
        for next in self.body.graph.neighbors(id) {
            let is_exit = self.body.graph[next].is_skipped && !point.is_skipped;
            self.rows.add(
                if is_exit { Input::ExitEdge } else { Input::CfgEdge },
                [at, self.point(next)],
            );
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
                if !declares && self.is_described(self.body.places[*target].variable) {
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
