//! Names with a qualifier: `lib.LOW`, `outer.inner.view` and `lib.Stack.push`.

use smol_str::format_smolstr;

use super::{Namespace, Resolver, Target};
use crate::modules::{ImportStyle, ModuleId};
use crate::syntax::Span;
use crate::syntax::ast::Name;

/// A file, or a `mod` block in it.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub module: ModuleId,
    pub block: Option<Span>,
}

enum Qualifier {
    Scope(Scope),
    /// It is bound by an import that failed.
    Missing,
    /// It is no module, so perhaps a type.
    Other,
}

impl Resolver<'_> {
    /// Follows the modules at the start of `path`. Returns the last, if there is one, with the rest
    /// of the path. `None` if the path leads into a missing module.
    pub(super) fn split<'p>(
        &self,
        from: ModuleId,
        path: &'p str,
    ) -> Option<(Option<Scope>, &'p str)> {
        let (mut scope, mut rest) = (None, path);
        while let Some((first, later)) = rest.split_once('.') {
            match self.qualifier(scope.unwrap_or(Scope { module: from, block: None }), first) {
                Qualifier::Scope(inner) => (scope, rest) = (Some(inner), later),
                Qualifier::Missing => return None,
                Qualifier::Other => break,
            }
        }
        Some((scope, rest))
    }

    fn qualifier(&self, scope: Scope, name: &str) -> Qualifier {
        let block = |(module, braces): (ModuleId, Span)| {
            Qualifier::Scope(Scope { module, block: Some(braces) })
        };
        let own = self.inline_modules.in_module(name, scope.module).iter().map(|it| it.item);
        let own =
            own.filter(|it| scope.block.is_none_or(|outer| outer != *it && outer.contains(*it)));
        if let Some(braces) = own.max_by_key(|it| it.end - it.start) {
            return block((scope.module, braces));
        }
        let mut imports = self.workspace.modules[scope.module].imports.iter();
        match imports.find(|it| matches!(&it.style, ImportStyle::Module(bound) if bound == name)) {
            Some(import) => import.target.map_or(Qualifier::Missing, |module| {
                Qualifier::Scope(Scope { module, block: None })
            }),
            None => {
                self.find(&self.inline_modules, scope.module, name).map_or(Qualifier::Other, block)
            }
        }
    }

    /// The declaration that `path` names. `span` tells where in its file one stands.
    pub(super) fn find_by_path<T: Copy>(
        &self,
        space: &Namespace<T>,
        (from, path): (ModuleId, &str),
        span: impl Fn(T) -> Option<Span>,
    ) -> Option<(ModuleId, T)> {
        let (scope, name) = self.split(from, path)?;
        let Some(Scope { module, block }) = scope else { return self.find(space, from, name) };
        let mut own = space.in_module(name, module).iter().map(|it| it.item);
        let inside =
            own.find(|it| block.zip(span(*it)).is_some_and(|(block, it)| block.contains(it)));
        inside.map(|it| (module, it)).or_else(|| self.find(space, module, name))
    }

    /// The function that `path` names, or else the name to call it by.
    pub fn qualified(&self, from: ModuleId, path: &str, at: Span) -> Result<Target, Name> {
        let (scope, rest) = self.split(from, path).ok_or_else(|| Name::new(path))?;
        let symbol: Name = rest.replace('.', "_").into();
        let Some(Scope { module, block }) = scope else {
            return self.function(from, &symbol, at).ok_or(symbol);
        };
        let found = match block {
            Some(block) => self.function(module, &symbol, block),
            None => self
                .function_of(module, &symbol)
                .or_else(|| self.function(module, &symbol, Span::default())),
        };
        // A module and a type often share a name.
        let as_method = || self.function(from, &format_smolstr!("{}", path.replace('.', "_")), at);
        found.or_else(as_method).ok_or_else(|| path.into())
    }
}
