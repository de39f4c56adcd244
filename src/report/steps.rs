//! Steps and values in the program's own terms.

use super::{Evidence, Label};
use crate::cfg::{
    Action, BodyId, Callee, Instruction, Operand, Operation, Root, StepId, VariableKind,
};
use crate::datalog::{Cell, number_of};
use crate::facts::Local;
use crate::syntax::ast::{FunctionBody, Name};

impl<'a> Evidence<'a> {
    pub fn instruction(self, step: Cell) -> Option<&'a Instruction> {
        let Local { body, id } = self.catalog.step(step)?;
        Some(&self.body(body).values.steps[id])
    }

    pub fn point_at(self, step: Cell) -> Option<Local<crate::cfg::PointId>> {
        Some(Local { body: self.catalog.step(step)?.body, id: self.instruction(step)?.point })
    }

    pub fn label_at(self, step: Cell, message: impl Into<String>) -> Option<Label> {
        Some(self.label(self.catalog.step(step)?.body, self.instruction(step)?.span, message))
    }

    pub fn callee_at(self, step: Cell) -> Option<Name> {
        let is_call = matches!(self.instruction(step)?.action, Action::Call(_));
        self.callee_name(self.point_at(step).filter(|_| is_call)?)
    }

    /// Whether the step calls a function whose body is known.
    pub fn has_body(self, step: Cell) -> bool {
        let call = self.point_at(step).and_then(|it| self.call(it));
        call.is_some_and(|call| match call.callee {
            Callee::Known(target) => {
                matches!(
                    self.catalog.workspace.function(target.function).body,
                    FunctionBody::Block(_)
                )
            }
            _ => false,
        })
    }

    pub fn is_deferred(self, step: Cell) -> bool {
        self.point_at(step).is_some_and(|it| self.body(it.body).graph[it.id].is_deferred)
    }

    /// If the block is an arm of a branch, whether the condition is true there.
    pub fn truth_at(self, block: Cell) -> Option<bool> {
        let Local { body, id } = self.catalog.step(block)?;
        let assumptions = &self.body(body).values.assumptions;
        Some(assumptions[assumptions.binary_search_by_key(&id, |it| it.block).ok()?].truth)
    }

    /// A value by the variable that it is first given to, or else by its source.
    pub fn value_name(self, value: Cell) -> Option<String> {
        self.name_near(value, None)
    }

    fn name_near(self, value: Cell, step: Option<Cell>) -> Option<String> {
        let Some(Local { body: id, id: defined }) = self.catalog.step(value) else {
            return self.catalog.global(value).map(str::to_owned);
        };
        let (body, near) = (self.body(id), step.and_then(|it| self.instruction(it)));
        let bindings =
            body.values.bindings.iter().filter(|it| it.value.root == Root::Value(defined));
        let variables = bindings
            .map(|it| it.variable)
            .filter(|&it| body.variables[it].kind != VariableKind::Temporary);
        let reads = near
            .filter(|_| step > Some(value))
            .map_or(&[][..], |it| body.reads(&body.graph[it.point]));
        let is_read =
            |variable| reads.iter().any(|read| body.places[read.place].variable == variable);
        let named = variables.min_by_key(|&it| (!is_read(it), body.variables[it].is_result));
        let variable = named.or_else(|| self.variable_behind(Local { body: id, id: defined }));
        Some(variable.map_or_else(
            || self.quote(id, body.values.steps[defined].span),
            |it| body.variables[it].name().to_owned(),
        ))
    }

    /// The variable of a frame or a phi.
    fn variable_behind(self, value: Local<StepId>) -> Option<crate::cfg::VariableId> {
        match self.body(value.body).values.steps[value.id].action {
            Action::Frame(variable) | Action::Phi(variable) => variable,
            _ => None,
        }
    }

    /// The place that the step stores to, if an assignment makes it.
    fn target(self, body: BodyId, store: &Instruction) -> Option<String> {
        let Operation::Assign { target, .. } = self.body(body).graph[store.point].operation else {
            return None;
        };
        let is_named = self.body(body).variable_of(target).kind != VariableKind::Temporary;
        is_named.then(|| self.name(Local { body, id: target }))
    }

    /// The place that a result goes straight into, with no variable in between.
    fn first_home(self, value: Cell) -> Option<String> {
        let Local { body, id } = self.catalog.step(value)?;
        let values = &self.body(body).values;
        let next = values
            .steps
            .get(id.index() + 1)
            .filter(|_| matches!(values.steps[id].action, Action::Call(_)))?;
        let is_home =
            matches!(next.action, Action::Store { value, .. } if value.root == Root::Value(id));
        self.target(body, next).filter(|_| is_home && next.span.contains(values.steps[id].span))
    }

    /// A word of a record as the function writes it, such as `list->head`.
    fn written_as(self, record: Cell, offset: i32) -> Option<String> {
        let Local { body, id } = self.catalog.step(record)?;
        let is_it = |address: Operand| address.root == Root::Value(id) && address.offset == offset;
        let is_place = |text: &str| {
            text.bytes().all(|it| it.is_ascii_alphanumeric() || b"_.->[]".contains(&it))
        };
        let texts = self.body(body).values.steps.iter().filter_map(|step| match step.action {
            Action::Load { address, .. } if is_it(address) => {
                Some(self.source(body, step.span).to_owned())
            }
            Action::Store { address, is_copy: false, .. } if is_it(address) => {
                self.target(body, step)
            }
            _ => None,
        });
        { texts }.find(|it| is_place(it) && it.contains(['.', '>', '[']))
    }

    /// A value or one of its words, in backquotes, as it is called at the step `near`.
    pub fn holder_name(self, value: Cell, word: Cell, near: Cell) -> Option<String> {
        let name = self.name_near(value, Some(near))?;
        let is_variable =
            self.instruction(value).is_none_or(|it| matches!(it.action, Action::Frame(_)));
        Some(match number_of(word) {
            -1 => format!("`{}`", self.first_home(value).unwrap_or(name)),
            0.. if let Some(place) = self.written_as(value, number_of(word)) => {
                format!("`{place}`")
            }
            0 if is_variable => format!("`{name}`"),
            0..0x80_0000 => format!("the word at offset {} of `{name}`", number_of(word)),
            _ => format!("a word of `{name}`"),
        })
    }
}
