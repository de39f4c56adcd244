//! The two modules that need no Nitpick installation.

pub(super) const NAME: &str = "<built-in>/handle.npk";
pub(super) const SOURCE: &str = include_str!("../../prelude/handle.npk");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuiltIn {
    Handle,
    /// Declares nothing. Importing it turns on the shapes of `frees_itself` in `rules/names.dl`.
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

    pub fn file_name(self) -> &'static str {
        match self {
            BuiltIn::Handle => "handle.npk",
            BuiltIn::Drop => "drop.npk",
        }
    }
}
