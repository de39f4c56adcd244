//! Files that build on others: which declarations restate an inherited one, and which hide it.
//!
//! A host finds its relations by the names that it adopted, whatever later files call theirs.

use super::File;
use crate::datalog::parse::Statement;
use crate::datalog::program::{Program, RelationId};

/// Tells the inherited names that give way to a later declaration, even one of the same shape.
pub(crate) type GivesWay<'a> = &'a dyn Fn(&str) -> bool;

impl Program {
    /// Lets the host [`find`](Program::find) those of the names in use that it `wants`.
    pub fn adopt(&mut self, wants: impl Fn(&str) -> bool) {
        for (name, &id) in self.names.iter().filter(|(name, _)| wants(name)) {
            self.host_names.entry(name.clone()).or_insert(id);
        }
    }

    /// Whether a file repeats an input whose name gives way, word for word. Then it was written
    /// with those names in view, and what it declares in the same way is the same.
    pub(super) fn is_restatement(&self, (_, statements): &File, gives_way: GivesWay) -> bool {
        let is_input = |name: &str| {
            statements.iter().any(|it| matches!(it, Statement::Input(it, _) if it.text == name))
        };
        statements.iter().any(|statement| {
            let Statement::Declaration { name, columns, .. } = statement else { return false };
            self.find(name.text).map(|id| self.relation(id)).is_some_and(|earlier| {
                let declared = earlier.columns.iter().map(|it| (&*it.name, &*it.ty.name));
                earlier.is_input
                    && gives_way(name.text)
                    && declared.eq(columns.iter().map(|(name, ty)| (name.text, ty.text)))
                    && is_input(name.text)
            })
        })
    }

    /// Gives each hidden relation a name that is free, so that it can still be read and dumped.
    pub(super) fn rename_hidden(&mut self) {
        for id in (0..self.inherited).map(RelationId::new) {
            let mut name = self.relations[id].name.clone();
            while *self.names.entry(name.clone()).or_insert(id) != id {
                name = match name.strip_prefix('_') {
                    Some(rest) => format!("_builtin_{rest}").into(),
                    None => format!("builtin_{name}").into(),
                };
            }
            if self.is_hosts(id) {
                self.host_names.insert(name.clone(), id);
            }
            self.relations[id].name = name;
        }
    }
}
