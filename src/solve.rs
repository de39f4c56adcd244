//! Runs the rules, or polonius-engine, on folders of facts instead of on source.

use std::path::Path;

use crate::checker::{Checker, Engine};
use crate::datalog::{self, Cell, Database, Inputs, Interner, RelationId, Settings, Vocabulary};
use crate::rules::RuleSet;
use crate::{Error, facts, polonius};

pub(crate) struct Solver<'a> {
    options: &'a Checker,
    rules: &'a RuleSet,
    outputs: Vec<RelationId>,
    /// The relations whose files are read.
    inputs: Vec<RelationId>,
}

/// One folder's results.
pub(crate) struct Solution {
    /// Each is a relation's name and then its columns, separated by tabs.
    pub rows: Vec<String>,
    /// Kept only for its timings.
    pub database: Option<Database>,
}

impl<'a> Solver<'a> {
    pub fn new(options: &'a Checker, rules: &'a RuleSet) -> Result<Self, Error> {
        let mut outputs = polonius::verdict_relations(rules)?.to_vec();
        let mut inputs = polonius::input_relations(&rules.program);
        if options.engine == Engine::Datafrog {
            outputs.extend(rules.program.find("custom_finding"));
            let needed = rules.program.needed_for(&outputs);
            let others =
                rules.program.relations().filter(|(id, it)| it.is_input && needed[id.index()]);
            let others: Vec<RelationId> =
                others.map(|(id, _)| id).filter(|id| !inputs.contains(id)).collect();
            inputs.extend(others);
        }
        Ok(Solver { options, rules, outputs, inputs })
    }

    pub fn solve(&self, folder: &Path) -> Result<Solution, Error> {
        let (program, mut words) = (&self.rules.program, Interner::default());
        let mut inputs = facts::folder::read(folder, program, &self.inputs, &mut words)?;
        let (cells, database): (Vec<Vec<Cell>>, _) = match self.options.engine {
            Engine::Polonius => {
                let facts = self.inputs.iter().map(|&it| std::mem::take(inputs.cells_mut(it)));
                (polonius::solve(facts.collect()).into(), None)
            }
            Engine::Datafrog => {
                let database = self.evaluate(inputs, &mut words)?;
                let cells =
                    self.outputs.iter().map(|&it| database.rows(it).flatten().copied().collect());
                (cells.collect(), self.options.times_rules.then_some(database))
            }
        };
        let mut rows = Vec::new();
        for (relation, cells) in self.outputs.iter().map(|&it| program.relation(it)).zip(cells) {
            rows.extend(cells.chunks(relation.width()).map(|row| {
                row.iter()
                    .fold(relation.name.to_string(), |line, &cell| line + "\t" + &words.text(cell))
            }));
        }
        rows.sort();
        rows.dedup();
        Ok(Solution { rows, database })
    }

    fn evaluate(&self, mut inputs: Inputs, words: &mut Interner) -> Result<Database, Error> {
        let program = &self.rules.program;
        let names = self.rules.requested.iter().map(|&it| words.intern(&program.relation(it).name));
        inputs.cells_mut(self.rules.named("requested")?).extend(names);
        let Checker { max_rows: row_budget, times_rules: time_rules, .. } = *self.options;
        let settings = Settings { row_budget, time_rules, record_rounds: false };
        datalog::evaluate(program, inputs, &self.outputs, words, settings)
            .map_err(|it| Error::rules([it]))
    }
}
