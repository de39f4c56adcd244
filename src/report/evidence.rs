//! A derived database together with the program that its rows speak of.

use std::borrow::Cow;

use super::{Diagnostic, Label};
use crate::Liveness;
use crate::cfg::{
    Body, BodyId, Call, LoanId, Operation, PlaceId, PointId, VariableId, VariableKind,
};
use crate::datalog::{Cell, Column, Database, Program};
use crate::facts::{self, Catalog, Entity, FunctionRef, Local};
use crate::modules::{FunctionId, ModuleId};
use crate::syntax::Span;
use crate::syntax::ast::Name;

/// Source text that is longer than this is cut short in a message.
const QUOTE_CHARACTERS: usize = 60;

#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    pub catalog: &'a Catalog,
    pub program: &'a Program,
    pub database: &'a Database,
    pub liveness: Liveness,
}

impl Column {
    pub fn is_point(&self) -> bool {
        self.ty.is_hosts("Point")
    }

    pub fn is_step(&self) -> bool {
        self.ty.is_hosts("Step")
    }
}

/// Declares a getter that is `None` if a user's rule has put something else into the column.
macro_rules! getters {
    ($($name:ident -> $ty:ty = $pattern:pat => $value:expr;)*) => {$(
        pub fn $name(self, cell: Cell) -> Option<$ty> {
            match self.catalog.entity(cell) {
                $pattern => Some($value),
                _ => None,
            }
        }
    )*};
}

impl<'a> Evidence<'a> {
    getters! {
        word -> &'a str = Entity::Word(it) => it;
        point -> Local<PointId> = Entity::Point(it) => it;
        variable -> Local<VariableId> = Entity::Variable(it) => it;
        place -> Local<PlaceId> = Entity::Place(it) => it;
        loan -> Local<LoanId> = Entity::Loan(it) => it;
        function -> FunctionId = Entity::Function(FunctionRef::Declared(it)) => it;
    }

    /// The rows that start with `key`, if there is such a relation and it has `N` columns.
    pub fn rows<const N: usize>(
        self,
        relation: &str,
        key: &[Cell],
    ) -> impl Iterator<Item = [Cell; N]> + use<'a, N> {
        let rows = self.program.find(relation).map(|id| self.database.starting_with(id, key));
        rows.into_iter().flatten().filter_map(|row| row.try_into().ok())
    }

    pub fn cell_text(self, column: &Column, cell: Cell) -> Cow<'a, str> {
        facts::transfer::cell_text(column, cell, self.catalog)
    }

    /// A cell for a person to read. A step is `main:4:5@17`: where it is, and then its number.
    pub fn readable(self, column: &Column, cell: Cell) -> Cow<'a, str> {
        let place = column.is_step().then(|| match self.catalog.step(cell) {
            Some(step) => {
                let at = self
                    .catalog
                    .position(self.body(step.body).module, self.instruction(cell)?.span);
                Some(format!("{}:{}:{}", self.catalog.body_name(step.body), at.line, at.column))
            }
            None => self.catalog.global(cell).map(str::to_owned),
        });
        let text = self.cell_text(column, cell);
        place.flatten().map_or(text.clone(), |place| format!("{place}@{text}").into())
    }

    pub fn body(self, body: BodyId) -> &'a Body {
        &self.catalog.bodies[body]
    }

    pub fn span(self, point: Local<PointId>) -> Span {
        self.body(point.body).graph[point.id].span
    }

    pub fn call(self, point: Local<PointId>) -> Option<&'a Call> {
        match &self.body(point.body).graph[point.id].operation {
            Operation::Call(call) => Some(call),
            _ => None,
        }
    }

    pub fn callee_name(self, point: Local<PointId>) -> Option<Name> {
        Some(self.catalog.written_name(&FunctionRef::of(&self.call(point)?.callee)))
    }

    pub fn label_in(self, module: ModuleId, span: Span, message: impl Into<String>) -> Label {
        Label::new(&self.catalog.workspace, module, span, message)
    }

    pub fn label(self, body: BodyId, span: Span, message: impl Into<String>) -> Label {
        self.label_in(self.body(body).module, span, message)
    }

    /// A label on what a cell stands for.
    pub fn label_on(self, cell: Cell, message: impl Into<String>) -> Option<Label> {
        self.catalog.site(cell).map(|(module, span)| self.label_in(module, span, message))
    }

    /// The point at which a diagnostic's finding stands, if it has one.
    pub fn point_of(self, diagnostic: &Diagnostic) -> Option<Cell> {
        let finding = diagnostic.finding.as_ref()?;
        let columns = self.program.relation(finding.relation).columns.iter();
        columns.zip(&finding.row).find_map(|(column, &cell)| match column.ty.name.as_str() {
            "Point" => Some(cell),
            "Loan" => self.loan(cell).map(|Local { body, id }| {
                self.catalog.point_cell(Local { body, id: self.body(body).loans[id].point })
            }),
            _ => None,
        })
    }

    pub fn source(self, body: BodyId, span: Span) -> &'a str {
        self.catalog.workspace.modules[self.body(body).module].sources.text(span)
    }

    /// Source text that fits in a message, on one line.
    pub fn quote(self, body: BodyId, span: Span) -> String {
        let words = self.source(body, span).split_whitespace().flat_map(|word| [" ", word]).skip(1);
        let mut characters = words.flat_map(str::chars);
        let quote: String = characters.by_ref().take(QUOTE_CHARACTERS).collect();
        if characters.next().is_some() { quote + ".." } else { quote }
    }

    /// A place as the program would write it. A temporary goes by the expression that it holds.
    pub fn name(self, place: Local<PlaceId>) -> String {
        let body = self.body(place.body);
        match body.variable_of(place.id) {
            variable if matches!(variable.kind, VariableKind::Temporary | VariableKind::Result) => {
                let expression = self.quote(place.body, variable.span);
                let is_whole = variable.place == place.id;
                body.places
                    .text(place.id, &if is_whole { expression } else { format!("({expression})") })
            }
            _ => body.place_text(place.id),
        }
    }

    pub fn variable_name(self, variable: Local<VariableId>) -> String {
        self.name(Local {
            body: variable.body,
            id: self.body(variable.body).variables[variable.id].place,
        })
    }

    /// Where the point `at` mentions `place`, or else the whole of that point.
    pub fn mention(self, at: Local<PointId>, place: Local<PlaceId>) -> Span {
        if at.body != place.body {
            return self.span(at);
        }
        let body = self.body(at.body);
        let variable = |it: PlaceId| body.places[body.places[it].slot].variable;
        let arguments = self.call(at).into_iter().flat_map(|call| &call.arguments);
        let arguments = arguments.filter_map(|it| Some((it.pointee.or(it.value)?, it.span)));
        let mentions =
            arguments.chain(body.reads(&body.graph[at.id]).iter().map(|it| (it.place, it.span)));
        let nearest = mentions
            .filter(|(it, _)| variable(*it) == variable(place.id))
            .min_by_key(|(it, _)| *it != place.id);
        nearest.map_or(self.span(at), |(_, span)| span)
    }
}
