//! Evaluates the strata that the goals need, independent ones in parallel.

mod fixpoint;
mod task;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError, RwLock};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::cell::{Cell, Symbols, Vocabulary, number_cell};
use super::code::Probe;
use super::join::Source;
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
    pub table: Table,
    pub rounds: Rounds,
    pub costs: Vec<(RuleId, RuleCost)>,
}

/// The result of an evaluation. A relation that no goal needed has no rows.
pub(crate) struct Database {
    pub(super) relations: Vec<OnceLock<Complete>>,
    /// For each needed rule, its registers with the constants filled in.
    pub(super) registers: Vec<Vec<Cell>>,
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
        let complete = self.relations[relation.index()].get();
        complete.map(|it| it.table.starting_with(key)).into_iter().flatten()
    }

    pub fn costs(&self) -> impl Iterator<Item = (RuleId, RuleCost)> {
        self.relations.iter().filter_map(OnceLock::get).flat_map(|it| it.costs.iter().copied())
    }

    pub(super) fn source(&self, probe: Option<&Probe>) -> Source<'_> {
        let table = probe.and_then(|it| self.table(it.relation));
        table.map_or(Source::Nothing, |it| Source::Sorted(it, OnceLock::new()))
    }

    pub(super) fn table(&self, relation: RelationId) -> Option<&Table> {
        self.relations[relation.index()].get().map(|complete| &complete.table)
    }
}

pub(crate) fn evaluate(
    program: &Program,
    inputs: Inputs,
    goals: &[RelationId],
    vocabulary: &mut dyn Vocabulary,
    settings: Settings,
) -> Result<Database, RuleError> {
    let needed = program.needed_for(goals);
    let mut constant = |term: &Term| match &term.kind {
        TermKind::Number(number) => number_cell(*number),
        TermKind::Text(text) => term.ty.cell(text, vocabulary),
        TermKind::Variable(_) | TermKind::Wildcard | TermKind::Computed => 0,
    };
    let registers = (program.rules.iter())
        .map(|rule| if needed[rule.head().index()] { &rule.terms[..] } else { &[] })
        .map(|terms| terms.iter().map(&mut constant).collect())
        .collect();
    let database =
        Database { relations: needed.iter().map(|_| OnceLock::new()).collect(), registers };

    let strata = || {
        let all = program.strata.iter().enumerate();
        all.filter(|(_, stratum)| needed[stratum.relations[0].index()])
    };
    let mut readers = vec![Vec::new(); program.strata.len()];
    let mut waiting_for = vec![0; program.strata.len()];
    // Symbols are numbered as they are made, so the strata that make them take turns.
    let mut last_maker = None;
    for (position, stratum) in strata() {
        let mut rules = stratum.relations.iter().flat_map(|&it| &program.relation(it).rules);
        let makes_symbols = rules.any(|&it| program.rule(it).makes_symbols());
        let turn = if makes_symbols { last_maker.replace(position) } else { None };
        for &read in stratum.reads.iter().chain(&turn) {
            readers[read].push(position);
            waiting_for[position] += 1;
        }
    }
    let symbols = RwLock::new(vocabulary);
    let schedule = Schedule {
        context: Context { program, database: &database, symbols: &symbols, settings },
        inputs: Mutex::new(inputs),
        waiting_for: waiting_for.iter().map(|&it| AtomicUsize::new(it)).collect(),
        readers,
        failures: program.strata.iter().map(|_| OnceLock::new()).collect(),
    };
    rayon::scope(|scope| {
        for (position, _) in strata().filter(|(position, _)| waiting_for[*position] == 0) {
            schedule.start(position, scope);
        }
    });
    match schedule.failures.into_iter().find_map(OnceLock::into_inner) {
        Some(error) => Err(error),
        None => Ok(database),
    }
}

#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    database: &'a Database,
    symbols: &'a dyn Symbols,
    settings: Settings,
}

struct Schedule<'a> {
    context: Context<'a>,
    inputs: Mutex<Inputs>,
    waiting_for: Vec<AtomicUsize>,
    readers: Vec<Vec<usize>>,
    failures: Vec<OnceLock<RuleError>>,
}

impl Schedule<'_> {
    fn start<'scope>(&'scope self, position: usize, scope: &rayon::Scope<'scope>) {
        scope.spawn(move |scope| {
            let relations = &self.context.program.strata[position].relations;
            let given = {
                let mut inputs = self.inputs.lock().unwrap_or_else(PoisonError::into_inner);
                relations.iter().map(|&it| std::mem::take(inputs.cells_mut(it))).collect()
            };
            match fixpoint::solve(self.context, relations, given) {
                Ok(results) => {
                    for (relation, result) in relations.iter().zip(results) {
                        self.context.database.relations[relation.index()].get_or_init(|| result);
                    }
                    for &reader in &self.readers[position] {
                        if self.waiting_for[reader].fetch_sub(1, Ordering::AcqRel) == 1 {
                            self.start(reader, scope);
                        }
                    }
                }
                Err(error) => _ = self.failures[position].set(error),
            }
        });
    }
}
