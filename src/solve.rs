//! Runs the rules, or polonius-engine, on folders of facts instead of on source.

use std::path::Path;

use crate::checker::{Checker, Engine};
use crate::datalog::{self, Cell, Database, Inputs, Interner, RelationId, Vocabulary};
use crate::facts::rows::escape;
use crate::rules::RuleSet;
use crate::{Error, facts, polonius};

pub(crate) struct Solver<'a> {
    options: &'a Checker,
    rules: &'a RuleSet,
    outputs: Vec<RelationId>,
    /// The outputs, and whatever else is looked at afterwards.
    goals: Vec<RelationId>,
    /// The relations whose files are read.
    inputs: Vec<RelationId>,
    for_polonius: Vec<RelationId>,
}

/// One folder's results.
pub(crate) struct Solution {
    /// Each is a relation's name and then its columns, separated by tabs.
    pub rows: Vec<String>,
    pub has_errors: bool,
    /// Kept only for its timings and for the user's outputs.
    pub evaluated: Option<(Database, Interner)>,
}

impl<'a> Solver<'a> {
    pub fn new(options: &'a Checker, rules: &'a RuleSet) -> Result<Self, Error> {
        let mut outputs = polonius::verdict_relations(rules)?.to_vec();
        outputs.extend(
            rules.program.find("custom_finding").filter(|_| options.engine == Engine::Datafrog),
        );
        let for_polonius = polonius::input_relations(&rules.program);
        let mut goals = outputs.clone();
        goals.extend(rules.program.find("custom_severity"));
        goals.extend(rules.wanted_outputs().iter().map(|it| it.relation));
        let needed = rules.program.needed_for(&[&goals[..], &for_polonius].concat());
        let inputs = rules.program.relations().filter(|(id, it)| it.is_input && needed[id.index()]);
        Ok(Solver {
            options,
            rules,
            outputs,
            goals,
            inputs: inputs.map(|(id, _)| id).collect(),
            for_polonius,
        })
    }

    pub fn solve(&self, folder: &Path) -> Result<Solution, Error> {
        let (program, mut words) = (&self.rules.program, Interner::default());
        let mut inputs = facts::folder::read(folder, program, &self.inputs, &mut words)?;
        self.rules.read_inputs(&mut words, &mut inputs)?;
        let (cells, database): (Vec<Vec<Cell>>, _) = match self.options.engine {
            // In one of our own folders, some of Polonius's inputs have still to be derived.
            Engine::Polonius
                if self
                    .inputs
                    .iter()
                    .any(|it| !self.for_polonius.contains(it) && !inputs.cells(*it).is_empty()) =>
            {
                let database = self.evaluate(inputs, &self.for_polonius, &mut words)?;
                (polonius::solve(cells_of(&database, &self.for_polonius)).into(), None)
            }
            Engine::Polonius => {
                let facts =
                    self.for_polonius.iter().map(|&it| std::mem::take(inputs.cells_mut(it)));
                (polonius::solve(facts.collect()).into(), None)
            }
            Engine::Datafrog => {
                let database = self.evaluate(inputs, &self.goals, &mut words)?;
                (cells_of(&database, &self.outputs), Some(database))
            }
        };
        let severities = database.iter().zip(program.find("custom_severity"));
        let severities: Vec<&[Cell]> =
            severities.flat_map(|(database, it)| database.rows(it)).collect();
        let is_error =
            |code: Cell| severities.iter().any(|it| it[0] == code && words.text(it[1]) == "error");
        let has_errors = cells.iter().zip(&self.outputs).any(|(cells, &relation)| {
            let is_custom = program.find("custom_finding") == Some(relation);
            cells
                .chunks(program.relation(relation).width())
                .any(|row| !is_custom || is_error(row[1]))
        });
        let mut rows = Vec::new();
        for (relation, cells) in self.outputs.iter().map(|&it| program.relation(it)).zip(cells) {
            rows.extend(cells.chunks(relation.width()).map(|row| {
                row.iter().fold(relation.name.to_string(), |line, &cell| {
                    line + "\t" + &escape(&words.text(cell))
                })
            }));
        }
        rows.sort();
        rows.dedup();
        let is_kept = self.options.times_rules || !self.rules.wanted_outputs().is_empty();
        Ok(Solution {
            rows,
            has_errors,
            evaluated: database.filter(|_| is_kept).map(|it| (it, words)),
        })
    }

    fn evaluate(
        &self,
        mut inputs: Inputs,
        goals: &[RelationId],
        words: &mut Interner,
    ) -> Result<Database, Error> {
        let program = &self.rules.program;
        let names = self.rules.requested.iter().map(|&it| words.intern(&program.relation(it).name));
        inputs.cells_mut(self.rules.named("requested")?).extend(names);
        // A folder says which liveness it was dumped under, and the flag overrides that.
        if let Some(liveness) = self.options.liveness {
            *inputs.cells_mut(self.rules.named("liveness")?) = vec![words.intern(liveness.word())];
        }
        let settings = self.options.settings(false);
        datalog::evaluate(program, inputs, goals, words, settings).map_err(|it| Error::rules([it]))
    }
}

fn cells_of(database: &Database, relations: &[RelationId]) -> Vec<Vec<Cell>> {
    relations.iter().map(|&it| database.rows(it).flatten().copied().collect()).collect()
}
