//! Brings one stratum to its fixpoint.
//!
//! Rules that read only earlier strata run once. Each recursive rule then runs once a round for
//! each of its atoms that gained rows in the round before.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::time::Instant;

use super::{Complete, Context, Rounds, RuleCost};
use crate::datalog::cell::Cell;
use crate::datalog::growing::Growing;
use crate::datalog::join::{Join, Outcome, Source};
use crate::datalog::plan::{Start, plan};
use crate::datalog::program::{RelationId, RuleError, RuleId};
use crate::datalog::step::Step;
use crate::datalog::table::Table;

/// A join that filters out nearly everything derives little, yet can still run away.
const VISITS_PER_ROW: u64 = 25;

/// A rule with one plan, ready to run.
struct Task<'a> {
    rule: RuleId,
    /// The head, and the relation whose new rows start the plan, by position in the stratum.
    head: usize,
    trigger: usize,
    steps: Vec<Step<'a>>,
    sources: Vec<Source<'a>>,
    registers: Vec<Cell>,
    fuel: u64,
    cost: RuleCost,
}

struct Fixpoint<'a> {
    context: Context<'a>,
    relations: &'a [RelationId],
    growing: Vec<Growing>,
}

/// `rows` holds the input rows of each of `relations`.
pub(super) fn solve(
    context: Context<'_>,
    relations: &[RelationId],
    mut rows: Vec<Vec<Cell>>,
) -> Result<Vec<Complete>, RuleError> {
    let mut fixpoint = Fixpoint { context, relations, growing: Vec::new() };
    let (recursive, plain): (Vec<RuleId>, Vec<RuleId>) = (relations.iter())
        .flat_map(|&relation| context.program.relation(relation).rules.iter().copied())
        .filter(|&rule| fixpoint.can_fire(rule))
        .partition(|&rule| context.program.rule(rule).reads().any(|it| relations.contains(&it)));

    let mut tasks = Vec::new();
    for rule in plain {
        let mut task = fixpoint.prepare(rule, Start::Scratch);
        let output = &mut rows[task.head];
        task.run(context, output)?;
        tasks.push(task);
    }
    let mut rounds = vec![Rounds::default(); relations.len()];
    if !recursive.is_empty() && rows.iter().any(|cells| !cells.is_empty()) {
        tasks.extend(fixpoint.iterate(&recursive, &mut rows, &mut rounds)?);
    }
    let results = rows.into_iter().zip(rounds).enumerate().map(|(position, (cells, rounds))| {
        let own = tasks.iter().filter(|task| task.head == position && context.settings.time_rules);
        Complete {
            table: Table::new(fixpoint.width(position), cells),
            rounds,
            costs: own.map(|task| (task.rule, task.cost)).collect(),
        }
    });
    Ok(results.collect())
}

impl<'a> Fixpoint<'a> {
    fn position(&self, relation: RelationId) -> Option<usize> {
        self.relations.iter().position(|&it| it == relation)
    }

    fn width(&self, position: usize) -> usize {
        self.context.program.relation(self.relations[position]).width()
    }

    fn can_fire(&self, rule: RuleId) -> bool {
        let rule = self.context.program.rule(rule);
        let mut tables =
            rule.body.positive.iter().filter_map(|it| self.context.database.table(it.relation));
        !rule.body.is_false && tables.all(|table| !table.cells().is_empty())
    }

    fn prepare(&mut self, id: RuleId, start: Start) -> Task<'a> {
        let Context { program, database, settings, .. } = self.context;
        let rule = program.rule(id);
        let steps = plan(rule, start);
        let mut source = |step: &Step| {
            let lookup = step.lookup()?;
            Some(match self.position(lookup.atom.relation) {
                Some(position) => Source::Growing(self.growing[position].in_order(&lookup.order)),
                None => Source::Complete(database.table(lookup.atom.relation)?, OnceCell::new()),
            })
        };
        let sources = steps.iter().map(|step| source(step).unwrap_or(Source::Nothing)).collect();
        let trigger = match start {
            Start::Recent(atom) => rule.body.positive[atom].relation,
            Start::Scratch => rule.head(),
        };
        let [head, trigger] = [rule.head(), trigger]
            .map(|relation| self.position(relation).expect("it belongs to this stratum"));
        Task {
            rule: id,
            head,
            trigger,
            steps,
            sources,
            registers: database.registers[id.index()].clone(),
            fuel: settings.row_budget.saturating_mul(VISITS_PER_ROW),
            cost: RuleCost::default(),
        }
    }

    fn iterate(
        &mut self,
        rules: &[RuleId],
        rows: &mut [Vec<Cell>],
        rounds: &mut [Rounds],
    ) -> Result<Vec<Task<'a>>, RuleError> {
        self.growing = (0..rows.len()).map(|position| Growing::new(self.width(position))).collect();
        let mut tasks = Vec::new();
        for &rule in rules {
            for (index, atom) in self.context.program.rule(rule).body.positive.iter().enumerate() {
                if self.position(atom.relation).is_some() {
                    tasks.push(self.prepare(rule, Start::Recent(index)));
                }
            }
        }
        for round in 0.. {
            for (growing, derived) in self.growing.iter_mut().zip(&mut *rows) {
                growing.insert(derived);
                growing.advance();
                derived.clear();
            }
            if !self.growing.iter().any(Growing::has_recent) {
                break;
            }
            if self.context.settings.record_rounds {
                self.record(round, rounds);
            }
            for task in tasks.iter_mut().filter(|task| self.growing[task.trigger].has_recent()) {
                task.run(self.context, &mut rows[task.head])?;
            }
        }
        for (growing, complete) in self.growing.iter().zip(rows) {
            *complete = growing.rows().take();
        }
        Ok(tasks)
    }

    fn record(&self, round: u32, rounds: &mut [Rounds]) {
        for (position, rounds) in rounds.iter_mut().enumerate() {
            self.growing[position].rows().with_recent(&mut |cells| {
                rounds.extend(cells.chunks(self.width(position)).map(|row| (row.into(), round)));
            });
        }
    }
}

impl Task<'_> {
    fn run(&mut self, context: Context<'_>, output: &mut Vec<Cell>) -> Result<(), RuleError> {
        let started = context.settings.time_rules.then(Instant::now);
        let (rule, budget) = (context.program.rule(self.rule), context.settings.row_budget);
        let (head, derived) = (&rule.head.terms[..], &mut self.cost.rows);
        let mut join = Join {
            rule,
            steps: &self.steps,
            sources: &self.sources,
            symbols: context.symbols,
            folding: Default::default(),
            registers: &mut self.registers,
            fuel: self.fuel,
            sink: |registers: &[Cell]| {
                output.extend(head.iter().map(|term| registers[term.index()]));
                if head.is_empty() {
                    output.push(0);
                }
                *derived += 1;
                if *derived > budget { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        };
        let outcome = join.run();
        self.fuel = join.fuel;
        self.cost.time += started.map(|it| it.elapsed()).unwrap_or_default();
        if outcome != Outcome::Stopped {
            return Ok(());
        }
        let name = &context.program.relation(rule.head()).name;
        Err(RuleError {
            site: rule.site.clone(),
            message: format!("a rule for `{name}` went over the row budget of {budget}"),
            help: Some(
                "narrow the join, bound the arithmetic, or raise the budget with `--max-rows`"
                    .to_owned(),
            ),
        })
    }
}
