//! A hash of all that the rules can see of one item. It does not change when the item moves.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Rows, body, input_relations, signatures};
use crate::cfg::{Body, BodyId, Item};
use crate::datalog::{Cell, Program, RelationId};
use crate::facts::catalog::{Bases, FunctionRef, Kind, Symbols};
use crate::facts::globals::Globals;
use crate::limits;
use crate::modules::{FunctionId, Workspace};

pub(crate) struct Digest {
    pub hash: u64,
    /// The declared functions that its rows name, in the order of their first mention.
    pub mentioned: Vec<FunctionId>,
}

pub(crate) struct Digester<'a> {
    workspace: &'a Workspace,
    program: &'a Program,
    relations: Vec<RelationId>,
    needed: Vec<bool>,
}

impl<'a> Digester<'a> {
    /// Only the facts that `goals` depend on count.
    pub fn new(workspace: &'a Workspace, program: &'a Program, goals: &[RelationId]) -> Self {
        let (relations, needed) = (input_relations(program), program.needed_for(goals));
        Digester { workspace, program, relations, needed }
    }

    /// `bodies` are those of the item and of its closures.
    pub fn digest(&self, item: Item, bodies: &[Body]) -> Digest {
        let globals = Globals::of(bodies);
        let mut rows = Rows {
            workspace: self.workspace,
            globals: &globals,
            symbols: Symbols::default(),
            cells: self.relations.iter().map(|it| self.needed[it.index()].then(Vec::new)).collect(),
            count: 0,
            mentioned: Vec::from_iter(item.function()),
        };
        for ((id, body), bases) in
            (0..).map(BodyId::new).zip(bodies).zip(Bases::of(bodies, &globals))
        {
            let function = body.function.map_or(FunctionRef::Anonymous(id), FunctionRef::Declared);
            // A body that is over the budget is refused when it is emitted in earnest.
            let _ = body::Emitter::new(&mut rows, body, function, bases).emit(limits::DEFAULT_ROWS);
        }
        let mut mentioned = std::mem::take(&mut rows.mentioned);
        let mut ranks = rustc_hash::FxHashMap::default();
        mentioned.retain(|id| {
            let next = ranks.len();
            *ranks.entry(id.index()).or_insert(next) == next
        });
        mentioned.iter().for_each(|&id| signatures::declared(&mut rows, id, false));

        // A function's own number shifts whenever one is added before it.
        let declared = self.workspace.function_count();
        let steady = |cell: Cell| match Kind::split(cell) {
            (Kind::Function, index) => Kind::Function
                .cell(ranks.get(&index).copied().unwrap_or_else(|| ranks.len() + index - declared)),
            _ => cell,
        };
        let mut hasher = DefaultHasher::new();
        for (&relation, cells) in self.relations.iter().zip(&mut rows.cells) {
            let Some(cells) = cells else { continue };
            let columns = self.program.relation(relation).columns.iter().cycle();
            let ids = cells.iter_mut().zip(columns).filter(|(_, column)| !column.ty.is_number);
            ids.for_each(|(cell, _)| *cell = steady(*cell));
            cells.hash(&mut hasher);
        }
        rows.symbols.words.texts().for_each(|word| word.hash(&mut hasher));
        (&rows.symbols.other_functions, &globals.names).hash(&mut hasher);
        Digest { hash: hasher.finish(), mentioned }
    }
}
