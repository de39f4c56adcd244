//! Expressions, in the order in which they are evaluated.

use super::builder::Builder;
use super::conditions::Outcomes;
use crate::cfg::types::Ty;
use crate::cfg::{Class, Operation, PlaceId, Source, Step, Storage};
use crate::syntax::Span;
use crate::syntax::ast::{Chain, Expr, ExprKind, Unary};

/// What an expression yields.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub ty: Ty<'a>,
    /// The place that holds it. For `p + 1` that is `p`: both lead to the same allocation.
    pub place: Option<PlaceId>,
    /// It can be assigned to and borrowed.
    pub is_place: bool,
}

impl<'a> Value<'a> {
    pub const PLAIN: Value<'static> = Value::of_type(Ty::PLAIN);

    pub const fn of_type(ty: Ty<'a>) -> Self {
        Value { ty, place: None, is_place: false }
    }

    /// A place that has no name here, such as the pointee of a cast integer.
    pub fn elsewhere(ty: Ty<'a>) -> Self {
        Value { ty, place: None, is_place: true }
    }

    /// The place that it is, and not merely one that it was computed from.
    pub fn as_place(self) -> Option<PlaceId> {
        self.place.filter(|_| self.is_place)
    }
}

impl<'a> Builder<'a> {
    /// Evaluates an expression and reads the result.
    pub fn value(&mut self, expression: &'a Expr) -> Value<'a> {
        let value = self.evaluate(expression);
        self.consume(value, expression.span);
        value
    }

    pub fn consume(&mut self, value: Value<'a>, span: Span) {
        if let Some(place) = value.place.filter(|_| value.is_place || self.holds_loans(value)) {
            self.read(place, span);
        }
    }

    fn holds_loans(&self, value: Value<'a>) -> bool {
        let is_temporary = |place: PlaceId| !self.at(place).is_place;
        value.place.is_some_and(|it| is_temporary(it) && self.body.places[it].class != Class::Word)
    }

    /// Evaluates an expression whose result nothing looks at.
    pub fn effect(&mut self, expression: &'a Expr) {
        match &expression.peeled().kind {
            ExprKind::Unary(Unary::Discard, inner) => self.effect(inner),
            ExprKind::Call(callee, arguments) => {
                _ = self.call(callee, arguments, expression.span, false)
            }
            _ => _ = self.value(expression),
        }
    }

    /// Evaluates an expression. If it names a place, that place is not read yet.
    pub fn evaluate(&mut self, expression: &'a Expr) -> Value<'a> {
        let span = expression.span;
        let value = self.guarded(|this| match &expression.peeled().kind {
            ExprKind::Literal(_) => Value::PLAIN,
            ExprKind::Name(name) => {
                let place = this.named_place(name, span);
                this.at(place)
            }
            ExprKind::Member(member) => this.member(member),
            ExprKind::Index(operands) => this.element(operands),
            ExprKind::Call(callee, arguments) => this.call(callee, arguments, span, true),
            ExprKind::Unary(operator, operand) => this.unary(*operator, operand, span),
            ExprKind::Chain(Chain::And | Chain::Or, _) => {
                let Outcomes { when_true, when_false, .. } = this.condition(expression);
                this.frontier = when_true.into_iter().chain(when_false).collect();
                Value::PLAIN
            }
            ExprKind::Chain(chain, operands) => this.operation(*chain, operands),
            ExprKind::Assign(sides) => this.assignment(sides, span),
            ExprKind::Update(sides) => this.update(sides, span),
            ExprKind::Cast(operand, ty) => {
                this.cast(operand, Ty::new(ty, this.context.module), span)
            }
            ExprKind::Fallback(sides) => this.fallback(sides, false, span),
            ExprKind::Coalesce(sides) => this.fallback(sides, true, span),
            ExprKind::Conditional(parts) => this.conditional(parts, span),
            ExprKind::Struct(ty, fields) => this.struct_literal(ty, fields, span),
            ExprKind::Array(elements) => {
                let steps = (0..).map(|index| Some(Step::Index(index)));
                this.aggregate(Ty::UNKNOWN, &mut steps.zip(elements), span)
            }
            ExprKind::Lambda(lambda) => this.closure(&lambda.0, &lambda.1, span),
            ExprKind::Expansion(block) => this.expansion(block),
        });
        let mut value = value.unwrap_or(Value::PLAIN);
        value.ty.is_result &= !matches!(expression.kind, ExprKind::Unary(Unary::Unwrap, _));
        value
    }

    fn unary(&mut self, operator: Unary, operand: &'a Expr, span: Span) -> Value<'a> {
        match operator {
            Unary::Unwrap | Unary::InlineBorrow => return self.evaluate(operand),
            Unary::AddressOf | Unary::Ampersand => return self.address_of(operand, span).0,
            Unary::Pin => return self.pin(operand, span),
            Unary::Deref | Unary::Star => {
                let pointer = self.evaluate(operand);
                let is_borrow = pointer
                    .place
                    .is_some_and(|it| self.body.places[it].storage == Storage::Borrowed);
                let is_known =
                    !matches!(self.class_of(pointer.ty), Class::Pointer | Class::Unknown);
                let is_itself =
                    is_borrow && (is_known || operator == Unary::Star && !pointer.ty.is_pointer());
                return if is_itself { pointer } else { self.pointee(pointer) };
            }
            Unary::Move => {
                let value = self.value(operand);
                let Some(place) = value.as_place() else { return value };
                let moved = self.temporary_like(value, span);
                self.assign(moved, Source::Move(place), true, span);
                return self.at(moved);
            }
            Unary::NoDrop => {
                let value = self.value(operand);
                self.untrack(value, span);
                return Value::of_type(value.ty.address());
            }
            Unary::Await => {
                let value = self.value(operand);
                self.flush_reads_of_borrows();
                self.emit(Operation::Await, span);
                return Value {
                    is_place: value.is_place && !matches!(operand.kind, ExprKind::Name(_)),
                    ..value
                };
            }
            Unary::Not => _ = self.value(operand),
            Unary::Discard => self.effect(operand),
            Unary::Abort => {
                self.value(operand);
                self.stay(None, span);
                self.frontier.clear();
            }
            Unary::Assert => {
                let Outcomes { when_true, when_false, .. } = self.condition(operand);
                self.frontier = when_false;
                self.stay(None, span);
                self.frontier.clear();
                if operand.number() != Some(0) {
                    self.frontier = when_true;
                }
            }
        }
        Value::PLAIN
    }

    /// A pointer plus or minus integers is a cursor into the same allocation.
    fn operation(&mut self, chain: Chain, operands: &'a [Expr]) -> Value<'a> {
        let (mut cursor, mut pointers) = (Value::PLAIN, 0);
        for operand in operands {
            let value = self.value(operand);
            if chain == Chain::Sum && value.ty.is_pointer() {
                (cursor, pointers) = (value, pointers + 1);
            } else if chain == Chain::Bits && value.ty.is_pointer() {
                self.untrack(value, operand.span);
            }
        }
        if pointers == 1 { Value { is_place: false, ..cursor } } else { Value::PLAIN }
    }

    /// Pointers are followed through casts to pointers. Any other cast ends the tracking.
    fn cast(&mut self, operand: &'a Expr, ty: Ty<'a>, span: Span) -> Value<'a> {
        let value = self.value(operand);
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
                Value { ty, place: Some(place), is_place: false }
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

    pub fn untrack(&mut self, value: Value<'a>, span: Span) {
        let can_own = |place: &PlaceId| {
            !matches!(self.body.places[*place].class, Class::Plain | Class::Word | Class::Handle)
        };
        if let Some(place) = value.place.filter(can_own) {
            self.emit(Operation::Untrack(place), span);
        }
    }
}
