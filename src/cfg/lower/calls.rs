//! Calls: finding the callee, and passing each argument as its parameter asks.

use smol_str::format_smolstr;

use super::builder::{Builder, Declared};
use super::expressions::Value;
use crate::cfg::types::Ty;
use crate::cfg::{Argument, Call, Callee, Class, Flaw, LoanRole, Operation};
use crate::modules::{FunctionId, ModuleId, Target};
use crate::syntax::Span;
use crate::syntax::ast::{
    Base, Expr, ExprKind, FunctionBody, Member, Mode, Name, Signature, Unary,
};

/// A callee, with what its declaration says of its parameters and its result.
struct Resolved<'a> {
    callee: Callee,
    /// The types, and the module that they were written in.
    declared: Option<(ModuleId, &'a Signature)>,
    /// The borrow modes, which a sidecar may give instead.
    modes: Option<&'a Signature>,
    returns_result: bool,
}

impl<'a> Resolved<'a> {
    fn unknown(callee: Callee) -> Self {
        Resolved { callee, declared: None, modes: None, returns_result: false }
    }

    fn parameter(&self, index: usize) -> Declared<'a> {
        let typed =
            self.declared.and_then(|(module, it)| Some((module, &it.parameters.get(index)?.typed)));
        let ty = typed.map_or(Ty::UNKNOWN, |(module, typed)| Ty::new(&typed.ty, module));
        let borrow = self.modes.and_then(|it| it.parameters.get(index)?.typed.borrow);
        Declared { borrow, ..Declared::value(ty) }
    }

    fn result(&self) -> Declared<'a> {
        let mut ty =
            self.declared.map_or(Ty::UNKNOWN, |(module, it)| Ty::new(&it.result.ty, module));
        ty.is_result |= self.returns_result;
        let declared_mode = self.declared.and_then(|(_, it)| it.result.borrow);
        let borrow =
            self.modes.and_then(|it| it.result.borrow).map(|it| declared_mode.unwrap_or(it));
        Declared { borrow, ..Declared::value(ty) }
    }
}

impl<'a> Builder<'a> {
    pub fn call(
        &mut self,
        callee: &'a Expr,
        operands: &'a [Expr],
        span: Span,
        is_used: bool,
    ) -> Value<'a> {
        let (resolved, receiver) = self.callee(callee);
        let result = resolved.result();
        let mut arguments = Vec::with_capacity(operands.len() + usize::from(receiver.is_some()));
        if let Some((value, span)) = receiver {
            arguments.push(self.receiver(value, resolved.parameter(0), span));
        }
        for operand in operands {
            let parameter = resolved.parameter(arguments.len());
            arguments.push(self.argument(operand, parameter, result.borrow.is_some()));
        }
        // A `$$m` argument is activated by the call, after the other arguments are read.
        if arguments.iter().any(|argument| argument.loan.is_some()) {
            self.flush_reads_of_borrows();
        }
        let is_kept =
            result.borrow.is_some() || is_used && self.class_of(result.ty) != Class::Plain;
        let temporary = is_kept.then(|| self.temporary(result, span));
        let call = Call { callee: resolved.callee, arguments, result: temporary, is_tested: false };
        self.emit(Operation::Call(Box::new(call)), span);
        temporary.map_or(Value::of_type(result.ty), |it| self.at(it))
    }

    /// The callee, and the receiver if it is a method.
    fn callee(&mut self, callee: &'a Expr) -> (Resolved<'a>, Option<(Value<'a>, Span)>) {
        match &callee.peeled().kind {
            ExprKind::Name(name) if !self.names_function_value(name, callee.span) => {
                (self.function_named(name, callee.span), None)
            }
            ExprKind::Member(member) => match self.qualified(member, callee.span) {
                Some(resolved) => (resolved, None),
                None => self.method(member),
            },
            _ => {
                let function = self.value(callee);
                (function_value(function.ty), None)
            }
        }
    }

    /// A variable hides a function of its name only if it could be called.
    fn names_function_value(&mut self, name: &Name, span: Span) -> bool {
        self.names_variable(name) && {
            let place = self.named_place(name, span);
            matches!(
                self.body.places[place].class,
                Class::Closure | Class::Unknown | Class::Pointer
            )
        }
    }

    fn function_named(&self, symbol: &Name, span: Span) -> Resolved<'a> {
        match self.context.resolver.function(self.context.module, symbol, span) {
            Some(target) => self.known(target),
            None => Resolved::unknown(Callee::Unresolved(symbol.clone())),
        }
    }

    fn known(&self, target: Target) -> Resolved<'a> {
        let workspace = self.context.resolver.workspace;
        let function = workspace.function(target.function);
        Resolved {
            callee: Callee::Known(target),
            declared: Some((workspace.module_of(target.function), &function.signature)),
            modes: Some(&workspace.function(target.signature).signature),
            returns_result: !matches!(function.body, FunctionBody::Absent),
        }
    }

    fn trait_method(&self, method: FunctionId) -> Resolved<'a> {
        Resolved { callee: Callee::Dynamic(method), ..self.known(Target::of(method)) }
    }

    /// `Type.f`, `module.f` or `module.Type.f`. `None` if what comes before the dot is a value.
    fn qualified(&mut self, member: &'a Member, span: Span) -> Option<Resolved<'a>> {
        let (qualifier, name) = match &member.base.kind {
            ExprKind::Name(qualifier) => (qualifier, member.name.clone()),
            ExprKind::Member(outer) => match &outer.base.kind {
                ExprKind::Name(module) => {
                    (module, format_smolstr!("{}_{}", outer.name, member.name))
                }
                _ => return None,
            },
            _ => return None,
        };
        if self.names_variable(qualifier) {
            return None;
        }
        let resolver = self.context.resolver;
        let as_method = format_smolstr!("{qualifier}_{name}");
        Some(match resolver.qualified(self.context.module, qualifier, &name, span) {
            Some(Some(target)) => self.known(target),
            Some(None) if resolver.function(self.context.module, &as_method, span).is_none() => {
                Resolved::unknown(Callee::Unresolved(format_smolstr!("{qualifier}.{name}")))
            }
            _ => self.function_named(&as_method, span),
        })
    }

    /// `x.f(a)` is `X_f(x, a)` for the declared type `X` of `x`, or else a call of the field `f`.
    fn method(&mut self, member: &'a Member) -> (Resolved<'a>, Option<(Value<'a>, Span)>) {
        let (receiver, span) = (self.evaluate(&member.base), member.base.span);
        let resolver = self.context.resolver;
        let resolved = match receiver.ty.receiver() {
            Some((module, Base::Dyn(of_trait))) => resolver
                .trait_method(module, of_trait, &member.name)
                .map(|it| self.trait_method(it)),
            Some((module, Base::Named(written, _))) => {
                let (qualifier, ty) = written.split_once('.').unwrap_or(("", written));
                let symbol = format_smolstr!("{ty}_{}", member.name);
                let target = (resolver.qualified(module, qualifier, &symbol, span).flatten())
                    .or_else(|| resolver.function(self.context.module, &symbol, span))
                    .or_else(|| resolver.function(module, &symbol, span));
                let of_bound = || {
                    let method = self.bound_method(ty, &member.name)?;
                    Some(self.known(Target::of(method)))
                };
                target.map(|it| self.known(it)).or_else(of_bound)
            }
            _ => None,
        };
        (resolved.unwrap_or(Resolved::unknown(Callee::Indirect)), Some((receiver, span)))
    }

    /// The method of a trait that bounds the generic parameter `ty`, or that `ty` names itself.
    fn bound_method(&self, ty: &str, method: &str) -> Option<FunctionId> {
        let resolver = self.context.resolver;
        let outermost = std::iter::successors(Some(self), |it| it.outer.as_deref()).last()?;
        let generics = &resolver.workspace.function(outermost.body.function?).generics;
        let bounds = generics.iter().filter(|it| it.name == ty).flat_map(|it| &it.bounds);
        let mut traits = bounds.map(|it| it.as_str()).chain([ty]);
        traits.find_map(|it| resolver.trait_method(self.context.module, it, method))
    }

    fn receiver(&mut self, mut value: Value<'a>, parameter: Declared<'a>, span: Span) -> Argument {
        if parameter.borrow.is_some() && value.ty.is_pointer() && !parameter.ty.is_pointer() {
            value = self.pointee(value);
        }
        let mut argument = self.pass(value, parameter, LoanRole::Receiver, span);
        // A method that takes `T->:self` gets the address of its receiver.
        if parameter.ty.is_pointer()
            && !value.ty.is_pointer()
            && !value.place.is_some_and(|it| self.body.is_boxed(it))
        {
            argument.pointee = argument.value.take();
        }
        argument
    }

    fn argument(
        &mut self,
        operand: &'a Expr,
        mut parameter: Declared<'a>,
        result_borrows: bool,
    ) -> Argument {
        let (start, span) = (self.next_point(), operand.span);
        // Given `@x`, a cast or `NULL`, a borrowed pointer is only there to be looked through.
        let is_made_here = matches!(
            operand.peeled().kind,
            ExprKind::Unary(Unary::AddressOf, _) | ExprKind::Cast(..) | ExprKind::Literal(_)
        );
        parameter.borrow.take_if(|_| is_made_here && parameter.ty.is_pointer());
        let (mut value, pointee) = match &operand.peeled().kind {
            _ if parameter.borrow.is_some() => (self.borrowed(operand, parameter), None),
            ExprKind::Unary(Unary::AddressOf | Unary::Ampersand, inner) => {
                self.address_of(inner, span)
            }
            _ => (self.evaluate(operand), None),
        };
        let is_unknown = !value.is_place
            && parameter.borrow.is_some()
            && self.unknown_call(value, start).is_some();
        // The result may borrow from this value, which then needs a place to be borrowed in.
        if result_borrows
            && parameter.borrow == Some(Mode::Shared)
            && !value.is_place
            && !is_unknown
        {
            value = self.materialize(value, span);
        }
        let mut argument = Argument {
            pointee,
            is_zero: self.constant(operand).map(|it| it == 0),
            ..self.pass(value, parameter, LoanRole::Argument, span)
        };
        match operand.peeled().kind {
            ExprKind::Unary(Unary::InlineBorrow, _) => argument.flaw = Some(Flaw::InlineBorrow),
            ExprKind::Unary(Unary::Move, _) => self.untrack(value, span),
            _ if is_unknown => argument.flaw = None,
            _ => {}
        }
        argument
    }

    fn pass(
        &mut self,
        value: Value<'a>,
        parameter: Declared<'a>,
        role: LoanRole,
        span: Span,
    ) -> Argument {
        let (mode, is_place) = (parameter.borrow, value.is_place);
        let mut argument = Argument {
            span,
            value: value.place,
            is_place,
            pointee: None,
            mode,
            loan: None,
            flaw: None,
            is_zero: None,
        };
        match (mode, value.place) {
            (Some(mode), Some(place)) if is_place => {
                let holder = self.temporary(parameter, span);
                argument.loan =
                    Some(self.borrow(self.body.places[holder].variable, place, mode, role, span));
            }
            _ => {
                self.consume(value, span);
                argument.flaw = (mode.is_some() && !is_place).then_some(Flaw::NotAPlace);
                if value.ty.is_pointer() && self.class_of(parameter.ty) == Class::Word {
                    self.untrack(value, span);
                }
            }
        }
        argument
    }
}

fn function_value(ty: Ty<'_>) -> Resolved<'_> {
    let declared = ty.signature();
    Resolved {
        callee: Callee::Indirect,
        declared,
        modes: declared.map(|it| it.1),
        returns_result: true,
    }
}
