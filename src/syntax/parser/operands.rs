//! Literals, names, lambdas, calls and intrinsics.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smol_str::format_smolstr;

use super::expressions::constant;
use super::{Parsed, Parser};
use crate::syntax::ast::{
    Base, Chain, Expr, ExprKind, FieldKey, Literal, Signature, Type, Typed, Unary,
};
use crate::syntax::lexer::{Kind, integer_value};

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let kind = match self.peek(0) {
            Kind::Ident | Kind::Nil if self.at_lambda() => self.lambda()?,
            Kind::Ident if self.peek(1) == Kind::Bang && self.peek(2) == Kind::OpenParen => {
                self.macro_call()?
            }
            Kind::Ident | Kind::Raw | Kind::Drop | Kind::Ok | Kind::Exit | Kind::Mod => {
                return self.named();
            }
            Kind::OpenParen => return self.parenthesized(),
            Kind::OpenBracket => {
                self.at += 1;
                ExprKind::Array(self.list(Kind::CloseBracket, Parser::expression)?)
            }
            Kind::OpenBrace => self.fields(Type::default())?,
            Kind::TemplateStart => self.template()?,
            Kind::Is => self.conditional()?,
            Kind::At => self.intrinsic()?,
            Kind::Move => {
                self.at += 1;
                if !self.is(Kind::OpenParen) {
                    return self.expected("`(`");
                }
                ExprKind::Unary(Unary::Move, Box::new(self.parenthesized()?))
            }
            Kind::Comptime if self.peek(1) == Kind::OpenParen => {
                self.at += 1;
                ExprKind::Literal(self.parenthesized()?.literal().unwrap_or(Literal::Other))
            }
            _ => ExprKind::Literal(self.literal()?),
        };
        Ok(Expr { kind, span: self.span_from(start) })
    }

    fn literal(&mut self) -> Parsed<Literal> {
        let literal = match self.peek(0) {
            Kind::Integer => {
                let text = self.text_at(0);
                integer_value(text)
                    .map_or_else(|| Literal::Text(FxBuildHasher.hash_one(text)), Literal::Integer)
            }
            Kind::Char => match self.text_at(0).as_bytes() {
                [_, byte, _] => Literal::Integer(i64::from(*byte)),
                _ => Literal::Other,
            },
            Kind::True => Literal::Bool(true),
            Kind::False => Literal::Bool(false),
            Kind::Nil if self.at_empty_nil() => {
                self.at += 2;
                Literal::Null
            }
            Kind::Null | Kind::Nil => Literal::Null,
            Kind::String | Kind::Float => Literal::Text(FxBuildHasher.hash_one(self.text_at(0))),
            Kind::Err | Kind::Unknown | Kind::Dollar => Literal::Other,
            _ => return self.expected("an expression"),
        };
        self.at += 1;
        Ok(literal)
    }

    /// `NIL{}`.
    fn at_empty_nil(&self) -> bool {
        !self.braces_end_operands
            && [self.peek(1), self.peek(2)] == [Kind::OpenBrace, Kind::CloseBrace]
    }

    fn named(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let name = self.word()?;
        match name.name.as_str() {
            "sys" | "asm" => _ = self.eat(Kind::BangBang) || self.eat(Kind::Abort),
            // These three may leave out the parentheses round their operand.
            "apush" | "astack" | "afits"
                if !self.is(Kind::OpenParen) && self.starts_expression(0) =>
            {
                let operand = self.expression()?;
                let kind = ExprKind::Call(Box::new(self.resolve(name)?), Box::new([operand]));
                return Ok(Expr { kind, span: self.span_from(start) });
            }
            _ => {}
        }
        self.resolve(name)
    }

    /// Parses what brackets enclose, where a `{` is a literal again even in a contract.
    pub(super) fn bracketed<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outside = std::mem::take(&mut self.braces_end_operands);
        let parsed = parse(self);
        self.braces_end_operands = outside;
        parsed
    }

    fn parenthesized(&mut self) -> Parsed<Expr> {
        let start = self.at;
        self.at += 1;
        let mut inner = self.bracketed(Parser::expression)?;
        if self.eat(Kind::Colon) {
            let kind = ExprKind::Cast(Box::new(inner), Box::new(self.typed()?.ty));
            inner = Expr { kind, span: self.written(start, self.at) };
        }
        self.expect(Kind::CloseParen).map(|()| inner)
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        self.at += 1;
        let condition = self.expression()?;
        self.expect(Kind::Colon)?;
        let chosen = self.expression()?;
        self.expect(Kind::Colon)?;
        Ok(ExprKind::Conditional(Box::new([condition, chosen, self.expression()?])))
    }

    fn template(&mut self) -> Parsed<ExprKind> {
        self.at += 1;
        let mut parts = Vec::new();
        while self.eat(Kind::OpenBrace) {
            parts.push(self.bracketed(Parser::expression)?);
            self.expect(Kind::CloseBrace)?;
        }
        if !self.eat(Kind::TemplateEnd) {
            return self.expected("the end of the template");
        }
        Ok(ExprKind::Chain(Chain::Other, parts))
    }

    pub(super) fn fields(&mut self, ty: Type) -> Parsed<ExprKind> {
        self.at += 1;
        let fields = self.list(Kind::CloseBrace, |parser| {
            let is_named = parser.peek(1) == Kind::Colon && parser.peek(2) != Kind::Colon;
            let key = if parser.eat(Kind::Ellipsis) {
                FieldKey::Rest
            } else if is_named && parser.peek(0).is_word() {
                let name = parser.word()?.name;
                parser.at += 1;
                FieldKey::Named(name)
            } else {
                FieldKey::Positional
            };
            Ok((key, parser.expression()?))
        })?;
        Ok(ExprKind::Struct(Box::new(ty), fields.into()))
    }

    fn at_lambda(&self) -> bool {
        let after = |closer: usize| self.token(closer + 1).kind == Kind::OpenBrace;
        self.peek(1) == Kind::OpenParen
            && !self.braces_end_operands
            && self.token(self.at + 1).closer().is_some_and(after)
    }

    fn lambda(&mut self) -> Parsed<ExprKind> {
        let result = Typed { ty: Type::named(self.word()?.name), ..Typed::default() };
        self.scoped(|parser| {
            let mut parameters = parser.parameters()?;
            for parameter in &mut parameters {
                parameter.name = parser.declare(parameter.name.clone());
            }
            let signature = Signature { result, parameters, from: None };
            Ok(ExprKind::Lambda(Box::new((signature, parser.function_body()?))))
        })
    }

    pub(super) fn at_intrinsic(&self) -> bool {
        self.peek(1) == Kind::Ident
            && (self.peek(2) == Kind::OpenParen || self.peek(2) == Kind::Less && self.touches(2))
    }

    fn intrinsic(&mut self) -> Parsed<ExprKind> {
        self.at += 1;
        let name = self.word()?;
        let types = if self.is(Kind::Less) { self.type_arguments()? } else { Vec::new() };
        match name.name.as_str() {
            // These take types, and evaluate nothing.
            "sizeof" | "alignof" | "typeof" | "offsetof" | "typeInfo" | "fieldType" => {
                self.skip_brackets()?;
                Ok(constant(name.span).kind)
            }
            "len" => Ok(ExprKind::Chain(Chain::Other, self.operands()?)),
            "ptr_add" => Ok(ExprKind::Chain(Chain::Sum, self.operands()?)),
            _ => self.call(Expr { kind: ExprKind::Name(name.name), span: name.span }, types),
        }
    }

    /// A call, or one of the built-in forms that look like one.
    pub(super) fn call(&mut self, mut callee: Expr, mut types: Vec<Type>) -> Parsed<ExprKind> {
        let mut arguments = self.operands()?;
        if let ExprKind::Name(name) = &mut callee.kind {
            match (name.as_str(), &types[..], arguments.len()) {
                ("cast" | "cast_unchecked", [_], 1) => {
                    return Ok(ExprKind::Cast(
                        Box::new(arguments.remove(0)),
                        Box::new(types.remove(0)),
                    ));
                }
                ("sys", _, 1..) if is_exit_call(&arguments[0]) => *name = "_exit".into(),
                ("nodrop", _, 1) => {
                    return Ok(ExprKind::Unary(Unary::NoDrop, Box::new(arguments.remove(0))));
                }
                ("instance", [Type { base: Base::Named(ty, _), .. }], _) => {
                    *name = format_smolstr!("{}_create", ty.rsplit('.').next().unwrap_or(ty));
                }
                _ => {}
            }
        }
        if !types.is_empty() {
            callee = Expr {
                span: callee.span,
                kind: ExprKind::Instance(Box::new(callee), types.into()),
            };
        }
        Ok(ExprKind::Call(Box::new(callee), arguments.into()))
    }
}

/// Whether a system call's number is that of Linux's `exit` or `exit_group`, on x86-64.
fn is_exit_call(number: &Expr) -> bool {
    match &number.peeled().kind {
        ExprKind::Name(name) => {
            matches!(name.trim_start_matches("SYS_"), "EXIT" | "EXIT_GROUP" | "exit" | "exit_group")
        }
        _ => matches!(number.number(), Some(60 | 231)),
    }
}
