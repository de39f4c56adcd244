//! Evaluates the strata that the goals need, independent ones in parallel.

mod demand;
mod fixpoint;
mod schedule;
mod task;

use std::sync::{Arc, RwLock};
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::demand::Demand;
use self::schedule::Schedule;
use super::cell::{Cell, Symbols, Vocabulary, number_cell};
use super::program::{Program, RelationId, RuleError, RuleId, Term, TermKind};
use super::table::Table;

/// The rows that a host supplies, laid end to end, in any order and with any duplicates.
#[derive(Clone)]
pub(crate) struct Inputs(Vec<Vec<Cell>>);

impl Inputs {
    pub fn new(program: &Program) -> Inputs {
        Inputs(vec![Vec::new(); program.relations.len()])
    }

    pub fn cells(&self, relation: RelationId) -> &[Cell] {
        &self.0[relation.index()]
    }

    pub fn cells_mut(&mut self, relation: RelationId) -> &mut Vec<Cell> {
        &mut self.0[relation.index()]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// The most rows that one rule may derive, duplicates included.
    pub row_budget: u64,
    pub time_rules: bool,
    /// Remember when each row was derived, which proofs need.
    pub record_rounds: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct RuleCost {
    pub time: Duration,
    pub rows: u64,
}

/// The round of its stratum in which each row first appeared.
pub(super) type Rounds = FxHashMap<Box<[Cell]>, u32>;

pub(super) struct Complete {
    pub table: Arc<Table>,
    pub rounds: Rounds,
}

/// The result of an evaluation. It has the goals, and the public derived relations that they
/// needed. The inputs and helpers on the way are there only with [`Settings::record_rounds`].
pub(crate) struct Database {
    pub(super) relations: Vec<Option<Complete>>,
    /// For each rule that was run, its terms with the constants filled in.
    pub(super) registers: Vec<Vec<Cell>>,
    costs: Vec<(RuleId, RuleCost)>,
}

impl Database {
    pub fn rows(&self, relation: RelationId) -> impl Iterator<Item = &[Cell]> {
        self.starting_with(relation, &[])
    }

    pub fn starting_with<'a>(
        &'a self,
        relation: RelationId,
        key: &[Cell],
    ) -> impl Iterator<Item = &'a [Cell]> + use<'a> {
        self.table(relation).map(|it| it.starting_with(key)).into_iter().flatten()
    }

    pub fn costs(&self) -> impl Iterator<Item = (RuleId, RuleCost)> {
        self.costs.iter().copied()
    }

    pub(super) fn table(&self, relation: RelationId) -> Option<&Table> {
        self.relations[relation.index()].as_ref().map(|complete| &*complete.table)
    }
}

pub(crate) fn evaluate(
    program: &Program,
    inputs: Inputs,
    goals: &[RelationId],
    vocabulary: &mut dyn Vocabulary,
    settings: Settings,
) -> Result<Database, RuleError> {
    // To tell why a row is missing takes the rules that cannot fire too.
    let demand = Demand::new(program, goals, Some(&inputs).filter(|_| !settings.record_rounds));
    let mut constant = |term: &Term| match &term.kind {
        TermKind::Number(number) => number_cell(*number),
        TermKind::Text(text) => term.ty.cell(text, vocabulary),
        TermKind::Variable(_) | TermKind::Wildcard | TermKind::Computed => 0,
    };
    let mut registers = vec![Vec::new(); program.rules.len()];
    for id in (0..registers.len()).map(RuleId::new).filter(|&it| demand.runs(it)) {
        registers[id.index()] = program.rule(id).terms.iter().map(&mut constant).collect();
    }
    let symbols = &RwLock::new(vocabulary);
    let context =
        Context { program, demand: &demand, registers: &registers, tables: &[], symbols, settings };
    let is_kept = |id: RelationId| {
        let relation = program.relation(id);
        settings.record_rounds
            || !relation.is_input && !relation.is_private()
            || goals.contains(&id)
    };
    let database = Schedule::new(context, inputs).run(&is_kept)?;
    Ok(Database { registers, ..database })
}

/// What a stratum is solved with.
#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    demand: &'a Demand,
    registers: &'a [Vec<Cell>],
    /// Those of earlier strata that it reads.
    tables: &'a [(RelationId, Arc<Table>)],
    symbols: &'a dyn Symbols,
    settings: Settings,
}

impl<'a> Context<'a> {
    fn table(self, relation: RelationId) -> Option<&'a Table> {
        self.tables.iter().find(|it| it.0 == relation).map(|it| &*it.1)
    }
}
