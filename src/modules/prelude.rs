//! The two modules that need no Nitpick installation.

use super::Module;
use crate::syntax::ast::Owner;

pub(super) const NAME: &str = "<built-in>/handle.npk";
pub(super) const SOURCE: &str = include_str!("../../prelude/handle.npk");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuiltIn {
    Handle,
    /// Declares nothing. Importing it makes some bindings free themselves.
    Drop,
}

impl BuiltIn {
    pub(super) fn with_stem(stem: &str) -> Option<BuiltIn> {
        match stem {
            "handle" => Some(BuiltIn::Handle),
            "drop" => Some(BuiltIn::Drop),
            _ => None,
        }
    }

    /// Whether a file of this name is the standard library's module, and not a namesake.
    pub(super) fn is(self, module: &Module) -> bool {
        let mut functions = module.file.functions.iter();
        match self {
            BuiltIn::Handle => functions.any(|it| it.owner_name().is_some_and(|it| it == "HandleArena")),
            BuiltIn::Drop => functions.any(|it| {
                matches!(&it.owner, Owner::Impl { of_trait, ty } if of_trait == "Drop" && ty == "NitpickWildRaii")
            }),
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            BuiltIn::Handle => "handle.npk",
            BuiltIn::Drop => "drop.npk",
        }
    }
}
