//! Resolves `.type` statements, which may come in any order.

use std::sync::Arc;

use super::{Checked, File, GivesWay, locate};
use crate::datalog::parse::{Mistake, Statement, TypeDefinition, Word};
use crate::datalog::program::{Program, RuleError};
use crate::datalog::types::Type;
use crate::text::{TextFile, nearest};

fn declared_types<'a>(files: &'a [&File]) -> impl Iterator<Item = &'a str> {
    files.iter().flat_map(|(_, statements)| statements).filter_map(|statement| match statement {
        Statement::Type { name, .. } => Some(name.text),
        _ => None,
    })
}

impl Program {
    /// Forgets the inherited types that `files` declare anew, unless they are `restated` as well.
    pub(super) fn hide_types(&mut self, files: &[&File], restated: &[&File], gives_way: GivesWay) {
        for name in declared_types(files).filter(|it| gives_way(it)) {
            if declared_types(restated).all(|it| it != name) {
                self.types.remove(name);
            }
        }
    }

    pub(super) fn add_types(&mut self, files: &[File]) -> Vec<RuleError> {
        let mut pending: Vec<(&Arc<TextFile>, &Word, &TypeDefinition)> = Vec::new();
        for (file, statements) in files {
            pending.extend(statements.iter().filter_map(|statement| match statement {
                Statement::Type { name, definition } => Some((*file, name, definition)),
                _ => None,
            }));
        }
        loop {
            let (before, mut errors) = (pending.len(), Vec::new());
            pending.retain(|(file, name, definition)| {
                self.add_type(name, definition).map_err(|it| errors.push(locate(file, it))).is_err()
            });
            if pending.is_empty() || pending.len() == before {
                return errors;
            }
        }
    }

    fn add_type(&mut self, name: &Word, definition: &TypeDefinition) -> Checked<()> {
        let wrong = |why: &str| Mistake::new(&name.span, format!("`{}` {why}", name.text));
        let mut ty = match definition {
            TypeDefinition::Subtype(base) => (self.resolve_type(base)?.subtype(name.text))
                .ok_or_else(|| wrong("cannot be a subtype of a union"))?,
            TypeDefinition::Union(members) if members.len() == 1 => {
                self.resolve_type(&members[0])?
            }
            TypeDefinition::Union(members) => {
                let members: Checked<Vec<Type>> =
                    members.iter().map(|it| self.resolve_type(it)).collect();
                Type::union(name.text, &members?)
                    .ok_or_else(|| wrong("mixes numbers and symbols"))?
            }
        };
        ty.is_hosts |= self.is_schema;
        let is_number = ty.is_number;
        if self.types.entry(name.text.into()).or_insert(ty).is_number != is_number {
            return Err(wrong("is already another type"));
        }
        Ok(())
    }

    pub(super) fn resolve_type(&self, name: &Word) -> Checked<Type> {
        self.types.get(name.text).cloned().ok_or_else(|| {
            if matches!(name.text, "float" | "unsigned") {
                return Mistake::unsupported(&name.span, &format!("the type `{}`", name.text));
            }
            let help = match nearest(name.text, self.types.keys().map(|it| it.as_str())) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("declare it first: `.type {} <: symbol`", name.text),
            };
            Mistake::new(&name.span, format!("unknown type `{}`", name.text)).help(help)
        })
    }
}
