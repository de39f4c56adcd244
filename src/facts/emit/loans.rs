//! Loans, and the definitions and uses of the variables that can hold them.

use super::body::Emitter;
use super::number;
use crate::cfg::{
    Call, Callee, LoanId, LoanRole, Operation, PlaceId, Point, PointId, Source, Variable,
    VariableId,
};
use crate::datalog::Cell;
use crate::facts::catalog::FunctionRef;
use crate::facts::schema::Input;

impl Emitter<'_, '_> {
    pub fn holder(&mut self, id: VariableId, variable: &Variable) {
        let (cell, origin) = (self.variable(id), self.origin(id));
        self.rows.add(Input::UseOfVarDerefsOrigin, [cell, origin]);
        let [first, last] =
            [variable.extent.start(), variable.extent.end()].map(|&it| self.order(it as usize));
        self.rows.add(Input::OriginExtent, [origin, first, last]);
        if let Some(mode) = variable.borrow {
            let mode = self.rows.word(mode.text());
            self.rows.add(Input::BorrowVariable, [cell, mode]);
        }
        if let Some(branch) = variable.arm.filter(|_| variable.depth > 0) {
            self.rows.add(Input::VariableInArm, [cell, self.point(branch)]);
        }
    }

    pub fn loans_at(&mut self, id: PointId, point: &Point) {
        let at = self.point(id);
        self.body.reads(point).iter().for_each(|read| self.use_root(at, read.place));
        match &point.operation {
            Operation::Entry => {
                self.body
                    .parameters
                    .iter()
                    .for_each(|&it| self.occurrence(Input::VarDefinedAt, it, at));
                let parameter_loans =
                    self.body.loans.iter().take_while(|it| it.role == LoanRole::Parameter);
                (0..parameter_loans.count()).for_each(|loan| self.issue(at, LoanId::new(loan)));
                return;
            }
            Operation::Assign { target, source, declares } => {
                self.store(at, *target, source, *declares)
            }
            Operation::Borrow(loan) => {
                self.issue(at, *loan);
                self.occurrence(Input::VarDefinedAt, self.body.loans[*loan].holder, at);
            }
            Operation::Call(call) => self.lend(at, call),
            Operation::Await => {}
            Operation::Stay { variables, exit_code } => {
                self.body
                    .variables_in(*variables)
                    .for_each(|it| self.occurrence(Input::VarStaysInScopeAt, it, at));
                exit_code
                    .iter()
                    .for_each(|&code| self.rows.add(Input::PassedAt, [at, self.place(code)]));
            }
            Operation::End { result, .. } => {
                return result.iter().for_each(|&it| self.occurrence(Input::VarUsedAt, it, at));
            }
            _ => return,
        }
        self.rows.add(Input::PointOrder, [at, self.order(id.index())]);
    }

    fn occurrence(&mut self, relation: Input, variable: VariableId, at: Cell) {
        if self.interest(variable).has_origin {
            self.rows.add(relation, [self.variable(variable), at]);
        }
    }

    fn use_root(&mut self, at: Cell, place: PlaceId) {
        self.occurrence(Input::VarUsedAt, self.body.places[place].variable, at);
    }

    /// The loans of the variable of `from` flow into `to`. Nothing behind a pointer is part of
    /// that variable, so no loans come from there.
    fn flow(&mut self, at: Cell, from: PlaceId, to: VariableId) {
        self.use_root(at, from);
        let variable = self.body.places[from].variable;
        if self.interest(variable).has_origin
            && self.interest(to).has_origin
            && !self.body.places.is_behind_pointer(from)
        {
            self.rows.add(Input::SubsetBase, [self.origin(variable), self.origin(to), at]);
        }
    }

    fn issue(&mut self, at: Cell, id: LoanId) {
        let (loan, cell) = (&self.body.loans[id], self.loan(id));
        let mode =
            self.rows.word(if loan.role == LoanRole::Pin { "pin" } else { loan.mode.text() });
        let role = self.rows.word(match loan.role {
            LoanRole::Variable => "variable",
            LoanRole::Argument => "argument",
            LoanRole::Receiver => "receiver",
            LoanRole::Result => "result",
            LoanRole::Capture => "capture",
            LoanRole::Pin => "pin",
            LoanRole::Parameter => "parameter",
        });
        self.rows.add(Input::Loan, [cell, mode, role]);
        self.rows.add(Input::LoanIssuedAt, [self.origin(loan.holder), cell, at]);
        if let Some(place) = loan.place {
            self.rows.add(Input::LoanPlace, [cell, self.place(place)]);
            if self.body.variable_of(place).borrow.is_some() {
                self.flow(at, place, loan.holder);
            }
        }
    }

    fn store(&mut self, at: Cell, target: PlaceId, source: &Source, declares: bool) {
        let (place, variable) = (&self.body.places[target], self.body.places[target].variable);
        // Assigning to a borrow variable writes through it, and so is a use.
        let is_borrow = self.body.variables[variable].borrow.is_some();
        if place.parent.is_none() && (declares || !is_borrow) {
            self.occurrence(Input::VarDefinedAt, variable, at);
        } else if !declares {
            self.use_root(at, target);
        }
        match source {
            Source::Copy(from) | Source::Move(from) => {
                let is_copied_out = self.body.variable_of(*from).borrow.is_some();
                let is_scalar = !self.can_carry_loans(*from)
                    && self.body.places.children(*from).next().is_none();
                if !is_borrow && !is_copied_out && !is_scalar {
                    self.flow(at, *from, variable);
                }
            }
            Source::Address(place) => self.use_root(at, *place),
            Source::Pin(loan) => self.issue(at, *loan),
            Source::Closure(loans) => loans.iter().for_each(|&loan| self.issue(at, loan)),
            Source::NotAPlace => self.rows.add(Input::BoundToValue, [at, self.variable(variable)]),
            Source::UnknownCall(call) => {
                self.rows.add(
                    Input::BoundToUnknownCall,
                    [at, self.variable(variable), self.point(*call)],
                );
            }
            Source::Plain | Source::Constant(_) | Source::Boxed { .. } => {}
        }
    }

    fn lend(&mut self, at: Cell, call: &Call) {
        for (index, argument) in call.arguments.iter().enumerate() {
            if let Some(loan) = argument.loan {
                self.rows.add(Input::LoanArgument, [self.loan(loan), at, number(index)]);
                self.occurrence(Input::VarUsedAt, self.body.loans[loan].holder, at);
            }
            argument
                .pointee
                .iter()
                .for_each(|&it| self.rows.add(Input::AddressPassedAt, [at, self.place(it)]));
            if let Some(place) = argument.value {
                if argument.is_place {
                    self.rows.add(Input::PassedAt, [at, self.place(place)]);
                }
                // A closure or a pin that is passed by value takes its loans into the call.
                if self.body.variable_of(place).borrow.is_none() {
                    self.use_root(at, place);
                }
            }
        }
        let Some(result) = call.result.map(|it| self.body.places[it].variable) else { return };
        self.occurrence(Input::VarDefinedAt, result, at);
        if let (Some(_), Callee::Known(target)) = (self.body.variables[result].borrow, &call.callee)
        {
            let signature = self.rows.function(FunctionRef::Declared(target.signature));
            self.rows.add(Input::ResultOrigin, [at, signature, self.origin(result)]);
        }
    }
}
