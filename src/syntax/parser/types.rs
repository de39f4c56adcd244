//! Types and their qualifiers.

use smallvec::SmallVec;
use smol_str::format_smolstr;

use super::{Parsed, Parser};
use crate::syntax::ast::{
    Base, Generic, Ident, Memory, Mode, Name, Parameter, Signature, Suffix, Type, Typed,
    is_primitive,
};
use crate::syntax::lexer::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Declaration,
    /// After `=>`, where a `*`, `?` or `<` may be an operator instead.
    Cast,
}

impl Parser<'_> {
    /// The length in tokens of the qualifier that stands here, or 0.
    pub(super) fn qualifier_length(&self) -> usize {
        use Kind::*;
        match (self.peek(0), self.peek(1)) {
            (Wild | Wildx | Fixed | SharedBorrow | MutableBorrow, _) => 1,
            (Ident, Less) if self.text_at(0) == "limit" => {
                4 * usize::from(self.peek(2) == Ident && self.peek(3) == Greater)
            }
            (Ident, next) if matches!(self.text_at(0), "stack" | "gc") => usize::from(
                matches!(next, Ident | Nil | Wild | Wildx | Fixed | SharedBorrow | MutableBorrow)
                    || matches!(next, Star | Question) && self.declares_after(1),
            ),
            _ => 0,
        }
    }

    /// `stack * n` multiplies a variable named `stack`, but `stack *T:x` declares.
    fn declares_after(&self, ahead: usize) -> bool {
        self.peek(ahead + 1) == Kind::Arrow
            || self.peek(ahead + 1) == Kind::Star
            || matches!(self.peek(ahead + 2), Kind::Colon | Kind::Arrow | Kind::OpenBracket)
    }

    pub(super) fn qualifiers(&mut self) -> Typed {
        let mut typed = Typed::default();
        while let length @ 1.. = self.qualifier_length() {
            match self.text_at(0) {
                "$$i" => typed.borrow = Some(Mode::Shared),
                "$$m" => typed.borrow = Some(Mode::Mutable),
                "fixed" | "const" => typed.is_fixed = true,
                "gc" => typed.memory = Memory::Gc,
                "wild" => typed.memory = Memory::Wild,
                "wildx" => typed.memory = Memory::WildExecutable,
                _ => {}
            }
            self.at += length;
        }
        typed
    }

    pub(super) fn typed(&mut self) -> Parsed<Typed> {
        let qualifiers = self.qualifiers();
        Ok(Typed { ty: self.ty()?, ..qualifiers })
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.nested(|parser| parser.type_in(Position::Declaration))
    }

    pub(super) fn cast_type(&mut self) -> Parsed<Type> {
        self.qualifiers();
        self.type_in(Position::Cast)
    }

    fn type_in(&mut self, position: Position) -> Parsed<Type> {
        let is_starred = self.eat(Kind::Star);
        let mut ty = Type { base: self.base(position)?, suffixes: SmallVec::new() };
        // `*T` only marks a generic parameter, but `*int8` is a C pointer.
        if is_starred && matches!(&ty.base, Base::Named(name, _) if is_primitive(name)) {
            ty.suffixes.push(Suffix::Pointer);
        }
        loop {
            let is_operator = position == Position::Cast && self.starts_expression(1);
            match self.peek(0) {
                Kind::Star | Kind::Question if is_operator => return Ok(ty),
                Kind::Arrow | Kind::At | Kind::Star => ty.suffixes.push(Suffix::Pointer),
                Kind::Question | Kind::Dollar => {}
                Kind::OpenBracket => {
                    let is_sized = self.peek(1) != Kind::CloseBracket;
                    self.skip_brackets()?;
                    ty.suffixes.push(if is_sized { Suffix::Array } else { Suffix::Slice });
                    continue;
                }
                _ => return Ok(ty),
            }
            self.at += 1;
        }
    }

    fn base(&mut self, position: Position) -> Parsed<Base> {
        match (self.peek(0), self.peek(1)) {
            (Kind::Nil, _) => Ok(Base::Named(self.word()?.name, Box::default())),
            (Kind::Question, Kind::Arrow | Kind::Star | Kind::At) => {
                self.at += 1;
                Ok(Base::Unknown)
            }
            (Kind::OpenParen, _) => self.function_type(),
            (Kind::Ident, Kind::Ident) if self.text_at(0) == "dyn" => {
                self.at += 1;
                Ok(Base::Dyn(self.word()?.name))
            }
            (Kind::Ident, _) => {
                let mut name = self.item_name()?.name;
                while self.is(Kind::Dot) && self.peek(1) == Kind::Ident {
                    // Only the module's own name helps to find the type.
                    let module = name.rsplit('.').next().unwrap_or_default();
                    name = format_smolstr!("{module}.{}", self.text_at(1));
                    self.at += 2;
                }
                let arguments = match position {
                    _ if !self.is(Kind::Less) => Vec::new(),
                    Position::Declaration => self.type_arguments()?,
                    Position::Cast => self.attempt(Parser::type_arguments)?.unwrap_or_default(),
                };
                Ok(Base::Named(name, arguments.into()))
            }
            _ => self.expected("a type"),
        }
    }

    /// `(result)(parameters)`.
    fn function_type(&mut self) -> Parsed<Base> {
        // Without this look ahead, `((((x))))` would be tried as a type at every level.
        let closer = self.token(self.at).closer();
        if closer.is_none_or(|closer| self.token(closer + 1).kind != Kind::OpenParen) {
            return self.expected("a type");
        }
        self.at += 1;
        let result = self.typed()?;
        self.expect(Kind::CloseParen)?;
        self.expect(Kind::OpenParen)?;
        let parameters = self.list(Kind::CloseParen, |parser| {
            let (start, typed) = (parser.at, parser.typed()?);
            let span = parser.span_from(start);
            let unnamed = Ident { name: Name::new_inline("_"), span };
            Ok(Parameter {
                typed,
                span,
                name: if parser.eat(Kind::Colon) { parser.word()? } else { unnamed },
            })
        })?;
        Ok(Base::Function(Box::new(Signature { result, parameters, from: None })))
    }

    pub(super) fn type_arguments(&mut self) -> Parsed<Vec<Type>> {
        if !self.eat(Kind::Less) {
            return self.expected("`<`");
        }
        self.list(Kind::Greater, |parser| {
            if parser.eat(Kind::Integer) { Ok(Type::default()) } else { Ok(parser.typed()?.ty) }
        })
    }

    /// `<T, U: Bound & Other>`, if it stands here.
    pub(super) fn generics(&mut self) -> Parsed<Vec<Generic>> {
        if !self.eat(Kind::Less) {
            return Ok(Vec::new());
        }
        self.list(Kind::Greater, |parser| {
            let mut generic = Generic { name: parser.word()?.name, bounds: Vec::new() };
            while parser.eat(Kind::Colon) || parser.eat(Kind::Ampersand) {
                generic.bounds.push(parser.word()?.name);
            }
            Ok(generic)
        })
    }
}
