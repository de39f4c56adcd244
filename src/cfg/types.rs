//! Declared types, as far as places and receivers need them. An unknown type is never an error.

use super::{Class, Step};
use crate::modules::{ModuleId, Resolver};
use crate::syntax::ast::{self, Base, Suffix, is_primitive};

/// A view of a written type, with the module in which its names have their meaning.
#[derive(Clone, Copy)]
pub(super) struct Ty<'a> {
    /// `None` for a computed value, such as a sum or a comparison.
    base: Option<&'a Base>,
    suffixes: &'a [Suffix],
    /// One more `->` than was written.
    is_address: bool,
    /// It stands for `Result<Self>`, which holds the same things.
    pub is_result: bool,
    module: ModuleId,
}

impl<'a> Ty<'a> {
    pub const PLAIN: Ty<'static> = Ty {
        base: None,
        suffixes: &[],
        is_address: false,
        is_result: false,
        module: ModuleId::new(0),
    };
    pub const UNKNOWN: Ty<'static> = Ty { base: Some(&Base::Unknown), ..Ty::PLAIN };

    pub fn new(ty: &'a ast::Type, module: ModuleId) -> Ty<'a> {
        Ty { base: Some(&ty.base), suffixes: &ty.suffixes, module, ..Ty::PLAIN }
            .seen_through_result()
    }

    fn seen_through_result(self) -> Ty<'a> {
        match self.bare() {
            Some(Base::Named(name, arguments)) if name == "Result" => {
                let value = arguments.first().map_or(Ty::UNKNOWN, |it| Ty::new(it, self.module));
                Ty { is_result: true, ..value }
            }
            _ => self,
        }
    }

    fn bare(self) -> Option<&'a Base> {
        self.base.filter(|_| self.outermost().is_none())
    }

    pub fn outermost(self) -> Option<Suffix> {
        if self.is_address { Some(Suffix::Pointer) } else { self.suffixes.last().copied() }
    }

    pub fn is_pointer(self) -> bool {
        self.outermost() == Some(Suffix::Pointer)
    }

    /// Whether it is the type of a literal, a sum or the like, which is not worked out.
    pub fn is_computed(self) -> bool {
        self.base.is_none() && !self.is_address
    }

    fn name(self) -> Option<&'a str> {
        self.bare().and(self.base_name())
    }

    pub fn is_named(self, name: &str) -> bool {
        self.name() == Some(name)
    }

    /// The width that a built-in type has in its name.
    pub fn bits(self) -> Option<i64> {
        match self.name()? {
            "bool" | "byte" => Some(8),
            name => name.trim_start_matches(char::is_alphabetic).parse().ok(),
        }
    }

    pub fn integer_bits(self) -> Option<i64> {
        let name = self.name()?;
        self.bits().filter(|_| ["int", "uint", "tbb"].iter().any(|it| name.starts_with(it)))
    }

    /// Whether its parts lie side by side, as those of a struct or an array do.
    pub fn is_in_memory(self, resolver: &Resolver<'a>) -> bool {
        self.outermost() != Some(Suffix::Slice) && self.class(resolver) == Class::Aggregate
    }

    pub fn address(self) -> Ty<'a> {
        let pointee = if self.is_address { Ty::UNKNOWN } else { self };
        Ty { is_address: true, is_result: false, ..pointee }
    }

    /// The type of an element or a pointee.
    pub fn inner(self) -> Ty<'a> {
        match self.suffixes.split_last() {
            _ if self.is_address => Ty { is_address: false, is_result: false, ..self },
            Some((_, suffixes)) => Ty { suffixes, is_result: false, ..self }.seen_through_result(),
            None => Ty::UNKNOWN,
        }
    }

    /// The named or `dyn` type whose methods a receiver has, through one pointer.
    pub fn receiver(self) -> Option<(ModuleId, &'a Base)> {
        let ty = if self.is_pointer() { self.inner() } else { self };
        Some((ty.module, ty.bare()?))
    }

    pub fn signature(self) -> Option<(ModuleId, &'a ast::Signature)> {
        match self.bare()? {
            Base::Function(signature) => Some((self.module, signature)),
            _ => None,
        }
    }

    pub fn structure(self, resolver: &Resolver<'a>) -> Option<(ModuleId, &'a ast::Struct)> {
        match self.bare()? {
            Base::Named(name, _) if !is_primitive(name) => resolver.structure(self.module, name),
            _ => None,
        }
    }

    pub fn step(self, step: &Step, resolver: &Resolver<'a>) -> Ty<'a> {
        match step {
            Step::Shell => Ty::PLAIN,
            Step::Field(name) if self.is_result && is_result_status(name) => Ty::PLAIN,
            Step::Field(name) => self.field(name, resolver).unwrap_or(Ty::UNKNOWN),
            Step::Index(_) | Step::AnyIndex | Step::Deref => self.inner(),
        }
    }

    fn field(self, name: &str, resolver: &Resolver<'a>) -> Option<Ty<'a>> {
        let (module, structure) = self.structure(resolver)?;
        let field = structure.fields.iter().find(|field| field.name.name == name)?;
        Some(self.of_field(field, module, structure))
    }

    /// The type that `field` has in this instance of `structure`, which `module` declares.
    pub fn of_field(
        self,
        field: &'a ast::Parameter,
        module: ModuleId,
        structure: &ast::Struct,
    ) -> Ty<'a> {
        let declared = Ty::new(&field.typed.ty, module);
        let position = declared
            .base_name()
            .and_then(|name| structure.generics.iter().position(|it| it.name == name));
        position.map_or(declared, |it| {
            declared.with_base(self.arguments().nth(it).unwrap_or(Ty::UNKNOWN))
        })
    }

    /// The name under any `->` and `[]`.
    pub fn base_name(self) -> Option<&'a str> {
        match self.base? {
            Base::Named(name, _) => Some(name),
            _ => None,
        }
    }

    fn arguments(self) -> impl Iterator<Item = Ty<'a>> {
        let arguments = match self.base {
            Some(Base::Named(_, arguments)) => &arguments[..],
            _ => &[],
        };
        arguments.iter().map(move |it| Ty::new(it, self.module))
    }

    /// This type, with `actual` in place of the generic parameter that it is built on.
    pub fn with_base(self, actual: Ty<'a>) -> Ty<'a> {
        match (self.outermost(), actual.outermost()) {
            _ if actual.is_computed() => self,
            (None, _) => Ty { is_result: self.is_result, ..actual },
            (Some(_), None) => Ty { base: actual.base, module: actual.module, ..self },
            (Some(_), Some(_)) => self,
        }
    }

    /// What the generic parameter `name` stands for, if a value of type `actual` has this type.
    pub fn matched(self, name: &str, actual: Ty<'a>) -> Option<Ty<'a>> {
        match (self.outermost(), actual.outermost()) {
            (None, _) if self.is_named(name) => Some(actual).filter(|it| !it.is_computed()),
            (Some(_), Some(_)) => self.inner().matched(name, actual.inner()),
            (Some(_), None) => self.inner().matched(name, actual),
            (None, _) => self
                .arguments()
                .zip(actual.arguments())
                .find_map(|(it, actual)| it.matched(name, actual)),
        }
    }

    pub fn class(self, resolver: &Resolver<'a>) -> Class {
        match self.class_as_written() {
            Class::Unknown if self.structure(resolver).is_some() => Class::Aggregate,
            class => class,
        }
    }

    fn class_as_written(self) -> Class {
        match (self.outermost(), self.base) {
            (Some(Suffix::Pointer), _) => Class::Pointer,
            (Some(_), _) => Class::Aggregate,
            (None, None) => Class::Plain,
            (None, Some(Base::Function(_))) => Class::Closure,
            (None, Some(Base::Unknown | Base::Dyn(_))) => Class::Unknown,
            (None, Some(Base::Named(name, _))) => match name.as_str() {
                "int64" | "uint64" => Class::Word,
                "Handle" => Class::Handle,
                _ if is_primitive(name) => Class::Plain,
                _ => Class::Unknown,
            },
        }
    }
}

impl Class {
    /// The class of a type whose name is not looked up, so that a struct is unknown.
    pub fn as_written(ty: &ast::Type) -> Class {
        Ty::new(ty, ModuleId::new(0)).class_as_written()
    }
}

pub(super) fn is_result_status(field: &str) -> bool {
    matches!(field, "is_error" | "error" | "err")
}
