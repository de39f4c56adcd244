//! The rows that describe variables and their places.

use super::body::Emitter;
use super::number;
use crate::cfg::{Body, Class, Operation, PlaceId, Source, Storage, VariableId, VariableKind};
use crate::facts::schema::Input;
use crate::syntax::ast::Memory;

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

impl Emitter<'_, '_> {
    pub fn survey(&self) -> Vec<Interest> {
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

    pub fn variables(&mut self) {
        for (id, variable) in (0..).map(VariableId::new).zip(&self.body.variables) {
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
            if variable.kind == VariableKind::Global {
                let name = self.rows.word(variable.name());
                self.rows.add(Input::GlobalName, [cell, name]);
            }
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
            self.rows
                .add(Input::ParameterVariable, [self.function, number(index), self.variable(id)]);
        }
    }

    pub fn places(&mut self) {
        for (id, place) in self.body.places.iter() {
            let cell = self.place(id);
            let class = self.rows.word(place.class.text());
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
}
