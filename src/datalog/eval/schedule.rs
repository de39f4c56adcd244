//! Runs each stratum as soon as those that it reads are complete.
//!
//! A finished table is handed to each of its readers, so it is freed when the last one is done.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::demand::Demand;
use super::{Complete, Context, Database, Inputs, RuleCost, Settings, fixpoint};
use crate::datalog::cell::{Cell, Symbols};
use crate::datalog::program::{Program, RelationId, RuleError, RuleId};
use crate::datalog::table::Table;

pub(super) struct Schedule<'a> {
    program: &'a Program,
    demand: &'a Demand,
    registers: &'a [Vec<Cell>],
    symbols: &'a dyn Symbols,
    settings: Settings,
    turns: Vec<Turn>,
    /// For each relation, the turns that read it.
    readers: Vec<SmallVec<[u32; 4]>>,
    inputs: Mutex<Inputs>,
    kept: Mutex<Vec<(RelationId, Complete)>>,
    costs: Mutex<Vec<(RuleId, RuleCost)>>,
}

/// One stratum's place in the schedule.
struct Turn {
    stratum: usize,
    waiting_for: AtomicUsize,
    tables: Mutex<Vec<(RelationId, Arc<Table>)>>,
    /// Symbols are numbered as they are made, so the strata that make them go one after another.
    next_maker: Option<usize>,
    failure: OnceLock<RuleError>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Schedule<'a> {
    pub fn new(context: Context<'a>, inputs: Inputs) -> Schedule<'a> {
        let Context { program, demand, registers, symbols, settings, .. } = context;
        let mut readers = vec![SmallVec::new(); program.relations.len()];
        let (mut turns, mut last_maker) = (Vec::<Turn>::new(), None);
        for (stratum, members) in program.strata.iter().map(|it| &it.relations).enumerate() {
            if !members.iter().any(|&it| demand.needs(it)) {
                continue;
            }
            let rules = members.iter().flat_map(|&it| &program.relation(it).rules);
            let rules = rules.filter(|&&it| demand.runs(it)).map(|&it| program.rule(it));
            let (turn, mut waiting_for) = (turns.len(), 0);
            for read in rules.clone().flat_map(|it| it.reads()).filter(|it| !members.contains(it)) {
                if readers[read.index()].last() != Some(&(turn as u32)) {
                    readers[read.index()].push(turn as u32);
                    waiting_for += 1;
                }
            }
            if { rules }.any(|it| it.makes_symbols())
                && let Some(earlier) = last_maker.replace(turn)
            {
                turns[earlier].next_maker = Some(turn);
                waiting_for += 1;
            }
            turns.push(Turn {
                stratum,
                waiting_for: waiting_for.into(),
                tables: Mutex::default(),
                next_maker: None,
                failure: OnceLock::new(),
            });
        }
        let (inputs, kept, costs) = (Mutex::new(inputs), Mutex::default(), Mutex::default());
        Schedule {
            program,
            demand,
            registers,
            symbols,
            settings,
            turns,
            readers,
            inputs,
            kept,
            costs,
        }
    }

    /// Gives a database of the relations that are `kept`, as yet without registers.
    pub fn run(self, kept: &(dyn Fn(RelationId) -> bool + Sync)) -> Result<Database, RuleError> {
        let is_ready = |&it: &usize| self.turns[it].waiting_for.load(Ordering::Relaxed) == 0;
        let ready: Vec<usize> = (0..self.turns.len()).filter(is_ready).collect();
        rayon::scope(|scope| ready.iter().for_each(|&turn| self.start(turn, kept, scope)));
        if let Some(error) = self.turns.into_iter().find_map(|it| it.failure.into_inner()) {
            return Err(error);
        }
        let mut relations: Vec<_> = self.program.relations.iter().map(|_| None).collect();
        lock(&self.kept).drain(..).for_each(|(id, it)| relations[id.index()] = Some(it));
        Ok(Database {
            relations,
            registers: Vec::new(),
            costs: std::mem::take(&mut lock(&self.costs)),
        })
    }

    fn start<'scope>(
        &'scope self,
        turn: usize,
        kept: &'scope (dyn Fn(RelationId) -> bool + Sync),
        scope: &rayon::Scope<'scope>,
    ) {
        scope.spawn(move |scope| {
            let turn = &self.turns[turn];
            let results = match self.solve(turn) {
                Ok(results) => results,
                Err(error) => return drop(turn.failure.set(error)),
            };
            let release = |waiting: usize| {
                if self.turns[waiting].waiting_for.fetch_sub(1, Ordering::AcqRel) == 1 {
                    self.start(waiting, kept, scope);
                }
            };
            for (&relation, result) in
                self.program.strata[turn.stratum].relations.iter().zip(results)
            {
                for reader in self.readers[relation.index()].iter().map(|&it| it as usize) {
                    lock(&self.turns[reader].tables).push((relation, result.table.clone()));
                    release(reader);
                }
                if kept(relation) {
                    lock(&self.kept).push((relation, result));
                }
            }
            turn.next_maker.into_iter().for_each(release);
        });
    }

    fn solve(&self, turn: &Turn) -> Result<Vec<Complete>, RuleError> {
        let Schedule { program, demand, registers, symbols, settings, .. } = *self;
        let (relations, tables) =
            (&program.strata[turn.stratum].relations, std::mem::take(&mut *lock(&turn.tables)));
        let given =
            relations.iter().map(|&it| std::mem::take(lock(&self.inputs).cells_mut(it))).collect();
        let context = Context { program, demand, registers, tables: &tables, symbols, settings };
        let (results, costs) = fixpoint::solve(context, relations, given)?;
        if settings.time_rules {
            lock(&self.costs).extend(costs);
        }
        Ok(results)
    }
}
