//! What `--function` picks out.

use rustc_hash::FxHashSet;

use crate::Error;
use crate::cfg::BodyId;
use crate::datalog::Cell;
use crate::facts::Catalog;
use crate::report::table::Table;
use crate::text::nearest;

pub(super) struct Selection {
    /// Without a name, the bodies of all the named files.
    pub bodies: Vec<BodyId>,
    /// The functions of that name, with a body or not. `None` keeps every row.
    functions: Option<FxHashSet<Cell>>,
}

impl Selection {
    /// A function's closures are selected with it.
    pub fn new(catalog: &Catalog, name: Option<&str>) -> Result<Selection, Error> {
        let (workspace, all) = (&catalog.workspace, (0..catalog.bodies.len()).map(BodyId::new));
        let Some(name) = name else {
            let is_named = |id: &BodyId| workspace.modules[catalog.bodies[*id].module].is_named;
            return Ok(Selection { bodies: all.filter(is_named).collect(), functions: None });
        };
        let declared = || workspace.iter().flat_map(|(_, module)| module.functions());
        let matching: FxHashSet<_> = declared()
            .filter(|(id, it)| {
                let line = catalog.position(workspace.module_of(*id), it.name.span).line;
                let located = || {
                    format!(
                        "{}:{line}:{}",
                        workspace.modules[workspace.module_of(*id)].name(),
                        it.display_name()
                    )
                };
                [it.display_name(), it.symbol(), it.name.name.clone()].contains(&name.into())
                    || located() == name
            })
            .map(|(id, _)| id)
            .collect();
        if matching.is_empty() {
            let names: Vec<_> = declared().map(|(_, it)| it.display_name()).collect();
            let hint = nearest(name, names.iter().map(|it| it.as_str()))
                .map(|near| format!(": did you mean `{near}`?"));
            return Err(Error::new(format!(
                "there is no function named `{name}`{}",
                hint.unwrap_or_default()
            )));
        }
        // Closures come straight after the function that they stand in.
        let mut is_inside = false;
        let bodies = all.filter(|&id| {
            is_inside = catalog.bodies[id].function.map_or(is_inside, |it| matching.contains(&it));
            is_inside
        });
        let functions = Some(matching.iter().map(|&id| catalog.function_cell(id)).collect());
        Ok(Selection { bodies: bodies.collect(), functions })
    }

    pub fn narrow<'a>(&self, mut table: Table<'a>) -> Table<'a> {
        let Some(functions) = &self.functions else { return table };
        let (catalog, columns) = (table.evidence.catalog, &table.relation.columns);
        table.rows.retain(|row| {
            let symbols = || {
                columns.iter().zip(*row).filter(|(it, _)| !it.ty.is_number).map(|(_, &cell)| cell)
            };
            // A call belongs to its caller, though the row names the callee too.
            let mut steps = columns.iter().zip(*row).filter(|(it, _)| it.is_step());
            let of_step = || steps.find_map(|(_, &cell)| Some(catalog.step(cell)?.body));
            match symbols().find_map(|cell| catalog.body_of(cell)).or_else(of_step) {
                Some(body) => self.bodies.binary_search(&body).is_ok(),
                None => symbols().any(|cell| functions.contains(&cell)),
            }
        });
        table
    }
}
