//! How values move between slots: the places that could hold a pointer, closure, arena or handle.
//!
//! These rows name a place by its [slot](crate::cfg::Places), so a write through a local borrow
//! is a write to what it borrows.

use std::fmt::Write;

use super::body::Emitter;
use super::number;
use crate::cfg::{
    Argument, Call, Class, Operation, PlaceId, Point, PointId, Source, Step, Storage, VariableKind,
};
use crate::datalog::Cell;
use crate::facts::schema::Input;
use crate::syntax::ast::{Memory, Mode};

impl Emitter<'_, '_> {
    pub fn is_slot(&self, place: PlaceId) -> bool {
        let data = &self.body.places[place];
        match data.class {
            Class::Pointer | Class::Closure | Class::Handle | Class::Word | Class::Unknown => true,
            _ => data.parent.is_none() && self.body.variables[data.variable].memory == Memory::Gc,
        }
    }

    fn slot(&self, place: PlaceId) -> PlaceId {
        self.body.places[place].slot
    }

    fn at_slot(&mut self, relation: Input, at: Cell, place: PlaceId) {
        if self.is_slot(self.slot(place)) {
            self.rows.add(relation, [at, self.place(self.slot(place))]);
        }
    }

    /// Adds a row for each slot at or below `place`.
    fn at_slots_within(&mut self, relation: Input, at: Cell, place: PlaceId) {
        if self.interest_in(place).has_slots {
            let body = self.body;
            body.places.each_within(place, &mut |part| self.at_slot(relation, at, part));
        }
    }

    /// Calls `add` for each slot at or below `place`, with its path after `path`.
    fn each_with_path(
        &mut self,
        place: PlaceId,
        path: &mut String,
        add: &impl Fn(&mut Self, Cell, PlaceId),
    ) {
        if self.is_slot(place) {
            let path = self.rows.word(path);
            add(self, path, place);
        }
        if self.interest_in(place).has_slots {
            for (part, step) in self.body.places.children(place) {
                let length = path.len();
                let _ = write!(path, "{step}");
                self.each_with_path(part, path, add);
                path.truncate(length);
            }
        }
    }

    /// Notes the pointers that are followed on the way to `place`.
    fn reach(&mut self, at: Cell, place: PlaceId) {
        let (body, slot) = (self.body, self.slot(place));
        for (parent, step) in body.places.steps_up(slot) {
            if *step == Step::Deref || body.is_boxed(*parent) {
                self.at_slot(Input::Dereferenced, at, *parent);
            }
        }
    }

    /// A temporary is read once, so that read is the end of it.
    fn spend(&mut self, at: Cell, place: PlaceId) {
        if self.body.variable_of(place).kind == VariableKind::Temporary
            && self.body.places[place].storage == Storage::Frame
        {
            self.at_slots_within(Input::Expired, at, place);
        }
    }

    pub fn slots_at(&mut self, id: PointId, point: &Point) {
        let (body, at) = (self.body, self.point(id));
        body.graph
            .neighbors(id)
            .for_each(|next| self.rows.add(Input::ValueEdge, [at, self.point(next)]));
        for read in body.reads(point) {
            self.at_slot(Input::ReadAt, at, read.place);
            self.reach(at, read.place);
            if body.is_boxed(self.slot(read.place)) {
                self.at_slot(Input::Dereferenced, at, read.place);
            }
        }
        match &point.operation {
            Operation::Entry => self.enter(at),
            Operation::Assign { target, source, declares } => {
                self.assign(at, *target, source, *declares)
            }
            Operation::Borrow(loan) => {
                body.loans[*loan].place.iter().for_each(|&place| self.reach(at, place))
            }
            Operation::Call(call) => self.pass_and_receive(at, call),
            Operation::Null(place) => self.at_slot(Input::NullAt, at, *place),
            Operation::Compared { pointers, are_equal } => {
                let [left, right] = pointers.map(|it| self.place(self.slot(it)));
                let relation = if *are_equal { Input::EqualAt } else { Input::UnequalAt };
                self.rows.add(relation, [at, left, right]);
                self.rows.add(relation, [at, right, left]);
            }
            Operation::Untrack(place) => {
                self.at_slots_within(Input::UntrackedAt, at, self.slot(*place))
            }
            // On the way out of the function nothing needs to expire: its end settles all.
            Operation::ScopeEnd { variables, returning: false } => {
                for place in body.variables_in(*variables).map(|it| body.variables[it].place) {
                    if self.slot(place) == place {
                        self.at_slots_within(Input::Expired, at, place);
                    }
                }
            }
            Operation::End { result: Some(result), .. }
                if body.variables[*result].borrow.is_none() =>
            {
                self.each_with_path(
                    body.variables[*result].place,
                    &mut String::new(),
                    &|this, path, slot| {
                        this.rows.add(Input::Returned, [at, path, this.place(slot)]);
                    },
                );
            }
            _ => {}
        }
    }

    fn enter(&mut self, at: Cell) {
        use VariableKind::{Capture, Global, Parameter};
        for variable in
            self.body.variables.iter().filter(|it| matches!(it.kind, Parameter | Global | Capture))
        {
            self.at_slots_within(Input::Assigned, at, variable.place);
        }
        for (index, &parameter) in self.body.parameters.iter().enumerate() {
            self.each_with_path(
                self.body.variables[parameter].place,
                &mut String::new(),
                &|this, path, slot| {
                    this.rows.add(
                        Input::ParameterSlot,
                        [this.function, number(index), path, this.place(slot)],
                    );
                },
            );
        }
    }

    fn assign(&mut self, at: Cell, target: PlaceId, source: &Source, declares: bool) {
        let (body, slot) = (self.body, self.slot(target));
        self.reach(at, target);
        // Assigning to a `wild` value writes into the allocation that it already has.
        if !declares && body.is_boxed(slot) && matches!(source, Source::Plain) {
            return self.at_slot(Input::Dereferenced, at, slot);
        }
        match &body.places[slot].parent {
            Some((array, Step::AnyIndex)) if body.places[slot].class != Class::Plain => {
                body.places
                    .children(*array)
                    .for_each(|(element, _)| self.at_slots_within(Input::Assigned, at, element));
            }
            _ => self.at_slots_within(Input::Assigned, at, slot),
        }
        let cell = self.place(slot);
        match *source {
            Source::Copy(from) | Source::Move(from) => {
                self.reach(at, from);
                self.copy(at, slot, self.slot(from));
                match source {
                    Source::Move(_) => self.at_slots_within(Input::Expired, at, self.slot(from)),
                    _ => self.spend(at, from),
                }
            }
            Source::Address(to) => self.rows.add(Input::AddressOf, [at, cell, self.place(to)]),
            Source::Pin(loan) => {
                for &to in body.loans[loan].place.iter() {
                    self.reach(at, to);
                    self.rows.add(Input::AddressOf, [at, cell, self.place(to)]);
                }
            }
            Source::Closure(_) => self.rows.add(Input::ClosureAt, [at, cell]),
            Source::Boxed { is_struct_literal } => {
                let shape =
                    self.rows.word(if is_struct_literal { "struct literal" } else { "value" });
                self.rows.add(Input::BoxedAt, [at, cell, shape]);
            }
            Source::Plain | Source::Constant(_) | Source::NotAPlace | Source::UnknownCall(_) => {}
        }
    }

    fn copy(&mut self, at: Cell, to: PlaceId, from: PlaceId) {
        if self.is_slot(to) && self.is_slot(from) {
            self.rows.add(Input::Copy, [at, self.place(to), self.place(from)]);
        }
        let places = &self.body.places;
        for (part, step) in places.children(from).filter(|(_, step)| **step != Step::Deref) {
            if let Some(twin) = places.child(to, step) {
                self.copy(at, twin, part);
            }
        }
    }

    fn pass_and_receive(&mut self, at: Cell, call: &Call) {
        for (index, argument) in call.arguments.iter().enumerate() {
            self.pass(at, number(index), argument);
        }
        if let Some(result) = call.result {
            self.at_slots_within(Input::Assigned, at, result);
            self.each_with_path(result, &mut String::new(), &|this, path, slot| {
                this.rows.add(Input::CallResult, [at, path, this.place(slot)]);
            });
        }
    }

    fn pass(&mut self, at: Cell, index: Cell, argument: &Argument) {
        let places = &self.body.places;
        let add = |is_writable: bool, root: PlaceId| {
            move |this: &mut Self, path: Cell, slot: PlaceId| {
                this.rows.add(Input::Argument, [at, index, path, this.place(slot)]);
                let mut steps =
                    places.steps_up(slot).take((places[slot].depth - places[root].depth) as usize);
                if is_writable || steps.any(|(_, step)| *step == Step::Deref) {
                    this.rows.add(Input::ArgumentExposes, [at, index, this.place(slot)]);
                }
            }
        };
        if let Some(pointee) = argument.pointee.map(|it| self.slot(it)) {
            self.reach(at, pointee);
            self.each_with_path(pointee, &mut Step::Deref.to_string(), &add(true, pointee));
        }
        let Some(value) = argument.value else { return };
        let slot = self.slot(value);
        self.reach(at, value);
        if argument.pointee.is_none() {
            self.each_with_path(
                slot,
                &mut String::new(),
                &add(argument.mode == Some(Mode::Mutable), slot),
            );
        } else if self.is_slot(slot) {
            // `@p->x` leads into the allocation of `p`, but not to the fields of `p`.
            let path = self.rows.word("");
            add(false, slot)(self, path, slot);
        }
        self.spend(at, value);
    }
}
