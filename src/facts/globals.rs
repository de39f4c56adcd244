//! One value for the address of each global, which all functions share.

use rustc_hash::FxHashMap;

use crate::cfg::{Body, VariableId, VariableKind};
use crate::modules::ModuleId;
use crate::syntax::ast::Name;

/// They are numbered from 1, before the steps of any body.
#[derive(Default)]
pub(super) struct Globals {
    numbers: FxHashMap<(ModuleId, Name), usize>,
    pub names: Vec<Name>,
}

fn key(body: &Body, variable: VariableId) -> (ModuleId, Name) {
    let variable = &body.variables[variable];
    (variable.module, variable.name().rsplit('.').next().unwrap_or_default().into())
}

impl Globals {
    pub fn of(bodies: &[Body]) -> Globals {
        let mut globals = Globals::default();
        for body in bodies {
            let variables = (0..).map(VariableId::new).zip(&body.variables);
            for (id, _) in variables.filter(|(_, it)| it.kind == VariableKind::Global) {
                globals.numbers.entry(key(body, id)).or_insert_with_key(|(_, name)| {
                    globals.names.push(name.clone());
                    globals.names.len()
                });
            }
        }
        globals
    }

    pub fn number(&self, body: &Body, variable: VariableId) -> usize {
        self.numbers[&key(body, variable)]
    }
}
