//! Brings one stratum to its fixpoint.
//!
//! Rules that read only earlier strata run once. Each recursive rule then runs once a round for
//! each of its atoms that gained rows in the round before.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::task::{ROWS_PER_PART, Task};
use super::{Complete, Context, Rounds, RuleCost};
use crate::datalog::cell::Cell;
use crate::datalog::growing::{Growing, Log};
use crate::datalog::plan::Start;
use crate::datalog::program::{RelationId, RuleError, RuleId};
use crate::datalog::table::Table;

/// A rule's alternatives that derive one relation, from new rows of one other. Both go by their
/// position in the stratum.
struct Job<'a> {
    head: usize,
    trigger: Option<usize>,
    starts: Vec<(RuleId, Start)>,
    /// Planned when it first runs, which in a small program most never do.
    task: Option<Task<'a>>,
}

type Costs = Vec<(RuleId, RuleCost)>;

struct Fixpoint<'a> {
    context: Context<'a>,
    relations: &'a [RelationId],
    logs: Vec<Log>,
    /// The rows of each relation that are yet to be taken in.
    derived: Vec<Vec<Cell>>,
    rounds: Vec<Rounds>,
}

/// `given` holds the input rows of each of `relations`.
pub(super) fn solve(
    context: Context<'_>,
    relations: &[RelationId],
    given: Vec<Vec<Cell>>,
) -> Result<(Vec<Complete>, Costs), RuleError> {
    let width = |id: &RelationId| context.program.relation(*id).width();
    let mut fixpoint = Fixpoint {
        context,
        relations,
        logs: relations.iter().map(width).map(Log::new).collect(),
        derived: given,
        rounds: vec![Rounds::default(); relations.len()],
    };
    let mut jobs = fixpoint.jobs();
    fixpoint.run(&mut jobs, false)?;
    if jobs.iter().any(|it| it.trigger.is_some())
        && fixpoint.derived.iter().any(|it| !it.is_empty())
    {
        fixpoint.iterate(&mut jobs)?;
    }
    drop(fixpoint.logs);
    let results = fixpoint.derived.into_iter().zip(fixpoint.rounds).zip(relations);
    let complete = |((cells, rounds), relation)| Complete {
        table: Table::new(width(relation), cells).into(),
        rounds,
    };
    let costs = jobs.iter().flat_map(|it| &it.task).map(|task| (task.rule, task.cost));
    Ok((results.map(complete).collect(), costs.collect()))
}

impl<'a> Fixpoint<'a> {
    fn position(&self, relation: RelationId) -> Option<usize> {
        self.relations.iter().position(|&it| it == relation)
    }

    fn can_fire(&self, id: RuleId) -> bool {
        let body = &self.context.program.rule(id).body;
        let mut tables = body.positive.iter().filter_map(|it| self.context.table(it.relation));
        self.context.demand.runs(id) && !body.is_false && tables.all(|it| !it.cells().is_empty())
    }

    fn jobs(&self) -> Vec<Job<'a>> {
        let (program, mut jobs) = (self.context.program, Vec::<Job>::new());
        for (head, &relation) in self.relations.iter().enumerate() {
            let is_same_rule =
                |&a: &RuleId, &b: &RuleId| program.rule(a).site == program.rule(b).site;
            for alternatives in program.relation(relation).rules.chunk_by(is_same_rule) {
                let first = jobs.len();
                let starts = alternatives.iter().filter(|&&it| self.can_fire(it));
                for (trigger, start) in starts.flat_map(|&it| self.starts(it)) {
                    match jobs[first..].iter_mut().find(|it| it.trigger == trigger) {
                        Some(job) => job.starts.push(start),
                        None => jobs.push(Job { head, trigger, starts: vec![start], task: None }),
                    }
                }
            }
        }
        jobs
    }

    /// The ways to start a rule, each with the relation whose new rows call for it.
    fn starts(&self, rule: RuleId) -> impl Iterator<Item = (Option<usize>, (RuleId, Start))> {
        let atoms = self.context.program.rule(rule).body.positive.iter().enumerate();
        let mut recursive = atoms
            .filter_map(move |(at, it)| {
                Some((Some(self.position(it.relation)?), (rule, Start::Recent(at))))
            })
            .peekable();
        recursive
            .peek()
            .is_none()
            .then_some((None, (rule, Start::Scratch)))
            .into_iter()
            .chain(recursive)
    }

    /// Runs the jobs that have work: with `false` those that run once, else those with new rows.
    fn run(&mut self, jobs: &mut [Job<'a>], is_recursive: bool) -> Result<(), RuleError> {
        let Fixpoint { context, relations, ref mut logs, ref mut derived, .. } = *self;
        let mut tasks = SmallVec::<[(usize, &mut Task); 8]>::new();
        for Job { head, trigger, starts, task } in jobs {
            if trigger.map_or(!is_recursive, |it| is_recursive && !logs[it].recent().is_empty()) {
                let task = task.get_or_insert_with(|| Task::new(context, starts, relations, logs));
                task.catch_up(logs);
                tasks.push((*head, task));
            }
        }
        let is_large =
            || tasks.iter().map(|it| it.1.size(logs)).sum::<usize>() >= 2 * ROWS_PER_PART;
        if tasks.len() < 2 || !is_large() || tasks.iter().any(|it| it.1.makes_symbols()) {
            return tasks
                .into_iter()
                .try_for_each(|(head, it)| it.run(context, logs, &mut derived[head]));
        }
        let run = |(head, task): &mut (usize, &mut Task)| {
            let mut rows = Vec::new();
            task.run(context, logs, &mut rows).map(|()| (*head, rows))
        };
        for result in tasks.par_iter_mut().with_max_len(1).map(run).collect::<Vec<_>>() {
            result.map(|(head, rows)| derived[head].extend(rows))?;
        }
        Ok(())
    }

    fn iterate(&mut self, jobs: &mut [Job<'a>]) -> Result<(), RuleError> {
        let width = |id: &RelationId| self.context.program.relation(*id).width();
        let widths: Vec<usize> = self.relations.iter().map(width).collect();
        let mut growing: Vec<Growing> = widths.iter().map(|&it| Growing::new(it)).collect();
        for round in 0.. {
            for (position, growing) in growing.iter_mut().enumerate() {
                growing.advance(&mut self.derived[position], &mut self.logs[position]);
                if self.context.settings.record_rounds {
                    let recent = self.logs[position].recent().chunks(widths[position]);
                    self.rounds[position].extend(recent.map(|row| (row.into(), round)));
                }
            }
            if self.logs.iter().all(|it| it.recent().is_empty()) {
                break;
            }
            self.run(jobs, true)?;
        }
        self.logs.clear();
        self.derived = growing.into_iter().map(Growing::complete).collect();
        Ok(())
    }
}
