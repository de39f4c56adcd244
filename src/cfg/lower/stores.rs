//! Everything that puts a value somewhere: declarations, assignments and `pass`.

use super::builder::{Builder, Declared, LastValue};
use super::expressions::Value;
use crate::cfg::types::Ty;
use crate::cfg::{Class, Operation, PlaceId, PointId, Source, VariableId, VariableKind};
use crate::syntax::Span;
use crate::syntax::ast::{Declaration, Expr, ExprKind, Leave, Literal, Memory, Suffix};

impl<'a> Builder<'a> {
    pub fn assign(&mut self, target: PlaceId, source: Source, declares: bool, span: Span) {
        if !declares || matches!(source, Source::Move(_)) {
            self.flush_reads_of_borrows();
        }
        self.emit(Operation::Assign { target, source, declares }, span);
    }

    /// Gives a new variable or a temporary its value.
    pub fn initialize(&mut self, target: PlaceId, value: Value<'a>, span: Span) {
        let source = self.source(target, value, span);
        self.assign(target, source, true, span);
    }

    /// How `value` comes into `target`: as a copy that is followed, or as something plain.
    fn source(&mut self, target: PlaceId, value: Value<'a>, span: Span) -> Source {
        let Some(place) = value.place else { return Source::Plain };
        let is_temporary = !self.at(place).is_place;
        match (self.body.places[target].class, self.body.places[place].class) {
            _ if self.is_gc_going_wild(target, place) => Source::Copy(place),
            (Class::Pointer | Class::Unknown, Class::Pointer) => Source::Copy(place),
            // The content of a `wild` value is copied out, and its allocation stays behind.
            (_, Class::Pointer) if self.body.is_boxed(place) => Source::Plain,
            (Class::Closure, Class::Pointer) => Source::Copy(place),
            (_, Class::Pointer) => {
                self.untrack(value, span);
                Source::Plain
            }
            (Class::Plain, _) | (_, Class::Plain) => Source::Plain,
            (Class::Pointer, Class::Word | Class::Handle) if !is_temporary => Source::Plain,
            _ => Source::Copy(place),
        }
    }

    fn is_gc_going_wild(&self, target: PlaceId, source: PlaceId) -> bool {
        let memory = |place: PlaceId| self.body.variable_of(place).memory;
        let is_whole = |place: PlaceId| self.body.places[place].parent.is_none();
        memory(target).is_wild()
            && memory(source) == Memory::Gc
            && is_whole(target)
            && is_whole(source)
    }

    /// Whether a `wild` variable must allocate room for this value.
    fn needs_box(&self, target: PlaceId, expression: &Expr, value: Value<'a>) -> bool {
        let variable = self.body.variable_of(target);
        let class = value.place.map_or(self.class_of(value.ty), |it| self.body.places[it].class);
        let is_content = match expression.peeled().kind {
            ExprKind::Literal(Literal::Null) => false,
            ExprKind::Struct(..) | ExprKind::Array(_) => true,
            _ if value.place.is_some_and(|it| self.is_gc_going_wild(target, it)) => false,
            // A slice is a view of elements that live elsewhere.
            _ if self.types[target.index()].outermost() == Some(Suffix::Slice) => false,
            _ if variable.is_boxed => {
                let is_other_box =
                    value.is_place && value.place.is_some_and(|it| self.body.is_boxed(it));
                is_other_box || !matches!(class, Class::Pointer | Class::Unknown)
            }
            _ => class == Class::Aggregate && value.ty.outermost().is_none(),
        };
        is_content && variable.memory.is_wild() && variable.place == target
    }

    fn store(
        &mut self,
        target: PlaceId,
        expression: &Expr,
        value: Value<'a>,
        constant: Option<i64>,
        declares: bool,
        span: Span,
    ) {
        let source = if self.needs_box(target, expression, value) {
            // What the value points to now lives on the heap, out of sight.
            if !value.place.is_some_and(|it| self.body.is_boxed(it)) {
                self.untrack(value, span);
            }
            let is_struct_literal = matches!(expression.peeled().kind, ExprKind::Struct(..));
            if declares || !self.body.is_boxed(target) {
                Source::Boxed { is_struct_literal }
            } else {
                Source::Plain
            }
        } else {
            constant.map_or_else(|| self.source(target, value, span), Source::Constant)
        };
        self.assign(target, source, declares, span);
    }

    /// Evaluates what a variable is about to get, and notes what a later test of it would mean.
    fn stored_value(&mut self, expression: &'a Expr) -> (Value<'a>, LastValue) {
        use crate::syntax::ast::Chain::{Equal, NotEqual};
        let start = self.next_point().index();
        let (value, pointer_test) = match expression.peeled().kind {
            ExprKind::Chain(Equal | NotEqual, _) => (Value::PLAIN, self.truth(expression)),
            ExprKind::Member(ref member) if member.name == "is_error" => {
                (Value::PLAIN, self.truth(expression))
            }
            _ => (self.value(expression), None),
        };
        if pointer_test.is_some() {
            self.note_tested(PointId::new(start));
        }
        (
            value,
            LastValue {
                points: start..self.next_point().index(),
                pointer_test,
                constant: self.constant(expression),
            },
        )
    }

    pub fn declaration(&mut self, declaration: &'a Declaration, span: Span) {
        let declared = Declared::new(&declaration.typed, self.context.module);
        let variable = self.variable(&declaration.name, VariableKind::Local, declared);
        self.body.variables[variable].declaration = span;
        let target = self.body.variables[variable].place;
        match (&declaration.value, declared.borrow) {
            (None, _) => self.assign(target, Source::Plain, true, span),
            (Some(expression), Some(mode)) => self.bind_borrow(variable, mode, expression),
            (Some(expression), None) => self.first_store(variable, expression, span),
        }
        self.bring_into_scope(variable);
    }

    /// Each arm of `is (c) : alloc(n) : NULL` stores for itself, so only one of them allocates.
    fn first_store(&mut self, variable: VariableId, expression: &'a Expr, span: Span) {
        if let ExprKind::Conditional(parts) = &expression.peeled().kind {
            self.each_arm(parts, |this, arm| this.first_store(variable, arm, span));
            self.last_values[variable.index()] = LastValue::default();
        } else {
            let (value, last) = self.stored_value(expression);
            let target = self.body.variables[variable].place;
            self.store(target, expression, value, last.constant, true, span);
            self.last_values[variable.index()] = last;
        }
    }

    pub fn assignment(&mut self, [target, expression]: &'a [Expr; 2], span: Span) -> Value<'a> {
        if matches!(&target.kind, ExprKind::Name(name) if name == "_") {
            self.effect(expression);
            return Value::PLAIN;
        }
        let target = self.evaluate(target);
        let (value, last) = self.stored_value(expression);
        match target.place {
            Some(place) => {
                self.note_mutation(place);
                self.store(place, expression, value, last.constant, false, span);
                self.last_values[self.body.places[place].variable.index()] = last;
            }
            None => self.untrack(value, span),
        }
        Value { is_place: false, ..target }
    }

    /// `p += 1` leaves `p` in the same allocation.
    pub fn update(&mut self, [target, amount]: &'a [Expr; 2], span: Span) -> Value<'a> {
        let target = self.value(target);
        self.value(amount);
        let Some(place) = target.place else { return Value::PLAIN };
        self.note_mutation(place);
        self.last_values[self.body.places[place].variable.index()].pointer_test = None;
        let is_pointer = target.ty.is_pointer();
        self.assign(
            place,
            if is_pointer { Source::Copy(place) } else { Source::Plain },
            false,
            span,
        );
        if is_pointer { Value { is_place: false, ..target } } else { Value::PLAIN }
    }

    pub fn leave(&mut self, how: Leave, operand: Option<&'a Expr>, span: Span) {
        if how == Leave::Exit {
            let code = operand.and_then(|it| self.value(it).as_place());
            return self.exit(code, span);
        }
        // Each arm of `pass is (c) : a : b` returns a borrow of its own.
        if let Some(ExprKind::Conditional(parts)) =
            operand.map(|it| &it.peeled().kind).filter(|_| self.result.borrow.is_some())
        {
            return self.each_arm(parts, |this, arm| this.leave(how, Some(arm), span));
        }
        let result = operand.and_then(|operand| self.return_value(how, operand, span));
        self.leave_function(how, result, span);
    }

    fn return_value(&mut self, how: Leave, operand: &'a Expr, span: Span) -> Option<VariableId> {
        // An error code is a value, unless it is itself a borrow variable.
        if let Some(mode) = self.result.borrow
            && (how == Leave::Pass || self.names_borrow(operand))
        {
            let result = self.result_variable(self.result, span);
            self.return_borrow(result, mode, operand);
            return Some(result);
        }
        let value = self.value(operand);
        let class =
            value.place.map(|it| self.body.places[it].class).filter(|&it| it != Class::Plain)?;
        // A pointer leaves the function even where the declared type has no room for one.
        let is_as_declared =
            how == Leave::Pass && !matches!(class, Class::Pointer | Class::Closure);
        let ty = if is_as_declared { self.result.ty } else { Ty::UNKNOWN };
        if !is_as_declared
            && value.ty.is_pointer()
            && matches!(self.class_of(self.result.ty), Class::Plain | Class::Word)
        {
            self.untrack(value, span);
        }
        let result = self.result_variable(Declared::value(ty), span);
        self.initialize(self.body.variables[result].place, value, span);
        Some(result)
    }

    fn names_borrow(&mut self, expression: &Expr) -> bool {
        let ExprKind::Name(name) = &expression.peeled().kind else { return false };
        self.find_local(name).is_some_and(|it| self.body.variables[it].borrow.is_some())
    }
}
