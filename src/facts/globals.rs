//! One value for the address of each global, which all functions share.

use rustc_hash::FxHashMap;

use crate::cfg::{Body, VariableId};
use crate::modules::ModuleId;
use crate::syntax::ast::Name;

/// They are numbered from 1, before the steps of any body.
#[derive(Default)]
pub(super) struct Globals {
    numbers: FxHashMap<(ModuleId, Name), usize>,
    pub names: Vec<Name>,
}

impl Globals {
    pub fn of(bodies: &[Body]) -> Globals {
        let mut globals = Globals::default();
        for body in bodies {
            for variable in body.variables.iter().filter(|it| it.is_global()) {
                globals.numbers.entry(variable.global_key()).or_insert_with_key(|(_, name)| {
                    globals.names.push(name.clone());
                    globals.names.len()
                });
            }
        }
        globals
    }

    pub fn number(&self, body: &Body, variable: VariableId) -> usize {
        self.numbers[&body.variables[variable].global_key()]
    }
}
