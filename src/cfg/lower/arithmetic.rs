//! Operators and casts.

use super::builder::Builder;
use super::expressions::Value;
use crate::cfg::terms::{Scalar, TermKind};
use crate::cfg::types::Ty;
use crate::cfg::{Class, PlaceId};
use crate::syntax::Span;
use crate::syntax::ast::{Chain, Expr, ExprKind, Unary};

/// No narrower integer can hold a descriptor, let alone an address.
const NARROWEST_RESOURCE: i64 = 32;

impl<'a> Builder<'a> {
    /// A pointer plus or minus integers is a cursor into the same allocation.
    pub fn operation(&mut self, chain: Chain, operands: &'a [Expr], span: Span) -> Value<'a> {
        let (mut cursor, mut pointers) = (Value::PLAIN, 0);
        let mut result: Option<Value<'a>> = None;
        for operand in operands {
            let (is_negated, operand) = match &operand.kind {
                ExprKind::Unary(Unary::Negate, inner) => (true, &**inner),
                _ => (false, operand),
            };
            let mut value = self.value(operand);
            if chain == Chain::Sum && value.ty.is_pointer() {
                (cursor, pointers) = (value, pointers + 1);
            } else if chain.is_bitwise() && value.ty.is_pointer() {
                self.untrack(value, operand.span);
            } else if chain == Chain::Other && self.class_of(value.ty) != Class::Plain {
                self.hide(value, operand.span);
            }
            if is_negated {
                value = self.negated(value, operand.span);
            }
            result = Some(result.map_or(value, |left| self.combine(chain, [left, value], span)));
        }
        let result = result.filter(|_| chain != Chain::Other).unwrap_or(Value::PLAIN);
        let shape = if pointers == 1 { cursor } else { Value::PLAIN };
        Value { content: result.content, is_place: false, ..shape }
    }

    pub fn negated(&mut self, value: Value<'a>, span: Span) -> Value<'a> {
        let scalar = self.scalar_of(value, span);
        value.holding(self.term(TermKind::Negate(scalar), span))
    }

    /// The result has the type of the operand that says more of its width.
    pub fn combine(&mut self, operator: Chain, sides: [Value<'a>; 2], span: Span) -> Value<'a> {
        let [left, right] = sides.map(|it| it.ty);
        let mut operands = sides.map(|it| self.scalar_of(it, span));
        let is_wide = |ty: Ty<'a>| self.class_of(ty) != Class::Plain;
        let ty = match operator {
            // The distance between two pointers is a number.
            Chain::Sum if left.is_pointer() && right.is_pointer() => Ty::PLAIN,
            _ if is_wide(left) || right.is_computed() => left,
            _ => right,
        };
        let is_word = is_wide(ty) || ty.is_computed() && !left.is_pointer();
        if operator == Chain::Sum && left.is_pointer() && !right.is_pointer() {
            operands[1] = self.scaled(operands[1], left.inner(), span);
        }
        Value::of_type(ty)
            .holding(self.term(TermKind::Binary { operator, operands, is_word }, span))
    }

    pub fn cast(&mut self, operand: &'a Expr, ty: Ty<'a>, span: Span) -> Value<'a> {
        let mut value = self.evaluate(operand);
        self.consume(value, operand.span);
        let is_box = value.place.is_some_and(|it| self.body.is_boxed(it));
        if is_box && ty.is_pointer() && self.holds_box(value) {
            value = value.holding(self.address(value, span));
        }
        let scalar = self.converted(value, ty, span);
        Value { ty, ..self.cast_place(value, ty, span) }.holding(scalar)
    }

    fn converted(&mut self, value: Value<'a>, ty: Ty<'a>, span: Span) -> Scalar {
        let scalar = self.scalar_of(value, span);
        match (self.class_of(ty), ty.integer_bits()) {
            _ if matches!(scalar, Scalar::Constant(_)) => scalar,
            _ if ty.is_named("bool") => {
                self.binary(Chain::NotEqual, [scalar, Scalar::Constant(0)], span)
            }
            (_, Some(NARROWEST_RESOURCE..)) if self.class_of(value.ty) != Class::Handle => {
                self.term(TermKind::Cast(scalar), span);
                scalar
            }
            (Class::Plain | Class::Word, bits) => {
                let operands = [scalar, Scalar::Constant(-1)];
                let is_word = bits.is_none();
                self.term(TermKind::Binary { operator: Chain::BitAnd, operands, is_word }, span)
            }
            _ => scalar,
        }
    }

    /// A slot is followed through casts to pointers, and no others.
    fn cast_place(&mut self, value: Value<'a>, ty: Ty<'a>, span: Span) -> Value<'a> {
        match value.place {
            Some(place)
                if ty.is_pointer()
                    && !self.at(place).is_place
                    && self.body.places[place].depth == 0 =>
            {
                self.body.places[place].class = Class::Pointer;
                self.types[place.index()] = ty;
                self.at(place)
            }
            Some(place) if ty.is_pointer() && self.may_be_pointer(place) => {
                Value { is_place: false, ..value }
            }
            _ => {
                self.untrack(value, span);
                Value::of_type(ty)
            }
        }
    }

    pub fn may_be_pointer(&self, place: PlaceId) -> bool {
        matches!(self.body.places[place].class, Class::Pointer | Class::Unknown)
    }
}
