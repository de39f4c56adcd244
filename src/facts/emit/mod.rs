//! Writes the rows. Each module below covers one section of `facts/schema.dl`.

mod body;
mod conditions;
mod link;
mod loans;
mod moves;
mod signatures;
mod values;

use super::catalog::{Catalog, FunctionRef, Symbols};
use super::schema::Input;
use crate::cfg::BodyId;
use crate::datalog::{Cell, Inputs, Program, RelationId, number_cell};
use crate::modules::Workspace;

/// How much to say of code that the built-in rules have no use for.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    /// Describe variables that are never borrowed, moved or pointed to, and hold no resource.
    pub plain_variables: bool,
    /// Treat 64-bit integers as slots, since they may be arenas or handles.
    pub words: bool,
    /// The most rows that one body may have.
    pub row_budget: u64,
}

/// Fills those input relations that are `needed`. Fails with the body that has too many rows.
pub(crate) fn emit(
    catalog: &mut Catalog,
    program: &Program,
    needed: &[bool],
    detail: Detail,
) -> Result<Inputs, BodyId> {
    let relation = |name: &&str| program.find(name).expect("the schema is part of every program");
    let relations: Vec<RelationId> = Input::TEXTS.iter().map(relation).collect();
    let Catalog { workspace, bodies, implementations, bases, symbols, .. } = catalog;
    symbols.imports.clear();
    symbols.declarations.clear();
    let mut rows = Rows {
        workspace,
        symbols,
        cells: relations.iter().map(|it| needed[it.index()].then(Vec::new)).collect(),
        count: 0,
        is_mentioned: vec![false; workspace.function_count()],
    };
    for (index, body) in bodies.iter().enumerate() {
        let function =
            body.function.map_or(FunctionRef::Anonymous(BodyId::new(index)), FunctionRef::Declared);
        body::Emitter::new(&mut rows, body, function, bases[index], detail)
            .emit()
            .ok_or(BodyId::new(index))?;
    }
    signatures::emit(&mut rows, bodies, implementations);
    link::emit(&mut rows);

    let mut inputs = Inputs::new(program);
    for (relation, cells) in relations.into_iter().zip(rows.cells) {
        *inputs.cells_mut(relation) = cells.unwrap_or_default();
    }
    Ok(inputs)
}

struct Rows<'a> {
    workspace: &'a Workspace,
    symbols: &'a mut Symbols,
    /// `None` for a relation that nothing reads.
    cells: Vec<Option<Vec<Cell>>>,
    count: u64,
    /// For each declared function, whether some row has it.
    is_mentioned: Vec<bool>,
}

impl Rows<'_> {
    fn wants(&self, relation: Input) -> bool {
        self.cells[relation as usize].is_some()
    }

    #[inline]
    fn add<const WIDTH: usize>(&mut self, relation: Input, row: [Cell; WIDTH]) {
        self.count += 1;
        if let Some(cells) = &mut self.cells[relation as usize] {
            cells.extend_from_slice(&row);
        }
    }

    fn word(&mut self, text: &str) -> Cell {
        self.symbols.words.intern(text)
    }

    fn function(&mut self, function: FunctionRef) -> Cell {
        if let FunctionRef::Declared(id) = function {
            self.is_mentioned[id.index()] = true;
        }
        self.symbols.function(function, self.is_mentioned.len())
    }
}

fn number(value: usize) -> Cell {
    number_cell(i32::try_from(value).unwrap_or(i32::MAX))
}
