//! One written rule with its plans, ready to run.

use std::ops::ControlFlow;
use std::time::Instant;

use rayon::prelude::*;

use super::{Context, RuleCost};
use crate::datalog::cell::Cell;
use crate::datalog::code::{Access, Action, Alternative, Code, Probe};
use crate::datalog::growing::Log;
use crate::datalog::join::{Outcome, Setting, Share, Source, join};
use crate::datalog::plan::{Start, plan};
use crate::datalog::program::{RelationId, RuleError, RuleId};

/// A join that filters out nearly everything derives little, yet can still run away.
const VISITS_PER_ROW: u64 = 25;

/// A scan of fewer rows is not worth sharing with another thread.
const ROWS_PER_PART: usize = 512;

pub(super) struct Task<'a> {
    pub rule: RuleId,
    pub cost: RuleCost,
    code: Code<'a>,
    sources: Vec<Source<'a>>,
    fuel: u64,
}

/// What a part of a run has done.
struct Yield {
    outcome: Outcome,
    fuel_used: u64,
    rows: u64,
}

impl<'a> Task<'a> {
    /// `starts` are alternatives of one rule. `logs` has the rows of each of `growing`.
    pub fn new(
        context @ Context { program, registers, settings, .. }: Context<'a>,
        starts: &[(RuleId, Start)],
        growing: &[RelationId],
        logs: &mut [Log],
    ) -> Task<'a> {
        let plans: Vec<_> =
            starts.iter().map(|&(id, start)| plan(program.rule(id), start)).collect();
        let alternatives = starts.iter().zip(&plans).map(|(&(id, _), steps)| {
            let (rule, values) = (program.rule(id), &registers[id.index()]);
            Alternative { rule, steps, values, results: &rule.head.terms }
        });
        let code = Code::new(&alternatives.collect::<Vec<_>>(), growing);
        let mut source = |probe: Option<&Probe>| {
            let log = probe.and_then(|probe| growing.iter().position(|&it| it == probe.relation));
            match probe.zip(log) {
                Some((Probe { access: Access::Recent, .. }, log)) => Source::Recent(log),
                Some((Probe { order, key, .. }, log)) => {
                    Source::Chained(log, logs[log].chains_by(&order[..key.len()]))
                }
                None => Source::of(probe.and_then(|it| context.table(it.relation))),
            }
        };
        let sources = code.probes().map(&mut source).collect();
        let fuel = settings.row_budget.saturating_mul(VISITS_PER_ROW);
        Task { rule: starts[0].0, cost: RuleCost::default(), code, sources, fuel }
    }

    pub fn run(
        &mut self,
        context: Context<'_>,
        logs: &mut [Log],
        output: &mut Vec<Cell>,
    ) -> Result<(), RuleError> {
        let started = context.settings.time_rules.then(Instant::now);
        for source in &self.sources {
            if let Source::Chained(log, chains) = *source {
                logs[log].catch_up(chains);
            }
        }
        let (logs, budget) = (&*logs, context.settings.row_budget);
        let setting =
            Setting { code: &self.code, sources: &self.sources, logs, symbols: context.symbols };
        let run = |share: Share, output: &mut Vec<Cell>| {
            derive(setting, share, self.fuel, budget - self.cost.rows, output)
        };
        let total = match self.parts(logs) {
            1 => run(Share::WHOLE, output),
            parts => {
                let mut outputs = vec![Vec::new(); parts];
                let yields = outputs
                    .par_iter_mut()
                    .enumerate()
                    .map(|(part, it)| run(Share { part, parts }, it));
                let total = yields.reduce_with(Yield::plus).expect("there are several parts");
                outputs.iter().for_each(|it| output.extend_from_slice(it));
                total
            }
        };
        self.fuel = self.fuel.saturating_sub(total.fuel_used);
        self.cost.rows += total.rows;
        self.cost.time += started.map(|it| it.elapsed()).unwrap_or_default();
        if total.outcome == Outcome::Stopped || self.cost.rows > budget {
            return Err(self.over_budget(context));
        }
        Ok(())
    }

    /// Symbols are numbered as they are made, so a rule that makes them keeps to one thread.
    fn parts(&self, logs: &[Log]) -> usize {
        let mut scanned = 0;
        for (instruction, source) in self.code.instructions.iter().zip(&self.sources) {
            match (&instruction.action, source) {
                (Action::Compute { functor, .. }, _) if !functor.gives_number() => return 1,
                (Action::Each { probe, .. }, _) if scanned == 0 && probe.key.is_empty() => {
                    let cells = match *source {
                        Source::Sorted(table, _) => table.cells(),
                        Source::Recent(log) => logs[log].recent(),
                        _ => &[],
                    };
                    scanned = cells.len() / probe.order.len().max(1);
                    if scanned < 2 * ROWS_PER_PART {
                        return 1;
                    }
                }
                _ => {}
            }
        }
        match rayon::current_num_threads() {
            1 => 1,
            threads => (scanned / ROWS_PER_PART).clamp(1, 4 * threads),
        }
    }

    fn over_budget(&self, Context { program, settings, .. }: Context<'_>) -> RuleError {
        let rule = program.rule(self.rule);
        let (name, budget) = (&program.relation(rule.head()).name, settings.row_budget);
        RuleError {
            site: rule.site.clone(),
            message: format!("a rule for `{name}` went over the row budget of {budget}"),
            help: Some(
                "narrow the join, bound the arithmetic, or raise the budget with `--max-rows`"
                    .to_owned(),
            ),
        }
    }
}

fn derive(
    setting: Setting,
    share: Share,
    fuel: u64,
    most_rows: u64,
    output: &mut Vec<Cell>,
) -> Yield {
    let (mut left, mut rows) = (fuel, 0);
    let outcome = join(setting, share, &mut left, |registers, head| {
        output.extend(head.iter().map(|it| registers[it.index()]));
        if head.is_empty() {
            output.push(0);
        }
        rows += 1;
        if rows > most_rows { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    Yield { outcome, fuel_used: fuel - left, rows }
}

impl Yield {
    fn plus(self, other: Yield) -> Yield {
        Yield {
            outcome: self.outcome.max(other.outcome),
            fuel_used: self.fuel_used.saturating_add(other.fuel_used),
            rows: self.rows + other.rows,
        }
    }
}
