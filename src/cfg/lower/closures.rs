//! Closures: each is a body of its own, and a value that holds loans on what it captures.

use smol_str::format_smolstr;

use super::builder::{Builder, Declared};
use super::expressions::Value;
use crate::cfg::types::Ty;
use crate::cfg::{Class, LoanRole, PlaceId, Source, Step, VariableId, VariableKind};
use crate::syntax::Span;
use crate::syntax::ast::{Block, Ident, Mode, Name, Signature};

#[derive(Clone, Copy)]
pub(super) struct Capture {
    inner: VariableId,
    outer: VariableId,
    by_reference: bool,
}

impl<'a> Builder<'a> {
    /// Takes a variable of an enclosing function into this closure.
    pub fn capture(&mut self, name: &Name) -> Option<VariableId> {
        let enclosing = self.outer.as_mut()?;
        let outer = enclosing.find_local(name)?;
        let original = &enclosing.body.variables[outer];
        let ty = enclosing.types[original.place.index()];
        let declared = Declared {
            ty,
            borrow: original.borrow,
            memory: original.memory,
            is_fixed: original.is_fixed,
        };
        let name = Ident { name: name.clone(), span: original.span };
        let inner = self.variable(&name, VariableKind::Capture, declared);
        self.captures.push(Capture { inner, outer, by_reference: false });
        Some(inner)
    }

    /// Writing to a captured variable, or taking its address, captures it by reference.
    pub fn note_mutation(&mut self, place: PlaceId) {
        let variable = self.body.places[place].variable;
        if let Some(capture) = self.captures.iter_mut().find(|it| it.inner == variable) {
            capture.by_reference |= !self.body.places.is_behind_pointer(place);
        }
    }

    pub fn closure(&mut self, signature: &'a Signature, block: &'a Block, span: Span) -> Value<'a> {
        let name = format_smolstr!("{}.<closure>", self.body.name.trim_end_matches(".<closure>"));
        let result = Declared::new(&signature.result, self.context.module);
        let outer = std::mem::replace(self, Builder::new(self.context, name, span, result));
        self.effort = outer.effort;
        self.outer = Some(Box::new(outer));
        self.function_body(signature, block);
        let outer = self.outer.take().expect("the enclosing body was just put there");
        let mut inner = std::mem::replace(self, *outer);
        self.effort = inner.effort;
        let captures = std::mem::take(&mut inner.captures);
        if let Ok((body, nested)) = inner.finish() {
            self.closures.extend(std::iter::once(body).chain(nested));
        }

        let place_of = |this: &Self, capture: &Capture| this.body.variables[capture.outer].place;
        for capture in &captures {
            let content = self.content_of(capture.outer, span);
            let mut value = Value { content, ..self.at(place_of(self, capture)) };
            if capture.by_reference || self.holds_box(value) {
                value = value.holding(self.address(value, span));
            }
            self.hide(value, span);
            self.untrack(value, span);
        }
        self.flush_reads_of_borrows();
        let closure = self.temporary(Declared::value(Ty::UNKNOWN), span);
        self.body.places[closure].class = Class::Closure;
        let holder = self.body.places[closure].variable;
        let loans = captures.iter().filter(|it| it.by_reference).map(|capture| {
            let place = place_of(self, capture);
            self.note_mutation(place);
            self.loan(holder, Some(place), Mode::Mutable, LoanRole::Capture, span)
        });
        let source = Source::Closure(loans.collect());
        self.assign(closure, source, true, span);
        // What is captured by value becomes a field of the closure, and goes wherever that goes.
        for capture in captures.iter().filter(|it| !it.by_reference) {
            let value = self.at(place_of(self, capture));
            let field =
                self.project(closure, Step::Field(self.body.variables[capture.outer].name.clone()));
            self.consume(value, span);
            self.initialize(field, value, span);
        }
        self.at(closure)
    }
}
