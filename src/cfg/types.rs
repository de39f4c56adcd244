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
        if let (Some(Base::Named(written, _)), Some(Base::Named(_, arguments))) =
            (declared.bare(), self.base)
            && let Some(position) = structure.generics.iter().position(|it| it.name == *written)
        {
            return arguments.get(position).map_or(Ty::UNKNOWN, |it| Ty::new(it, self.module));
        }
        declared
    }

    pub fn class(self, resolver: &Resolver<'a>) -> Class {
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
                _ if self.structure(resolver).is_some() => Class::Aggregate,
                _ => Class::Unknown,
            },
        }
    }
}

pub(super) fn is_result_status(field: &str) -> bool {
    matches!(field, "is_error" | "error" | "err")
}
