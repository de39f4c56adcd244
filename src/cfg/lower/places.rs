//! Expressions that name places: fields, elements and pointees.

use super::builder::Builder;
use super::expressions::Value;
use crate::cfg::types::is_result_status;
use crate::cfg::{Class, PlaceId, Step, Storage, VariableKind};
use crate::syntax::ast::{Expr, ExprKind, Member, Suffix};

impl<'a> Builder<'a> {
    /// The value that is in a place.
    pub fn at(&self, place: PlaceId) -> Value<'a> {
        let is_temporary = self.body.variable_of(place).kind == VariableKind::Temporary
            && self.body.places[place].storage == Storage::Frame;
        Value { ty: self.types[place.index()], place: Some(place), is_place: !is_temporary }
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
    pub fn pointee(&mut self, pointer: Value<'a>) -> Value<'a> {
        let Some(place) = pointer.place else { return Value::elsewhere(pointer.ty.inner()) };
        if self.body.is_boxed(place) {
            return self.at(place);
        }
        let mut pointee = self.project(place, Step::Deref);
        if !pointer.is_place && self.at(place).is_place {
            pointee = self.project(pointee, Step::AnyIndex);
        }
        self.at(pointee)
    }

    pub fn member(&mut self, member: &'a Member) -> Value<'a> {
        let Member { base, name, through_arrow } = member;
        if let ExprKind::Name(qualifier) = &base.kind
            && !through_arrow
            && !self.names_variable(qualifier)
        {
            // An enum's variant, a type's constant or a module's global.
            let place =
                self.named_place(&smol_str::format_smolstr!("{qualifier}.{name}"), base.span);
            return self.at(place);
        }
        let mut whole = self.evaluate(base);
        if whole.ty.is_result && matches!(name.as_str(), "value" | "val") {
            whole.ty.is_result = false;
            return whole;
        }
        let is_status = whole.ty.is_result && is_result_status(name);
        if !is_status
            && (whole.ty.is_pointer()
                || *through_arrow && self.class_of(whole.ty) != Class::Aggregate)
        {
            whole = self.pointee(whole);
        }
        self.part(whole, Step::Field(name.clone()))
    }

    pub fn element(&mut self, [base, index]: &'a [Expr; 2]) -> Value<'a> {
        let mut whole = self.evaluate(base);
        self.value(index);
        let step = self.constant(index).map_or(Step::AnyIndex, Step::Index);
        if whole.ty.is_pointer() {
            let is_computed = !whole.is_place;
            whole = self.pointee(whole);
            if is_computed {
                return whole;
            }
        }
        self.part(whole, step)
    }

    fn part(&mut self, whole: Value<'a>, step: Step) -> Value<'a> {
        let Some(place) = whole.place else {
            return Value { ty: whole.ty.step(&step, self.context.resolver), ..whole };
        };
        let part = self.project(place, step);
        self.at(part)
    }
}
