//! Expressions, in the order in which they are evaluated.

use super::builder::Builder;
use super::conditions::Outcomes;
use super::scalars::Content;
use crate::cfg::terms::{Scalar, TermKind};
use crate::cfg::types::Ty;
use crate::cfg::{Class, Operation, PlaceId, Source, Step, Storage};
use crate::syntax::Span;
use crate::syntax::ast::{Chain, Expr, ExprKind, Literal, Unary};

/// What an expression yields.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub ty: Ty<'a>,
    /// The place that holds it. For `p + 1` that is `p`: both lead to the same allocation.
    pub place: Option<PlaceId>,
    /// It can be assigned to and borrowed.
    pub is_place: bool,
    pub content: Content,
}

impl<'a> Value<'a> {
    pub const PLAIN: Value<'static> = Value::of_type(Ty::PLAIN);

    pub const fn of_type(ty: Ty<'a>) -> Self {
        Value { ty, place: None, is_place: false, content: Content::Unknown }
    }

    pub fn holding(self, scalar: Scalar) -> Self {
        Value { content: Content::Scalar(scalar), ..self }
    }

    /// A place that has no name here, such as the pointee of a cast integer.
    pub fn stored_at(address: Scalar, ty: Ty<'a>) -> Self {
        Value { ty, place: None, is_place: true, content: Content::Memory(address) }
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
        self.loaded(value, expression.span)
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
            ExprKind::Literal(Literal::Text(hash)) => {
                Value::PLAIN.holding(this.term(TermKind::Text(*hash), span))
            }
            ExprKind::Literal(literal) => literal
                .number()
                .map_or(Value::PLAIN, |it| Value::PLAIN.holding(Scalar::Constant(it))),
            ExprKind::Name(name) => this.named(name, span),
            ExprKind::Member(member) => this.member(member, span),
            ExprKind::Index(operands) => this.element(operands, span),
            ExprKind::Call(callee, arguments) => this.call(callee, arguments, span, true),
            ExprKind::Instance(function, _) => this.evaluate(function),
            ExprKind::Unary(operator, operand) => this.unary(*operator, operand, span),
            ExprKind::Chain(Chain::And | Chain::Or, _) => this.truth_value(expression),
            ExprKind::Chain(chain, operands) => this.operation(*chain, operands, span),
            ExprKind::Assign(sides) => this.assignment(sides, span),
            ExprKind::Update(chain, sides) => this.update(*chain, sides, span),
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
        let value = value.unwrap_or(Value::PLAIN);
        match expression.kind {
            ExprKind::Unary(Unary::Unwrap, _) => self.unwrapped(value, span),
            _ => value,
        }
    }

    /// The value in a `Result`, which is 0 if it holds an error.
    pub fn unwrapped(&mut self, mut value: Value<'a>, span: Span) -> Value<'a> {
        if value.ty.is_result && !matches!(value.content, Content::Memory(_)) {
            let result = self.scalar_of(value, span);
            value = value.holding(self.term(TermKind::Fallback(result, 0), span));
        }
        value.ty.is_result = false;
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
                return if is_itself { pointer } else { self.pointee(pointer, span) };
            }
            Unary::Move => {
                let value = self.value(operand);
                let Some(place) = value.as_place() else { return value };
                let moved = self.temporary_like(value, span);
                self.assign(moved, Source::Move(place), true, span);
                self.empty_after_move(place, span);
                return Value { content: value.content, ..self.at(moved) };
            }
            Unary::NoDrop => {
                let value = self.value(operand);
                self.untrack(value, span);
                self.hide(value, span);
                return Value { content: value.content, ..Value::of_type(value.ty.address()) };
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
            Unary::Negate => {
                let value = self.value(operand);
                return Value { content: self.negated(value, span).content, ..Value::PLAIN };
            }
            Unary::Not | Unary::Complement => {
                let (operator, constant) =
                    if operator == Unary::Not { (Chain::Equal, 0) } else { (Chain::BitXor, -1) };
                let sides = [self.value(operand), Value::PLAIN.holding(Scalar::Constant(constant))];
                return Value { ty: Ty::PLAIN, ..self.combine(operator, sides, span) };
            }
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

    /// A use after the move is reported as that, and as nothing else.
    fn empty_after_move(&mut self, place: PlaceId, span: Span) {
        let variable = self.body.places[place].variable;
        if self.body.variables[variable].place == place
            && let content @ Content::Variable(_) = self.content_of(variable, span)
        {
            self.put(Value { content, ..Value::PLAIN }, Value::PLAIN, span);
        }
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
