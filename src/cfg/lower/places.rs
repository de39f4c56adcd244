//! Expressions that name places: fields, elements and pointees.

use super::builder::Builder;
use super::expressions::Value;
use super::scalars::Content;
use crate::cfg::layout::ARRAY_ELEMENTS;
use crate::cfg::terms::{Scalar, TermKind};
use crate::cfg::types::{Ty, is_result_status};
use crate::cfg::{Class, PlaceId, Step, Storage, VariableKind};
use crate::syntax::Span;
use crate::syntax::ast::{Chain, Expr, ExprKind, Member, Name, Suffix};

impl<'a> Builder<'a> {
    /// The value that is in a place.
    pub fn at(&self, place: PlaceId) -> Value<'a> {
        let is_temporary = self.body.variable_of(place).kind == VariableKind::Temporary
            && self.body.places[place].storage == Storage::Frame;
        Value {
            place: Some(place),
            is_place: !is_temporary,
            ..Value::of_type(self.types[place.index()])
        }
    }

    pub fn named(&mut self, name: &Name, span: Span) -> Value<'a> {
        let place = self.named_place(name, span);
        Value { content: self.content_of(self.body.places[place].variable, span), ..self.at(place) }
    }

    /// Whether `value` is a whole `wild` variable whose content lies behind its address.
    pub fn holds_box(&self, value: Value<'a>) -> bool {
        matches!(value.content, Content::Memory(_))
            && value.place.is_some_and(|it| self.body.is_boxed(it))
    }

    /// The place one step below `parent`.
    pub fn project(&mut self, parent: PlaceId, step: Step) -> PlaceId {
        if let Some(known) = self.body.places.child(parent, &step) {
            return known;
        }
        let (outer, above) = (self.types[parent.index()], &self.body.places[parent]);
        // `p[i]` is `(<-p)[i]`, where the pointee stands for all the elements.
        let is_pointee = matches!(above.parent, Some((_, Step::Deref)));
        let ty = if is_pointee && step.is_index() {
            outer
        } else {
            outer.step(&step, self.context.resolver)
        };
        let storage = match (&step, outer.outermost()) {
            (Step::Deref, _) => Storage::Heap,
            _ if self.body.is_boxed(parent) => Storage::Heap,
            (Step::Field(_), _) | (_, Some(Suffix::Array)) => above.storage,
            (_, Some(Suffix::Slice)) if above.storage != Storage::Frame => above.storage,
            _ => Storage::Heap,
        };
        let (class, slot) = (self.class_of(ty), above.slot);
        let child = self.body.places.add_child(parent, step.clone(), class, storage);
        self.types.push(ty);
        if slot != parent {
            self.body.places[child].slot = self.project(slot, step);
        }
        child
    }

    /// `<-pointer`. A pointer that was computed, such as `p + 1`, may point at any element.
    pub fn pointee(&mut self, pointer: Value<'a>, span: Span) -> Value<'a> {
        if self.holds_box(pointer) {
            return pointer;
        }
        let address = self.scalar_of(pointer, span);
        let pointee = Value::stored_at(address, pointer.ty.inner());
        let Some(place) = pointer.place else { return pointee };
        if self.body.is_boxed(place) {
            return Value { content: pointee.content, ..self.at(place) };
        }
        let mut below = self.project(place, Step::Deref);
        if !pointer.is_place && self.at(place).is_place {
            below = self.project(below, Step::AnyIndex);
        }
        Value { place: Some(below), ..pointee }
    }

    pub fn member(&mut self, member: &'a Member, span: Span) -> Value<'a> {
        let Member { base, name, through_arrow } = member;
        // An enum's variant, a type's constant or a module's global.
        if let Some(qualifier) = self.qualifier(base).filter(|_| !through_arrow) {
            return self.named(&smol_str::format_smolstr!("{qualifier}.{name}"), base.span);
        }
        let mut whole = self.evaluate(base);
        // A builtin such as `sys` has no declaration to say that it gives a `Result`.
        let is_undeclared =
            matches!(base.kind, ExprKind::Call(..)) && self.class_of(whole.ty) == Class::Unknown;
        whole.ty.is_result |= is_undeclared && name == "value" && !through_arrow;
        self.field_of(whole, member, span)
    }

    pub fn field_of(&mut self, mut whole: Value<'a>, member: &Member, span: Span) -> Value<'a> {
        let Member { name, through_arrow, .. } = member;
        if whole.ty.is_result && matches!(name.as_str(), "value" | "val") {
            return self.unwrapped(whole, span);
        }
        let step = Step::Field(name.clone());
        let is_status = whole.ty.is_result && is_result_status(name);
        if is_status || name == "is_error" && self.class_of(whole.ty) != Class::Aggregate {
            let result = self.scalar_of(whole, span);
            let fails = self.term(TermKind::Fails(result), span);
            return self.part(whole, step, Ty::PLAIN).holding(fails);
        }
        if whole.ty.is_pointer() || *through_arrow && self.class_of(whole.ty) != Class::Aggregate {
            whole = self.pointee(whole, span);
        }
        let (start, offset) = (self.scalar_of(whole, span), self.layouts.offset(whole.ty, name));
        let content = Content::Memory(self.offset_by(start, offset, span));
        let ty = whole.ty.step(&step, self.context.resolver);
        Value { content, ..self.part(whole, step, ty) }
    }

    /// `base` as a path of modules or a type, unless it names a value.
    pub fn qualifier(&mut self, base: &Expr) -> Option<Name> {
        let root = std::iter::successors(Some(base), |it| it.whole()).last()?.path()?;
        if self.names_variable(&root) {
            return None;
        }
        let (resolver, path) = (self.context.resolver, base.path()?);
        let is_value = || {
            let mut prefixes = path.match_indices('.').map(|(at, _)| &path[..at]).skip(1);
            let is_global = |it: &str| resolver.global(self.context.module, it).is_some();
            prefixes.any(is_global) || is_global(&path)
        };
        (path == root || !is_value()).then_some(path)
    }

    pub fn element(&mut self, [base, index]: &'a [Expr; 2], span: Span) -> Value<'a> {
        let mut whole = self.evaluate(base);
        let position = self.value(index);
        let constant = self.constant(index);
        let (ty, start) = (whole.ty.inner(), self.scalar_of(whole, span));
        let is_past_room =
            whole.ty.outermost() == Some(Suffix::Array) && constant >= Some(ARRAY_ELEMENTS);
        let position: Scalar = if is_past_room {
            self.term(TermKind::Opaque, span)
        } else {
            self.scalar_of(position, span)
        };
        let offset = self.scaled(position, ty, span);
        let content = Content::Memory(self.binary(Chain::Sum, [start, offset], span));
        if whole.ty.is_pointer() {
            let is_computed = !whole.is_place;
            whole = self.pointee(whole.holding(start), span);
            if is_computed {
                return Value { content, ..whole };
            }
        }
        Value { content, ..self.part(whole, constant.map_or(Step::AnyIndex, Step::Index), ty) }
    }

    fn part(&mut self, whole: Value<'a>, step: Step, ty: Ty<'a>) -> Value<'a> {
        let part = whole.place.map(|place| self.project(place, step));
        Value { ty, ..part.map_or(whole, |it| self.at(it)) }
    }
}
