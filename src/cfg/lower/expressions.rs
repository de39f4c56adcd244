//! Expressions, in the order in which they are evaluated.

use smallvec::smallvec;

use super::builder::{Builder, Declared};
use super::conditions::Outcomes;
use crate::cfg::types::Ty;
use crate::cfg::{Class, Operation, PlaceId, Source, Step, Storage};
use crate::syntax::Span;
use crate::syntax::ast::{self, Block, Chain, Expr, ExprKind, FieldKey, StmtKind, Unary};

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
                let Some(place) = value.place.filter(|_| value.is_place) else { return value };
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

    fn may_be_pointer(&self, place: PlaceId) -> bool {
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

    /// A temporary that can hold whatever `value` holds.
    fn temporary_like(&mut self, value: Value<'a>, span: Span) -> PlaceId {
        let temporary = self.temporary(Declared::value(value.ty), span);
        if let Some(place) = value.place {
            self.body.places[temporary].class = self.body.places[place].class;
        }
        temporary
    }

    /// Puts one arm's value into the temporary that all arms share, making it when first needed.
    fn merge_into(&mut self, merged: &mut Option<PlaceId>, value: Value<'a>, span: Span) {
        let is_followed = value.place.is_some_and(|it| self.body.places[it].class != Class::Plain);
        if merged.is_none() && is_followed {
            *merged = Some(self.temporary_like(value, span));
        }
        if let Some(merged) = *merged {
            self.initialize(merged, value, span);
        }
    }

    fn fallback(
        &mut self,
        [tried, default]: &'a [Expr; 2],
        coalesces: bool,
        span: Span,
    ) -> Value<'a> {
        let start = self.next_point();
        let mut value = self.value(tried);
        // `p ?? 0` is the target of the pointer.
        let is_number = default.literal().is_some_and(|it| it != ast::Literal::Null);
        if coalesces && is_number && value.is_place && value.ty.is_pointer() {
            value = self.pointee(value);
            self.consume(value, tried.span);
        }
        value.ty.is_result = false;
        self.note_tested(start);
        let mut merged =
            value.place.filter(|&it| !self.at(it).is_place && self.body.places[it].depth == 0);
        if merged.is_none() {
            self.merge_into(&mut merged, value, span);
        }
        let branch = self.emit(Operation::Branch(None), span);
        if let Some(failed) = merged.filter(|&it| self.may_be_pointer(it)) {
            self.emit(Operation::Null(failed), span);
        }
        let default = self.value(default);
        self.merge_into(&mut merged, default, span);
        self.flush_reads();
        self.frontier.push((branch, None));
        Value { ty: value.ty, ..merged.map_or(Value::PLAIN, |it| self.at(it)) }
    }

    fn conditional(
        &mut self,
        [condition, chosen, otherwise]: &'a [Expr; 3],
        span: Span,
    ) -> Value<'a> {
        let Outcomes { when_true, when_false, .. } = self.condition(condition);
        let (mut merged, mut exits) = (None, smallvec![]);
        for (entry, arm) in [(when_true, chosen), (when_false, otherwise)] {
            self.frontier = entry;
            let value = self.value(arm);
            self.merge_into(&mut merged, value, span);
            exits.extend(self.take_frontier());
        }
        self.frontier = exits;
        merged.map_or(Value::PLAIN, |it| self.at(it))
    }

    fn struct_literal(
        &mut self,
        ty: &'a ast::Type,
        fields: &'a [(FieldKey, Expr)],
        span: Span,
    ) -> Value<'a> {
        let ty = Ty::new(ty, self.context.module);
        if ty.is_result {
            let mut result = Value::PLAIN;
            for (key, field) in fields {
                let value = self.value(field);
                if matches!(key, FieldKey::Named(name) if name == "val" || name == "value") {
                    result = Value { is_place: false, ..value };
                }
            }
            return result;
        }
        let declared = ty.structure(self.context.resolver).map_or(&[][..], |(_, it)| &it.fields);
        let step = |position: usize, key: &FieldKey| match (key, declared.get(position)) {
            (FieldKey::Rest, _) => None,
            (FieldKey::Named(name), _) => Some(Step::Field(name.clone())),
            (FieldKey::Positional, Some(field)) => Some(Step::Field(field.name.name.clone())),
            (FieldKey::Positional, None) => Some(Step::Index(position as i64)),
        };
        // `...base` comes first, so that the named fields replace its own.
        let parts =
            || fields.iter().enumerate().map(|(position, (key, it))| (step(position, key), it));
        let mut parts =
            parts().filter(|it| it.0.is_none()).chain(parts().filter(|it| it.0.is_some()));
        self.aggregate(ty, &mut parts, span)
    }

    /// Builds a struct or an array in a temporary. A part without a step is the whole of it.
    fn aggregate(
        &mut self,
        ty: Ty<'a>,
        parts: &mut dyn Iterator<Item = (Option<Step>, &'a Expr)>,
        span: Span,
    ) -> Value<'a> {
        let mut whole = None;
        for (step, part) in parts {
            let value = self.evaluate(part);
            let class = value.place.map_or(Class::Plain, |it| self.body.places[it].class);
            if class == Class::Plain && (whole.is_none() || matches!(step, Some(Step::Index(_)))) {
                self.consume(value, part.span);
                continue;
            }
            let whole = *whole.get_or_insert_with(|| {
                let whole = self.temporary(Declared::value(ty), span);
                self.assign(whole, Source::Plain, true, span);
                whole
            });
            let target = step.map_or(whole, |step| self.project(whole, step));
            self.body.places[target].storage = Storage::Frame;
            self.consume(value, part.span);
            self.initialize(target, value, part.span);
        }
        whole.map_or(Value::of_type(ty), |it| self.at(it))
    }

    fn expansion(&mut self, block: &'a Block) -> Value<'a> {
        let (last, before) = match block.statements.split_last() {
            Some((ast::Stmt { kind: StmtKind::Expr(last), .. }, before)) => (Some(last), before),
            _ => (None, &block.statements[..]),
        };
        let scope = self.open_scope();
        before.iter().for_each(|statement| self.statement(statement));
        let (value, mut merged) = (last.map_or(Value::PLAIN, |last| self.value(last)), None);
        self.merge_into(&mut merged, value, block.end);
        self.close_scope(scope, block.end);
        merged.map_or(Value::of_type(value.ty), |it| self.at(it))
    }
}
