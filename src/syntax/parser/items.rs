//! Items. Wherever one stands, it goes into the file's lists and leaves no statement behind.

use super::attributes::Attributes;
use super::{Parsed, Parser};
use crate::syntax::Span;
use crate::syntax::ast::{
    Base, Ident, Name, Owner, Parameter, Struct, Trait, Use, UseNames, UsePath,
};
use crate::syntax::lexer::Kind;

/// What the enclosing items mean for the ones inside them.
#[derive(Clone)]
pub(super) struct Surroundings {
    pub owner: Owner,
    pub exports_all: bool,
    pub within: Option<Span>,
}

impl Default for Surroundings {
    fn default() -> Self {
        Surroundings { owner: Owner::Free, exports_all: false, within: None }
    }
}

impl Surroundings {
    pub fn inside(braces: Span) -> Surroundings {
        Surroundings { within: Some(braces), ..Surroundings::default() }
    }
}

impl Parser<'_> {
    pub(super) fn at_item(&self) -> bool {
        match (self.peek(0), self.peek(1)) {
            (Kind::Mod, next) => next.is_word(),
            (Kind::Use | Kind::Pub | Kind::Extern, _) => true,
            (Kind::Hash, next) => next == Kind::OpenBracket,
            (Kind::Ident | Kind::Comptime, Kind::Ident | Kind::Comptime) => {
                self.function_modifiers().is_some()
                    || self.text_at(0) == "opaque" && self.text_at(1) == "struct"
            }
            (Kind::Ident, Kind::Hash) => self.text_at(0) == "struct",
            (Kind::Ident, Kind::Colon | Kind::Less) => matches!(
                self.text_at(0),
                "func" | "struct" | "enum" | "trait" | "impl" | "Type" | "Rules" | "macro"
            ),
            _ => false,
        }
    }

    pub(super) fn item(&mut self, attributes: Attributes, is_pub: bool) -> Parsed<()> {
        if self.function_modifiers().is_some() {
            return self.function(attributes, is_pub);
        }
        let start = self.at;
        let keyword = self.word()?.name;
        // npkc 0.31.2 accepts no `pub` on a `Type` or a trait, so those never need one.
        let is_exported =
            is_pub || self.surroundings.exports_all || matches!(keyword.as_str(), "Type" | "trait");
        let name = match keyword.as_str() {
            "use" => return self.import(start, is_pub),
            "mod" => return self.inline_module(),
            "extern" => return self.external(attributes, is_pub),
            "impl" => return self.implementation(),
            "struct" => self.structure()?,
            "opaque" => {
                self.at += 1;
                self.expect(Kind::Colon)?;
                self.word()?.name
            }
            "enum" => self.enumeration()?,
            "trait" => self.trait_declaration()?,
            "Type" => self.type_block()?,
            "Rules" => self.value_rules()?,
            "macro" => self.macro_definition()?,
            _ => {
                self.at = start;
                return self.expected("an item");
            }
        };
        self.file.exported_types.extend(is_exported.then_some(name));
        Ok(())
    }

    /// Parses something for its syntax alone, forgetting the items in it.
    pub(super) fn discarding<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<()> {
        let kept = std::mem::take(&mut self.file);
        let parsed = parse(self);
        self.file = kept;
        parsed.map(drop)
    }

    pub(super) fn surrounded<T>(
        &mut self,
        by: Surroundings,
        parse: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outside = std::mem::replace(&mut self.surroundings, by);
        let parsed = parse(self);
        self.surroundings = outside;
        parsed
    }

    pub(super) fn braced_span(&self) -> Span {
        self.written(self.at, self.token(self.at).closer().unwrap_or(self.tokens.len()))
    }

    /// `{ member.. }`, where a broken member does not hide the others.
    fn members(
        &mut self,
        by: Surroundings,
        member: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        self.expect(Kind::OpenBrace)?;
        self.surrounded(by, |parser| parser.recovering_until(Kind::CloseBrace, member));
        self.expect(Kind::CloseBrace)
    }

    /// Like [`Parser::members`], for blocks that may also declare globals.
    fn outer_block(&mut self, by: Surroundings) -> Parsed<()> {
        let mut statements = Vec::new();
        let parsed = self.members(by, |parser| parser.outer_statement(&mut statements));
        self.file.statements.append(&mut statements);
        parsed
    }

    /// `:Name =`.
    fn heading(&mut self) -> Parsed<Name> {
        self.generics()?;
        self.expect(Kind::Colon)?;
        let name = self.item_name()?.name;
        self.generics()?;
        self.expect(Kind::Assign).map(|()| name)
    }

    fn import(&mut self, start: usize, is_pub: bool) -> Parsed<()> {
        let text = self.text_at(0);
        let mut path = if self.eat(Kind::String) {
            UsePath::Quoted(text[1..text.len() - 1].replace("\\\\", "\\"))
        } else {
            UsePath::Logical(vec![self.word()?.name])
        };
        let mut names = UseNames::Module;
        while self.eat(Kind::Dot) {
            if self.eat(Kind::Star) {
                names = UseNames::All;
                break;
            } else if self.eat(Kind::OpenBrace) {
                names = UseNames::Listed(self.list(Kind::CloseBrace, Parser::imported_name)?);
                break;
            }
            match &mut path {
                UsePath::Logical(segments) => segments.push(self.word()?.name),
                UsePath::Quoted(_) => names = UseNames::Listed(vec![self.imported_name()?]),
            }
        }
        let alias = if self.eat_word("as") { Some(self.word()?.name) } else { None };
        let end = self.expect(Kind::Semicolon);
        self.file.uses.push(Use { path, names, alias, is_pub, span: self.span_from(start) });
        end
    }

    fn imported_name(&mut self) -> Parsed<(Ident, Name)> {
        let name = self.word()?;
        let alias = if self.eat_word("as") { self.word()?.name } else { name.name.clone() };
        Ok((name, alias))
    }

    fn inline_module(&mut self) -> Parsed<()> {
        let name = self.word()?.name;
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        self.file.inline_modules.push((name, self.braced_span()));
        self.outer_block(Surroundings::inside(self.braced_span()))
    }

    fn external(&mut self, attributes: Attributes, is_pub: bool) -> Parsed<()> {
        let names_library = self.eat(Kind::String);
        if self.function_modifiers().is_some() {
            self.function(attributes, is_pub || names_library)
        } else if names_library || self.is(Kind::OpenBrace) {
            self.outer_block(Surroundings { exports_all: true, ..self.surroundings.clone() })
        } else {
            let global = self.statement()?;
            self.file.statements.extend(global);
            Ok(())
        }
    }

    fn structure(&mut self) -> Parsed<Name> {
        self.attributes()?;
        let mut generics = self.generics()?;
        self.expect(Kind::Colon)?;
        let mut name = self.item_name()?.name;
        generics.extend(self.generics()?);
        self.expect(Kind::Assign)?;
        self.expect(Kind::OpenBrace)?;
        let mut fields = Vec::new();
        while !self.eat(Kind::CloseBrace) {
            self.attributes()?;
            self.eat(Kind::Pub);
            let (start, typed) = (self.at, self.typed()?);
            self.expect(Kind::Colon)?;
            fields.push(Parameter { name: self.word()?, typed, span: self.span_from(start) });
            if !self.eat(Kind::Comma) && !self.is(Kind::CloseBrace) {
                self.expect(Kind::Semicolon)?;
            }
        }
        if let Owner::Type(owner) = &self.surroundings.owner
            && matches!(name.as_str(), "internal" | "interface")
        {
            if let Some(other_half) = self.file.structs.pop_if(|it| it.name == *owner) {
                let at = if name == "internal" { fields.len() } else { 0 };
                fields.splice(at..at, other_half.fields);
            }
            name = owner.clone();
        }
        self.file.structs.push(Struct {
            name: name.clone(),
            end: self.span_from(self.at - 1),
            generics,
            fields,
        });
        Ok(name)
    }

    fn enumeration(&mut self) -> Parsed<Name> {
        let name = self.heading()?;
        self.expect(Kind::OpenBrace)?;
        let mut next = Some(0);
        self.list(Kind::CloseBrace, |parser| {
            let variant = smol_str::format_smolstr!("{name}.{}", parser.word()?.name);
            let value = if parser.eat(Kind::Assign) { parser.expression()?.number() } else { next };
            parser.file.variants.extend(value.map(|value| (variant, value)));
            next = value.and_then(|it| it.checked_add(1));
            Ok(())
        })?;
        Ok(name)
    }

    fn value_rules(&mut self) -> Parsed<Name> {
        if self.is(Kind::Less) {
            self.type_arguments()?;
        }
        let name = self.heading()?;
        self.expect(Kind::OpenBrace)?;
        self.list(Kind::CloseBrace, |parser| {
            if parser.qualifier_length() == 0 {
                return parser.expression().map(drop);
            }
            parser.qualifiers();
            Ok(())
        })?;
        Ok(name)
    }

    fn type_block(&mut self) -> Parsed<Name> {
        let name = self.heading()?;
        let inside = Surroundings { owner: Owner::Type(name.clone()), ..self.surroundings.clone() };
        self.members(inside, |parser| parser.statement().map(drop))?;
        Ok(name)
    }

    fn trait_declaration(&mut self) -> Parsed<Name> {
        self.generics()?;
        self.expect(Kind::Colon)?;
        let name = self.item_name()?.name;
        self.generics()?;
        let mut supertraits = Vec::new();
        while self.eat(Kind::Colon) {
            supertraits.push(self.word()?.name);
        }
        self.expect(Kind::Assign)?;
        self.file.traits.push(Trait { name: name.clone(), supertraits });
        let inside =
            Surroundings { owner: Owner::Trait(name.clone()), ..self.surroundings.clone() };
        self.members(inside, Parser::method)?;
        Ok(name)
    }

    fn implementation(&mut self) -> Parsed<()> {
        self.generics()?;
        self.expect(Kind::Colon)?;
        let of_trait = self.type_name()?;
        self.expect(Kind::Colon)?;
        self.expect(Kind::For)?;
        self.expect(Kind::Colon)?;
        let owner = Owner::Impl { of_trait, ty: self.type_name()? };
        self.expect(Kind::Assign)?;
        self.members(Surroundings { owner, ..self.surroundings.clone() }, Parser::method)
    }

    /// A type's bare name, without its module, arguments or suffixes.
    fn type_name(&mut self) -> Parsed<Name> {
        match self.ty()?.base {
            Base::Named(name, _) | Base::Dyn(name) => {
                Ok(name.rsplit('.').next().unwrap_or("").into())
            }
            Base::Unknown | Base::Function(_) => Ok(Name::default()),
        }
    }
}
